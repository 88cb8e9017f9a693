"""A table's stamps: counts or dates, in one column or two."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.recordings.clock import Stamps, from_unset_clock
from miwf_ros.recordings.dates import NO_DATE, ORDERS, date_readings, iso_seconds
from miwf_ros.recordings.tables.cells import is_blank, is_number
from miwf_ros.recordings.tables.header import Column
from miwf_ros.recordings.tables.number_column import NumberColumn
from miwf_ros.recordings.tables.roles import DATE, find_column
from miwf_ros.recordings.tables.table import Block, Table
from miwf_ros.recordings.units import DAY, SECONDS

_IMPLIED_UNITS = {"%time": "ns", "field.header.stamp": "ns", "timeus": "us"}  # rostopic echo -p, and ArduPilot.
_NEVER_SET = re.compile(r"0|-1|-9+|\d{4}-00-00.*|00[/.]00[/.].*")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d.*")
_LONGEST_PAUSE = 6 * 3600.0  # In a recording that runs on through midnight.


class TimeColumn:
    """Collects the stamps of the rows that are kept, and just enough of the others to know when the file starts.

    Attributes:
        columns: all that it reads. A column of dates joins a column that holds only times of day.
    """

    def __init__(self, table: Table, columns: Sequence[Column]) -> None:
        self._notes = table.notes
        self._parts = list(columns)
        self._date = find_column(table, DATE) if len(columns) == 1 else None
        self.columns = [*columns, *([self._date] if self._date else [])]
        self._numbers = [NumberColumn(table, column) for column in columns]
        self._counted: bool | None = None  # Whether the stamps are numbers.
        self._kept: list[Array] = []  # Each is (rows, readings).
        self._others: list[Array] = []
        self._first_bad: dict[int, tuple[int, str]] = {}  # By order: the first line that it cannot read.
        self._first_doubt: tuple[int, str] | None = None

    def add(self, block: Block, kept: Array | None = None) -> None:
        """Read a block, of which `kept` marks the rows to keep. The default is all."""
        if self._counted is None:
            self._learn_kind(block)
        if kept is None or kept.all():
            self._kept.append(self._read(block, strict=True))
            return
        if kept.any():
            self._kept.append(self._read(block.only(kept, self.columns), strict=True))
        new = np.zeros(len(kept), dtype=bool)  # Rows in order of time mostly repeat the stamp above.
        for column in self._parts:
            cells = np.array([None, *block.cells[column]], dtype=object)
            new |= cells[1:] != cells[:-1]
        self._others.append(_outline(self._read(block.only(new, self._parts), strict=False)))

    def finish(self) -> Stamps:
        """All the stamps, once the order of day and month is settled."""
        for numbers in self._numbers:
            numbers.finish()
        width = 1 if self._counted else len(ORDERS)
        kept = _joined(self._kept, width)
        others = _joined(self._others, width)
        if not self._counted:
            order = self._settle_order(kept, others)
            return Stamps(*_past_midnight(kept[:, order], others[:, order]), "s", dated=True)
        column = self._parts[0]
        unit = "s" if len(self._parts) == 2 else column.unit or _IMPLIED_UNITS.get(column.name, "")
        return Stamps(kept[:, 0], others[:, 0], unit, dated=False)

    def _learn_kind(self, block: Block) -> None:
        cells = [cell.strip() for cell in block.cells[self._parts[0]]]
        cells = [cell for cell in cells if not is_blank(cell)]
        if not cells:
            return
        sample = [cell for cell in cells if not _NEVER_SET.fullmatch(cell)][:50] or cells
        dates = sum(min(date_readings(cell)) < NO_DATE for cell in sample)
        self._counted = sum(map(is_number, sample)) > dates
        if self._date and self._date != self._parts[0] and _TIME_OF_DAY.fullmatch(cells[0]):
            self._parts.insert(0, self._date)
        if len(self._parts) == 2 and any(":" in cell for cell in block.cells[self._parts[1]]):
            self._counted = False

    def _read(self, block: Block, strict: bool) -> Array:
        if self._counted is None:  # All are blank so far.
            return np.full((len(block.lines), 1), np.nan)
        if self._counted:
            return self._read_counts(block, strict)[:, None]
        cells = block.cells[self._parts[0]]
        if len(self._parts) == 2:
            pairs = zip(map(str.strip, cells), map(str.strip, block.cells[self._parts[1]]), strict=True)
            cells = [f"{date} {time}" if date and time else "" for date, time in pairs]
        seconds = iso_seconds(cells)
        return self._read_dates(cells, block.lines, strict) if seconds is None else seconds[:, None]

    def _read_counts(self, block: Block, strict: bool) -> Array:
        counts = self._numbers[0].read(block, strict)
        if len(self._parts) == 1:
            return counts
        column = self._parts[1]
        fractions = self._numbers[1].read(block, strict) * SECONDS.get(column.unit or column.name, 1e-9)
        wrong = (fractions < 0.0) | (fractions > 1.0) | (counts % 1.0 > 0.0)
        if strict and wrong.any():
            cause = f"{self._parts[0].title} and {column.title} are not whole seconds and a fraction of one"
            raise self._notes.error(cause, block.lines[wrong][0])
        return counts + fractions

    def _read_dates(self, cells: list[str], lines: Array, strict: bool) -> Array:
        numbers = {cell: number for number, cell in enumerate(dict.fromkeys(cells))}
        distinct = np.array([_readings(cell) for cell in numbers])
        readings = distinct[[numbers[cell] for cell in cells]]
        if not strict:
            readings[(readings == NO_DATE).all(axis=1)] = np.nan
        for order in range(len(ORDERS)):
            for row in np.flatnonzero(readings[:, order] == NO_DATE)[:1]:
                self._first_bad.setdefault(order, (lines[row], cells[row]))
        if len(self._first_bad) == len(ORDERS):
            line, cell = max(self._first_bad.values())
            raise self._error(line, cell, "is not a time; write seconds, or year first: 2016-01-31 13:02:11")
        for row in np.flatnonzero(readings.min(axis=1) < readings.max(axis=1))[:1]:
            self._first_doubt = self._first_doubt or (lines[row], cells[row])
        return readings

    def _settle_order(self, kept: Array, others: Array) -> int:
        orders = [order for order in range(len(ORDERS)) if order not in self._first_bad]
        stamps = np.concatenate([kept, others])[:, orders]
        stamps = stamps[~np.isnan(stamps[:, 0])]
        if self._first_doubt is None or (stamps == stamps[:, :1]).all():
            return orders[0]
        unset, _ = from_unset_clock(stamps[:, 0], others=np.zeros(0))
        stamps = stamps[~unset]
        line, cell = self._first_doubt
        shifts = stamps - stamps[:, :1]
        unbroken = np.diff(np.sort(stamps, axis=0), axis=0).max(axis=0, initial=0.0) <= _LONGEST_PAUSE
        if np.ptp(shifts, axis=0).max() < 1e-3:
            order, reason = orders[0], "the other way, no time difference changes"
        elif unbroken.sum() == 1:
            order, reason = orders[unbroken.argmax()], "only then does the recording run on without a break"
        elif re.match(r"\s*\d\d?[- ]\d\d?[- ]\d{4}", cell):
            order, reason = orders[0], "write the year first if that is wrong"
        else:
            raise self._error(line, cell, "could be day first or month first; write the year first")
        self._notes.add(f"dates such as {cell.strip()!r} are read {ORDERS[order]}: {reason}")
        return order

    def _error(self, line: int, cell: str, cause: str) -> InputError:
        return self._notes.error(f"{self._parts[-1].title}: {cell.strip()[:40]!r} {cause}", line)


def _readings(cell: str) -> tuple[float, ...]:
    cell = cell.strip()
    if is_blank(cell) or _NEVER_SET.fullmatch(cell):
        return (np.nan,) * len(ORDERS)
    return date_readings(cell)


def _joined(parts: list[Array], width: int) -> Array:
    """A part with one reading has that reading in every order."""
    return np.concatenate([np.empty((0, width)), *(np.broadcast_to(part, (len(part), width)) for part in parts)])


def _outline(readings: Array) -> Array:
    """A few of a block's stamps: some that are evenly spread, and those after its longest pauses."""
    readings = readings[~np.isnan(readings[:, 0])]
    if not len(readings):
        return readings
    rows = []
    for stamps in readings.T:
        distinct, first_rows = np.unique(stamps, return_index=True)
        after_pauses = 1 + np.argsort(np.diff(distinct[distinct < NO_DATE]))[-4:]
        spread = np.linspace(0, len(distinct) - 1, 12).astype(int)
        rows += [first_rows[after_pauses], first_rows[spread]]
    return readings[np.unique(np.concatenate(rows))]


def _past_midnight(kept: Array, others: Array) -> tuple[Array, Array]:
    """Times of day that end just before midnight and start just after it belong to two days."""
    stamps = np.unique(np.concatenate([kept, others]))
    stamps = stamps[~np.isnan(stamps)]
    if len(stamps) < 2 or not (0.0 <= stamps[0] < 3600.0 and DAY - 3600.0 < stamps[-1] < DAY):
        return kept, others
    pauses = np.diff(stamps)
    if pauses.max() < 0.5 * DAY:
        return kept, others
    end = stamps[pauses.argmax()]
    return kept + DAY * (kept <= end), others + DAY * (others <= end)
