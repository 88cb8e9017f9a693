"""The storage files of a ROS 2 bag: found, unpacked, and salvaged after a recorder was killed.

Each file describes itself, so metadata.yaml serves only as their list. `ros2 bag reindex` leaves parts of it blank.
"""

from __future__ import annotations

import importlib
import os
import re
import shutil
import sqlite3
import struct
from contextlib import closing, suppress
from functools import cache
from pathlib import Path
from typing import Any

from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_FILE_BYTES
from miwf_ros.recordings.notes import Notes
from miwf_ros.recordings.text import read_text
from miwf_ros.recordings.yaml_document import parse_yaml

_METADATA = "metadata.yaml"
_STORAGE = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")
_SPLIT = re.compile(r"(?s)(.*?)(?:_(\d+))?(?:\.mcap|\.db3)?(?:\.zstd)?\Z")
_ZSTD = b"\x28\xb5\x2f\xfd"
_MCAP = b"\x89MCAP0\r\n"
_RECORD = struct.Struct("<BQ")  # An MCAP record's opcode and length.
_FOOTER, _DATA_END = 0x02, 0x0F
_JOURNALS = ("-wal", "-journal")


def is_bag(path: Path) -> bool:
    """A bag's folder, its metadata.yaml, or one of its files."""
    return path.is_dir() or path.name == _METADATA or path.name.endswith((*_STORAGE, ".bag"))


def recording_files(path: Path) -> list[Path]:
    """The files that make up the recording at `path`. Only a bag has more than one."""
    folder = path if path.is_dir() else path.parent
    return [path, *filter(is_bag, folder.glob("*"))] if is_bag(path) else [path]


def storage_files(path: Path, notes: Notes) -> list[Path]:
    """The one that `path` names, or all of the bag's in order."""
    folder = path if path.is_dir() else path.parent
    present = {file.name for file in folder.glob("*") if file.name.endswith(_STORAGE)}
    present -= {f"{name}.zstd" for name in present}  # The original goes only once its packed copy is whole.
    if not path.is_dir() and path.name != _METADATA:
        if (splits := sum(_split(name)[0] == _split(path.name)[0] for name in present)) > 1:
            notes.add(f"is one of {splits} splits of a bag; name their folder to read them all")
        return [path]
    if not present:
        raise notes.error("is not a bag: its folder has no .mcap or .db3 file")
    if listed := _listed(folder / _METADATA):
        if lost := sorted(name for name in listed if _split(name) not in set(map(_split, present))):
            notes.add(f"lacks {', '.join(lost)[:200]}, which its {_METADATA} lists")
        series = {_split(name)[0] for name in listed}
        present = {name for name in present if _split(name)[0] in series} or present
    else:
        state = "an unreadable" if (folder / _METADATA).exists() else "no"
        notes.add(f"has {state} {_METADATA}, so {', '.join(sorted(present))[:200]} are read as one bag")
    return [folder / name for name in sorted(present, key=_split)]


def readable(file: Path, scratch: Path, notes: Notes) -> Path:
    """The file itself, or a copy in the folder `scratch` that is unpacked or made whole."""
    copy = scratch / file.name.removesuffix(".zstd")
    if file.suffix == ".zstd":
        with _zstd().open(file, "rb") as packed, copy.open("wb") as plain:
            shutil.copyfileobj(packed, plain)
    elif file.suffix == ".mcap" and not _ends_with(file, _MCAP):
        notes.add(f"{file.name} was not closed or is cut short, so its last messages may be lost")
        _close_mcap(shutil.copyfile(file, copy))
    elif journals := [end for end in _JOURNALS if os.path.isfile(f"{file}{end}") and os.path.getsize(f"{file}{end}")]:
        # The newest messages are in SQLite's journal, which rosbags ignores. Opening the database merges it.
        for end in ("", *journals):
            shutil.copyfile(f"{file}{end}", f"{copy}{end}")
        with closing(sqlite3.connect(copy)) as database:
            database.execute("PRAGMA journal_mode = DELETE")
    else:
        return file
    return copy


def unpacked(message: bytes) -> bytes:
    """A bag may be compressed message by message. No CDR starts as zstd does."""
    return _zstd().decompress(message) if message[:4] == _ZSTD else message


def _split(name: str) -> tuple[str, int]:
    """From such as walk_3.mcap, the recording's name and the split's number."""
    series, number = _SPLIT.findall(name)[0]
    return series, int(number or -1)


def _listed(metadata: Path) -> list[str]:
    with suppress(InputError, KeyError, TypeError):
        keys = parse_yaml(read_text(metadata, MAX_FILE_BYTES))
        return [Path(name).name for name in keys["rosbag2_bagfile_information"]["relative_file_paths"]]
    return []


def _ends_with(file: Path, end: bytes) -> bool:
    with file.open("rb") as stream:
        stream.seek(max(file.stat().st_size - len(end), 0))
        return stream.read() == end


def _close_mcap(file: Path) -> None:
    """Cut it after its last whole record of data, and add the footer of a file that has no summary."""
    size, end = file.stat().st_size, len(_MCAP)
    with file.open("r+b") as stream:
        while stream.seek(end) + _RECORD.size <= size:
            opcode, length = _RECORD.unpack(stream.read(_RECORD.size))
            if opcode in (0, _DATA_END) or end + _RECORD.size + length > size:  # A power cut may leave zeros.
                break
            end += _RECORD.size + length
        stream.seek(end)
        stream.truncate()
        stream.write(_RECORD.pack(_FOOTER, 20) + bytes(20) + _MCAP)


@cache
def _zstd() -> Any:
    """Whichever library rosbags has brought: that depends on its version and on Python's."""
    for name in ("compression.zstd", "backports.zstd"):
        with suppress(ImportError):
            return importlib.import_module(name)
    return importlib.import_module("zstandard")
