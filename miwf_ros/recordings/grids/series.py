"""Reads a gridded time series from NPZ, CSV or NetCDF."""

from __future__ import annotations

import math
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array, shape_text
from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_DATA_BYTES, MAX_SERIES_VALUES
from miwf_ros.recordings.clock import Pace, to_seconds, usual_step
from miwf_ros.recordings.grids import netcdf
from miwf_ros.recordings.grids.grid import (
    LATITUDE_NAMES,
    LONGITUDE_NAMES,
    TIME_NAMES,
    Grid,
    are_cell_numbers,
    array_stamps,
    choose_variable,
    find_name,
)
from miwf_ros.recordings.grids.grid_table import read_grid_table
from miwf_ros.recordings.notes import Notes
from miwf_ros.recordings.stand_ins import misplaced, missing_values
from miwf_ros.recordings.text import ZIP, Progress, check_readable, first_bytes, open_text

_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


class Series(NamedTuple):
    """Values at equal steps of time. What is missing is NaN."""

    start: float  # Seconds; since 1970 if the file has dates.
    step: float
    places: Array  # (places, 2): x and y, or longitude and latitude.
    values: Array  # (times, places)
    geographic: bool

    @property
    def times(self) -> Array:
        return self.start + self.step * np.arange(len(self.values))


def read_series(
    path: Path,
    variable: str | None = None,
    time_unit: float | None = None,
    columns: Sequence[str] = (),
    warn: Callable[[str], None] = lambda text: None,
    progress: Progress | None = None,
) -> Series:
    """Read one field of a file. An InputError names the file and the cause.

    Args:
        variable: which field, if the file has several.
        time_unit: seconds per count, if its times are numbers.
        columns: their names, for a table with no header.
        warn: hears what was assumed and what was left out.
        progress: called with the fraction of a table that has been read.
    """
    check_readable(path, MAX_DATA_BYTES)
    notes = Notes(path)
    try:
        grid = _without_stand_ins(_read_grid(path, variable, columns, notes, progress), notes)
        return _regular(grid, time_unit, notes)
    except InputError as error:
        raise (error if str(error).startswith(str(path)) else notes.error(str(error))) from None
    finally:
        for note in notes.texts():
            warn(note)


def _read_grid(
    path: Path, variable: str | None, columns: Sequence[str], notes: Notes, progress: Progress | None
) -> Grid:
    start = first_bytes(path)
    members = _members(path) if start.startswith(ZIP) else []
    if path.suffix.lower() == ".npz" or any(name.endswith(".npy") for name in members):
        return _from_arrays(_npz_arrays(path), variable)
    if any(name.endswith(netcdf.SUFFIXES) for name in members):
        return netcdf.read_zipped_netcdf(path, variable, notes)
    if start.startswith(b"GRIB") or any(name.endswith((".grib", ".grib2")) for name in members):
        raise InputError("is GRIB; ask for NetCDF, or convert it with grib_to_netcdf")
    if start.startswith(_NETCDF) or (path.suffix.lower() in netcdf.SUFFIXES and not members):
        return netcdf.read_netcdf([path], variable, notes)
    with open_text(path, MAX_DATA_BYTES, notes.add, progress) as stream:
        return read_grid_table(stream, variable, columns, notes)


def _members(path: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            return [name.lower() for name in archive.namelist()]
    except zipfile.BadZipFile as error:
        raise InputError(f"is packed, but damaged or cut short: {error}") from None


def _npz_arrays(path: Path) -> dict[str, Array]:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > 8 * MAX_SERIES_VALUES:
                raise InputError(f"unpacks to more than the limit of {MAX_SERIES_VALUES:,} values")
        with np.load(path) as arrays:
            return dict(arrays)
    except InputError:
        raise
    except (OSError, ValueError, MemoryError, zipfile.BadZipFile) as error:
        raise InputError(f"is not an NPZ file of plain arrays: {error}") from None


def _from_arrays(arrays: dict[str, Array], variable: str | None) -> Grid:
    def need(names: Sequence[str]) -> str:
        name = find_name(arrays, names)
        if name is None:
            raise InputError(f"has nothing named {' or '.join(names[:3])}; it has {', '.join(arrays)[:200]}")
        return name

    time, east = need(TIME_NAMES), need(("x", *LONGITUDE_NAMES))
    if are_cell_numbers(arrays[east]):
        east = need((*LONGITUDE_NAMES, "x"))
    geographic = east.lower() != "x"
    north = need((*LATITUDE_NAMES, "y") if geographic else ("y", *LATITUDE_NAMES))
    name = choose_variable([name for name, array in arrays.items() if array.ndim == 3], variable)
    axes = [arrays[east], arrays[north]]
    if not (axes[0].ndim == 2 and axes[0].shape == axes[1].shape):
        axes = list(np.meshgrid(*axes, copy=False))
    shape = (arrays[time].size, *axes[0].shape)
    if arrays[name].shape != shape:
        raise InputError(f"{name}: must be {time} × {north} × {east} = {shape}, not {shape_text(arrays[name])}")
    try:
        places = np.stack(axes, axis=-1).reshape(-1, 2).astype(float)
        values = arrays[name].astype(float).reshape(shape[0], len(places))
        return Grid(array_stamps(arrays[time].ravel()), places, values, geographic)
    except (TypeError, ValueError) as error:
        raise InputError(f"holds something other than numbers and dates: {error}") from None


def _without_stand_ins(grid: Grid, notes: Notes) -> Grid:
    nowhere: Array = ~np.isfinite(grid.places.sum(axis=1))
    nowhere[~nowhere] = misplaced(grid.places[~nowhere], grid.geographic)
    if nowhere.any():
        notes.add(f"left out {nowhere.sum():,} of its places, whose coordinates are missing or impossible")
    places, values = grid.places[~nowhere], grid.values[:, ~nowhere]
    values[np.isinf(values)] = np.nan
    missing = missing_values(values)
    if missing.any():
        shown = ", ".join(f"{value:g}" for value in np.unique(values[missing])[:5])
        notes.add(f"left out {missing.sum():,} of its values, which stand for none: {shown}")
        values[missing] = np.nan
    return grid._replace(places=places, values=values)


def _regular(grid: Grid, time_unit: float | None, notes: Notes) -> Series:
    """The grid with its times in order, and a row of NaN for each that is skipped."""
    pace = Pace(usual_step(np.diff(np.sort(grid.stamps.kept))), too_fast=True, longest=math.inf)
    clock = to_seconds(grid.stamps, time_unit, pace, notes, "--time-unit")
    unset = clock.unset | np.isnan(clock.seconds)
    if unset.any():
        count = np.isfinite(grid.values[unset]).sum()
        notes.add(f"left out {count:,} of its values, stamped far from all the others, as by a clock that was not set")
    rows = np.flatnonzero(~unset)
    rows = rows[np.argsort(clock.seconds[rows])]
    times = clock.seconds[rows]
    gaps = np.diff(times)
    if len(times) < 2 or not (gaps > 0.0).all():
        raise InputError("needs at least two times, none repeated")

    step = float(np.median(gaps[gaps < 1.5 * np.percentile(gaps, 10)]))
    slots = np.r_[0.0, np.cumsum(np.round(gaps / step))]
    # Stamps that were rounded give the step better over the whole span than one by one.
    mean_step = (times[-1] - times[0]) / slots[-1]
    if np.abs((times - times[0]) / step - slots).max() > 0.25:
        step = mean_step
    if abs(mean_step - round(mean_step)) < 1e-4 * mean_step:
        step = float(round(mean_step))
    if np.abs((times - times[0]) / step - slots).max() > 0.25 or (np.diff(slots) == 0.0).any():
        raise InputError(f"its times are not multiples of one step ({step:g} s); resample it first")
    if slots[-1] * len(grid.places) > MAX_SERIES_VALUES:
        raise InputError(f"with its gaps, it spans more than the limit of {MAX_SERIES_VALUES:,} values")
    values = np.full((round(slots[-1]) + 1, len(grid.places)), np.nan)
    values[slots.astype(int)] = grid.values[rows]
    return Series(float(times[0]), step, grid.places, values, grid.geographic)
