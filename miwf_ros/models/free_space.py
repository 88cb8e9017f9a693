"""Where a vehicle may be. Polygons and grids answer the same question."""

from __future__ import annotations

from typing import Protocol

from miwf_ros.arrays import Array


class FreeSpace(Protocol):
    """A region with one or more boundaries, such as a fence and each keep-out zone."""

    def distances(self, points: Array) -> Array:
        """From each point to each boundary, negative on its wrong side: (..., 2) to (..., boundaries)."""
