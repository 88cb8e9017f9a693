"""The sensing that a problem file describes, as linear measurements along the targets' means."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.models.leg import Leg
from miwf_ros.models.sensors import UnitSensor
from miwf_ros.planning.path_objective import Kinematics
from miwf_ros.problem.problem import Problem


def planned_legs(problem: Problem) -> Sequence[Leg]:
    """`measurements`; or else the network on its `schedule` and the vehicle on its `headings`."""
    if problem.measurements is not None:
        return problem.measurements
    if problem.network is None and problem.headings is None:
        raise InputError(f"{problem.path}: measurements: is missing, and there is no `network` or `headings` either")
    if problem.scheduled:
        raise InputError(f"{problem.path}: schedule: is missing; `miwf schedule` finds one")
    horizon, outlook = problem.need(problem.horizon, "horizon"), problem.goal.outlook
    means, size = problem.verified_prior().means, problem.model.size
    count = len(problem.schedule) if problem.schedule else problem.intervals or 1
    flown = [] if problem.headings is None else [(problem.need(problem.mission, "vehicle").sensor, _flight(problem))]

    def rows(sensors: list[tuple[UnitSensor, Callable[[float], Array], Array]], time: float) -> Array:
        now = means @ outlook.motion.between(0.0, time)[0].T
        blocks = [np.zeros((len(means), 1, size))]
        blocks += [sensor.rows(place_at(time), now) * seen[:, None, None] for sensor, place_at, seen in sensors]
        stack = np.concatenate(blocks, axis=1)
        return stack[0] if len(means) == 1 else stack

    legs = []
    for index in range(count):
        sensors = [(sensor, place_at, np.ones(len(means))) for sensor, place_at in flown]
        middle = means @ outlook.motion.between(0.0, (index + 0.5) * horizon / count)[0].T
        sites = list(problem.network.sites) if problem.network else []
        for site in [sites[sensor] for sensor in problem.schedule[index]] if problem.schedule else sites:
            if not site.out_of_service:
                seen = site.sees(middle, problem.model.position)
                sensors.append((UnitSensor(site.sensor, size), partial(_fixed, np.array(site.position)), seen))
        legs.append(Leg((index + 1) * horizon / count, partial(rows, sensors), 1.0))
    return legs


def _fixed(place: Array, time: float) -> Array:
    return place


def _flight(problem: Problem) -> Callable[[float], Array]:
    mission, horizon, start = (
        problem.need(problem.mission, "vehicle"),
        problem.need(problem.horizon, "horizon"),
        problem.starts[0],
    )

    def place_at(time: float) -> Array:
        kinematics = Kinematics(mission, horizon, mission.vehicle.min_speed, np.array([time]), order=12)
        offset = kinematics.offsets(kinematics.directions(problem.need(problem.headings, "headings")))[0]
        return np.array([start.x + offset.real, start.y + offset.imag])

    return place_at
