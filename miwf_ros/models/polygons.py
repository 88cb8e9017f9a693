"""Checks the polygons that users give."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from miwf_ros.arrays import Array, finite_array
from miwf_ros.errors import InputError
from miwf_ros.models.free_space import distances_to_segments


def simple_polygon(value: ArrayLike, name: str) -> Array:
    """The corners (n, 2), less repeated ones. It raises, by `name`, unless they enclose one piece of the plane."""
    corners = finite_array(value, name)
    if corners.ndim != 2 or corners.shape[1] != 2:
        raise InputError(f"{name}: must be a list of [x, y]")
    corners = corners[(corners != np.roll(corners, 1, axis=0)).any(axis=1)]
    if len(corners) < 3:
        raise InputError(f"{name}: needs at least three different corners")
    following = np.roll(corners, -1, axis=0)
    meeting = np.triu(_segments_meet(corners, following), 2)  # Neighbours share a corner,
    meeting[0, -1] = False  # as do the first and the last.
    if meeting.any():
        raise InputError(f"{name}: crosses itself; list the corners in order round the edge")
    if signed_area(corners) == 0.0:
        raise InputError(f"{name}: encloses no area")
    return corners


def signed_area(corners: Array) -> float:
    """Of a polygon (n, 2): positive if its corners run counter-clockwise."""
    from_first = corners - corners[0]
    return 0.5 * float(_cross(from_first, np.roll(from_first, -1, axis=0)).sum())


def _segments_meet(starts: Array, ends: Array) -> Array:
    """For each pair of segments, whether they cross or touch: (segments, segments)."""
    along = ends - starts
    start_sides = _cross(along, starts[:, None] - starts)
    end_sides = _cross(along, ends[:, None] - starts)
    straddles = start_sides * end_sides < 0.0
    gaps = np.minimum(distances_to_segments(starts, starts, ends), distances_to_segments(ends, starts, ends))
    return (straddles & straddles.T) | (gaps == 0.0) | (gaps.T == 0.0)


def _cross(first: Array, second: Array) -> Array:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
