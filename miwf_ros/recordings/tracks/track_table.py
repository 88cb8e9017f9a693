"""Reports from a table with one row for each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.recordings.notes import Notes, Why
from miwf_ros.recordings.tables import roles
from miwf_ros.recordings.tables.header import Column
from miwf_ros.recordings.tables.number_column import NumberColumn
from miwf_ros.recordings.tables.table import Table
from miwf_ros.recordings.tables.time_column import TimeColumn
from miwf_ros.recordings.text import TextStream
from miwf_ros.recordings.tracks.reports import SOLE_ID, Reports, check_count, check_found, check_targets
from miwf_ros.recordings.units import DEGREES, METRES


@dataclass(frozen=True)
class ColumnNames:
    """What the user has said of a table's columns. The rest is found from the header."""

    every: tuple[str, ...] = ()  # In order, for a table with no header.
    time: tuple[str, ...] = ()
    id: str | None = None
    coordinates: tuple[str | None, str | None] = (None, None)
    geographic: bool | None = None


def read_track_table(stream: TextStream, names: ColumnNames, chosen: frozenset[str] | None, notes: Notes) -> Reports:
    """The rows of the `chosen` ids, or of all. Memory is spent only on those."""
    given = [name for name in (*names.time, names.id, *names.coordinates) if name]
    table = Table(stream, notes, [*roles.LIKELY_NAMES, *given], names.every, "`columns: [time, id, x, y]`")
    times = TimeColumn(table, roles.time_columns(table, names.time))
    id_column = _id_column(table, names)
    coordinates, geographic = _coordinate_columns(table, names)
    scales = [_scale(column, geographic, notes) for column in coordinates]
    axes = [NumberColumn(table, column) for column in coordinates]

    ids = _Ids(chosen, notes)
    targets, places, lines = [], [], []
    for block in table.blocks([*times.columns, *coordinates, *([id_column] if id_column else [])]):
        kept, numbers = ids.add(block.cells[id_column] if id_column else [SOLE_ID] * len(block.lines))
        times.add(block, kept)
        if not kept.all():
            notes.leave_out(Why.OTHER_ID, block.lines[~kept])
            block = block.only(kept, coordinates)
        if kept.any():
            targets.append(numbers)
            places.append(np.stack([axis.read(block) for axis in axes], axis=1) * scales)
            lines.append(block.lines)
    check_found(chosen, ids.numbers, ids.first_seen, notes)
    for axis in axes:
        axis.finish()
    return Reports(
        ids=list(ids.numbers),
        targets=np.concatenate(targets),
        stamps=times.finish(),
        places=np.concatenate(places),
        lines=np.concatenate(lines),
        geographic=geographic,
        named=id_column is not None,
    )


class _Ids:
    """Numbers the chosen ids as they come, and refuses too many before the whole file is read."""

    def __init__(self, chosen: frozenset[str] | None, notes: Notes) -> None:
        self._chosen = chosen
        self._notes = notes
        self._counts = np.zeros(0, dtype=int)
        self.numbers: dict[str, int] = {}
        self.first_seen: list[str] = []

    def add(self, cells: list[str]) -> tuple[Array, Array]:
        """Which rows are kept, and the numbers of their ids."""
        names = list(map(str.strip, cells))
        self.first_seen = self.first_seen or list(dict.fromkeys(names))
        kept = np.ones(len(names), dtype=bool)
        if self._chosen is not None:
            kept = np.fromiter(map(self._chosen.__contains__, names), bool, len(names))
            names = [names[row] for row in np.flatnonzero(kept).tolist()]
        for name in dict.fromkeys(names):
            self.numbers.setdefault(name, len(self.numbers))
        numbers = np.fromiter(map(self.numbers.__getitem__, names), np.int32, len(names))
        counts = np.bincount(numbers, minlength=len(self.numbers))
        counts[: len(self._counts)] += self._counts
        self._counts = counts
        check_targets(counts, self._notes)
        check_count(counts.sum(), self._notes)
        return kept, numbers


def _id_column(table: Table, names: ColumnNames) -> Column | None:
    if names.id is not None:
        return table.named(names.id)
    column = roles.find_column(table, roles.ID)
    if column is None:
        table.notes.add(f"has no id column, so all its rows are read as one target, {SOLE_ID!r}")
    elif column.stem != roles.ID.key:
        table.notes.add(f"ids are read from the column {column.title!r}")
    return column


def _coordinate_columns(table: Table, names: ColumnNames) -> tuple[list[Column], bool]:
    geographic = names.geographic
    if geographic is None:
        usual_x = any(column.stem == roles.X.key for column in table.header.columns)
        geographic = not usual_x and roles.find_column(table, roles.LATITUDE) is not None
    pair = (roles.LATITUDE, roles.LONGITUDE) if geographic else (roles.X, roles.Y)
    columns = [roles.need_column(table, role, name) for role, name in zip(pair, names.coordinates, strict=True)]
    if columns[0] == columns[1]:
        raise table.notes.error(f"{columns[0].title!r} cannot be both {pair[0].key} and {pair[1].key}")
    if not geographic and columns[0].stem in (*roles.LATITUDE.names(), *roles.LONGITUDE.names()):
        table.notes.add(f"{columns[0].title!r} is read as metres; for degrees, give `latitude` and `longitude`")
    return columns, geographic


def _scale(column: Column, geographic: bool, notes: Notes) -> float:
    """What turns the column into degrees, or into metres."""
    own, other = (DEGREES, METRES) if geographic else (METRES, DEGREES)
    base = "degrees" if geographic else "metres"
    if column.unit in other:
        keys = "`x` and `y`" if geographic else "`latitude` and `longitude`"
        raise notes.error(f"{column.title!r} is in {column.unit}, not {base}; name the columns with {keys}")
    if column.unit not in (*own, "", "-"):
        notes.add(f"{column.title!r} is read as {base}, since its unit {column.unit!r} is not known")
    elif own.get(column.unit, 1.0) != 1.0:
        notes.add(f"{column.title!r} is turned from {column.unit} into {base}")
    return own.get(column.unit, 1.0)
