"""Delimited tables as spreadsheets and loggers write them."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_DATA_BYTES
from miwf_ros.recordings.dates import parse_date
from miwf_ros.recordings.text import parse_number, read_text

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 30  # Lines. A title or comments may come first.
_BLANKS = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}


class Table:
    """The named columns of a table. Names match whatever their case, and with spaces for underscores."""

    def __init__(self, path: Path, names: Sequence[str]) -> None:
        self.path = path
        self.notes: list[str] = []
        text = read_text(path, MAX_DATA_BYTES, self.notes.append)
        header_line, self._delimiter, header = _find_header(path, text, names)
        for name in names:
            if _plain(name) not in header:
                raise InputError(f"{path}: has no column {name!r}; its header is {', '.join(header)[:200]}")
            if header.count(_plain(name)) > 1:
                raise InputError(f"{path}: has two columns named {name!r}")
        columns = {name: header.index(_plain(name)) for name in names}
        width = max(index for index, name in enumerate(header) if name) + 1
        self.lines: list[int] = []
        self._cells: dict[str, list[str]] = {name: [] for name in names}
        reader = csv.reader(
            islice(io.StringIO(text), header_line + 1, None), delimiter=self._delimiter, skipinitialspace=True
        )
        try:
            for row in reader:
                line, cells = header_line + 1 + reader.line_num, [cell.strip() for cell in row]
                if not any(cells) or (len(cells) < width and cells[0].startswith("#")):
                    continue
                if any(cells[width:]):
                    raise InputError(f"{path}: line {line}: has more cells than the header; is a comma unquoted?")
                cells += [""] * width
                if any(_plain(cells[column]) != header[column] for column in columns.values()):
                    self.lines.append(line)
                    for name, column in columns.items():
                        self._cells[name].append(cells[column])
        except csv.Error as error:
            raise InputError(f"{path}: line {header_line + 1 + reader.line_num}: {error}") from None
        if not self.lines:
            raise InputError(f"{path}: has no rows below its header")

    @staticmethod
    def header(path: Path, likely: Sequence[str]) -> list[str]:
        return _find_header(path, read_text(path, MAX_DATA_BYTES), likely)[2]

    def texts(self, name: str) -> list[str]:
        return self._cells[name]

    def holds_numbers(self, name: str) -> bool:
        return any(parse_number(cell.replace(",", ".")) is not None for cell in self._cells[name])

    def numbers(self, name: str) -> Array:
        """NaN where a cell is blank. A decimal comma is read unless it could be a thousands mark."""
        cells = self._cells[name]
        commas = [row for row, cell in enumerate(cells) if "," in cell]
        if commas:
            grouped = all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cells[row]) for row in commas)
            if any("." in cell for cell in cells) or (grouped and self._delimiter != ";"):
                raise self._error(commas[0], name, "its comma could mark thousands or decimals; write 1234.5")
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            if cell.lower() not in _BLANKS:
                value = parse_number(cell.replace(",", "."))
                if value is None or not np.isfinite(value):
                    raise self._error(row, name, "is not a number")
                values[row] = value
        return values

    def times(self, name: str) -> Array:
        """Seconds: plain numbers as they are, and dates since 1970, in UTC unless they name a zone."""
        cells = self._cells[name]
        first = next((cell for cell in cells if cell.lower() not in _BLANKS), "0")
        if parse_number(first.replace(",", ".")) is not None:
            return self.numbers(name)
        stamps = {cell: row for row, cell in reversed(list(enumerate(cells))) if cell.lower() not in _BLANKS}
        orders = (False, True) if "/" in first else (True,)
        readings = [{cell: parse_date(cell, day_first) for cell in stamps} for day_first in orders]
        whole = [seconds for seconds in readings if None not in seconds.values()]
        if not whole:
            row = max(min(stamps[cell] for cell in stamps if seconds[cell] is None) for seconds in readings)
            raise self._error(row, name, "is not a time; write seconds, or year first: 2016-01-31 13:02:11")
        if whole[0] != whole[-1]:
            raise self._error(stamps[first], name, "could be day first or month first; write the year first")
        return np.array([whole[0].get(cell, np.nan) for cell in cells])

    def _error(self, row: int, name: str, cause: str) -> InputError:
        return InputError(f"{self.path}: line {self.lines[row]}: {name}: {self._cells[name][row][:40]!r} {cause}")


def _find_header(path: Path, text: str, names: Sequence[str]) -> tuple[int, str, list[str]]:
    """The line and the delimiter that show the most of these names, and that line's cells."""
    if not text.strip():
        raise InputError(f"{path}: is empty")
    wanted = set(map(_plain, names))
    candidates = [
        (number, delimiter, list(map(_plain, next(csv.reader([line[:50_000]], delimiter=delimiter), []))))
        for number, line in enumerate(islice(io.StringIO(text), _HEADER_WITHIN))
        for delimiter in _DELIMITERS
    ]
    return max(
        candidates, key=lambda candidate: (len(wanted.intersection(candidate[2])), -candidate[0], len(candidate[2]))
    )


def _plain(name: str) -> str:
    return name.strip().lstrip("#").strip(' "').casefold().replace(" ", "_")
