"""Delimited tables as spreadsheets and loggers write them, read a block of rows at a time."""

from __future__ import annotations

import csv
import re
from collections.abc import Collection, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.recordings.notes import Notes, Why
from miwf_ros.recordings.tables.cells import is_comment, is_number
from miwf_ros.recordings.tables.header import SPACES, Column, find_header, given_header, is_headless, plain, split_line
from miwf_ros.recordings.text import TextStream

_FOOTER_WITHIN = 8  # Lines.
_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|totale|totaal|sum|summe|gesamt|mean|average|avg|median|count|min|max)\b.*", re.IGNORECASE
)
_DATE_AND_TIME = re.compile(r"(\d[-/.]\d+)\t(\d\d?:\d\d\S*)")


class Block(NamedTuple):
    """Some rows of a table."""

    lines: Array  # Their numbers in the file, from 1.
    cells: dict[Column, list[str]]

    def only(self, wanted: Array, columns: Sequence[Column]) -> Block:
        """The rows where `wanted` is true, in these columns."""
        rows = np.flatnonzero(wanted).tolist()
        cells = {column: list(map(self.cells[column].__getitem__, rows)) for column in columns}
        return Block(self.lines[wanted], cells)


class Table:
    """A table that is read once, from top to bottom.

    Args:
        likely: names by which the header may be known.
        names: those of the first columns, for a table with no header.
        names_key: how the user gives `names`, for messages.
    """

    def __init__(
        self, stream: TextStream, notes: Notes, likely: Collection[str], names: Sequence[str], names_key: str
    ) -> None:
        self.notes = notes
        self._stream = stream
        self._names_key = names_key
        lines = stream.read_lines().split("\n")
        try:
            self.header = given_header(lines, names) if names else find_header(lines, set(map(plain, likely)))
        except (InputError, csv.Error) as error:
            raise notes.error(str(error)) from None
        self._first_text = "\n".join(lines[self.header.length :])
        self._line = self.header.length  # The last one read.
        self._width = len(self.header.columns)
        self._spaced = self.header.delimiter == SPACES
        self._delimiter = "\t" if self._spaced else self.header.delimiter

    def named(self, name: str) -> Column:
        """The column that the user has named, with its unit or without."""
        columns = self.header.columns
        found = [column for column in columns if column.name == plain(name)]
        found = found or [column for column in columns if column.stem == plain(name)]
        if len(found) > 1:
            raise self.notes.error(f"has two columns named {name!r}")
        if not found:
            raise self.lacks(name)
        return found[0]

    def lacks(self, name: str, advice: str = "") -> InputError:
        """The error for a column that is not there."""
        if is_headless(self.header):
            return self.notes.error(f"has no header; name its columns with {self._names_key}")
        return self.notes.error(f"has no column {name!r}; its header is {self.header.titles()}{advice}")

    def blocks(self, columns: Sequence[Column]) -> Iterator[Block]:
        """The rows, in these columns. Comments, empty rows and repeats of the header are passed over."""
        rows = 0
        for text in chain([self._first_text], iter(self._stream.read_lines, "")):
            text = text.removesuffix("\n")
            if self._stream.finished:
                text = self._without_footer(text)
            plainly = self._looks_plain(text)
            if self._spaced:
                text = "\n".join(map(self._tabbed, text.split("\n")))
            block = self._split_plainly(text, columns) if plainly else None
            block = block or self._split_carefully(text.split("\n"), columns)
            rows += len(block.lines)
            if len(block.lines):
                yield block
        if not rows:
            cause = f"has no rows that fit its header, {self.header.titles()}"
            raise self.notes.error("; ".join([cause, *self.notes.sentences()]))

    def _looks_plain(self, text: str) -> bool:
        empty_row = self._delimiter * (self._width - 1)
        return not any(mark in text for mark in ('"', "#", empty_row, *self.header.lines))

    def _split_plainly(self, text: str, columns: Sequence[Column]) -> Block | None:
        """Faster than the csv module, since it makes no list for each row. None if the rows' lengths differ."""
        # Each line end becomes a cell, so that the ends can be seen to fall where they should.
        cells = text.replace("\n", f"{self._delimiter}\n{self._delimiter}").split(self._delimiter)
        stride = self._width + 1
        count = text.count("\n") + 1
        if len(cells) != count * stride - 1 or cells[self._width :: stride].count("\n") != count - 1:
            return None
        numbers = self._line + 1 + np.arange(count)
        self._line += count
        return Block(numbers, {column: cells[column.position :: stride] for column in columns})

    def _split_carefully(self, lines: list[str], columns: Sequence[Column]) -> Block:
        # A quoted cell may run on beyond the block.
        ended_lines = chain((line + "\n" for line in lines), iter(self._stream.read_line, ""))
        reader = csv.reader(ended_lines, delimiter=self._delimiter, skipinitialspace=True)
        header_rows = [split_line(line, self.header.delimiter) for line in self.header.lines]
        unusual_starts = {"", *(row[0] for row in header_rows)}
        numbers, cells = [], []
        while reader.line_num < len(lines):
            number = self._line + reader.line_num + 1
            try:
                row = next(reader)
            except csv.Error as error:
                raise self.notes.error(f"{error}; is a quote not closed?", number) from None
            if self._line + reader.line_num > number:
                self._check_quotes(row, number)
            usual = len(row) == self._width and row[0].strip() not in unusual_starts and "#" not in row[0]
            if usual or self._is_data(row, number, header_rows):
                numbers.append(number)
                cells += row if usual else (row + [""] * self._width)[: self._width]
        self._line += reader.line_num
        return Block(
            np.array(numbers, dtype=int), {column: cells[column.position :: self._width] for column in columns}
        )

    def _check_quotes(self, row: list[str], number: int) -> None:
        """A cell may hold several lines, but not whole rows."""
        inner_lines = (line for cell in row if "\n" in cell for line in cell.split("\n"))
        if any(line.count(self._delimiter) >= self._width - 1 for line in inner_lines):
            raise self.notes.error("has a quote that is not closed", number)

    def _is_data(self, row: list[str], number: int, header_rows: list[list[str]]) -> bool:
        row = [cell.strip() for cell in row]
        if not any(row) or any(row[: self._width] == titles[: self._width] for titles in header_rows):
            return False
        # An id may start with # too, as in #7.
        if is_comment(row[0]) and (len(row) != self._width or row[0][1:2] in ("", " ", "#")):
            return False
        if any(row[self._width :]):
            hint = "is a space unquoted?" if self._spaced else "is a comma unquoted?"
            raise self.notes.error(f"has more cells than the header; {hint}", number)
        if self._spaced and len(row) < self._width:  # There is no telling which is missing.
            self.notes.leave_out(Why.SHORT, [number])
            return False
        return True

    def _tabbed(self, line: str) -> str:
        cells = split_line(line, SPACES) if '"' in line else line.split()
        tabbed = "\t".join(cells)
        return _DATE_AND_TIME.sub(r"\1 \2", tabbed) if len(cells) > self._width else tabbed

    def _without_footer(self, text: str) -> str:
        """Less the rows of totals, and remarks such as "(41 rows)", at the very end."""
        lines = text.split("\n")
        end = len(lines)
        while end > max(len(lines) - _FOOTER_WITHIN, 0):
            line = lines[end - 1]
            cells = [cell for cell in split_line(line, self.header.delimiter) if cell]
            if cells and not is_comment(line):
                if not self._is_footer(cells, lines[: end - 1]):
                    break
                self.notes.leave_out(Why.FOOTER, [self._line + end])
            end -= 1
        return "\n".join(lines[:end])

    def _is_footer(self, cells: list[str], earlier: list[str]) -> bool:
        if len(cells) == 1 and not cells[0].endswith('"'):
            return not is_number(cells[0])
        # A label comes first and only once, where a ship that is named TOTAL comes again.
        label = next((cell for cell in cells if not is_number(cell)), "")
        return bool(_SUMMARY.fullmatch(label)) and not any(label in line for line in earlier)
