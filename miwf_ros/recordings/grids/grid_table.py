"""A field from a table with one row for each time and place."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.limits import MAX_SERIES_VALUES
from miwf_ros.recordings.grids.grid import Grid, choose_variable
from miwf_ros.recordings.notes import Notes, Why
from miwf_ros.recordings.stand_ins import is_fill, misplaced
from miwf_ros.recordings.tables import roles
from miwf_ros.recordings.tables.cells import is_number
from miwf_ros.recordings.tables.header import Column, plain
from miwf_ros.recordings.tables.number_column import NumberColumn
from miwf_ros.recordings.tables.table import Table
from miwf_ros.recordings.tables.time_column import TimeColumn
from miwf_ros.recordings.text import TextStream
from miwf_ros.recordings.units import DEGREES, METRES


def read_grid_table(stream: TextStream, variable: str | None, names: Sequence[str], notes: Notes) -> Grid:
    """`names` are the columns of a table with no header. The places need not form a grid."""
    table = Table(stream, notes, roles.LIKELY_NAMES, names, "--columns time lat lon value")
    times = TimeColumn(table, roles.time_columns(table))
    coordinates, geographic = _coordinate_columns(table)
    others = [column for column in table.header.columns if column.name and column not in (*times.columns, *coordinates)]
    if variable is not None or len(others) == 1:
        others = [_named_field(others, variable)]
    axes = [NumberColumn(table, column) for column in coordinates]
    fields: dict[Column, NumberColumn] = {}  # A column is a field once it shows a number. Others hold remarks.
    numbers, lines = [], []
    for block in table.blocks([*times.columns, *coordinates, *others]):
        for column in others:
            if column not in fields and any(map(is_number, set(block.cells[column]))):
                fields[column] = NumberColumn(table, column)
        if len(fields) > 1:
            choose_variable([column.name for column in fields], None)
        times.add(block)
        block_values = [field.read(block) for field in fields.values()] or [np.full(len(block.lines), np.nan)]
        numbers.append(np.stack([*(axis.read(block) for axis in axes), *block_values], axis=1))
        lines.append(block.lines)
    if not fields:
        raise notes.error(f"has no column of values; its header is {table.header.titles()}")
    for reader in (*axes, *fields.values()):
        reader.finish()

    stamps = times.finish()
    table_numbers = np.concatenate(numbers)
    line_numbers = np.concatenate(lines)
    places, values = table_numbers[:, :2], table_numbers[:, 2]
    if geographic:
        places = places * [DEGREES.get(column.unit, 1.0) for column in coordinates]
    blank = np.isnan(stamps.kept) | np.isnan(table_numbers).any(axis=1)
    nowhere = misplaced(places, geographic) & ~blank
    notes.leave_out(Why.BLANK, line_numbers[blank])
    notes.leave_out(Why.STAND_IN, line_numbers[nowhere])
    kept = ~blank & ~nowhere
    if not kept.any():
        raise notes.error("; ".join(["has no usable row", *notes.sentences()]))
    counts, places, values = _gridded(stamps.kept[kept], places[kept], values[kept], line_numbers[kept], notes)
    return Grid(stamps._replace(kept=counts), places, values, geographic)


def _coordinate_columns(table: Table) -> tuple[list[Column], bool]:
    """East, then north. Of both x and degrees, the one that stands first counts."""
    x, longitude = roles.find_column(table, roles.X), roles.find_column(table, roles.LONGITUDE)
    if longitude and (x is None or longitude.position < x.position):
        return [longitude, roles.need_column(table, roles.LATITUDE)], True
    if x is None:
        raise table.lacks("x", ". Name the places x and y, or lon and lat")
    if METRES.get(x.unit, 1.0) != 1.0:
        table.notes.add(f"its x and y are in {x.unit}, so the problem's lengths are too")
    return [x, roles.need_column(table, roles.Y)], x.unit in DEGREES


def _named_field(others: Sequence[Column], variable: str | None) -> Column:
    """By its name, with its unit or without."""
    by_stem = [column for column in others if column.stem == plain(variable or "")]
    by_name = {column.name: column for column in others}
    if len(by_stem) == 1 and plain(variable or "") not in by_name:
        return by_stem[0]
    return by_name[choose_variable([column.name for column in others], variable)]


def _gridded(counts: Array, places: Array, values: Array, lines: Array, notes: Notes) -> tuple[Array, Array, Array]:
    """The distinct times, the distinct places from south-west to north-east, and the values on them."""
    times, time_rows = np.unique(counts, return_inverse=True)
    north_first, place_columns = np.unique(places[:, ::-1], axis=0, return_inverse=True)
    if len(times) * len(north_first) > MAX_SERIES_VALUES:
        raise notes.error(f"its times and places make more than the limit of {MAX_SERIES_VALUES:,} values")
    cells = time_rows, place_columns.ravel()
    grid = np.full((len(times), len(north_first)), np.nan)
    grid[cells] = values
    # ERA5 lists each cell once for each `expver`, with a value in only one of them.
    real = ~is_fill(values)
    grid[cells[0][real], cells[1][real]] = values[real]
    clashes = real & (grid[cells] != values)
    if clashes.any():
        raise notes.error("gives two different values for one time and place", lines[clashes][0])
    return times, north_first[:, ::-1], grid
