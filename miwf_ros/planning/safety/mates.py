"""Team-mates as something to keep clear of."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.free_space import distances_to_segments
from miwf_ros.models.vehicle import Drive, Vehicle
from miwf_ros.planning.safety.response import LATENCY_TICKS
from miwf_ros.planning.safety.stopping import StoppingRegion


class MateSpace:
    """The `FreeSpace` outside the team-mates' stopping regions. Each is a boundary."""

    def __init__(self, regions: Sequence[StoppingRegion]) -> None:
        self.regions = regions
        self.boundaries = len(regions)

    def distances(self, points: Array) -> Array:
        starts = np.array([region.start for region in self.regions])
        ends = np.array([region.end for region in self.regions])
        radii = np.array([region.radius for region in self.regions])
        return distances_to_segments(points, starts, ends) - radii


def region_shift(vehicle: Vehicle, period: float) -> float:
    """How far the stopping region of a team-mate like `vehicle` can shift before its next message is acted on."""
    latency = LATENCY_TICKS * period
    speed_gain = min(vehicle.max_acceleration * latency, vehicle.speed - vehicle.min_speed)
    by_travel = 2.0 * vehicle.speed * latency
    by_speeding_up = speed_gain * vehicle.response_time + 2.0 * vehicle.turning_radius(speed_gain)
    if vehicle.drive is not Drive.DIFFERENTIAL:
        return by_travel + by_speeding_up
    length = vehicle.braking_distance(vehicle.speed) + vehicle.speed * vehicle.response_time
    by_turning = length * min(vehicle.max_turn_rate * latency, 1.0)
    return by_travel + by_speeding_up + by_turning
