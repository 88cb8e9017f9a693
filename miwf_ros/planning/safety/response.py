"""How a vehicle that answers late moves under the commands that it has been sent."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.vehicle import DELAY_SHARE, Vehicle, Velocity

LATENCY_TICKS = 2.0  # How late a command may arrive, on top of the vehicle's response time.
_TIME_CONSTANTS_TO_SETTLE = 6.0
_MOST_COMMANDS = 4096


class Responses:
    """Several ways to follow a command, each a delay and then an exponential approach with a time constant.

    Attributes:
        memory: seconds after which all have settled.
    """

    def __init__(self, delays_and_time_constants: Sequence[tuple[float, float]]) -> None:
        delays, time_constants = np.transpose(delays_and_time_constants)
        self.count = len(delays)
        self.memory = float((delays + _TIME_CONSTANTS_TO_SETTLE * time_constants).max())
        self._delays = delays[:, None]
        self._time_constants = np.maximum(time_constants, 1e-12)[:, None]

    @classmethod
    def typical(cls, response_times: Sequence[float]) -> Responses:
        """The likeliest way for each response time."""
        return cls([(DELAY_SHARE * time, (1.0 - DELAY_SHARE) * time) for time in response_times])

    @classmethod
    def extreme(cls, response_time: float, period: float) -> Responses:
        """Ways between which all others lie: prompt, all delay, all time constant. Each is next to the one before."""
        latency = LATENCY_TICKS * period
        longest = latency + response_time
        delayed = [(0.0, 0.0), (0.5 * longest, 0.0), (longest, 0.0)]
        smoothed = [(latency, response_time), (0.5 * latency, 0.5 * response_time)]
        return cls(delayed + smoothed if response_time else delayed)

    def step_travel(self, elapsed: Array) -> Array:
        """How far each has gone, `elapsed` seconds after the command rose from 0 to 1: (...) to (responses, ...)."""
        acting = np.maximum(elapsed.reshape(-1) - self._delays, 0.0)
        travel = acting + self._time_constants * np.expm1(-acting / self._time_constants)
        return travel.reshape(self.count, *elapsed.shape)


class CommandHistory:
    """The commands sent, each of which holds until the next.

    A jump that the vehicle cannot follow, as at a halt, is kept as the ramp that it can.

    Attributes:
        last: the latest.
        top_speed: of all so far.
    """

    def __init__(self, first: Velocity) -> None:
        self.last = first
        self.top_speed = first.speed
        self._times = [-math.inf]
        self._commands = np.zeros((2 * _MOST_COMMANDS, 3))  # One row for each of the times, and room for more.
        self._commands[0] = first

    def record(self, time: float, command: Velocity, vehicle: Vehicle, period: float) -> None:
        """Add the command sent at `time`."""
        self.forget_from(time)
        followed = vehicle.accelerated(self.last, command, period)
        if followed == self.last:
            return
        if len(self._times) == len(self._commands):
            self._times = [-math.inf, *self._times[_MOST_COMMANDS + 1 :]]
            self._commands[:_MOST_COMMANDS] = self._commands[_MOST_COMMANDS:]
        self._commands[len(self._times)] = self.last = followed
        self._times.append(time)
        self.top_speed = max(self.top_speed, followed.speed)

    def forget_from(self, time: float) -> None:
        """Drop what was sent at `time` or later, for a clock that stands still or goes back."""
        if self._times[-1] >= time:
            del self._times[bisect_left(self._times, time, lo=1) :]
            self.last = Velocity(*self._commands[len(self._times) - 1].tolist())

    def travel(self, responses: Responses, start: float, times: Array) -> Array:
        """The integrals of x, y and turn rate from `start`, if the last command holds on: (responses, times, 3).

        `times` count from `start`, and the first must be 0.
        """
        unsettled = bisect_left(self._times, start - responses.memory, lo=1)
        ages = start - np.array(self._times[unsettled:])
        commands = self._commands[unsettled - 1 : len(self._times)]
        changes = commands[1:] - commands[:-1]
        by_settled = times[:, None] * commands[0]
        by_changes = responses.step_travel(times[:, None] + ages) @ changes
        return by_settled + by_changes - by_changes[:, :1]
