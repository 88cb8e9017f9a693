"""Text files and numbers as people really save them."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from miwf_ros.errors import InputError

Progress = Callable[[float], None]  # Called with the fraction that is done.

BLOCK = 2**16  # Characters read at a time. Larger pieces fall out of the cache, and are slower.
_LONGEST_LINE = 2**20
ZIP = b"PK\x03\x04"
_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh91AY": bz2, b"\xfd7zXZ": lzma}
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_NAN = re.compile(r"[-+]?(\.?nan(\(\w*\))?|1\.#(ind|qnan)0*)", re.IGNORECASE)
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")
# Programs declare these out of habit. UTF-8, with stray bytes as Windows-1252, reads them either way.
_WESTERN = ("ascii", "iso8859-1", "cp1252")


def check_exists(path: Path) -> None:
    """Refuse a path that leads nowhere, with the cause."""
    try:
        path.stat()
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None


def check_readable(path: Path, most_bytes: int) -> None:
    """Refuse what is missing, a folder, or too large."""
    check_exists(path)
    if path.is_dir():
        raise InputError(f"{path}: is a folder, not a file")
    if path.stat().st_size > most_bytes:
        raise _too_large(path, most_bytes)


def first_bytes(path: Path) -> bytes:
    """The start of a file, which tells its kind better than its name does."""
    try:
        with path.open("rb") as file:
            return file.read(16)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def read_text(path: Path, most_bytes: int, note: Callable[[str], None] | None = None) -> str:
    """The whole of a small file, decoded as `TextStream` does. `note` hears what was assumed."""
    with open_text(path, most_bytes, note) as stream:
        return "".join(iter(stream.read, ""))


@contextmanager
def open_text(
    path: Path, most_bytes: int, note: Callable[[str], None] | None = None, progress: Progress | None = None
) -> Iterator[TextStream]:
    """Open a text file, which may be packed by gzip, bzip2, xz or zip. `note` hears what was assumed."""
    check_readable(path, most_bytes)
    try:
        with ExitStack() as stack:
            raw = stack.enter_context(path.open("rb"))
            size = max(path.stat().st_size, 1)

            def report() -> None:
                if progress and raw.seekable():
                    progress(min(raw.tell() / size, 1.0))

            yield TextStream(path, stack.enter_context(_unpacked(path, raw)), most_bytes, note, report)
    except (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile) as error:
        raise InputError(f"{path}: is packed, but damaged or cut short: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None


class TextStream:
    """A file's text, a piece at a time, with Unix line ends and plain spaces.

    A byte that is not UTF-8 is read as Windows-1252, unless the file is XML that declares another code page.
    """

    def __init__(
        self, path: Path, file: Any, most_bytes: int, note: Callable[[str], None] | None, report: Callable[[], None]
    ) -> None:
        self.path = path
        encoding = _encoding(file.peek(256)[:256])
        self._file = io.TextIOWrapper(file, encoding, "surrogateescape" if encoding == "utf-8" else "replace")
        self._most_bytes = most_bytes
        self._note = note
        self._report = report
        self._count = 0
        self._ahead = io.StringIO()  # Lines that are read, but not yet handed out.
        self.finished = False

    def read(self) -> str:
        """The next piece, or nothing at the end."""
        text = self._file.read(BLOCK)
        self.finished = len(text) < BLOCK
        self._report()
        return self._cleaned(text)

    def read_line(self) -> str:
        """The next line."""
        return self._ahead.readline() or self._rest_of_line()

    def read_lines(self) -> str:
        """The next piece of whole lines. The last is never short, so that a table's footer comes whole."""
        text = self._ahead.read() or self.read() + self._rest_of_line()
        following = self.read() + self._rest_of_line()
        if self.finished:
            return text + following
        self._ahead = io.StringIO(following)
        return text

    def _rest_of_line(self) -> str:
        text = self._file.readline(_LONGEST_LINE)
        if len(text) == _LONGEST_LINE:
            raise InputError(f"{self.path}: has a line of more than {_LONGEST_LINE:,} characters, so it is not a table")
        return self._cleaned(text)

    def _cleaned(self, text: str) -> str:
        self._count += len(text)
        if self._count > self._most_bytes:
            raise _too_large(self.path, self._most_bytes)
        if "\0" in text:
            raise InputError(f"{self.path}: is not text; save it as UTF-8")
        text = text.rstrip("\x1a")
        if text.isascii():
            return text
        text, strays = _STRAY_BYTE.subn(lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", "replace"), text)
        if strays and self._note:
            self._note("is not UTF-8, so its letters beyond ASCII are read as Windows-1252; save it as UTF-8")
            self._note = None
        return text.replace("\ufeff", "").replace("\u200b", "").replace("\xa0", " ").replace("\u202f", " ")


def parse_number(text: str) -> float | None:
    """A plain decimal number, or None."""
    text = text.strip().replace("\u2212", "-")
    return float(text) if _NUMBER.fullmatch(text) else None


def is_nan(text: str) -> bool:
    """Whether it is NaN as C, YAML or Windows prints it, such as `-nan`."""
    return _NAN.fullmatch(text.strip()) is not None


def zip_members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """The files in an archive, less those that macOS adds."""
    return [entry for entry in archive.infolist() if not (entry.is_dir() or entry.filename.startswith("__MACOSX"))]


def _unpacked(path: Path, raw: io.BufferedReader) -> Any:
    start = raw.peek(8)
    for mark, packer in _PACKERS.items():
        if start.startswith(mark):
            return packer.open(raw)
    if not start.startswith(ZIP):
        return raw
    archive = zipfile.ZipFile(raw)
    members = zip_members(archive)
    if any(entry.filename in ("[Content_Types].xml", "content.xml") for entry in members):
        raise InputError(f"{path}: is a spreadsheet or a document; save it as CSV")
    tables = [entry for entry in members if entry.filename.lower().endswith((".csv", ".tsv", ".gpx"))] or members
    if len(tables) != 1:
        raise InputError(f"{path}: holds {len(tables)} files; unpack the one that you want")
    try:
        return archive.open(tables[0])
    except RuntimeError as error:  # A password, or a method that Python lacks.
        raise InputError(f"{path}: cannot be unpacked here ({error}); unpack it first") from None


def _encoding(start: bytes) -> str:
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    if b"\0" in start[:2]:
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    if declared := _DECLARED.match(start):
        with suppress(LookupError, ValueError):
            name = codecs.lookup(declared[1].decode()).name
            if name not in _WESTERN and b"<?xml".decode(name) == "<?xml":
                return name
    return "utf-8"


def _too_large(path: Path, most_bytes: int) -> InputError:
    return InputError(f"{path}: is larger than the limit of {most_bytes // 2**20:,} MiB")
