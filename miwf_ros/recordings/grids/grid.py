"""A field's values by time and place, as each kind of file gives them, and as the fit needs them."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.recordings.clock import Stamps

TIME_NAMES = ("time", "valid_time", "t", "date", "datetime", "timestamp")
LONGITUDE_NAMES = ("lon", "longitude", "long", "lons", "nav_lon", "xlong")
LATITUDE_NAMES = ("lat", "latitude", "lats", "nav_lat", "xlat")


class Grid(NamedTuple):
    """Values as the file has them: in any order, and with any stand-ins."""

    stamps: Stamps  # One for each time.
    places: Array  # (places, 2): x and y, or longitude and latitude.
    values: Array  # (times, places)
    geographic: bool


def find_name(available: Collection[str], names: Sequence[str]) -> str | None:
    """The first of `names` that is available, whatever its case."""
    return next((own for name in names for own in available if own.lower() == name), None)


def choose_variable(candidates: Sequence[str], wanted: str | None) -> str:
    """The field that --variable names, or the only one."""
    matches = [name for name in candidates if wanted is None or name.casefold() == wanted.casefold().replace(" ", "_")]
    if len(matches) != 1:
        raise InputError(f"--variable must name one of its fields: {', '.join(candidates) or 'it has none'}")
    return matches[0]


def array_stamps(times: Array, unit: str = "") -> Stamps:
    """Stamps from numpy's dates or durations, or from plain numbers in the named unit."""
    none = np.zeros(0)
    if times.dtype.kind in "MSU":
        times = np.char.rstrip(times.astype(str), "Z") if times.dtype.kind != "M" else times
        return Stamps(
            (times.astype("datetime64[ms]") - np.datetime64(0, "ms")) / np.timedelta64(1, "s"), none, "s", True
        )
    if times.dtype.kind == "m":
        return Stamps(times / np.timedelta64(1, "s"), none, "s", dated=True)
    return Stamps(times.astype(float), none, unit, dated=False)


def are_cell_numbers(axis: Array) -> bool:
    """Whether a coordinate only counts the cells."""
    return axis.ndim == 1 and axis.dtype.kind in "fiu" and bool((np.abs(np.diff(axis.astype(float))) == 1.0).all())
