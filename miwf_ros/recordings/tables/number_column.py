"""A table's column of numbers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.recordings.tables.cells import GROUPED, SPACED, is_blank
from miwf_ros.recordings.tables.header import Column
from miwf_ros.recordings.tables.table import Block, Table
from miwf_ros.recordings.text import parse_number

_EITHER = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")  # Thousands or decimals.


class NumberColumn:
    """Reads one column, block by block. A decimal comma is read unless it could be a thousands mark."""

    def __init__(self, table: Table, column: Column) -> None:
        self._table = table
        self._column = column
        self._decimal_mark = ""  # Known once a cell such as 1,234.5 has shown it.
        self._saw_point = False
        self._saw_decimal_comma = table.header.delimiter == ";"
        self._first_comma: tuple[int, str] | None = None

    def read(self, block: Block, strict: bool = True) -> Array:
        """The block's values. A blank is NaN, and so is any other text unless `strict`."""
        cells = block.cells[self._column]
        text = "".join(cells)
        if "_" not in text and self._decimal_mark != ",":  # Python reads 1_0 as 10.
            with suppress(ValueError):
                values = np.fromiter(map(float, cells), float, len(cells))
                self._saw_point |= "." in text
                return np.where(np.isfinite(values), values, np.nan)
        return self._read_slowly([cell.strip().replace("\u2212", "-") for cell in cells], block.lines, strict)

    def finish(self) -> None:
        """Refuse a column whose commas stayed in doubt to the end."""
        if self._first_comma and (self._saw_point or not self._saw_decimal_comma):
            raise self._error(*self._first_comma, "its comma could mark thousands or decimals; write 1234.5")

    def _read_slowly(self, cells: Sequence[str], lines: Array, strict: bool) -> Array:
        distinct = dict(zip(reversed(cells), reversed(lines.tolist()), strict=True))  # Each with its first line.
        for mark, pattern in GROUPED.items():
            if not self._decimal_mark and any(map(pattern.fullmatch, distinct)):
                self._decimal_mark = mark
        values = {}
        for cell, line in sorted(distinct.items(), key=lambda item: item[1]):
            value = np.nan if is_blank(cell) else self._value(cell, line)
            if value is None and strict:
                raise self._error(line, cell, "is not a number")
            values[cell] = np.nan if value is None or np.isinf(value) else value
        return np.array([values[cell] for cell in cells])

    def _value(self, cell: str, line: int) -> float | None:
        digits = re.sub("[ '’]", "", cell) if SPACED.fullmatch(cell) else cell
        if self._decimal_mark:
            thousands = "," if self._decimal_mark == "." else "."
            if thousands in digits and not re.fullmatch(rf"[-+]?\d{{1,3}}([{thousands}]\d{{3}})+([.,]\d*)?", digits):
                return None
            return parse_number(digits.replace(thousands, "").replace(",", "."))
        value = parse_number(digits.replace(",", "."))
        if value is not None:
            self._saw_point |= "." in digits
            if "," in digits:
                self._first_comma = self._first_comma or (line, cell)
                self._saw_decimal_comma |= not _EITHER.fullmatch(digits)
        return value

    def _error(self, line: int, cell: str, cause: str) -> InputError:
        return self._table.notes.error(f"{self._column.title}: {cell[:40]!r} {cause}", line)
