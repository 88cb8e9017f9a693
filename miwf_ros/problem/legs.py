"""The sensing that a problem file describes, as linear measurements along the targets' means."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.estimation.walking import target_motion
from miwf_ros.information.evaluation import Evaluation, evaluate
from miwf_ros.information.sightings import Viewer, predict_sightings
from miwf_ros.information.sweep import checked_sweep
from miwf_ros.models.coverage import View
from miwf_ros.models.leg import Leg
from miwf_ros.models.network import Site
from miwf_ros.models.population import behaviour_of
from miwf_ros.models.readings import VEHICLE
from miwf_ros.models.vehicle import Pose
from miwf_ros.planning.paths.kinematics import Kinematics
from miwf_ros.problem.problem import Problem

_LEGS = 20  # For sensors that can miss, where no schedule says how time is cut.


def evaluate_plan(problem: Problem) -> Evaluation:
    """Of `measurements`; or else of the network on its `schedule` and the vehicle on its `headings`."""
    if problem.measurements is not None:
        if problem.task.region:
            raise InputError(
                f"{problem.path}: verification.region: needs a `network` or `headings`, not `measurements`"
            )
        return evaluate(problem.model, problem.prior_covariance, problem.verification, problem.measurements)
    if problem.network is None and problem.headings is None:
        raise InputError(f"{problem.path}: measurements: is missing, and there is no `network` or `headings` either")
    if problem.scheduled:
        raise InputError(f"{problem.path}: schedule: is missing; `miwf schedule` finds one")
    started = time.perf_counter()
    intervals = len(problem.schedule) if problem.schedule else problem.intervals or 1
    gains = _gains_by_leg(problem, intervals).reshape(intervals, -1).sum(axis=1)
    return Evaluation(float(gains.sum()), tuple(gains.tolist()), time.perf_counter() - started)


def evaluate_path(problem: Problem, headings: Sequence[float], intervals: int = 1) -> Evaluation:
    """Of the vehicle alone, on these headings, in this many equal `intervals`."""
    alone = replace(problem, measurements=None, network=None, schedule=None, intervals=intervals)
    return evaluate_plan(replace(alone, headings=np.array(headings)))


def places_along(problem: Problem, headings: Array, times: Array) -> Array:
    """Where the vehicle is at each of the times, (times, 2), on the path with these `headings`."""
    mission = problem.need(problem.mission, "vehicle")
    kinematics = Kinematics(mission, problem.need(problem.horizon, "horizon"), mission.vehicle.min_speed, times, 12)
    return problem.starts[0][:2] + kinematics.offsets(kinematics.directions(headings))


class _CarriedSensor:
    """The vehicle's sensor, as a `Viewer`. The vehicle follows the file's `headings`, and faces the way it goes."""

    def __init__(self, problem: Problem, headings: Array) -> None:
        mission = problem.need(problem.mission, "vehicle")
        self._problem = problem
        self._headings = headings
        self._knots = np.linspace(0.0, problem.need(problem.horizon, "horizon"), len(headings))
        self.coverage = mission.coverage
        self.walls = mission.walls
        self.can_miss = self.coverage.limited or self.coverage.detection_probability < 1.0 or self.walls is not None

    def poses(self, times: Array) -> list[Pose]:
        places = places_along(self._problem, self._headings, times).tolist()
        yaws = np.interp(times, self._knots, self._headings).tolist()
        return [self.coverage.sensor_pose(Pose(x, y, yaw)) for (x, y), yaw in zip(places, yaws, strict=True)]

    def in_view(self, points: Array, times: Array) -> Array:
        views = [View(self.coverage, pose, self.walls) for pose in self.poses(times)]
        return np.stack([view.contains(points[..., look, :]) for look, view in enumerate(views)], axis=-1)


def _gains_by_leg(problem: Problem, intervals: int) -> Array:
    """Nats. Each interval is one leg, or several equal ones."""
    prior = problem.verified_prior()
    sites = problem.network.sites if problem.network else ()
    vehicle = None if problem.headings is None else _CarriedSensor(problem, problem.headings)
    viewers: list[Viewer] = [*sites, vehicle] if vehicle else [*sites]
    legs_per_interval = _legs_per_interval(problem, intervals, viewers)
    edges = np.linspace(0.0, problem.need(problem.horizon, "horizon"), intervals * legs_per_interval + 1)
    model, motion = problem.model, problem.task.smoother.motion
    inside = sites[0].position if sites else problem.starts[0][:2]
    behaviour = behaviour_of(problem.population)
    futures = target_motion(model, motion, problem.walls, behaviour, inside) if model.position else None
    sightings = predict_sightings(motion, model.position, prior, edges, viewers, futures)

    legs = []
    for index, until in enumerate(edges[1:].tolist()):
        scheduled = problem.schedule[index // legs_per_interval] if problem.schedule else range(len(sites))
        active = {number: sites[number] for number in scheduled if not sites[number].out_of_service}
        legs.append(_leg(problem, until, prior.means[sightings.targets], sightings.shares[:, index], active, vehicle))
    sweep = checked_sweep(problem.model, prior.covariances[sightings.targets], problem.verification, legs)
    importance = problem.task.smoother.importance(prior)
    return sweep.gains @ (sightings.chances * importance[sightings.targets])


def _legs_per_interval(problem: Problem, intervals: int, viewers: Sequence[Viewer]) -> int:
    """A network alone keeps to its `intervals`, so that the figures are those of `miwf schedule`."""
    network_alone = problem.headings is None and (problem.schedule or problem.intervals)
    if network_alone or problem.model.position is None or not any(viewer.can_miss for viewer in viewers):
        return 1
    wanted = math.ceil(_LEGS / intervals)
    periods = [viewer.coverage.period for viewer in viewers if viewer.coverage.period]
    if not periods:
        return wanted
    scans_per_interval = problem.need(problem.horizon, "horizon") / intervals / max(periods)
    return min(wanted, max(int(scans_per_interval), 1))


def _leg(
    problem: Problem, until: float, means: Array, shares: Array, active: dict[int, Site], vehicle: _CarriedSensor | None
) -> Leg:
    """For cases with these `means` (cases, n) at time 0, and `shares` (cases, sensors) with the vehicle's last."""
    motion = problem.task.smoother.motion
    sensors = problem.unit_sensors()
    scales = np.sqrt(shares).T[:, :, None, None]

    def C(time: float) -> Array:
        means_now = means @ motion.between(0.0, time)[0].T
        rows = [np.zeros((len(means), 1, problem.model.size))]  # So that a leg with no sensor has a row.
        for number, site in active.items():
            rows.append(scales[number] * sensors[number].rows(np.array(site.position), means_now))
        if vehicle:
            (pose,) = vehicle.poses(np.array([time]))
            rows.append(scales[-1] * sensors[VEHICLE].rows(np.array(pose[:2]), means_now))
        return np.concatenate(rows, axis=1)

    return Leg(until, C, 1.0)
