"""Finds a table's header, its delimiter and its columns' units."""

from __future__ import annotations

import csv
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from miwf_ros.errors import InputError
from miwf_ros.recordings.dates import NO_DATE, date_readings
from miwf_ros.recordings.tables.cells import is_comment, is_number
from miwf_ros.recordings.units import is_unit

SPACES = " "  # As a delimiter: any run of spaces and tabs.
_DELIMITERS = (",", ";", "\t", "|", SPACES)
_HEADER_WITHIN = 200  # Lines. A title or comments may come first.
_BRACKETED = re.compile(r"(.+?)_*[\[(]_*(.*?)_*[\])]")
_SUFFIXED = re.compile(r"(.+?)(?:_in)?_*[_/.]_*([^_/.]+)")
_TITLE = re.compile(r'"[^"]*"|\S+(?: +[\[(][^\])]*[\])](?!\S))?')
_CELL = re.compile(r'"[^"]*"|\S+')


class Column(NamedTuple):
    position: int
    title: str  # As the file has it.
    name: str  # The title in plain form.
    stem: str  # The name less its unit.
    unit: str


class Header(NamedTuple):
    columns: list[Column]
    delimiter: str
    length: int  # How many lines come before the first row.
    lines: list[str]  # Its own, which come again where files were joined.

    def titles(self) -> str:
        return ", ".join(column.title for column in self.columns)[:200]


def plain(name: str) -> str:
    """Names match whatever their case, and with spaces for underscores."""
    return "_".join(name.strip().lstrip("#").strip(" \"'").casefold().split())


def split_line(line: str, delimiter: str) -> list[str]:
    """The cells of one line."""
    if delimiter == SPACES:
        return [word.strip('"') for word in _CELL.findall(line)]
    return [cell.strip() for cell in next(csv.reader([line[:50_000]], delimiter=delimiter, skipinitialspace=True), [])]


def find_header(lines: Sequence[str], likely: Collection[str]) -> Header:
    """The line and the delimiter that show the most of these plain names, with any row of units below."""
    lines = lines[:_HEADER_WITHIN]
    best, best_score = None, None
    for number, line in enumerate(lines):
        for delimiter in _DELIMITERS:
            columns = _columns(_titles(line, delimiter))
            matches = sum(column.name in likely or column.stem in likely for column in columns)
            below = _first_row(lines[number + 1 :]) if matches else ""
            fits = len(split_line(below, delimiter)) == len(columns)
            score = (matches >= 3, matches >= 2, fits, matches, delimiter != SPACES, -number, len(columns))
            if columns and (best_score is None or score > best_score):
                best, best_score = Header(columns, delimiter, number + 1, [line]), score
    if best is None:
        raise InputError("is empty")
    return _with_rows_delimiter(_with_units(best, lines), lines)


def given_header(lines: Sequence[str], names: Sequence[str]) -> Header:
    """For a table whose first columns have these names. Lines above its first value are passed over."""
    rows = [line for line in lines[:_HEADER_WITHIN] if not is_comment(line)]
    delimiter = max(_DELIMITERS, key=lambda mark: sum(_count_values(split_line(row, mark)) for row in rows))
    widths = [len(cells) for row in rows if _count_values(cells := split_line(row, delimiter))]
    if not widths:
        raise InputError("has no rows of numbers")
    width = max(set(widths), key=widths.count)
    if width < len(names):
        raise InputError(f"has {width} columns, but {len(names)} are named")
    first = next(row for row in rows if _count_values(split_line(row, delimiter)))
    unnamed = [f"column {position + 1}" for position in range(len(names), width)]
    if delimiter == SPACES and unnamed and re.search(r"\d \d\d?:\d\d", first) and "date" not in map(plain, names):
        unnamed.pop()  # A date and its time are one cell.
    return Header(_columns([*names, *unnamed]), delimiter, lines.index(first), [])


def is_headless(header: Header) -> bool:
    """Whether the line that was taken for the header is a row of values."""
    return any(_count_values(split_line(line, mark)) >= 2 for line in header.lines[:1] for mark in _DELIMITERS)


def _titles(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        titles = [word.strip('"') for word in _TITLE.findall(re.sub(r"^\s*(#+|%\s)", "", line))]
    else:
        titles = split_line(line, delimiter)
    while titles and not titles[-1]:
        titles.pop()
    return titles


def _columns(titles: Sequence[str]) -> list[Column]:
    columns = []
    for position, title in enumerate(titles):
        name = plain(title)
        stem, unit = name, ""
        if bracketed := _BRACKETED.fullmatch(name):
            stem, unit = bracketed.groups()
        elif (suffixed := _SUFFIXED.fullmatch(name)) and is_unit(suffixed[2]):
            stem, unit = suffixed.groups()
        columns.append(Column(position, title.lstrip("# "), name, stem, unit))
    return columns


def _with_units(header: Header, lines: Sequence[str]) -> Header:
    for number in range(header.length, len(lines)):
        if lines[number].strip():
            break
    else:
        return header
    cells = _titles(lines[number], header.delimiter)
    units = [plain(cell.lstrip("# ").strip("[]()")) for cell in cells]
    if _count_values(cells) or not any(map(is_unit, units)) or len(units) > len(header.columns):
        return header
    if header.delimiter == SPACES and len(units) != len(header.columns):
        units = _aligned(units, header.columns)
    units += [""] * (len(header.columns) - len(units))
    columns = [column._replace(unit=unit or column.unit) for column, unit in zip(header.columns, units, strict=True)]
    return Header(columns, header.delimiter, number + 1, [*header.lines, lines[number]])


def _aligned(units: list[str], columns: list[Column]) -> list[str]:
    """Between spaces, a column with no unit leaves no trace. That is clear only if it is the id."""
    remaining = iter(units)
    if len(units) != sum(column.name != "id" for column in columns):
        raise InputError("has fewer units than columns below its header; write - for a column that has none")
    return ["" if column.name == "id" else next(remaining) for column in columns]


def _with_rows_delimiter(header: Header, lines: Sequence[str]) -> Header:
    """A header in a comment is often typed by hand, with another delimiter than the rows have."""
    row = _first_row(lines[header.length :])
    if len(split_line(row, header.delimiter)) == 1:
        for delimiter in _DELIMITERS:
            cells = split_line(row, delimiter)
            if len(cells) == len(header.columns) and _count_values(cells) >= 2:
                return header._replace(delimiter=delimiter)
    return header


def _first_row(lines: Sequence[str]) -> str:
    return next((line for line in lines if line.strip() and not is_comment(line)), "")


def _count_values(cells: Sequence[str]) -> int:
    """How many cells are numbers or dates."""
    return sum(is_number(cell) or min(date_readings(cell)) < NO_DATE for cell in cells)
