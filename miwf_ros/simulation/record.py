"""What is kept of each step of a run."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import repeat
from typing import NamedTuple

from miwf_ros.arrays import Array
from miwf_ros.estimation.entering.forecast import Entries
from miwf_ros.estimation.nameless.forecasting import Forecast
from miwf_ros.models.belief import Belief
from miwf_ros.models.chosen import Chosen
from miwf_ros.models.coverage import Coverage
from miwf_ros.models.population import Unseen
from miwf_ros.models.readings import Detections, Readings
from miwf_ros.models.vehicle import Pose


class Prospects(NamedTuple):
    """What a tracker of nameless targets says beyond its belief, and what the robots mean to do about it."""

    forecasts: dict[int, Forecast]  # By the step that each is for.
    unseen: Unseen | None = None
    plans: Sequence[Array] = ()  # Each robot's places, (any, 2).


class Record(NamedTuple):
    """One step of a run: what was measured, and the belief after it. In a team, these are the first robot's."""

    belief: Belief
    poses: list[Pose]  # Of every robot.
    readings: Sequence[Readings] = ()
    detections: Sequence[Detections] = ()
    likeliest: Belief | None = None  # Each track's likeliest hypothesis, from a tracker that keeps several.
    prospects: Prospects | None = None  # Only at the steps whose forecasts are scored.
    entries: Entries | None = None  # The warnings, at those same steps, if there is a region.
    pans: Sequence[float] = ()  # Of every robot, if they have heads.

    def sensor_poses(self, coverage: Coverage) -> list[Pose]:
        """Where each robot's sensor is, and where it points."""
        return list(map(coverage.sensor_pose, self.poses, self.pans or repeat(0.0)))

    @property
    def sensors(self) -> list[tuple[int, Array | Pose]]:
        """The number and place of each sensor that scanned."""
        named = [(scan.sensor, scan.place) for readings in self.readings for scan in readings.scans]
        return [*named, *((scan.sensor, scan.pose) for scan in self.detections)]

    @property
    def chosen(self) -> Chosen | None:
        """The target that is followed, at the steps that have `prospects`."""
        unseen = self.prospects and self.prospects.unseen
        return unseen.chosen if unseen else None
