"""Notices from the poses that a vehicle answers later than it was said to, or not at all."""

from __future__ import annotations

import math

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.vehicle import Drive, Pose, Vehicle, Velocity, wrapped
from miwf_ros.planning.safety.response import LATENCY_TICKS, CommandHistory, Responses

_INTERVAL = 0.25  # Seconds between the poses that are compared, at least.
_LONGEST_INTERVAL = 1.5
_MEMORY = 30.0  # Seconds.
_LEAST_INTERVALS = 12
_EXCESSES = np.array([0.15, 0.3, 0.5, 0.8, 1.2, 2.0])  # Seconds beyond what the safety filter allows for.
_BETTER_FIT = 0.5  # Of the squared error of the best response time that is allowed for.
# In seconds of travel at top speed:
_MOVED = 0.25  # Less may be the poses' noise.
_IGNORED = 3.0  # More than the slowest vehicle above would let pass before it moved.


class ResponseMonitor:
    """Compares the motion between poses with what the commands would give, for several response times.

    Attributes:
        warning: for the user, while the vehicle seems too slow, or does not move.
    """

    def __init__(self, vehicle: Vehicle, period: float) -> None:
        allowed = np.linspace(0.0, vehicle.response_time + LATENCY_TICKS * period, 4)
        self._response_times = np.concatenate([allowed, allowed[-1] + _EXCESSES])
        self._is_allowed = self._response_times <= allowed[-1]
        self._responses = Responses.typical(self._response_times.tolist())
        self._vehicle = vehicle
        # Turning at the limit counts as much as driving at the limit.
        turn_scale = 0.0 if vehicle.drive is Drive.HOLONOMIC else vehicle.speed / vehicle.max_turn_rate
        self._scales = np.array([1.0, 1.0, turn_scale])
        self._errors = np.zeros(len(self._response_times))
        self._intervals = 0
        # Since the vehicle last moved. These errors say nothing of its response time until it moves again.
        self._new_errors = np.zeros(len(self._response_times))
        self._commanded = np.zeros(3)
        self._travelled = np.zeros(3)
        self.warning: str | None = None
        self._last: tuple[float, Pose] | None = None

    def observe(self, time: float, pose: Pose, history: CommandHistory) -> None:
        """Take in the pose that was measured at `time`."""
        if self._last and 0.0 <= time - self._last[0] < _INTERVAL:
            return
        last, self._last = self._last, (time, pose)
        if last is None or not 0.0 < time - last[0] < _LONGEST_INTERVAL:
            return
        duration = time - last[0]
        expected = history.travel(self._responses, last[0], np.array([0.0, duration]))[:, 1]
        self._errors *= math.exp(-duration / _MEMORY)
        self._add(expected * self._scales, self._travel(last[1], pose) * self._scales)
        self._intervals += 1
        self.warning = None
        if self._is_ignored() and expected[0].any():
            self.warning = (
                "the vehicle does not move as commanded: check that it subscribes to cmd_vel, and that no emergency "
                "stop, collision monitor or twist_mux holds it"
            )
        elif seconds := self._slow_response():
            self.warning = (
                f"the vehicle is slower than it was said to be: it answers in {seconds:.1f} s, "
                f"not {self._vehicle.response_time:g} s. Raise response_time, or lower max_acceleration"
            )

    def _add(self, expected: Array, travel: Array) -> None:
        """One interval's travel: as each response time would have it, the promptest first, and as it was."""
        self._new_errors += ((expected - travel) ** 2).sum(axis=1)
        self._commanded += expected[0]
        self._travelled += travel
        if np.linalg.norm(self._travelled) > _MOVED * self._vehicle.speed:
            if not self._is_ignored():
                self._errors += self._new_errors
            for total in (self._new_errors, self._commanded, self._travelled):
                total.fill(0.0)

    def _is_ignored(self) -> bool:
        return bool(np.linalg.norm(self._commanded) > _IGNORED * self._vehicle.speed)

    def _slow_response(self) -> float | None:
        """The response time that the poses show, if it is longer than the safety filter allows for."""
        best = int(self._errors.argmin())
        noticeable = (0.1 * self._vehicle.speed * _INTERVAL) ** 2
        if self._intervals < _LEAST_INTERVALS or self._is_allowed[best]:
            return None
        if self._errors[best] + noticeable > _BETTER_FIT * self._errors[self._is_allowed].min():
            return None
        return float(self._response_times[best])

    def _travel(self, first: Pose, last: Pose) -> Array:
        """The integrals of the velocity's x, y and turn rate between two poses."""
        offset = Velocity(last.x - first.x, last.y - first.y)
        if self._vehicle.drive is Drive.HOLONOMIC:
            return np.array(offset)
        turn = wrapped(last.yaw - first.yaw)
        chord = offset.rotated(-first.yaw - 0.5 * turn).x
        return np.array([chord / np.sinc(turn / math.tau), 0.0, turn])
