"""Latitude and longitude to metres east and north. Degrees are (..., 2): latitude, then longitude."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_PLANE_RADIUS

_RADIUS, _FLATTENING = 6378137.0, 1.0 / 298.257223563  # WGS 84.
_NOTED_SHRINKING = 0.01


def east_north(degrees: Array, origin: Array) -> Array:
    """Metres, (..., 2), on the plane that touches the Earth at `origin`."""
    latitude, longitude = np.radians(origin)
    east = np.array([-np.sin(longitude), np.cos(longitude), 0.0])
    north = np.array([-np.sin(latitude) * np.cos(longitude), -np.sin(latitude) * np.sin(longitude), np.cos(latitude)])
    return (earth_centred(degrees) - earth_centred(origin)) @ np.array([east, north]).T


def earth_centred(degrees: Array) -> Array:
    """Metres from the Earth's centre, (..., 3). Distances between these hold all over the globe."""
    latitude, longitude = np.radians(degrees[..., 0]), np.radians(degrees[..., 1])
    squash = (1.0 - _FLATTENING) ** 2
    normal = _RADIUS / np.sqrt(np.cos(latitude) ** 2 + squash * np.sin(latitude) ** 2)
    ring = normal * np.cos(latitude)
    return np.stack([ring * np.cos(longitude), ring * np.sin(longitude), squash * normal * np.sin(latitude)], axis=-1)


def off_earth(degrees: Array) -> Array:
    """Which places, (...), are no latitude and longitude. Longitudes may count from -180 or from 0."""
    return (np.abs(degrees[..., 0]) > 90.0) | (np.abs(degrees[..., 1]) > 360.0)


def median_place(degrees: Array) -> Array:
    """The median of (n, 2) places, which may lie on both sides of the line where longitudes start again."""
    latitudes, longitudes = degrees.T
    if np.ptp(longitudes) > 180.0:
        mean = np.degrees(np.angle(np.exp(1j * np.radians(longitudes)).sum()))
        longitudes = longitudes - 360.0 * np.round((longitudes - mean) / 360.0)
    longitude = np.median(longitudes)
    return np.array([np.median(latitudes), longitude - 360.0 * round(longitude / 360.0)])


def between_meridians(longitudes: Array, west: float, east: float) -> Array:
    """Which longitudes lie on the way east from `west` to `east`, whichever way each of them is counted."""
    width = east - west if east >= west else east - west + 360.0
    slack = 1e-9
    return (longitudes - west + slack) % 360.0 <= width + 2.0 * slack


def check_one_plane(degrees: Array, origin: Array, advice: str, note: Callable[[str], None]) -> None:
    """Refuse (n, 2) places that a plane at `origin` would squash. `advice` says how to choose fewer."""
    chord = np.linalg.norm(earth_centred(degrees) - earth_centred(origin), axis=-1).max()
    angle = 2.0 * math.asin(min(0.5 * chord / _RADIUS, 1.0))
    reach = f"reaches {angle * _RADIUS / 1e3:,.0f} km from the origin at {origin[0]:.4f}, {origin[1]:.4f}"
    if angle * _RADIUS > MAX_PLANE_RADIUS:
        limit = f"the limit is {MAX_PLANE_RADIUS / 1e3:,.0f} km"
        raise InputError(f"{reach}, an extent too large for one plane ({limit}); {advice}")
    shrinking = 1.0 - math.cos(angle)
    if shrinking > _NOTED_SHRINKING:
        note(f"{reach}, where the plane shortens distances by {shrinking:.1%}")
