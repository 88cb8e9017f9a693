"""The way back for a vehicle that is where it should not be: outside its area, or in a wall of its map."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from miwf_ros.arrays import Array, plane
from miwf_ros.models.area import Area
from miwf_ros.models.free_space import ConfigurationSpace
from miwf_ros.models.grid_space import GridSpace
from miwf_ros.models.vehicle import Drive, Pose, Vehicle, wrapped
from miwf_ros.planning.setpoint import Setpoint
from miwf_ros.planning.status import Status

_HEADINGS = np.linspace(0.0, math.tau, 32, endpoint=False)
_COMPASS = plane(np.exp(1j * _HEADINGS))
_BLIND_RUN = 1.5  # Metres: the furthest to creep, as over the unknown cells round a robot that has just begun to map.
_DEEPEST = 0.3  # Metres. Deeper in an obstacle than this, the pose is too wrong to act on.
_CREEPING_SPEED = 0.15  # Metres per second.
_AIMED = 0.2  # Radians.


class WayBack:
    """Leads to the nearest place that is `roomy` away from every edge of an area."""

    def __init__(self, area: Area, roomy: float) -> None:
        self._area = area
        self._roomy = roomy

    def heading(self, here: Array) -> float:
        """Radians from +x."""
        nearby = here + 1.5 * self._roomy * _COMPASS
        is_roomy = self._area.distances(nearby).min(axis=1) >= self._roomy
        offsets = np.concatenate([nearby[is_roomy], self._roomy_places]) - here
        x, y = offsets[np.hypot(*offsets.T).argmin()]
        return math.atan2(y, x)

    @cached_property
    def _roomy_places(self) -> Array:
        """Points of a grid with room to manoeuvre, or else those with the most."""
        corners = np.concatenate(self._area.corners)
        x, y = np.linspace(corners.min(axis=0) - self._roomy, corners.max(axis=0) + self._roomy, 60).T
        rows = np.stack(np.meshgrid(x, y), axis=-1)
        distances = np.array([self._area.distances(row).min(axis=1) for row in rows])
        return rows[distances >= min(self._roomy, distances.max())]


def way_out(grid: GridSpace, space: ConfigurationSpace, pose: Pose, vehicle: Vehicle) -> Setpoint:
    """Creep from a blocked cell of the `grid` to the nearest allowed place, or stay if no straight way is safe."""
    here = np.array(pose[:2])
    distances = np.arange(0.0, max(_BLIND_RUN, 3.0 * grid.resolution) + vehicle.radius, 0.4 * grid.resolution)
    rays = here + distances[:, None] * _COMPASS[:, None]
    occupied = grid.is_occupied(rays)
    in_first_obstacle = np.logical_and.accumulate(occupied, axis=1)
    barred = occupied & ~in_first_obstacle
    if occupied[0, 0]:
        comes_out = distances[in_first_obstacle.sum(axis=1) - 1] < max(_DEEPEST, 1.5 * grid.resolution)
        # With a way out on two sides, it is in a thin wall, and may really be on either side of it.
        sides = np.count_nonzero(comes_out & ~np.roll(comes_out, 1))
        barred |= ~comes_out[:, None] | (sides > 1)
    elif grid.is_blocked(here):
        to_flank = vehicle.radius * _COMPASS[:, None, ::-1] * [-1.0, 1.0]
        barred |= grid.is_occupied(rays + to_flank) | grid.is_occupied(rays - to_flank)

    arrived = (space.clearance(rays) >= 0.0) & ~np.logical_or.accumulate(barred, axis=1)
    lengths = np.where(arrived, distances, np.inf).min(axis=1)
    if lengths.min() == math.inf:
        return Setpoint(pose.yaw, 0.0, Status.STRANDED)
    # A slight liking for the way that it faces keeps it from wavering between equals.
    turns = np.abs([wrapped(heading - pose.yaw) for heading in _HEADINGS])
    best = int((lengths + grid.resolution * turns).argmin())
    aimed = turns[best] < _AIMED or vehicle.drive is Drive.HOLONOMIC
    return Setpoint(float(_HEADINGS[best]), _CREEPING_SPEED * (1.0 if aimed else 1e-3), Status.CREEPING)
