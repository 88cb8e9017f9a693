"""The simulated world: targets, a network, vehicles, and what their sensors report."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

import numpy as np

from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_ROBOTS
from miwf_ros.models.belief import Belief
from miwf_ros.models.coverage import View
from miwf_ros.models.readings import VEHICLE, Detections, Readings, Scan
from miwf_ros.models.vehicle import Pose, Velocity
from miwf_ros.problem.problem import Problem
from miwf_ros.simulation.late_head import LateHead
from miwf_ros.simulation.late_vehicle import LateVehicle
from miwf_ros.simulation.scanner import Scanner
from miwf_ros.simulation.truth import make_truth


class World:
    """Set `commands` and `active`, then `step`. `robots` defaults to the number of starts in the file.

    Attributes:
        commands: the velocity that each vehicle is told.
        pan_commands: the angle that each one's head is told, or None.
        heads: one for each vehicle, or none.
        active: the sites that are on.
        targets: the truth now.
        readings: the last step's named scans, from the sensors that scan at every step; and the cues.
        detected: the last step's nameless scans, each with the robot that made it, or None for a site.
    """

    def __init__(
        self, problem: Problem, seed: int, robots: int | None = None, warn: Callable[[str], None] = lambda text: None
    ) -> None:
        if problem.mission is None and problem.network is None:
            raise InputError(f"{problem.path}: vehicle: is missing, and so is `network`: nothing would measure")
        self._problem = problem
        self._sites = problem.network.sites if problem.network else ()
        self._scanners = make_scanners(problem, seed)
        self._detectors = problem.detectors() if is_nameless(problem) else {}
        with problem.blamed():
            for number in self._detectors:
                self._scanners[number].check_as_detector()
        if self._detectors and (ignored := sorted(self._scanners.keys() - self._detectors.keys())):
            name = "the vehicle's sensor" if ignored[0] == VEHICLE else f"sensor {ignored[0]}"
            warn(f"{name} is not tracked from: beside detectors, only `range_bearing` and `position` sensors are used")
        self._truth = make_truth(problem, seed, warn)
        self._cue_noise = np.random.default_rng([seed, 2])
        self._steps = 0
        self._read: list[tuple[int | None, float, Scan]] = []  # Each with its robot and its duration.

        self.vehicles = _vehicles(problem, robots)
        self.commands = [Velocity() for _ in self.vehicles]
        head = problem.mission and problem.mission.vehicle.pan
        self.heads = [LateHead(head, body.delay, body.time_constant) for body in self.vehicles] if head else []
        self.pan_commands: list[float | None] = [None for _ in self.vehicles]
        self.active: Iterable[int] = () if problem.scheduled else range(len(self._sites))
        self.time = 0.0
        self.targets = self._truth.at(0.0)
        self.detected: list[tuple[int | None, Detections]] = []
        self.readings = Readings(0.0, problem.simulation.step, [], self._cues())

    @property
    def poses(self) -> list[Pose]:
        """Each vehicle's true pose. Set it to put them somewhere else."""
        return [vehicle.pose for vehicle in self.vehicles]

    @poses.setter
    def poses(self, poses: list[Pose]) -> None:
        for vehicle, pose in zip(self.vehicles, poses, strict=True):
            vehicle.pose = pose

    @property
    def pans(self) -> list[float]:
        """Each head's true angle."""
        return [head.pan for head in self.heads]

    def step(self) -> Readings:
        """Move everything on by one step, and scan. Returns `readings`."""
        problem = self._problem
        step = problem.simulation.step
        if problem.schedule:
            interval = problem.need(problem.horizon, "horizon") / len(problem.schedule)
            self.active = problem.schedule[int((self.time + 0.5 * step) / interval) % len(problem.schedule)]
        self._steps += 1
        self.time = self._steps * step
        self.targets = self._truth.at(self.time)
        for vehicle, command in zip(self.vehicles, self.commands, strict=True):
            vehicle.step(command, step)
        for head, pan in zip(self.heads, self.pan_commands, strict=False):
            head.step(pan, step)
        self._scan_all()
        every_step = [scan for _, duration, scan in self._read if duration == step]
        self.readings = Readings(self.time, step, every_step, self._cues())
        return self.readings

    def named_readings(self, alone: int | None = None) -> list[Readings]:
        """All the last step's named scans, with no cues: first those of `readings`, then one for each longer period.

        The robot that is `alone` gets none from other robots.
        """
        by_duration: dict[float, list[Scan]] = {self._problem.simulation.step: []}
        for robot, duration, scan in self._read:
            if alone is None or robot in (None, alone):
                by_duration.setdefault(duration, []).append(scan)
        no_cues = Belief.empty(self.time, self._problem.model.size)
        return [Readings(self.time, duration, scans, no_cues) for duration, scans in by_duration.items()]

    def detections(self, alone: int | None = None) -> list[Detections]:
        """The last step's nameless scans. The robot that is `alone` gets none from other robots."""
        return [scan for robot, scan in self.detected if alone is None or robot in (None, alone)]

    def published(self) -> list[tuple[int | None, Detections]]:
        """`detected`, without the empty scans of detectors that are silent when they see nobody."""
        silent = {number for number, (_, coverage) in self._detectors.items() if coverage.silent_when_empty}
        return [(robot, scan) for robot, scan in self.detected if len(scan.points) or scan.sensor not in silent]

    def working_sites(self) -> list[int]:
        """Those that are on, in service, and have not failed."""
        failures = self._problem.simulation.failures
        in_service = [number for number in self.active if not self._sites[number].out_of_service]
        return [number for number in in_service if self.time < failures.get(number, math.inf)]

    def _scan_all(self) -> None:
        self._read = []
        self.detected = []
        problem = self._problem
        for robot, pose in enumerate(self.poses):
            assert problem.mission
            coverage = problem.mission.coverage
            pan = self.heads[robot].pan if self.heads else 0.0
            self._scan(VEHICLE, robot, View(coverage, coverage.sensor_pose(pose, pan), problem.walls))
        for number in self.working_sites():
            self._scan(number, None, self._sites[number].view)

    def _scan(self, number: int, robot: int | None, view: View) -> None:
        scanner = self._scanners[number]
        due = scanner.scans_due(self.time)
        if number in self._detectors:
            carrier = self.vehicles[robot].pose if self.heads and robot is not None else None
            for _ in range(due):
                scan = scanner.detect(self.time, view, self.targets, robot)
                self.detected.append((robot, scan._replace(carrier=carrier)))
        elif due:
            self._read.append((robot, scanner.duration, scanner.read(view, self.targets)))

    def _cues(self) -> Belief:
        return self._truth.cues(self.time, self.targets, self._cue_noise)


def is_nameless(problem: Problem) -> bool:
    """Whether the problem is tracked from detections. Otherwise every sensor names its targets."""
    return bool(problem.detectors())


def robot_namespaces(count: int) -> list[str]:
    """Each robot's ROS namespace. A lone robot needs none."""
    return [""] if count == 1 else [f"robot_{index}" for index in range(count)]


def make_scanners(problem: Problem, seed: int) -> dict[int, Scanner]:
    """Each sensor's, by its number."""
    noise = np.random.default_rng([seed, 1])
    luck = np.random.default_rng([seed, 6])
    coverages = {number: site.coverage for number, site in enumerate(problem.network.sites if problem.network else ())}
    if problem.mission:
        coverages[VEHICLE] = problem.mission.coverage
    return {
        number: Scanner(problem, number, sensor, coverages[number], noise, luck)
        for number, sensor in problem.unit_sensors().items()
    }


def _vehicles(problem: Problem, robots: int | None) -> list[LateVehicle]:
    if problem.mission is None:
        return []
    settings = problem.simulation
    poses = list(problem.starts) if robots is None else _start_poses(problem, robots)
    return [LateVehicle(problem.mission.vehicle, pose, settings.delay, settings.time_constant) for pose in poses]


def _start_poses(problem: Problem, robots: int) -> list[Pose]:
    """The file's starts. Further robots line up eastward from the last, well apart, and clear of walls."""
    assert problem.mission
    if not 1 <= robots <= MAX_ROBOTS:
        raise InputError(f"robots: must be from 1 to {MAX_ROBOTS}, not {robots}")
    vehicle = problem.mission.vehicle
    spacing = 1.5 * max(problem.planner.separation, 2.0 * vehicle.radius) + 5.0 * vehicle.speed / problem.planner.rate
    poses = list(problem.starts)
    while len(poses) < robots:
        pose = poses[-1]._replace(x=max(pose.x for pose in poses) + spacing)
        walls = problem.walls
        if walls and walls.wall_distance.take(walls.index(np.array(pose[:2]))) <= vehicle.radius + walls.resolution:
            raise InputError(
                f"{problem.path}: vehicle.start: a wall leaves no room for robot {len(poses)} east of the last start; "
                "list a start for each robot"
            )
        poses.append(pose)
    return poses[:robots]
