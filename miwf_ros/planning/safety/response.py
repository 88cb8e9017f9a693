"""How a vehicle that answers late moves under the commands that it has been sent."""

from __future__ import annotations

import math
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
        self._time_constants = time_constants[:, None]
        self._decay_rates = -1.0 / np.where(self._time_constants > 1e-12, self._time_constants, np.inf)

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
        travel = acting + self._time_constants * np.expm1(self._decay_rates * acting)
        return travel.reshape(self.count, *elapsed.shape)


class CommandHistory:
    """The commands sent, each of which holds until the next.

    A jump that the vehicle cannot follow, as at a halt, is kept as the ramp that it can.

    Attributes:
        last: the latest.
        revision: goes up with every change of the history.
        top_speed: of all so far.
    """

    def __init__(self, first: Velocity) -> None:
        self.last = first
        self.top_speed = first.speed
        self.revision = 0
        self._count = 1
        # One row for each command, and room for more. The first has held for ever.
        self._times = np.full(2 * _MOST_COMMANDS, -math.inf)
        self._commands = np.zeros((2 * _MOST_COMMANDS, 3))
        self._commands[0] = first

    def record(self, time: float, command: Velocity, vehicle: Vehicle, period: float) -> None:
        """Add the command sent at `time`."""
        self.forget_from(time)
        followed = vehicle.accelerated(self.last, command, period)
        if followed == self.last:
            return
        if self._count == len(self._times):
            self._times[1:_MOST_COMMANDS] = self._times[_MOST_COMMANDS + 1 :]
            self._commands[:_MOST_COMMANDS] = self._commands[_MOST_COMMANDS:]
            self._count = _MOST_COMMANDS
        self._times[self._count] = time
        self._commands[self._count] = followed
        self._count += 1
        self.revision += 1
        self.last = followed
        self.top_speed = max(self.top_speed, followed.speed)

    def forget_from(self, time: float) -> None:
        """Drop what was sent at `time` or later, for a clock that stands still or goes back."""
        if self._times[self._count - 1] >= time:
            self._count = self._first_from(time)
            self.revision += 1
            self.last = Velocity(*self._commands[self._count - 1].tolist())

    def travel(self, responses: Responses, start: float, times: Array) -> Array:
        """The integrals of x, y and turn rate from `start`, if the last command holds on: (responses, times, 3).

        `times` count from `start`, and the first must be 0.
        """
        unsettled = self._first_from(start - responses.memory)
        ages = start - self._times[unsettled : self._count]
        commands = self._commands[unsettled - 1 : self._count]
        changes = commands[1:] - commands[:-1]
        times = times[:, None]
        travel = responses.step_travel(times + ages) @ changes
        travel += times * commands[0]
        return travel - travel[:, :1]

    def _first_from(self, time: float) -> int:
        """The row of the first command sent at `time` or later."""
        return 1 + int(self._times[1 : self._count].searchsorted(time))
