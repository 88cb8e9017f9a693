"""An occupancy grid: where the walls are, how far away, and what they hide."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy import ndimage

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_MAP_CELLS
from miwf_ros.models.vehicle import Pose

FREE, OCCUPIED, UNKNOWN = 0, 100, -1
_OCCUPIED_FROM = 50  # Per cent.


class OccupancyMap:
    """A grid as nav_msgs/OccupancyGrid holds it. Unknown cells, and all beyond the grid, count as walls.

    Points are (..., 2), in the world frame. A map never changes: make a new one.

    Args:
        cells: (rows, columns), from 0 to 100, or -1 for unknown. Row 0 is at the origin.
        resolution: the side of a cell.
        origin: the outer corner of cell (0, 0), and the direction in which the columns count.
    """

    def __init__(self, cells: Array, resolution: float, origin: Pose) -> None:
        if cells.ndim != 2 or not cells.size:
            raise InputError("the map has no cells")
        check_map_size(*cells.shape)
        if not 0.0 < resolution < math.inf:
            raise InputError(f"resolution: must be above 0, not {resolution:g}")
        if not all(abs(part) < 1e12 for part in origin):
            raise InputError("origin: holds NaN or infinity")
        self.cells = cells.astype(np.int8)
        self.resolution = resolution
        self.origin = origin
        cosine, sine = math.cos(origin.yaw), math.sin(origin.yaw)
        self._axes = np.array([[cosine, -sine], [sine, cosine]])
        self._coarser: dict[int, OccupancyMap] = {}

    @cached_property
    def blocked(self) -> Array:
        """The walls, with a border one cell wide. `index` counts in this array, flattened."""
        return np.pad((self.cells < 0) | (self.cells >= _OCCUPIED_FROM), 1, constant_values=True)

    def to_grid(self, points: Array) -> Array:
        """Column and row in `blocked`, as real numbers. A cell's centre ends in .5."""
        return (points - self.origin[:2]) @ (self._axes / self.resolution) + 1.0

    def to_world(self, grid_points: Array) -> Array:
        """The inverse of `to_grid`."""
        return (grid_points - 1.0) @ (self._axes.T * self.resolution) + self.origin[:2]

    def index(self, points: Array) -> Array:
        """The cell of each point, (...). A point beyond the grid gets one of the border."""
        grid_points = self.to_grid(points)
        return self._flat_index(grid_points[..., 0], grid_points[..., 1])

    def centres(self, index: Array) -> Array:
        """The middle of each cell, (..., 2)."""
        rows, columns = np.divmod(index, self.blocked.shape[1])
        return self.to_world(np.stack([columns, rows], axis=-1) + 0.5)

    def is_free(self, points: Array) -> Array:
        """Whether each point is in a cell that is known to be free, (...)."""
        return ~self.blocked.take(self.index(points))

    @cached_property
    def wall_distance(self) -> Array:
        """From each cell's centre to the centre of the nearest wall, shaped as `blocked`. It is 0 in a wall."""
        return (ndimage.distance_transform_edt(~self.blocked) * self.resolution).astype(np.float32)

    def coarsened(self, resolution: float) -> OccupancyMap:
        """With cells as large as fit in `resolution`. Walls are rounded outward, so none is lost."""
        factor = int(resolution / self.resolution + 1e-6)
        if factor <= 1:
            return self
        if factor not in self._coarser:
            missing = [(0, -size % factor) for size in self.cells.shape]
            walls = np.pad(self.blocked[1:-1, 1:-1], missing, constant_values=True)
            blocks = walls.reshape(len(walls) // factor, factor, -1, factor)
            cells = np.where(blocks.any(axis=(1, 3)), OCCUPIED, FREE)
            self._coarser[factor] = OccupancyMap(cells, factor * self.resolution, self.origin)
        return self._coarser[factor]

    def free_ranges(self, places: Array, angles: Array, reach: float) -> Array:
        """How far one sees from each place along each angle, up to `reach`.

        `places` (..., 2) and `angles` (...) broadcast. The first cell's length is not looked at,
        so a sensor on a wall sees away from it.
        """
        rows, columns = self.blocked.shape
        most_cells = min(reach / self.resolution, math.hypot(rows, columns))
        steps = np.arange(1.0, most_cells + 1.0, 0.7, dtype=np.float32)  # 0.7 cannot step over a diagonal wall.
        start = np.fmin(np.fmax(self.to_grid(places), -1e9), 1e9).astype(np.float32)
        turned = np.nan_to_num(angles - self.origin.yaw).astype(np.float32)[..., None]
        along_columns = start[..., :1] + np.cos(turned) * steps
        along_rows = start[..., 1:] + np.sin(turned) * steps
        # Clipping whole numbers is several times quicker than `_flat_index`, which allows for NaN.
        cells = np.clip(along_rows.astype(np.int32), 0, rows - 1) * columns
        hits = self.blocked.take(cells + np.clip(along_columns.astype(np.int32), 0, columns - 1))
        first_hit = steps[hits.argmax(axis=-1)] * self.resolution
        return np.where(hits.any(axis=-1), np.minimum(first_hit, reach), reach)

    def _flat_index(self, columns: Array, rows: Array) -> Array:
        height, width = self.blocked.shape
        # fmax and fmin, so that NaN lands on the border too.
        columns = np.fmin(np.fmax(columns, 0), width - 1).astype(np.int32)
        rows = np.fmin(np.fmax(rows, 0), height - 1).astype(np.int32)
        return rows * width + columns


def check_map_size(rows: int, columns: int) -> None:
    """Refuse a map that is past the limit, before it is read."""
    if rows * columns > MAX_MAP_CELLS:
        raise InputError(f"the map has {columns} × {rows} cells, more than the limit of {MAX_MAP_CELLS:,}")
