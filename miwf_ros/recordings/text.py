"""Text files and numbers as people really save them."""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable
from pathlib import Path

from miwf_ros.errors import InputError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


def check_readable(path: Path, most_bytes: int) -> None:
    try:
        size = path.stat().st_size
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if path.is_dir():
        raise InputError(f"{path}: is a folder, not a file")
    if size > most_bytes:
        raise InputError(f"{path}: is larger than the limit of {most_bytes // 2**20} MiB")


def read_text(path: Path, most_bytes: int, warn: Callable[[str], None] = lambda text: None) -> str:
    """The file's text, with Unix line ends and plain spaces. A byte that is not UTF-8 is read as Windows-1252."""
    check_readable(path, most_bytes)
    try:
        with path.open("rb") as file:
            raw = file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(raw) > most_bytes:
        raise InputError(f"{path}: is larger than the limit of {most_bytes // 2**20} MiB")
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    text = raw.decode(encoding, "surrogateescape" if encoding == "utf-8" else "replace")
    if "\0" in text:
        raise InputError(f"{path}: is not text; save it as UTF-8")
    text, strays = _STRAY_BYTE.subn(lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", "replace"), text)
    if strays:
        warn(f"{path.name}: is not UTF-8, so its letters beyond ASCII are read as Windows-1252")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")


def parse_number(text: str) -> float | None:
    """A plain decimal number, or None."""
    text = text.strip().replace("\u2212", "-")
    return float(text) if _NUMBER.fullmatch(text) else None
