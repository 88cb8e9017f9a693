"""Numbers that files write where they have no value."""

from __future__ import annotations

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.recordings.geography import off_earth

NO_LONGITUDE = 181.0  # In AIS.
HUGE = 1e19  # NetCDF fills with 1e36 and climate models with 1e20. Nanoseconds since 1970 stay below this.
_NINES = [float("9" * whole + "." + "9" * decimals) for whole in range(2, 10) for decimals in range(5)]
_SINGLE_NINES = [float(np.float32(nines)) for nines in _NINES if np.float32(nines) % 10 != 0]  # As float32 has them.
_TYPE_ENDS = [2.0**bits - less for bits in (15, 16, 31, 32) for less in (0, 1)]
_FILLS = np.unique([*_NINES, *_SINGLE_NINES, 888.0, 8888.0, 7777.0, *_TYPE_ENDS])
_LEAST_DISTINCT = 20


def is_fill(values: Array) -> Array:
    """Which values are -999 or its kin. Any of them may yet be real: 999 hPa is."""
    sizes = np.abs(values)
    next_fills = _FILLS.take(np.searchsorted(_FILLS, sizes), mode="clip")
    return (sizes == next_fills) | (sizes >= HUGE)


def outlying_fills(values: Array, margin: float) -> Array:
    """Which values are fills that lie beyond the ordinary ones, by more than `margin` times their range."""
    fills = is_fill(values)
    ordinary = values[~fills & ~np.isnan(values)]
    if not len(ordinary):
        return fills
    low, high = ordinary.min(), ordinary.max()
    slack = margin * (high - low) if high > low else np.inf
    beyond = (values < low - slack) | (values > high + slack) | (np.abs(values) >= HUGE)
    wrong_sign = (values <= -99.0) & (low >= 0.0) & (high > low)
    return fills & (beyond | wrong_sign)


def missing_values(values: Array) -> Array:
    """Which of a field's values stand for none: outlying fills, and any one value far beyond all others."""
    missing = outlying_fills(values, 0.25)
    distinct = np.unique(values[~missing & ~np.isnan(values)])
    if len(distinct) >= _LEAST_DISTINCT:
        slack = 10.0 * (distinct[-2] - distinct[1])
        missing |= (values < distinct[1] - slack) | (values > distinct[-2] + slack)
    return missing


def misplaced(places: Array, geographic: bool) -> Array:
    """Which of a field's (n, 2) places, east then north, stand for none."""
    found = outlying_fills(places[:, 0], 3.0) | outlying_fills(places[:, 1], 3.0)
    if geographic:
        found |= off_earth(places[:, ::-1])
    suspects = (places == 0.0).all(axis=1) | ((places[:, 0] == NO_LONGITUDE) & geographic)
    ordinary = places[~found & ~suspects & ~np.isnan(places).any(axis=1)]
    if len(ordinary) > 1:
        low, high = ordinary.min(axis=0), ordinary.max(axis=0)
        extent = (high - low).max()
        slack = 3.0 * (min(extent, 5.0) if geographic else extent)  # Across a seam, longitudes span the globe.
        found |= suspects & ((places < low - slack) | (places > high + slack)).any(axis=1)
    return found
