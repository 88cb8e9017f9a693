"""How a vehicle can move."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from miwf_ros.errors import InputError
from miwf_ros.models.head import Head

DELAY_SHARE = 1.0 / 3.0  # Of a response time, in a typical vehicle. The rest is its time constant.


class Drive(Enum):
    HOLONOMIC = "holonomic"
    DIFFERENTIAL = "differential"
    FIXED_WING = "fixed_wing"


class Pose(NamedTuple):
    x: float
    y: float
    yaw: float = 0.0


class Velocity(NamedTuple):
    """For a holonomic vehicle x and y are in the world frame. For others x is forward, and y is 0."""

    x: float = 0.0
    y: float = 0.0
    turn_rate: float = 0.0

    @property
    def speed(self) -> float:
        return math.hypot(self.x, self.y)

    def rotated(self, angle: float) -> Velocity:
        cosine, sine = math.cos(angle), math.sin(angle)
        return Velocity(cosine * self.x - sine * self.y, sine * self.x + cosine * self.y, self.turn_rate)


def wrapped(angle: float) -> float:
    """The same angle, from −π to π."""
    return math.remainder(angle, math.tau)


@dataclass(frozen=True)
class Vehicle:
    """Kinematic limits, in the problem's units of length, seconds and radians.

    A holonomic vehicle yaws only when a strategy gives the very command, and `max_turn_rate` then limits its yaw.
    When it follows a heading, `max_turn_rate` limits how fast its course turns.
    One with a speed of 0 neither drives nor turns: only its head does.
    """

    speed: float
    drive: Drive = Drive.HOLONOMIC
    min_speed: float = 0.0
    max_acceleration: float = math.inf
    max_turn_rate: float = math.inf
    radius: float = 0.0  # Of a circle round the body.
    response_time: float = 0.0  # Seconds: the delay plus the time constant with which it follows a command.
    pan: Head | None = None

    def __post_init__(self) -> None:
        if not (0.0 < self.speed < 1e9 or (self.stays and self.pan)):
            hint = "; 0 is for a camera that only turns, and needs `pan`" * self.stays
            raise InputError(f"speed: must be above 0 and finite, not {self.speed:g}{hint}")
        for name in ("max_acceleration", "max_turn_rate"):
            if not getattr(self, name) > 0.0:
                raise InputError(f"{name}: must be above 0, not {getattr(self, name):g}")
        for name in ("radius", "response_time"):
            if not 0.0 <= getattr(self, name) < 1e9:
                raise InputError(f"{name}: must be 0 or more, and finite, not {getattr(self, name):g}")
        if self.drive is not Drive.HOLONOMIC and self.max_turn_rate == math.inf:
            raise InputError(f"max_turn_rate: is needed for a {self.drive.value} vehicle")
        if self.drive is not Drive.FIXED_WING and self.min_speed:
            raise InputError("min_speed: is only for a fixed_wing vehicle")
        if self.drive is Drive.FIXED_WING and not 0.0 < self.min_speed <= self.speed:
            raise InputError(f"min_speed: must be above 0 and at most speed ({self.speed:g}), not {self.min_speed:g}")

    @property
    def stays(self) -> bool:
        """Whether it stays where it is."""
        return self.speed == 0.0

    def course(self, pose: Pose, velocity: Velocity) -> float | None:
        """The direction of travel, or None if the vehicle is free to set off in any."""
        if self.drive is not Drive.HOLONOMIC:
            return pose.yaw
        return math.atan2(velocity.y, velocity.x) if velocity.speed else None

    def settling_time(self, period: float) -> float:
        """Seconds over which to close a distance, so as not to overshoot with a command every `period`."""
        return 3.0 * (period + self.response_time)

    def toward(self, pose: Pose, current: Velocity, heading: float, speed: float, period: float) -> Velocity:
        """The command for the next `period` that best follows a heading and speed within the limits."""
        course = self.course(pose, current)
        course = heading if course is None else course
        error = wrapped(heading - course)
        if self.drive is Drive.HOLONOMIC:
            turn = _clipped(error, self.max_turn_rate * period)
            speed = min(speed, self.speed) * max(math.cos(error - turn), 0.0)
            wanted = Velocity(speed * math.cos(course + turn), speed * math.sin(course + turn))
            return self.accelerated(current, wanted, period)
        if self.drive is Drive.DIFFERENTIAL:
            speed *= max(math.cos(error), 0.0)
        # Closing a third of the error per tick stays stable when the pose is a tick or two late.
        turn_rate = error / (3.0 * period + 0.5 * self.response_time)
        return self.limited(current, Velocity(speed, 0.0, turn_rate), period)

    def limited(self, current: Velocity, wanted: Velocity, period: float) -> Velocity:
        """The command nearest to `wanted` that the limits allow for the next `period`."""
        turn_rate = _clipped(wanted.turn_rate, self.max_turn_rate)
        if self.drive is Drive.HOLONOMIC:
            share = self.speed / max(wanted.speed, self.speed)
            return self.accelerated(current, Velocity(share * wanted.x, share * wanted.y, turn_rate), period)
        forward = _clipped(wanted.x, self.speed)
        if self.drive is Drive.FIXED_WING:
            forward = max(forward, self.min_speed)
        return Velocity(current.x + _clipped(forward - current.x, self.max_acceleration * period), 0.0, turn_rate)

    def accelerated(self, current: Velocity, wanted: Velocity, period: float) -> Velocity:
        """As far from `current` to `wanted` as the acceleration limit allows in one `period`."""
        x = wanted.x - current.x
        y = wanted.y - current.y
        share = min(self.max_acceleration * period / math.hypot(x, y), 1.0) if x or y else 0.0
        return Velocity(current.x + share * x, current.y + share * y, wanted.turn_rate)

    def escape(self, current: Velocity, side: float, period: float) -> Velocity:
        """The manoeuvre that is always at hand: brake in a line, or circle left (+1) or right (−1)."""
        if self.drive is Drive.FIXED_WING:
            return Velocity(max(current.x, self.min_speed), 0.0, side * self.max_turn_rate)
        left = max(1.0 - self.max_acceleration * period / current.speed, 0.0) if current.speed else 0.0
        return Velocity(left * current.x, left * current.y)

    def braking_distance(self, speed: float) -> float:
        """From `speed` to rest. It is 0 for a fixed-wing, which does not brake."""
        return 0.0 if self.drive is Drive.FIXED_WING else speed**2 / (2.0 * self.max_acceleration)

    def turning_radius(self, speed: float) -> float:
        """Of a fixed-wing's tightest circle. It is 0 for a vehicle that can stop."""
        return speed / self.max_turn_rate if self.drive is Drive.FIXED_WING else 0.0

    def move(self, pose: Pose, velocity: Velocity, duration: float) -> Pose:
        """The pose after `duration` seconds at a constant `velocity`."""
        if self.drive is Drive.HOLONOMIC:
            yaw = wrapped(pose.yaw + velocity.turn_rate * duration) if velocity.turn_rate else pose.yaw
            return Pose(pose.x + velocity.x * duration, pose.y + velocity.y * duration, yaw)
        half = 0.5 * velocity.turn_rate * duration
        chord = velocity.x * duration * (math.sin(half) / half if half else 1.0)
        x, y = chord * math.cos(pose.yaw + half), chord * math.sin(pose.yaw + half)
        return Pose(pose.x + x, pose.y + y, wrapped(pose.yaw + 2.0 * half))


def _clipped(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))
