"""Latitude and longitude to metres east and north."""

from __future__ import annotations

import numpy as np

from miwf_ros.arrays import Array

_RADIUS, _FLATTENING = 6378137.0, 1.0 / 298.257223563  # WGS 84.


def east_north(degrees: Array, origin: Array) -> Array:
    """(..., 2) latitudes and longitudes, on the plane that touches the Earth at `origin`."""
    latitude, longitude = np.radians(origin)
    east = np.array([-np.sin(longitude), np.cos(longitude), 0.0])
    north = np.array([-np.sin(latitude) * np.cos(longitude), -np.sin(latitude) * np.sin(longitude), np.cos(latitude)])
    return (_earth_centred(degrees) - _earth_centred(origin)) @ np.array([east, north]).T


def _earth_centred(degrees: Array) -> Array:
    latitude, longitude = np.radians(degrees[..., 0]), np.radians(degrees[..., 1])
    squash = (1.0 - _FLATTENING) ** 2
    normal = _RADIUS / np.sqrt(np.cos(latitude) ** 2 + squash * np.sin(latitude) ** 2)
    ring = normal * np.cos(latitude)
    return np.stack([ring * np.cos(longitude), ring * np.sin(longitude), squash * normal * np.sin(latitude)], axis=-1)
