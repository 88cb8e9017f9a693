"""How far a sensor sees from any place, remembered, so that a test of sight is one look-up."""

from __future__ import annotations

import math

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.planning.search import constants
from miwf_ros.planning.search.constants import DIRECTIONS

_ANGLES = np.arange(DIRECTIONS) * math.tau / DIRECTIONS - math.pi
_CAST_AT_ONCE = 8  # Cells. More would leave the processor's cache.


class Sight:
    """Free ranges in 120 directions, cast for each cell when it is first asked about.

    Empty looks leave the belief just where the sensor cannot see. If this took a shadow's edge for lit, the robot
    would stare there for ever. So a direction reaches only as far as both rays beside it, and `stand_at` is exact.
    """

    def __init__(self, walls: OccupancyMap, reach: float) -> None:
        self.walls = walls
        self._reach = reach
        self._cell = reach / constants.SIGHT_CELLS_PER_REACH
        self._rows: dict[complex, int] = {}
        self._ranges = np.empty((constants.MOST_SIGHT_CELLS, DIRECTIONS), dtype=np.float32)

    def stand_at(self, eye: Array) -> None:
        """Cast the rays of the sensor's own cell anew, from where it really is."""
        self._cast(eye[None], self.rows(eye[None])[0])

    def rows(self, places: Array) -> Array:
        """A handle for each place (..., 2), to give to `free_range`. It holds until the next call."""
        flat = places.reshape(-1, 2)
        keys = np.floor(flat / self._cell) @ [1.0, 1.0j]
        keys, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
        if len(self._rows) + len(keys) > constants.MOST_SIGHT_CELLS:
            self._rows.clear()
        known = len(self._rows)
        rows = np.array([self._rows.setdefault(key, len(self._rows)) for key in keys.tolist()])
        # The eye is the first place asked about, since the cell's centre may be in a wall.
        eyes = flat[firsts[rows >= known]]
        for first in range(0, len(eyes), _CAST_AT_ONCE):
            self._cast(eyes[first : first + _CAST_AT_ONCE], known + first)
        return rows[inverse].reshape(places.shape[:-1])

    def free_range(self, rows: Array, angles: Array) -> Array:
        """The distance to the first wall, along angles from −π to π."""
        directions = ((angles + np.float32(math.pi)) * np.float32(DIRECTIONS / math.tau)).astype(np.int32)
        return self._ranges.take(rows * DIRECTIONS + np.minimum(directions, DIRECTIONS - 1))

    def _cast(self, eyes: Array, first_row: int) -> None:
        rays = self.walls.free_ranges(eyes[:, None], _ANGLES, self._reach)
        self._ranges[first_row : first_row + len(eyes)] = np.minimum(rays, np.roll(rays, -1, axis=1))
