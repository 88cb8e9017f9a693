"""Where a vehicle may be: inside a fence and outside every keep-out zone."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from miwf_ros.arrays import Array, finite_array
from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_VERTICES
from miwf_ros.models.free_space import distances_to_segments


class Area:
    """The `FreeSpace` of simple polygons, convex or not, in either winding. Each is a boundary.

    Attributes:
        corners: each polygon's, (n, 2). The fence comes first, if it is `fenced`.
        margin: the distance to keep between the vehicle's body and every edge.
    """

    def __init__(self, fence: ArrayLike | None, keep_out: Sequence[ArrayLike] = (), margin: float = 0.0) -> None:
        named = [("fence", fence)] if fence is not None else []
        named += [(f"keep_out[{index}]", zone) for index, zone in enumerate(keep_out)]
        if not named:
            raise InputError("fence: a fence or a keep_out zone is needed")
        if sum(np.size(polygon) for _, polygon in named) > 2 * MAX_VERTICES:
            raise InputError(f"fence: the polygons have more than the limit of {MAX_VERTICES} corners")
        self.corners = [_simple_polygon(polygon, name) for name, polygon in named]
        self.boundaries = len(self.corners)
        self.fenced = fence is not None
        self.margin = margin

        # The edges of all polygons in one row, as complex numbers, with which turning is one quick product.
        self._starts = np.concatenate(self.corners) @ [1.0, 1.0j]
        self._ends = np.concatenate([np.roll(polygon, -1, axis=0) for polygon in self.corners]) @ [1.0, 1.0j]
        self._to_local = 1.0 / (self._ends - self._starts)
        self._lengths = np.abs(self._ends - self._starts)
        self._rising = self._ends.imag > self._starts.imag
        self._first_edges = np.cumsum([0, *map(len, self.corners[:-1])])
        self._wanted_inside = np.arange(self.boundaries) < self.fenced

    def distances(self, points: Array) -> Array:
        """From each point to each polygon's edge, negative on its wrong side: (..., 2) to (..., polygons)."""
        y = points[..., 1:]
        # In each edge's own frame, it runs from 0 to 1 along the real axis.
        local = (points[..., :1] + 1j * y - self._starts) * self._to_local
        along = np.minimum(np.maximum(local.real, 0.0), 1.0)
        to_edges = np.abs(local - along) * self._lengths
        to_polygons = np.minimum.reduceat(to_edges, self._first_edges, axis=-1)

        # A point is inside a polygon if a ray from it toward +x crosses an odd number of its edges.
        level_with_edge = (self._starts.imag > y) != (self._ends.imag > y)
        west_of_edge = (local.imag > 0.0) == self._rising
        inside = np.logical_xor.reduceat(level_with_edge & west_of_edge, self._first_edges, axis=-1)
        return np.where(inside == self._wanted_inside, to_polygons, -to_polygons)


def _simple_polygon(value: ArrayLike, name: str) -> Array:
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
    if _cross(corners - corners[0], following - corners[0]).sum() == 0.0:
        raise InputError(f"{name}: encloses no area")
    return corners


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
