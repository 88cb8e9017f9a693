"""Where a vehicle may be: inside a fence and outside every keep-out zone."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from miwf_ros.arrays import Array, finite_array, plane
from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_VERTICES


class Area:
    """Simple polygons, convex or not, in either winding. Points are complex numbers x + iy."""

    def __init__(self, fence: ArrayLike | None, keep_out: Sequence[ArrayLike] = (), margin: float = 0.0) -> None:
        named = [("fence", fence)] if fence is not None else []
        named += [(f"keep_out[{index}]", zone) for index, zone in enumerate(keep_out)]
        if not named:
            raise InputError("fence: a fence or a keep_out zone is needed")
        if sum(np.size(polygon) for _, polygon in named) > 2 * MAX_VERTICES:
            raise InputError(f"fence: the polygons have more than the limit of {MAX_VERTICES} corners")
        self.polygons = [_simple_polygon(polygon, name) for name, polygon in named]
        self.fenced, self.margin = fence is not None, margin
        self._starts = np.concatenate(self.polygons)
        self._ends = np.concatenate([np.roll(polygon, -1) for polygon in self.polygons])
        self._firsts = np.cumsum([0, *map(len, self.polygons[:-1])])
        self._wanted_inside = np.arange(len(named)) < self.fenced

    @property
    def corners(self) -> list[Array]:
        """Each polygon's corners, (n, 2). The fence comes first."""
        return [plane(polygon) for polygon in self.polygons]

    @property
    def boundaries(self) -> int:
        return len(self.polygons)

    def distances(self, points: Array) -> Array:
        """See `FreeSpace`. Each polygon is a boundary."""
        return self.clearance(points[..., 0] + 1j * points[..., 1])

    def clearance(self, points: Array) -> Array:
        """The distance to each polygon's edge, negative on its wrong side: (...) to (..., polygons)."""
        distance = np.abs(from_segment(points[..., None], self._starts, self._ends))
        return np.minimum.reduceat(distance, self._firsts, axis=-1) * self._sides(points)

    def segment_clearance(self, starts: Array, ends: Array) -> Array:
        """The least clearance along each segment. One that crosses an edge gets at most zero."""
        distance = segment_distance(starts[..., None], ends[..., None], self._starts, self._ends)
        nearest = np.minimum.reduceat(distance, self._firsts, axis=-1)
        at_ends = np.minimum(self.clearance(starts), self.clearance(ends))
        return np.where(nearest > 0.0, np.minimum(nearest, at_ends), np.minimum(at_ends, -1e-6))

    def _sides(self, points: Array) -> Array:
        start, end = self._starts - points[..., None], self._ends - points[..., None]
        crossings = ((start.imag > 0.0) != (end.imag > 0.0)) & ((_cross(start, end) > 0.0) == (end.imag > start.imag))
        inside = np.logical_xor.reduceat(crossings, self._firsts, axis=-1)
        return np.where(inside == self._wanted_inside, 1.0, -1.0)


def segment_distance(a: Array, b: Array, c: Array, d: Array) -> Array:
    """The least distance between the segments ab and cd."""
    crossing = (_cross(b - a, c - a) * _cross(b - a, d - a) < 0.0) & (_cross(d - c, a - c) * _cross(d - c, b - c) < 0.0)
    from_cd = np.minimum(np.abs(from_segment(a, c, d)), np.abs(from_segment(b, c, d)))
    from_ab = np.minimum(np.abs(from_segment(c, a, b)), np.abs(from_segment(d, a, b)))
    return np.where(crossing, 0.0, np.minimum(from_cd, from_ab))


def from_segment(point: Array, start: Array, end: Array) -> Array:
    """The vector to a point from the nearest point of a segment."""
    along, offset = end - start, point - start
    share = (offset * along.conjugate()).real / ((along * along.conjugate()).real + 1e-300)
    return offset - np.minimum(np.maximum(share, 0.0), 1.0) * along


def _cross(first: Array, second: Array) -> Array:
    return (first.conjugate() * second).imag


def _simple_polygon(value: ArrayLike, name: str) -> Array:
    corners = finite_array(value, name)
    if corners.ndim != 2 or corners.shape[1] != 2:
        raise InputError(f"{name}: must be a list of [x, y]")
    polygon = corners @ np.array([1.0, 1.0j])
    polygon = polygon[polygon != np.roll(polygon, 1)]
    if len(polygon) < 3:
        raise InputError(f"{name}: needs at least three different corners")
    following = np.roll(polygon, -1)
    touching = np.triu(segment_distance(polygon[:, None], following[:, None], polygon, following) == 0.0, 2)
    touching[0, -1] = False
    if touching.any():
        raise InputError(f"{name}: crosses itself; list the corners in order round the edge")
    if _cross(polygon - polygon[0], following - polygon[0]).sum() == 0.0:
        raise InputError(f"{name}: encloses no area")
    return polygon
