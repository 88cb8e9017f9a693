"""People and a detector, for a robot that something else moves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from miwf_ros.models.coverage import View
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.models.readings import VEHICLE, Detections
from miwf_ros.models.vehicle import Pose
from miwf_ros.problem.problem import Problem
from miwf_ros.simulation.truth import make_truth
from miwf_ros.simulation.world import make_scanners

_SHORTEST_WALK = 600.0  # Seconds. One crowd gives way to the next at a stroke, so that should be rare.


class Crowd:
    """The problem's targets, from time 0 to `duration`. People walk on `walls`, or with none round the robot's `start`.

    Attributes:
        targets: the truth at the last scan.
    """

    def __init__(
        self, problem: Problem, seed: int, walls: OccupancyMap | None, start: Pose, warn: Callable[[str], None]
    ) -> None:
        self.duration = problem.simulation.duration
        if problem.tracks is None:
            self.duration = max(self.duration, _SHORTEST_WALK)
        settings = replace(problem.simulation, duration=self.duration)
        problem = replace(problem, walls=walls, starts=(start,), simulation=settings)
        self._coverage = problem.detectors()[VEHICLE][1]
        self._scanner = make_scanners(problem, seed)[VEHICLE]
        with problem.blamed():
            self._scanner.check_as_detector()
        self._truth = make_truth(problem, seed, warn)
        self.targets = self._truth.at(0.0)

    def scan(self, time: float, pose: Pose, walls: OccupancyMap | None, pan: float = 0.0) -> Detections:
        """What the detector of a robot at `pose` reports. The `walls` that hide people may have grown since."""
        self.targets = self._truth.at(time)
        view = View(self._coverage, self._coverage.sensor_pose(pose, pan), walls)
        return self._scanner.detect(time, view, self.targets)
