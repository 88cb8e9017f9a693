"""What a strategy asks of the vehicle."""

from typing import NamedTuple

from miwf_ros.arrays import Array
from miwf_ros.models.vehicle import Velocity
from miwf_ros.planning.status import Status


class Setpoint(NamedTuple):
    """Where a strategy would go, before the vehicle's limits and the free space have their say."""

    heading: float  # Radians from +x, in the world frame.
    speed: float
    status: Status
    velocity: Velocity | None = None  # The very command, from a strategy that also chooses where to look.
    goal: Array | None = None  # (2,): where the heading leads. If the way there is blocked, a detour is taken.
    pan: float | None = None  # For a head. With None it is held, or faces forward if the vehicle is to move.
