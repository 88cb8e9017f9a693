"""The space that a vehicle needs to escape: to brake in a line, or to circle."""

from __future__ import annotations

import cmath
from typing import NamedTuple

from miwf_ros.models.vehicle import Drive, Pose, Vehicle, Velocity


class StoppingRegion(NamedTuple):
    """The space that an escape needs: all within `radius` of a segment."""

    start: complex
    end: complex
    radius: float


def turning_radius(vehicle: Vehicle, speed: float) -> float:
    """Of a fixed-wing's tightest circle. It is 0 for a vehicle that can stop."""
    return speed / vehicle.max_turn_rate if vehicle.drive is Drive.FIXED_WING else 0.0


def braking_distance(vehicle: Vehicle, speed: float) -> float:
    return speed**2 / (2.0 * vehicle.max_acceleration)


def stopping_region(vehicle: Vehicle, pose: Pose, velocity: Velocity, side: float, period: float) -> StoppingRegion:
    """The space needed to fly `velocity` for one `period` and then escape, to the left if `side` is +1."""
    after = vehicle.move(pose, velocity, period)
    place = complex(after.x, after.y)
    forward = cmath.rect(1.0, vehicle.course(after, velocity) or 0.0)
    if vehicle.drive is Drive.FIXED_WING:
        radius = turning_radius(vehicle, velocity.speed)
        centre = place + 1j * side * radius * forward
        return StoppingRegion(centre, centre, radius)
    stop = place + braking_distance(vehicle, velocity.speed) * forward
    return StoppingRegion(complex(pose.x, pose.y), stop, 0.0)
