"""What robots tell each other, and what each remembers of it."""

from __future__ import annotations

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_MAGNITUDE, MAX_ROBOTS
from miwf_ros.planning.safety.stopping import StoppingRegion


class TeamPlan(NamedTuple):
    """Where a robot means to measure. Times count from the moment that it says so, so clocks may differ."""

    times: Array
    places: Array  # (times, 2)
    stopping_region: StoppingRegion
    yaws: Array | None = None  # Where it faces at each time, with its head's angle, if that matters to its sensor.

    def places_at(self, times: Array) -> Array:
        """Where it will be, (times, 2). Beyond its ends the plan stands still."""
        return np.stack([np.interp(times, self.times, axis) for axis in self.places.T], axis=-1)

    def place_at(self, time: float) -> list[float]:
        """The same for one time, at a fraction of the cost: x and y."""
        times = self.times.tolist()
        later = bisect_right(times, time)
        if later in (0, len(times)):
            return list(self.places[-1 if later else 0].tolist())
        (x, y), (later_x, later_y) = self.places[later - 1 : later + 1].tolist()
        share = (time - times[later - 1]) / (times[later] - times[later - 1])
        return [x + share * (later_x - x), y + share * (later_y - y)]


class Team:
    """The latest plan of each team-mate, until it expires."""

    def __init__(self) -> None:
        self._heard: dict[str, tuple[float, TeamPlan]] = {}

    @property
    def names(self) -> list[str]:
        """Of the team-mates that are heard."""
        return sorted(self._heard)

    def hear(self, name: str, plan: TeamPlan, now: float) -> None:
        """Keep the `plan` that the robot of this `name` has just sent, or raise InputError."""
        numbers = np.hstack([plan.times, plan.places.ravel(), *plan.stopping_region])
        if not (0 < len(plan.times) == len(plan.places) and np.abs(numbers).max() < MAX_MAGNITUDE):
            raise InputError(f"robot {name!r}: needs one finite place per time")
        if (np.diff(plan.times) < 0.0).any() or plan.stopping_region.radius < 0.0:
            raise InputError(f"robot {name!r}: its times must rise, and its radius cannot be negative")
        if name not in self._heard and len(self._heard) >= MAX_ROBOTS:
            raise InputError(f"robot {name!r}: is beyond the limit of {MAX_ROBOTS} team-mates")
        self._heard[name] = now, plan

    def plans(self, now: float, timeout: float) -> list[TeamPlan]:
        """The live plans, with their times counted from `now`."""
        plans = []
        for name, (time, plan) in list(self._heard.items()):
            age = now - time
            if age <= timeout:
                plans.append(TeamPlan(plan.times - age, plan.places, plan.stopping_region, plan.yaws))
            else:
                del self._heard[name]
        return plans
