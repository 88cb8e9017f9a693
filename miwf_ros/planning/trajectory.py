"""Where a strategy means to take the vehicle."""

from typing import NamedTuple

from miwf_ros.arrays import Array


class Trajectory(NamedTuple):
    """Places at times that count from `start`, which is on the mission's clock."""

    start: float
    times: Array
    places: Array  # (times, 2)
    yaws: Array | None = None  # Where the vehicle faces at each, if that matters to its sensor.
    pans: Array | float = 0.0  # Its head's angle at each.
