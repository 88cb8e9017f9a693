"""A field from NetCDF, read by xarray, with cftime for the calendars of climate models."""

from __future__ import annotations

import warnings
import zipfile
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_DATA_BYTES, MAX_SERIES_VALUES
from miwf_ros.recordings.clock import Stamps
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
from miwf_ros.recordings.notes import Notes
from miwf_ros.recordings.text import zip_members

SUFFIXES = (".nc", ".nc4", ".cdf")
_INSTALL = "pip install xarray netCDF4"


def read_zipped_netcdf(path: Path, variable: str | None, notes: Notes) -> Grid:
    """The Copernicus store zips one file for each kind of variable, even under the name .nc."""
    try:
        with zipfile.ZipFile(path) as archive, TemporaryDirectory() as folder:
            members = [entry for entry in zip_members(archive) if entry.filename.lower().endswith(SUFFIXES)]
            if sum(entry.file_size for entry in members) > MAX_DATA_BYTES:
                raise InputError(f"unpacks to more than the limit of {MAX_DATA_BYTES // 2**20} MiB")
            return read_netcdf([Path(archive.extract(entry, folder)) for entry in members], variable, notes)
    except (OSError, RuntimeError, zipfile.BadZipFile) as error:
        raise InputError(f"cannot be unpacked: {error}") from None


def read_netcdf(paths: Sequence[Path], variable: str | None, notes: Notes) -> Grid:
    """One variable of these files. If several have it, they are taken to hold different times."""
    try:
        import xarray
    except ImportError:
        raise InputError(f"NetCDF needs xarray: {_INSTALL}") from None
    try:
        with ExitStack() as stack, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Of attributes that xarray then copes with.
            # Nothing is decoded yet, so that a variable that is not used cannot get in the way.
            datasets = [stack.enter_context(xarray.open_dataset(path, decode_cf=False)) for path in paths]
            name = choose_variable(list(dict.fromkeys(name for data in datasets for name in _fields(data))), variable)
            return _joined([_grid(dataset, name, notes) for dataset in datasets if name in dataset.variables])
    except InputError:
        raise
    except (ImportError, OSError, OverflowError, RuntimeError, TypeError, ValueError) as error:
        cause = str(error).splitlines()[0] if str(error) else type(error).__name__
        if isinstance(error, ImportError) or "backends" in cause:
            cause = f"it is damaged, or a library is missing: {_INSTALL}"
        raise InputError(f"cannot be read as NetCDF: {cause}") from None


def _fields(dataset: Any) -> list[str]:
    """Variables over time, y and x; or, failing those, over time and stations."""
    not_fields = {*LATITUDE_NAMES, *LONGITUDE_NAMES}
    variables = {
        str(name): array
        for name, array in dataset.data_vars.items()
        if array.dtype.kind in "fiu" and name.lower() not in not_fields and not name.endswith(("_bnds", "_bounds"))
    }
    return [name for name, array in variables.items() if array.ndim >= 3] or [
        name for name, array in variables.items() if array.ndim == 2
    ]


def _grid(dataset: Any, name: str, notes: Notes) -> Grid:
    if dataset[name].size > MAX_SERIES_VALUES:
        raise InputError(f"{name}: has more than the limit of {MAX_SERIES_VALUES:,} values")
    field = _unpacked(dataset, name).squeeze()
    if "expver" in field.dims:
        field = _merged_versions(field)
        notes.add("its `expver` versions are merged: the first that has a value is used")
    time_name = _time_name(dataset, field)
    time = _unpacked(dataset, time_name).squeeze()
    east, north, geographic = _coordinates(dataset, field, time.dims[0], notes)
    plane = list(dict.fromkeys([*north.dims, *east.dims]))
    if north.ndim == 2:
        plane.sort(key=field.dims.index)
    if extra := [str(dimension) for dimension in field.dims if dimension not in (*time.dims, *plane)]:
        raise InputError(f"{name}: has {field.sizes[extra[0]]} values of {extra[0]} at each time and place; choose one")
    sizes = {dimension: field.sizes[dimension] for dimension in plane}
    places = np.stack([axis.set_dims(sizes).transpose(*plane).values.ravel() for axis in (east, north)], axis=1)
    values = field.transpose(*time.dims, *plane).values.reshape(time.size, -1)
    return Grid(_stamps(time, time_name, notes), places.astype(float), values.astype(float), geographic)


def _unpacked(dataset: Any, name: str) -> Any:
    """One variable with its fill values masked and its scale applied."""
    import xarray

    alone = xarray.Dataset({"alone": dataset.variables[name].to_base_variable()})
    return xarray.decode_cf(alone, decode_times=False, decode_timedelta=False, decode_coords=False).variables["alone"]


def _merged_versions(field: Any) -> Any:
    """ERA5 keeps final and preliminary values apart, each missing where the other is not."""
    merged = field.isel(expver=0)
    for version in range(1, field.sizes["expver"]):
        merged = merged.fillna(field.isel(expver=version))
    return merged


def _along(dataset: Any, field: Any) -> dict[str, Any]:
    """The variables that vary, and only along the field's dimensions."""
    varying = {str(name): variable.squeeze() for name, variable in dataset.variables.items()}
    return {name: variable for name, variable in varying.items() if variable.dims and {*variable.dims} <= {*field.dims}}


def _time_name(dataset: Any, field: Any) -> str:
    lines = {name: variable for name, variable in _along(dataset, field).items() if variable.ndim == 1}
    dated = [name for name, variable in lines.items() if " since " in str(variable.attrs.get("units"))]
    name = find_name(lines, TIME_NAMES) or next((name for name in dated if name in field.dims), None)
    if name is None and len(dated) != 1:
        raise InputError(f"has no times along its dimensions {', '.join(map(str, field.dims))}; name them `time`")
    return name or dated[0]


def _stamps(time: Any, name: str, notes: Notes) -> Stamps:
    import xarray

    units = str(time.attrs.get("units", ""))
    if " since " not in units:
        return array_stamps(time.values, units.strip().lower())
    try:
        dates = xarray.decode_cf(xarray.Dataset({"dates": time})).variables["dates"].values
    except (OverflowError, ValueError):
        calendar = time.attrs.get("calendar", "standard")
        raise InputError(f"{name}: cannot be read as {units!r} in the {calendar} calendar ({_INSTALL})") from None
    if dates.dtype.kind == "M":
        return array_stamps(dates)
    # Such a calendar's days follow each other without a gap, whatever ours would call them.
    first = dates.min()
    first_day = np.datetime64(f"{first.year:04}-{first.month:02}") + np.timedelta64(first.day - 1, "D")
    start = (first_day - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    midnight = first.replace(hour=0, minute=0, second=0, microsecond=0)
    notes.add(f"its calendar is {first.calendar}, so days are counted on from {first_day}, also for --train-until")
    return Stamps(np.array([start + (date - midnight).total_seconds() for date in dates]), np.zeros(0), "s", dated=True)


def _coordinates(dataset: Any, field: Any, time: str, notes: Notes) -> tuple[Any, Any, bool]:
    """East and north, each over one or both of the plane's dimensions; and whether they are degrees."""
    import xarray

    variables = _along(dataset, field)
    x, y = find_name(variables, ["x"]), find_name(variables, ["y"])
    longitude = find_name(variables, LONGITUDE_NAMES) or _by_units(variables, "east")
    latitude = find_name(variables, LATITUDE_NAMES) or _by_units(variables, "north")
    x_in_degrees = x is not None and "degree" in str(variables[x].attrs.get("units"))
    # Where both are given, x and y are a projection, unless they only count cells or lie on a turned globe.
    projected = x is not None and not x_in_degrees and not are_cell_numbers(variables[x].values)
    if longitude and latitude and not projected:
        east, north = (_fixed(_unpacked(dataset, name).squeeze(), name, time) for name in (longitude, latitude))
        if "rad" in str(east.attrs.get("units")):
            east, north = np.degrees(east), np.degrees(north)
        return east, north, True
    if x and y:
        if str(variables[x].attrs.get("units", "")).startswith(("km", "kilom")):
            notes.add("its x and y are in km, so the problem's lengths are too")
        return _unpacked(dataset, x).squeeze(), _unpacked(dataset, y).squeeze(), x_in_degrees
    x, y = (find_name(list(map(str, field.dims)), [name]) for name in "xy")
    if x is None or y is None:
        raise InputError(f"has no coordinates named x and y, or lon and lat; it has {', '.join(variables)[:200]}")
    notes.add("has no coordinates, so its places are the numbers of its cells")
    return xarray.Variable(x, np.arange(field.sizes[x])), xarray.Variable(y, np.arange(field.sizes[y])), False


def _by_units(variables: dict[str, Any], direction: str) -> str | None:
    spellings = [f"degree{plural}_{word}" for plural in ("s", "") for word in (direction, direction[0])]
    return next((name for name, array in variables.items() if str(array.attrs.get("units")).lower() in spellings), None)


def _fixed(coordinate: Any, name: str, time: str) -> Any:
    """WRF repeats its coordinates at every time."""
    if time not in coordinate.dims:
        return coordinate
    first = coordinate.isel({time: 0})
    if abs(coordinate - first).max() > 0.0:
        raise InputError(f"{name}: changes with time; the places must stay where they are")
    return first


def _joined(grids: Sequence[Grid]) -> Grid:
    first = grids[0]
    if any(not np.array_equal(grid.places, first.places, equal_nan=True) for grid in grids):
        raise InputError("its files have different places; unpack the one that you want")
    times: Array = np.concatenate([grid.stamps.kept for grid in grids])
    values = np.concatenate([grid.values for grid in grids])
    return first._replace(stamps=first.stamps._replace(kept=times), values=values)
