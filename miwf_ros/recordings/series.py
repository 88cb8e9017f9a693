"""Reads a gridded time series from NPZ, CSV or NetCDF."""

from __future__ import annotations

import zipfile
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array, shape_text
from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_DATA_BYTES, MAX_SERIES_VALUES
from miwf_ros.recordings.table import Table
from miwf_ros.recordings.text import check_readable

_TIME = ("time", "valid_time", "t", "date", "datetime", "timestamp")
_EAST, _NORTH = ("x", "lon", "longitude"), ("y", "lat", "latitude")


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


def read_series(path: Path, variable: str | None = None) -> Series:
    check_readable(path, MAX_DATA_BYTES)
    suffix = path.suffix.lower()
    try:
        if suffix == ".npz":
            return _from_arrays(_npz_arrays(path), variable)
        return _from_netcdf(path, variable) if suffix in (".nc", ".nc4", ".cdf") else _from_table(path, variable)
    except InputError as error:
        raise (error if str(error).startswith(str(path)) else InputError(f"{path}: {error}")) from None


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


def _from_netcdf(path: Path, variable: str | None) -> Series:
    try:
        import xarray
    except ImportError:
        raise InputError("NetCDF needs xarray: pip install xarray netCDF4") from None
    try:
        dataset = xarray.open_dataset(path, decode_timedelta=True)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be opened as NetCDF: {str(error).splitlines()[0]}") from None
    with dataset:
        fields = [str(name) for name, array in dataset.data_vars.items() if array.ndim >= 3]
        name = _variable(fields, variable)
        array = dataset[name].squeeze()
        axes = [_find(list(map(str, array.dims)), names) for names in (_TIME, _NORTH, _EAST)]
        if array.ndim != 3 or array.size > MAX_SERIES_VALUES:
            raise InputError(f"{name}: must have only time, y and x, and at most {MAX_SERIES_VALUES:,} values")
        return _from_arrays({axis: array[axis].values for axis in axes} | {name: array.transpose(*axes).values}, name)


def _from_arrays(arrays: dict[str, Array], variable: str | None) -> Series:
    time, east, north = (_find(arrays, names) for names in (_TIME, _EAST, _NORTH))
    name = _variable([name for name, array in arrays.items() if array.ndim == 3], variable)
    shape = (arrays[time].size, arrays[north].size, arrays[east].size)
    if arrays[name].shape != shape:
        raise InputError(f"{name}: must be {time} × {north} × {east} = {shape}, not {shape_text(arrays[name])}")
    try:
        places = np.stack(np.meshgrid(arrays[east].astype(float), arrays[north].astype(float)), axis=-1).reshape(-1, 2)
        return _regular(_seconds(arrays[time]), places, arrays[name].astype(float).reshape(shape[0], -1), east)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"holds something other than numbers and dates: {error}") from None


def _from_table(path: Path, variable: str | None) -> Series:
    """One row per time and place."""
    header = Table.header(path, [*_TIME, *_EAST, *_NORTH])
    time, east, north = (_find(header, names) for names in (_TIME, _EAST, _NORTH))
    others = [name for name in header if name and name not in (time, east, north)]
    table = Table(path, [time, east, north, *(others if variable is None else [_variable(others, variable)])])
    name = _variable(others if variable else list(filter(table.holds_numbers, others)) or others, variable)
    columns = np.stack([table.times(time), table.numbers(east), table.numbers(north), table.numbers(name)], axis=1)
    columns = columns[np.isfinite(columns).all(axis=1)]
    times, rows = np.unique(columns[:, 0], return_inverse=True)
    places, cells = np.unique(columns[:, 2:0:-1], axis=0, return_inverse=True)
    if len(times) * len(places) > MAX_SERIES_VALUES:
        raise InputError(f"its times and places make more than the limit of {MAX_SERIES_VALUES:,} values")
    values = np.full((len(times), len(places)), np.nan)
    values[rows, cells.ravel()] = columns[:, 3]
    if (values[rows, cells.ravel()] != columns[:, 3]).any():
        raise InputError("gives two different values for one time and place")
    return _regular(times, places[:, ::-1], values, east)


def _seconds(times: Array) -> Array:
    if times.dtype.kind in "MSU":
        times = times.astype("datetime64[ms]") - np.datetime64(0, "ms")
    return times / np.timedelta64(1, "s") if times.dtype.kind == "m" else times.astype(float)


def _regular(times: Array, places: Array, values: Array, east: str) -> Series:
    if len(np.unique(times)) != len(times) or len(times) < 2 or not np.isfinite([times.sum(), places.sum()]).all():
        raise InputError("needs at least two times, none repeated, and finite times and places")
    gaps = np.diff(np.sort(times))
    step = float(np.median(gaps[gaps < 1.5 * np.percentile(gaps, 10)]))
    slots = (times - times.min()) / step
    if np.abs(slots - slots.round()).max() > 0.25:
        raise InputError(f"its times are not multiples of one step ({step:g} s); resample it first")
    if slots.max() * len(places) > MAX_SERIES_VALUES:
        raise InputError(f"with its gaps, it spans more than the limit of {MAX_SERIES_VALUES:,} values")
    grid = np.full((round(slots.max()) + 1, len(places)), np.nan)
    grid[slots.round().astype(int)] = np.where(np.abs(values) < 1e30, values, np.nan)  # NetCDF fills with 1e36.
    return Series(float(times.min()), step, places, grid, east.lower() != "x")


def _find(available: Collection[str], names: Sequence[str]) -> str:
    for name in available:
        if name.lower() in names:
            return name
    raise InputError(f"has nothing named {' or '.join(names[:3])}; it has {', '.join(available)[:200]}")


def _variable(candidates: Sequence[str], wanted: str | None) -> str:
    matches = [name for name in candidates if wanted is None or name.casefold() == wanted.casefold().replace(" ", "_")]
    if len(matches) != 1:
        raise InputError(f"--variable must name one of its fields: {', '.join(candidates) or 'it has none'}")
    return matches[0]
