"""How a vehicle can move."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from miwf_ros.errors import InputError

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
    """Holonomic: x and y in the world frame. Otherwise: x forward, and the turn rate."""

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
    return math.remainder(angle, math.tau)


@dataclass(frozen=True)
class Vehicle:
    """Kinematic limits. A holonomic vehicle never yaws: its turn rate is that of its course."""

    speed: float
    drive: Drive = Drive.HOLONOMIC
    min_speed: float = 0.0
    max_acceleration: float = math.inf
    max_turn_rate: float = math.inf
    radius: float = 0.0  # Of a circle round the body.
    response_time: float = 0.0  # Seconds: the delay plus the time constant with which it follows a command.

    def __post_init__(self) -> None:
        if not 0.0 < self.speed < 1e9:
            raise InputError(f"speed: must be above 0 and finite, not {self.speed:g}")
        for name in ("max_acceleration", "max_turn_rate"):
            if not getattr(self, name) > 0.0:
                raise InputError(f"{name}: must be above 0, not {getattr(self, name):g}")
        if self.drive is not Drive.HOLONOMIC and self.max_turn_rate == math.inf:
            raise InputError(f"max_turn_rate: is needed for a {self.drive.value} vehicle")
        if self.drive is not Drive.FIXED_WING and self.min_speed:
            raise InputError("min_speed: is only for a fixed_wing vehicle")
        if self.drive is Drive.FIXED_WING and not 0.0 < self.min_speed <= self.speed:
            raise InputError(f"min_speed: must be above 0 and at most speed ({self.speed:g}), not {self.min_speed:g}")

    def course(self, pose: Pose, velocity: Velocity) -> float | None:
        """The direction of travel, or None if the vehicle is free to set off in any."""
        if self.drive is not Drive.HOLONOMIC:
            return pose.yaw
        return math.atan2(velocity.y, velocity.x) if velocity.speed else None

    def toward(self, pose: Pose, current: Velocity, heading: float, speed: float, period: float) -> Velocity:
        """The velocity for the next `period` that best follows a heading and speed within the limits."""
        course = self.course(pose, current)
        course = heading if course is None else course
        error = wrapped(heading - course)
        change = self.max_acceleration * period
        if self.drive is Drive.HOLONOMIC:
            turn = _clipped(error, self.max_turn_rate * period)
            speed = min(speed, self.speed) * max(math.cos(error - turn), 0.0)
            x, y = speed * math.cos(course + turn) - current.x, speed * math.sin(course + turn) - current.y
            share = min(change / math.hypot(x, y), 1.0) if x or y else 0.0
            return Velocity(current.x + share * x, current.y + share * y)
        if self.drive is Drive.DIFFERENTIAL:
            speed *= max(math.cos(error), 0.0)
        speed = current.x + _clipped(min(speed, self.speed) - current.x, change)
        # Closing a third of the error per tick stays stable when the pose is a tick or two late.
        return Velocity(max(speed, self.min_speed), 0.0, _clipped(error / (3.0 * period), self.max_turn_rate))

    def escape(self, current: Velocity, side: float, period: float) -> Velocity:
        """The manoeuvre that is always at hand: brake in a line, or circle left (+1) or right (−1)."""
        if self.drive is Drive.FIXED_WING:
            return Velocity(max(current.x, self.min_speed), 0.0, side * self.max_turn_rate)
        left = max(1.0 - self.max_acceleration * period / current.speed, 0.0) if current.speed else 0.0
        return Velocity(left * current.x, left * current.y)

    def move(self, pose: Pose, velocity: Velocity, duration: float) -> Pose:
        if self.drive is Drive.HOLONOMIC:
            yaw = wrapped(pose.yaw + velocity.turn_rate * duration) if velocity.turn_rate else pose.yaw
            return Pose(pose.x + velocity.x * duration, pose.y + velocity.y * duration, yaw)
        half = 0.5 * velocity.turn_rate * duration
        chord = velocity.x * duration * (math.sin(half) / half if half else 1.0)
        x, y = chord * math.cos(pose.yaw + half), chord * math.sin(pose.yaw + half)
        return Pose(pose.x + x, pose.y + y, wrapped(pose.yaw + 2.0 * half))


def _clipped(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))
