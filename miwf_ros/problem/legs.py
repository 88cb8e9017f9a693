"""The sensing that a problem file describes, as linear measurements along the targets' means."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from miwf_ros.arrays import Array, plane
from miwf_ros.errors import InputError
from miwf_ros.models.leg import Leg
from miwf_ros.models.readings import VEHICLE
from miwf_ros.planning.paths.kinematics import Kinematics
from miwf_ros.problem.problem import Problem


def planned_legs(problem: Problem) -> Sequence[Leg]:
    """`measurements`; or else the network on its `schedule` and the vehicle on its `headings`."""
    if problem.measurements is not None:
        return problem.measurements
    if problem.network is None and problem.headings is None:
        raise InputError(f"{problem.path}: measurements: is missing, and there is no `network` or `headings` either")
    if problem.scheduled:
        raise InputError(f"{problem.path}: schedule: is missing; `miwf schedule` finds one")
    horizon = problem.need(problem.horizon, "horizon")
    count = len(problem.schedule) if problem.schedule else problem.intervals or 1
    return [_leg(problem, index, horizon / count) for index in range(count)]


def places_along(problem: Problem, headings: Array, times: Array) -> Array:
    """Where the vehicle is at each of the times, (times, 2)."""
    mission, horizon = problem.need(problem.mission, "vehicle"), problem.need(problem.horizon, "horizon")
    kinematics = Kinematics(mission, horizon, mission.vehicle.min_speed, times, order=12)
    return problem.starts[0][:2] + plane(kinematics.offsets(kinematics.directions(headings)))


def _leg(problem: Problem, index: int, duration: float) -> Leg:
    motion, prior, sensors = problem.task.smoother.motion, problem.verified_prior(), problem.unit_sensors()
    sites = problem.network.sites if problem.network else ()
    middles = prior.means @ motion.between(0.0, (index + 0.5) * duration)[0].T
    seen = {
        number: sites[number].sees(middles, problem.model.position)[:, None, None]
        for number in (problem.schedule[index] if problem.schedule else range(len(sites)))
        if not sites[number].out_of_service
    }

    def C(time: float) -> Array:
        means = prior.means @ motion.between(0.0, time)[0].T
        rows = [np.zeros((len(means), 1, problem.model.size))]
        rows += [sensors[number].rows(np.array(sites[number].position), means) * mask for number, mask in seen.items()]
        if problem.headings is not None:
            place = places_along(problem, problem.headings, np.array([time]))[0]
            rows.append(sensors[VEHICLE].rows(place, means))
        stack = np.concatenate(rows, axis=1)
        return stack[0] if len(means) == 1 else stack

    return Leg((index + 1) * duration, C, 1.0)
