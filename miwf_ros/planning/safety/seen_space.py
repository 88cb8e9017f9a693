"""What a sensor on a head, or a costmap, has lately seen. The vehicle must be able to stop within it."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.coverage import Coverage
from miwf_ros.models.head import wrapped_angles
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.models.vehicle import Pose

LATELY = 2.0  # Seconds.
SCANS = 3  # In so many a place must have been in view, since one detection makes no track.
_LEAST_SPACING = 0.1  # Seconds between the looks that are kept. Misses come in runs, so closer ones add little.
_RAYS_PER_RADIAN = 20.0
_STILL = 1e-4  # Metres. A shorter step of a path leads nowhere.


class _Look(NamedTuple):
    time: float
    place: complex
    yaw: float
    ranges: Array  # How far it saw, along each ray.


class SeenSpace:
    """Looks are taken from the vehicle's centre, so what is too near for the sensor counts as seen with what is beyond.

    Args:
        radius: the vehicle's.
        furthest: the distance beyond which no look is ever asked about.
        period: the seconds between ticks.

    Attributes:
        memory: the seconds for which a look counts.
    """

    def __init__(self, coverage: Coverage, radius: float, furthest: float, period: float) -> None:
        self._coverage = coverage
        self._radius = radius
        self._spacing = max(coverage.period or 0.0, period, _LEAST_SPACING)
        self.memory = max(LATELY, 2.0 * SCANS * self._spacing)
        self._reach = min(coverage.reach - math.hypot(*coverage.mount[:2]), furthest * self.memory / LATELY)
        self._half_width = 0.5 * min(coverage.field_of_view, math.tau)
        self._rays = np.linspace(-1.0, 1.0, 2 * math.ceil(self._half_width * _RAYS_PER_RADIAN) + 1) * self._half_width
        self._looks: deque[_Look] = deque()
        self._now = self._scanned = self._costmap_time = -math.inf
        self._costmap: OccupancyMap | None = None

    def take_over(self, old: SeenSpace) -> None:
        """Keep what the `old` one has seen, if that was with the same sensor."""
        self._costmap, self._costmap_time = old._costmap, old._costmap_time
        if old._coverage == self._coverage:
            self._looks, self._now, self._scanned = old._looks, old._now, old._scanned

    def receive_costmap(self, costmap: OccupancyMap, now: float) -> None:
        """Its known cells are seen, until it is as old as a look may be."""
        self._costmap, self._costmap_time = costmap, now

    def look(self, now: float, pose: Pose, pan: float, scanned: float, walls: OccupancyMap | None) -> None:
        """Note where the sensor points. A look counts only once a scan has come: `scanned` is the newest one's time."""
        self._now, self._scanned = now, scanned
        while self._looks and not 0.0 <= now - self._looks[0].time <= self.memory:
            self._looks.popleft()
        if self._looks and now - self._looks[-1].time < 0.9 * self._spacing:
            return
        here, yaw = np.array(pose[:2]), self._coverage.sensor_pose(pose, pan).yaw
        ranges = np.full(len(self._rays), self._reach)
        if walls and walls.is_free(here):  # In an unknown cell, the map cannot tell what is hidden.
            # The rays are coarse, and the body's rim comes close to walls.
            to_walls = self._coverage.sight_map(walls).free_ranges(here, yaw + self._rays, self._reach)
            ranges = np.minimum(to_walls + self._radius, ranges)
        self._looks.append(_Look(now, complex(*pose[:2]), yaw, ranges))

    def covers(self, paths: Array) -> Array:
        """For each option, whether all that its body would run into is seen: (options, responses, samples, 2)."""
        places = paths[..., ::2, :] @ [1.0, 1.0j]
        steps = np.diff(places, axis=-1)
        lengths = np.abs(steps)
        fronts = places[..., 1:] + self._radius * steps / np.maximum(lengths, _STILL)
        seen = (lengths < _STILL) | (self.ages(fronts) <= self.memory)
        return np.asarray(seen.all(axis=(1, 2)))

    def ages(self, points: Array) -> Array:
        """The seconds since each point x + iy was seen, or infinity. Where there is a fresh costmap it is negative."""
        ages = np.full(points.shape, np.inf)
        looks = [look for look in self._looks if look.time <= self._scanned + 0.5 * self._spacing]
        if len(looks) >= SCANS:
            times, places, yaws, ranges = map(np.array, zip(*looks, strict=True))
            offsets = points[..., None] - places
            bearings = wrapped_angles(np.angle(offsets) - yaws)
            rays = np.rint((bearings + self._half_width) / (self._rays[1] - self._rays[0])).astype(int)
            free = ranges[np.arange(len(looks)), np.clip(rays, 0, len(self._rays) - 1)]
            in_view = (np.abs(bearings) <= self._half_width) & (np.abs(offsets) <= free)
            ages = np.sort(np.where(in_view, self._now - times, np.inf), axis=-1)[..., SCANS - 1]
        if self._costmap and abs(self._now - self._costmap_time) <= self.memory:
            ages = np.where(_is_known(self._costmap, points), -np.inf, ages)
        return ages


def _is_known(costmap: OccupancyMap, points: Array) -> Array:
    rows, columns = np.divmod(costmap.index(np.stack([points.real, points.imag], axis=-1)), costmap.cells.shape[1] + 2)
    height, width = costmap.cells.shape
    on_grid = (rows >= 1) & (rows <= height) & (columns >= 1) & (columns <= width)
    return on_grid & (costmap.cells[(rows - 1) % height, (columns - 1) % width] >= 0)
