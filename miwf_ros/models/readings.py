"""What sensors report."""

from __future__ import annotations

from typing import NamedTuple

from miwf_ros.arrays import Array
from miwf_ros.models.belief import Belief
from miwf_ros.models.coverage import Coverage
from miwf_ros.models.vehicle import Pose

VEHICLE = -1  # The number of a vehicle's sensor, beside those of the network's.


class Scan(NamedTuple):
    """What one sensor read of the targets that it sees."""

    sensor: int  # A site's number, or VEHICLE.
    place: Array
    ids: tuple[str, ...]
    values: Array  # (targets, readings)


class Detections(NamedTuple):
    """One scan of a detector: where it saw something, with no need to know what. An empty scan is news too."""

    time: float
    sensor: int  # A site's number, or VEHICLE.
    pose: Pose  # The sensor's own, in the world frame, at that time.
    points: Array  # (detections, 2), in the world frame.
    ids: tuple[str, ...] | None = None  # If the sensor has them. An empty one means none.
    scores: Array | None = None  # (detections,), if the sensor has them. Higher is surer, on any scale.
    from_mate: bool = False  # Whether a team-mate took it.
    coverage: Coverage | None = None  # What it could see in this scan, if not what the problem says.
    carrier: Pose | None = None  # The vehicle's pose then. By default it follows from `pose` and the problem's mount.


class Readings(NamedTuple):
    time: float
    duration: float  # Each value averages over this, so its covariance is Σ_N / duration.
    scans: list[Scan]
    cues: Belief
