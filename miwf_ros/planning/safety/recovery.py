"""The way back for a vehicle that is where it should not be: outside its area, or in a wall of its map."""

from __future__ import annotations

import math
from functools import cached_property
from itertools import islice

import numpy as np

from miwf_ros.arrays import Array, plane
from miwf_ros.models.area import Area
from miwf_ros.models.free_space import ConfigurationSpace
from miwf_ros.models.grid_space import GridSpace
from miwf_ros.models.vehicle import Drive, Vehicle, wrapped
from miwf_ros.planning.safety.scene import Scene
from miwf_ros.planning.setpoint import Setpoint
from miwf_ros.planning.status import Status

_HEADINGS = np.linspace(0.0, math.tau, 32, endpoint=False)
_COMPASS = plane(np.exp(1j * _HEADINGS))
_BLIND_RUN = 1.5  # Metres: the furthest to creep, as over the unknown cells round a robot that has just begun to map.
_DEEPEST = 0.3  # Metres. Deeper in an obstacle than this, the pose is too wrong to act on.
_CREEPING_SPEED = 0.15  # Metres per second.
_MOST_STEPS = 500
_AIMED = 0.2  # Radians.


class Recovery:
    """Leads back to `margin` or more from the edges of an `area`, and out of the blocked cells of a grid."""

    def __init__(self, vehicle: Vehicle, area: Area | None, margin: float) -> None:
        self._vehicle = vehicle
        self._area = area
        self._roomy = 2.0 * (margin + vehicle.turning_radius(vehicle.speed))

    def setpoint(self, scene: Scene, space: ConfigurationSpace, status: Status) -> Setpoint | None:
        """What to do, if the vehicle is across a boundary of `space` or has used up half of its margin."""
        distances = iter(scene.surroundings.distances.tolist())
        for part, needed in scene.surroundings.space.parts:
            nearest = min(islice(distances, part.boundaries))
            if nearest >= 0.5 * needed:
                continue
            if isinstance(part, Area):
                heading = self._heading_back(part, scene.surroundings.here)
                return Setpoint(heading, self._vehicle.speed, Status.RETURNING if nearest < 0.0 else status)
            if isinstance(part, GridSpace):
                creeping = _way_out(part, space, scene, self._vehicle)
                if creeping or nearest < 0.0:
                    return creeping or Setpoint(scene.pose.yaw, 0.0, Status.STRANDED)
        return None

    def _heading_back(self, area: Area, here: Array) -> float:
        """To the nearest place with room to manoeuvre."""
        nearby = here + 1.5 * self._roomy * _COMPASS
        is_roomy = area.distances(nearby).min(axis=1) >= self._roomy
        offsets = np.concatenate([nearby[is_roomy], self._roomy_places]) - here
        x, y = offsets[np.hypot(*offsets.T).argmin()]
        return math.atan2(y, x)

    @cached_property
    def _roomy_places(self) -> Array:
        """Points of a grid with room to manoeuvre, or else those with the most."""
        assert self._area
        corners = np.concatenate(self._area.corners)
        x, y = np.linspace(corners.min(axis=0) - self._roomy, corners.max(axis=0) + self._roomy, 60).T
        rows = np.stack(np.meshgrid(x, y), axis=-1)
        distances = np.array([self._area.distances(row).min(axis=1) for row in rows])
        return rows[distances >= min(self._roomy, distances.max())]


def _way_out(grid: GridSpace, space: ConfigurationSpace, scene: Scene, vehicle: Vehicle) -> Setpoint | None:
    """Creep to the nearest allowed place, if a straight way there is safe."""
    if vehicle.drive is Drive.FIXED_WING:
        return None
    step = 0.4 * grid.resolution
    furthest = max(_BLIND_RUN, 3.0 * grid.resolution) + vehicle.radius
    distances = np.arange(0.0, min(furthest, _MOST_STEPS * step), step)
    rays = scene.surroundings.here + distances[:, None] * _COMPASS[:, None]
    passed_a_bar = np.logical_or.accumulate(_barred(grid, rays, distances, vehicle.radius), axis=1)
    arrived = (space.clearance(rays) >= 0.0) & ~passed_a_bar
    if not arrived.any():
        return None

    # A slight liking for the way that it faces keeps it from wavering between equals.
    lengths = np.where(arrived, distances, np.inf).min(axis=1)
    turns = np.abs([wrapped(heading - scene.pose.yaw) for heading in _HEADINGS])
    best = int((lengths + grid.resolution * turns).argmin())
    heading = float(_HEADINGS[best])
    if scene.current.command.speed > 2.0 * _CREEPING_SPEED:
        return Setpoint(heading, 0.0, Status.CREEPING)
    if vehicle.drive is Drive.DIFFERENTIAL and turns[best] > _AIMED:
        return Setpoint(heading, 1e-3 * _CREEPING_SPEED, Status.CREEPING)  # All but on the spot.
    return Setpoint(heading, _CREEPING_SPEED, Status.CREEPING)


def _barred(grid: GridSpace, rays: Array, distances: Array, radius: float) -> Array:
    """Which points of the rays (headings, distances, 2) must not be crept over."""
    occupied = grid.is_occupied(rays)
    if not occupied[0, 0]:
        if not grid.is_blocked(rays[0, 0]):
            return occupied
        to_left = radius * plane(1j * np.exp(1j * _HEADINGS))[:, None]
        return occupied | grid.is_occupied(rays + to_left) | grid.is_occupied(rays - to_left)

    in_first_obstacle = np.logical_and.accumulate(occupied, axis=1)
    depths = distances[in_first_obstacle.sum(axis=1) - 1]
    comes_out = depths < max(_DEEPEST, 1.5 * grid.resolution)
    # With a way out on two sides, it is in a thin wall, and may really be on either side of it.
    sides = np.count_nonzero(comes_out & ~np.roll(comes_out, 1))
    return (occupied & ~in_first_obstacle) | ~comes_out[:, None] | (sides > 1)
