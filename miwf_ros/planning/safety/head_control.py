"""Commands a head within its limits and its rate, and holds it at a stop."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.coverage import Coverage
from miwf_ros.models.head import Head
from miwf_ros.models.vehicle import Pose, Vehicle, wrapped
from miwf_ros.planning.safety.seen_space import LATELY, SeenSpace
from miwf_ros.planning.safety.stopping import StoppingModel

COURSES = np.arange(24) * math.tau / 24  # The directions in which a strategy is told what has been seen.
GLANCE = 0.3  # Of the field of view: how far from its middle a glance leaves the course.
_LATENESS = 0.5  # Seconds by which a joint may follow later than the vehicle, and still reach its rate.
_MOST_LEAD = 2.5  # Radians. At half a turn, a joint without limits would set off the other way.
_STIR = 0.05  # Radians. Less may be the noise of a joint's reading.


class HeadState(NamedTuple):
    """The head at one tick."""

    pan: float
    command: float  # The last.
    seen_for: Array  # For each of `COURSES`, the seconds for which the vehicle may still drive that way without a look.
    memory: float  # What a look raises that to.


class HeadControl:
    """The head of a vehicle that gets a command every `period`.

    Attributes:
        pan: the measured angle, or None while that is missing or stale. Set it at each tick.
        command: the angle to turn to, or None until one has been measured.
        seen: what the sensor has lately seen.
        ignored_for: the seconds for which it has been told to turn since it last did.
    """

    def __init__(self, head: Head, vehicle: Vehicle, coverage: Coverage, period: float) -> None:
        self._head = head
        self._coverage = coverage
        self._period = period
        # A jammed joint must not find its command far ahead when it comes free.
        self._most_lead = min(head.rate * (vehicle.response_time + 2.0 * period + _LATENESS), _MOST_LEAD)
        model = StoppingModel(vehicle, period)
        self._ahead = vehicle.radius + model.stopping_distance(vehicle.speed)
        furthest = vehicle.radius + model.reach(vehicle.speed) + LATELY * vehicle.speed
        self.seen = SeenSpace(coverage, vehicle.radius, furthest, period)
        self.pan: float | None = None
        self.command: float | None = None
        self.ignored_for = 0.0
        self._stirred_at = math.inf  # Its angle then.
        self._turned_at: float | None = None  # None while it is held.

    def take_over(self, old: HeadControl) -> None:
        """Carry on from the control of a vehicle with other limits."""
        self.pan, self.command, self._turned_at = old.pan, old.command, old._turned_at
        self.seen.take_over(old.seen)

    def state(self, pose: Pose, must_look: bool) -> HeadState:
        """For a strategy. Without `must_look`, something else keeps the vehicle from running into the unseen."""
        assert self.pan is not None
        seen_for = np.full(len(COURSES), np.inf)
        if must_look:
            ahead = complex(pose.x, pose.y) + 0.5 * min(self._ahead, self._coverage.reach) * np.exp(1j * COURSES)
            seen_for = np.maximum(self.seen.memory - self.seen.ages(ahead), 0.0)
        return HeadState(self.pan, self._start(self.pan), seen_for, self.seen.memory)

    def turn(self, now: float, target: float) -> None:
        """Move the command toward this pan, as far as the rate allows since the last tick."""
        assert self.pan is not None
        start = self._start(self.pan)
        elapsed = self._period if self._turned_at is None else min(max(now - self._turned_at, 0.0), 2.0 * self._period)
        self.command = self._head.within_limits(self._head.followed(start, target, elapsed, 0.0))
        self._turned_at = now
        if abs(self.pan - self._stirred_at) > _STIR:
            self.ignored_for, self._stirred_at = 0.0, self.pan
        elif abs(self.command - self.pan) > 2.0 * _STIR:
            self.ignored_for += elapsed

    def glance(self, now: float, pose: Pose, course: float, wanted: float) -> float:
        """Turn from the `wanted` pan until a course is well in view.

        Returns:
            The angle by which the limits keep it from looking straight along that course.
        """
        assert self.pan is not None
        bearing = course - self._coverage.sensor_pose(pose).yaw
        along = float(self._head.toward(self.pan, bearing))
        out_of_reach = wrapped(bearing - along)
        slack = max(GLANCE * self._coverage.field_of_view - abs(out_of_reach), 0.0)
        self.turn(now, along + min(max(wrapped(wanted - along), -slack), slack))
        return out_of_reach

    def hold(self) -> None:
        """Stay where it is now. If that is not known, the last command stands."""
        if self.pan is not None and (self._turned_at is not None or self.command is None):
            self.command = self._head.within_limits(self.pan)
        self._turned_at = None

    def _start(self, pan: float) -> float:
        """The last command, counted in the same turn as the `pan` and kept near it."""
        if self.command is None or self._turned_at is None:
            return self._head.within_limits(pan)
        lead = wrapped(self.command - pan) if self._head.is_endless else self.command - pan
        return pan + min(max(lead, -self._most_lead), self._most_lead)
