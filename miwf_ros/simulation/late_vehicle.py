"""A simulated vehicle that follows its commands late, as real ones do."""

from __future__ import annotations

import math

from miwf_ros.models.vehicle import DELAY_SHARE, Drive, Pose, Vehicle, Velocity
from miwf_ros.simulation.delay_line import DelayLine

_STEPS_PER_TIME_CONSTANT = 4
_MOST_STEPS = 16


class LateVehicle:
    """A command waits for `delay`. The velocity then approaches it exponentially, within the acceleration limit.

    With neither a delay nor a time constant, each command is obeyed at once and exactly.

    Args:
        delay, time_constant: seconds. What is not given makes up the rest of `vehicle.response_time`.
        max_acceleration: the real limit, if it is not the one that `vehicle` states.

    Attributes:
        pose, velocity: the true ones.
    """

    def __init__(
        self,
        vehicle: Vehicle,
        pose: Pose,
        delay: float | None = None,
        time_constant: float | None = None,
        max_acceleration: float | None = None,
    ) -> None:
        stated = vehicle.response_time
        if delay is None:
            delay = DELAY_SHARE * stated if time_constant is None else max(stated - time_constant, 0.0)
        if time_constant is None:
            time_constant = max(stated - delay, 0.0)
        self.delay = delay
        self.time_constant = time_constant
        self.pose = pose
        self.velocity = Velocity(vehicle.min_speed)
        self._vehicle = vehicle
        self._ideal = not (delay or time_constant or max_acceleration)
        self._max_acceleration = max_acceleration or vehicle.max_acceleration
        self._commands = DelayLine(delay, self.velocity)

    def step(self, command: Velocity, duration: float) -> Pose:
        """Send `command` now, let `duration` seconds pass, and return the pose."""
        if self._vehicle.drive is Drive.FIXED_WING and command.x < self._vehicle.min_speed:
            command = command._replace(x=self._vehicle.min_speed)
        if self._ideal:
            self.velocity = command
            self.pose = self._vehicle.move(self.pose, command, duration)
            return self.pose

        self._commands.send(command)
        for in_force, spell in self._commands.run(duration):
            self._run(in_force, spell)
        return self.pose

    def _run(self, command: Velocity, duration: float) -> None:
        if duration < 1e-12:
            return
        wanted_steps = _STEPS_PER_TIME_CONSTANT * duration / self.time_constant if self.time_constant else 1
        steps = min(math.ceil(wanted_steps), _MOST_STEPS)
        for _ in range(steps):
            self._follow(command, duration / steps)

    def _follow(self, command: Velocity, duration: float) -> None:
        before = self.velocity
        gap = Velocity(*(wanted - actual for wanted, actual in zip(command, before, strict=True)))
        share = -math.expm1(-duration / self.time_constant) if self.time_constant else 1.0
        linear_share = min(share, self._max_acceleration * duration / gap.speed) if gap.speed else share
        self.velocity = Velocity(
            before.x + linear_share * gap.x, before.y + linear_share * gap.y, before.turn_rate + share * gap.turn_rate
        )
        mean = Velocity(*(0.5 * (first + last) for first, last in zip(before, self.velocity, strict=True)))
        if not self.time_constant:
            mean = mean._replace(turn_rate=self.velocity.turn_rate)  # Nothing slows a change of turn rate.
        self.pose = self._vehicle.move(self.pose, mean, duration)
