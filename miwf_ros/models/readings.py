"""What sensors report."""

from __future__ import annotations

from typing import NamedTuple

from miwf_ros.arrays import Array
from miwf_ros.models.belief import Belief

VEHICLE = -1  # The number of a vehicle's sensor, beside those of the network's.


class Scan(NamedTuple):
    """What one sensor read of the targets that it sees."""

    sensor: int  # A site's number, or VEHICLE.
    place: Array
    ids: tuple[str, ...]
    values: Array  # (targets, readings)


class Readings(NamedTuple):
    time: float
    duration: float  # Each value averages over this, so its covariance is Σ_N / duration.
    scans: list[Scan]
    cues: Belief
