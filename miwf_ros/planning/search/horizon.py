"""How far a search looks ahead, and how finely."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.search import constants


class Horizon(NamedTuple):
    """The scales of one mission's searches."""

    duration: float  # Seconds.
    travel: float  # How far the vehicle can go in that time.
    reach: float  # The sensor's, and finite.
    cell: float  # The side of a roadmap's cell.

    @property
    def step(self) -> float:
        """Of a rollout, in seconds."""
        return self.duration / constants.STEPS

    @property
    def look_times(self) -> Array:
        """When sight is tested, in seconds from now."""
        return (constants.LOOK_STEPS + 1) * self.step


def finite_reach(mission: Mission) -> float:
    """A sensor with no stated reach is planned for as if it saw as far as the vehicle goes in 10 s."""
    return mission.coverage.reach if np.isfinite(mission.coverage.reach) else 10.0 * mission.vehicle.speed


def follow_distance(mission: Mission) -> float:
    """The problem's own, or else one from which the sensor sees a target well, with room to brake."""
    if mission.population and mission.population.follow_distance:
        return mission.population.follow_distance
    return max(2.0 * mission.standoff, 0.25 * finite_reach(mission), 1.5 * mission.coverage.min_range)


def choose_horizon(mission: Mission, lost_after: float, indoors: bool) -> Horizon:
    """The mission's own, or else long enough to reach a new view and to see a track lost, after `lost_after`."""
    speed, reach = mission.vehicle.speed, finite_reach(mission)
    duration = float(np.clip(constants.CROSSINGS * reach / speed, 2.0 * lost_after, 2.5 * lost_after))
    if not indoors:
        duration = mission.horizon or duration
        return Horizon(duration, duration * speed, reach, (duration * speed + reach) / constants.OUTDOOR_CELLS)
    cell = max(constants.INDOOR_CELL, 0.4 * mission.vehicle.radius, reach / 300.0)
    duration = mission.horizon or min(duration, constants.STEPS * constants.CELLS_PER_STEP * cell / speed)
    return Horizon(duration, duration * speed, reach, cell)
