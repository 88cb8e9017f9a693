"""The free space of a map or of a costmap."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from miwf_ros.arrays import Array
from miwf_ros.models.occupancy import OCCUPIED, OccupancyMap

_FINEST = 0.1  # Metres. A map's walls are not placed better than this, however small its cells.
_INSCRIBED = 99  # In a Nav2 costmap: within the robot's radius of an obstacle.


class GridSpace:
    """A `FreeSpace` with one boundary. Distances are to the middle of the nearest cell of an obstacle's surface.

    Attributes:
        source: the grid as it was given.
        allowance: what to add to a body's radius for the size of a cell.
        least_radius: the body's radius according to a costmap, or 0.
    """

    boundaries = 1

    def __init__(self, source: OccupancyMap, grid: OccupancyMap, blocked: Array) -> None:
        self.source = source
        self.resolution = grid.resolution
        self.allowance = 0.8 * max(grid.resolution, _FINEST)  # A little more than from a cell's middle to its corner.
        self.least_radius = 0.0
        self._grid = grid
        self._blocked = blocked
        surface = grid.centres(np.flatnonzero(_surface(blocked)))
        self._surface = cKDTree(surface, balanced_tree=False) if len(surface) else None

    @classmethod
    def of_map(cls, walls: OccupancyMap) -> GridSpace:
        """Unknown cells, and all beyond the edge, are walls."""
        coarse = walls.coarsened(_FINEST)
        return cls(walls, coarse, coarse.blocked)

    @classmethod
    def of_costmap(cls, costmap: OccupancyMap) -> GridSpace | None:
        """Only the cells of 100 are obstacles. It is None if there are none."""
        lethal = np.pad(costmap.cells == OCCUPIED, 1)
        inscribed = np.pad(costmap.cells >= _INSCRIBED, 1)
        if not lethal.any():
            return cls(costmap, costmap, inscribed) if inscribed.any() else None
        space = cls(costmap, costmap, lethal)
        rim = np.flatnonzero(_surface(inscribed) & ~lethal)
        if len(rim):
            space.least_radius = float(np.median(space.distances(costmap.centres(rim))))
        return space

    def distances(self, points: Array) -> Array:
        """See `FreeSpace`."""
        if self._surface is None:
            return np.full((*points.shape[:-1], 1), -self.resolution)  # No cell is free.
        distance = np.asarray(self._surface.query(points)[0])
        return np.where(self.is_blocked(points), -distance - 1e-9, distance)[..., None]

    def is_blocked(self, points: Array) -> Array:
        """Whether each point is on the wrong side: (..., 2) to (...)."""
        return self._blocked.take(self._grid.index(points))

    def is_occupied(self, points: Array) -> Array:
        """Whether each point is in an obstacle that was seen, and not merely in an unknown cell."""
        index = self.source.index(points)
        rows, columns = np.divmod(index, self.source.blocked.shape[1])
        height, width = self.source.cells.shape
        on_grid = (rows >= 1) & (rows <= height) & (columns >= 1) & (columns <= width)
        known = on_grid & (self.source.cells[(rows - 1) % height, (columns - 1) % width] >= 0)
        return known & self.source.blocked.take(index) & self.is_blocked(points)


def _surface(blocked: Array) -> Array:
    """The blocked cells that share a side with a free one."""
    around = np.pad(blocked, 1, constant_values=True)
    buried = around[:-2, 1:-1] & around[2:, 1:-1] & around[1:-1, :-2] & around[1:-1, 2:]
    return blocked & ~buried
