"""What a sensor can see: its sector, the walls in the way, its misses and its ghosts."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.models.vehicle import Pose, wrapped

_CELLS_PER_REACH = 80.0  # Sight needs no finer a map than this.
_RAY_SPACING = 1.0 / _CELLS_PER_REACH  # Radians: one cell at full reach.


@dataclass(frozen=True)
class Coverage:
    """The default sees everything, always, as the paper's sensors do."""

    reach: float = math.inf
    field_of_view: float = math.tau  # Radians, from edge to edge.
    detection_probability: float = 1.0  # Per scan, of a target in view.
    clutter: float = 0.0  # False detections per scan of an open sector, on average.
    mount: Pose = Pose(0.0, 0.0)  # noqa: RUF009  The sensor's pose on its carrier: ahead, left and yaw.
    period: float | None = None  # Seconds between scans, if the problem says.
    min_range: float = 0.0  # It sees nothing nearer.
    silent_when_empty: bool = False  # Whether it sends no scan when it detects nothing.
    learning: bool = True  # Whether a tracker may correct the noise, the misses and the clutter from what it sees.

    def __post_init__(self) -> None:
        if not self.reach > 0.0:
            raise InputError(f"reach: must be above 0, not {self.reach:g}")
        if not 0.0 < self.field_of_view <= 6.3:  # 2π as people round it.
            raise InputError(f"field_of_view: must be in radians, above 0 and at most 2π, not {self.field_of_view:g}")
        if not 0.0 < self.detection_probability <= 1.0:
            raise InputError(
                f"detection_probability: must be above 0 and at most 1, not {self.detection_probability:g}"
            )
        if not 0.0 <= self.min_range < self.reach:
            raise InputError(f"min_range: must be 0 or more, and less than `reach`, not {self.min_range:g}")
        if self.clutter and self.reach == math.inf:
            raise InputError("clutter: needs a `reach`, within which the false detections fall")

    @property
    def limited(self) -> bool:
        """Whether there is anywhere in the open that it cannot see."""
        return self.reach < math.inf or self.field_of_view < math.tau or self.min_range > 0.0

    def in_range(self, ranges: Array) -> Array:
        """Which of these distances from the sensor are neither too near nor too far."""
        return (ranges <= self.reach) & (ranges >= self.min_range)

    def sensor_pose(self, carrier: Pose, pan: float = 0.0) -> Pose:
        """Where the sensor is when what carries it has this pose, and a head has turned it by `pan`."""
        x, y = to_world(carrier, np.array(self.mount[:2])).tolist()
        return Pose(x, y, wrapped(carrier.yaw + self.mount.yaw + pan))

    def carrier_pose(self, sensor: Pose) -> Pose:
        """The inverse of `sensor_pose`."""
        turned = sensor._replace(yaw=wrapped(sensor.yaw - self.mount.yaw))
        x, y = to_world(turned, -np.array(self.mount[:2])).tolist()
        return Pose(x, y, turned.yaw)

    def sight_map(self, walls: OccupancyMap) -> OccupancyMap:
        """The walls at the resolution at which this sensor's sight is worked out."""
        return walls.coarsened(min(self.reach / _CELLS_PER_REACH, 2.0 * walls.resolution))


class View:
    """What a sensor sees from one pose, which is the sensor's own."""

    def __init__(self, coverage: Coverage, pose: Pose, walls: OccupancyMap | None = None) -> None:
        self.coverage = coverage
        self.pose = pose
        self._walls = walls and coverage.sight_map(walls)
        self._cast: tuple[Array, Array] | None = None

    def contains(self, points: Array) -> Array:
        """Which points (..., 2) are in the sector with no wall before them, (...)."""
        if self._walls is None and self.coverage.field_of_view >= math.tau:
            offsets = points - self.pose[:2]
            return self.coverage.in_range(np.hypot(offsets[..., 0], offsets[..., 1]))
        local = to_local(self.pose, points)
        ranges = np.hypot(local[..., 0], local[..., 1])
        bearings = np.arctan2(local[..., 1], local[..., 0])
        half_angle = 0.5 * self.coverage.field_of_view
        in_sector = self.coverage.in_range(ranges) & (np.abs(bearings) <= half_angle)
        if self._walls is None or not in_sector.any():
            return in_sector
        ray_bearings, ray_ranges = self._rays
        nearest_ray = np.rint((np.where(in_sector, bearings, 0.0) + half_angle) / (ray_bearings[1] - ray_bearings[0]))
        return in_sector & (ranges <= ray_ranges[nearest_ray.astype(int)])

    def open_share(self) -> float:
        """The share of the sector's area that no wall hides."""
        if self._walls is None or self.coverage.reach == math.inf:
            return 1.0
        return float(np.mean(self._rays[1] ** 2)) / self.coverage.reach**2

    def outline(self, longest: float = math.inf) -> Array:
        """The edge of what is seen, cut at `longest`, as a closed line (points, 2)."""
        bearings, ranges = self._rays
        directions = np.stack([np.cos(bearings), np.sin(bearings)], axis=-1)
        edge = np.minimum(ranges, longest)[:, None] * directions
        apex = edge[:1] if self.coverage.field_of_view >= math.tau else np.zeros((1, 2))
        return to_world(self.pose, np.concatenate([apex, edge, apex]))

    @property
    def _rays(self) -> tuple[Array, Array]:
        # Before Python 3.12, a cached_property has one lock for all views, so a picture's would hold up a tick's.
        self._cast = self._cast or self._cast_rays()
        return self._cast

    def _cast_rays(self) -> tuple[Array, Array]:
        """Bearings across the sector, and how far the sensor sees along each."""
        width, reach = self.coverage.field_of_view, self.coverage.reach
        bearings = np.linspace(-0.5 * width, 0.5 * width, math.ceil(width / _RAY_SPACING) + 1)
        if self._walls is None:
            return bearings, np.full(len(bearings), reach)
        return bearings, self._walls.free_ranges(np.array(self.pose[:2]), self.pose.yaw + bearings, reach)


def to_world(pose: Pose, local: Array) -> Array:
    """Points (..., 2) from ahead and to the left of a pose, to the world frame."""
    return local @ _axes(pose.yaw).T + pose[:2]


def to_local(pose: Pose, points: Array) -> Array:
    """The inverse of `to_world`."""
    return (points - pose[:2]) @ _axes(pose.yaw)


def _axes(yaw: float) -> Array:
    cosine, sine = math.cos(yaw), math.sin(yaw)
    return np.array([[cosine, -sine], [sine, cosine]])
