"""Where a vehicle may be: inside a fence and outside every keep-out zone."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_VERTICES
from miwf_ros.models.polygons import simple_polygon


class Area:
    """The `FreeSpace` of simple polygons, convex or not, in either winding. Each is a boundary.

    Attributes:
        corners: each polygon's, (n, 2). The fence comes first, if it is `fenced`.
        edges: where those of all polygons start and end, each (edges, 2).
        margin: the distance to keep between the vehicle's body and every edge.
    """

    def __init__(self, fence: ArrayLike | None, keep_out: Sequence[ArrayLike] = (), margin: float = 0.0) -> None:
        named = [("fence", fence)] if fence is not None else []
        named += [(f"keep_out[{index}]", zone) for index, zone in enumerate(keep_out)]
        if not named:
            raise InputError("fence: a fence or a keep_out zone is needed")
        if sum(np.size(polygon) for _, polygon in named) > 2 * MAX_VERTICES:
            raise InputError(f"fence: the polygons have more than the limit of {MAX_VERTICES} corners")
        self.corners = [simple_polygon(polygon, name) for name, polygon in named]
        self.boundaries = len(self.corners)
        self.fenced = fence is not None
        self.margin = margin
        following = [np.roll(polygon, -1, axis=0) for polygon in self.corners]
        self.edges = np.concatenate(self.corners), np.concatenate(following)
        # As complex numbers, with which turning is one quick product.
        self._starts, self._ends = (points @ [1.0, 1.0j] for points in self.edges)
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
