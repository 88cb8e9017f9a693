"""The simulated world: targets, a network, vehicles, and what their sensors read."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_ROBOTS
from miwf_ros.models.belief import Belief
from miwf_ros.models.readings import VEHICLE, Readings, Scan
from miwf_ros.models.vehicle import Drive, Pose, Velocity
from miwf_ros.problem.problem import Problem
from miwf_ros.simulation.truth import make_truth


class World:
    """Set `commands` and `active`, then `step`. `robots` defaults to the number of starts in the file."""

    def __init__(
        self, problem: Problem, seed: int, robots: int | None = None, warn: Callable[[str], None] = lambda text: None
    ) -> None:
        if problem.mission is None and problem.network is None:
            raise InputError(f"{problem.path}: vehicle: is missing, and so is `network`: nothing would measure")
        self._problem, self._sensors = problem, problem.unit_sensors()
        self._noise_roots = {number: np.linalg.cholesky(sensor.noise) for number, sensor in self._sensors.items()}
        self._truth = make_truth(problem, seed, warn)
        self._noise, self._cue_noise = np.random.default_rng([seed, 1]), np.random.default_rng([seed, 2])
        self.poses = start_poses(problem, robots)
        self.commands = [Velocity() for _ in self.poses]
        self._sites = problem.network.sites if problem.network else ()
        self.active: Iterable[int] = () if problem.scheduled else range(len(self._sites))
        self._steps, self.time = 0, 0.0
        self.targets = self._truth.at(0.0)
        self.readings = Readings(0.0, problem.simulation.step, [], self._cues())

    def step(self) -> Readings:
        problem, step = self._problem, self._problem.simulation.step
        if problem.schedule:
            interval = problem.need(problem.horizon, "horizon") / len(problem.schedule)
            self.active = problem.schedule[int((self.time + 0.5 * step) / interval) % len(problem.schedule)]
        self._steps += 1
        self.time = self._steps * step
        self.targets = self._truth.at(self.time)
        self.poses = [self._moved(pose, command) for pose, command in zip(self.poses, self.commands, strict=True)]
        scans = [self._scan(VEHICLE, np.array(pose[:2]), np.ones(len(self.targets.ids), bool)) for pose in self.poses]
        for number in self.active:
            site = self._sites[number]
            if not site.out_of_service and self.time < problem.simulation.failures.get(number, math.inf):
                seen = site.sees(self.targets.states, problem.model.position)
                scans.append(self._scan(number, np.array(site.position), seen))
        self.readings = Readings(self.time, step, scans, self._cues())
        return self.readings

    def _moved(self, pose: Pose, command: Velocity) -> Pose:
        assert self._problem.mission
        vehicle = self._problem.mission.vehicle
        if vehicle.drive is Drive.FIXED_WING and command.x < vehicle.min_speed:
            command = command._replace(x=vehicle.min_speed)
        return vehicle.move(pose, command, self._problem.simulation.step)

    def _scan(self, number: int, place: Array, seen: Array) -> Scan:
        sensor, ids = self._sensors[number], self.targets.ids
        values = sensor.source.measure(place, self.targets.states[:, sensor.states]).reshape(len(ids), sensor.readings)
        noise = self._noise.standard_normal(values.shape) @ self._noise_roots[number].T
        values = values + noise / math.sqrt(self._problem.simulation.step)
        return Scan(number, place, ids if seen.all() else tuple(ids[i] for i in np.flatnonzero(seen)), values[seen])

    def _cues(self) -> Belief:
        return self._truth.cues(self.time, self.targets, self._cue_noise)


def start_poses(problem: Problem, robots: int | None) -> list[Pose]:
    """The file's starts. Further robots line up eastward from the last, well apart."""
    poses = list(problem.starts)
    if robots is None or problem.mission is None:
        return poses
    if not 1 <= robots <= MAX_ROBOTS:
        raise InputError(f"robots: must be from 1 to {MAX_ROBOTS}, not {robots}")
    spacing = 1.5 * problem.planner.separation + 5.0 * problem.mission.vehicle.speed / problem.planner.rate
    while len(poses) < robots:
        poses.append(poses[-1]._replace(x=max(pose.x for pose in poses) + spacing))
    return poses[:robots]


def robot_namespaces(count: int) -> list[str]:
    """A lone robot needs none."""
    return [""] if count == 1 else [f"robot_{index}" for index in range(count)]
