"""Motions with a purpose: take a route, then watch something. Inside this file a point is x + iy."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.planning.search.horizon import LOOK_STEPS, STEPS
from miwf_ros.planning.search.rollout import Bodies, MotionModel, Rollouts

_COMING = np.arange(6)  # The nodes of a route among which the nearest is looked for at each step.
_FEWEST_NODES_AHEAD = 3
_MOST_NODES_AHEAD = 14
_STOPS_TO_TURN = 1.1  # Radians off its aim, from which a differential drive turns on the spot.
_LOOK_AT_STEP = np.minimum(np.searchsorted(LOOK_STEPS, np.arange(STEPS) + 1), len(LOOK_STEPS) - 1)


class Manoeuvre(NamedTuple):
    """Take the shortest route to a goal. Then face a subject, and close in on it."""

    goal: Array  # (2,)
    subject: Array  # (look times, 2)
    pace: float = 1.0  # A share of the greatest speed.
    gap: float = math.inf  # How near to go to the subject. Infinite to stay.
    route_share: float = 1.0  # Of the horizon: when to leave the route, if it has not ended.


def roll_out(manoeuvres: list[Manoeuvre], model: MotionModel, mount_yaw: float) -> Rollouts:
    """Drive each manoeuvre, with a sensor that looks `mount_yaw` to the left of the vehicle's nose."""
    return model.run(_PurePursuit(manoeuvres, model, mount_yaw), len(manoeuvres))


class _PurePursuit:
    """The policy that drives all the manoeuvres at once."""

    def __init__(self, manoeuvres: list[Manoeuvre], model: MotionModel, mount_yaw: float) -> None:
        goals, subjects, paces, self._gaps, route_shares = map(np.array, zip(*manoeuvres, strict=True))
        self._model = model
        self._mount_yaw = mount_yaw
        self._spacing = model.roadmap.spacing
        nodes = math.ceil(1.3 * model.vehicle.speed * model.step * STEPS / self._spacing) + len(_COMING)
        self._routes = model.roadmap.routes(np.array(model.pose[:2]), goals, nodes) @ [1.0, 1.0j]
        self._subjects = subjects @ [1.0, 1.0j]
        self._speeds = paces * model.vehicle.speed
        self._route_steps = route_shares * STEPS
        self._settling_time = model.step + model.vehicle.response_time
        self._everyone = np.arange(len(goals))
        self._progress = np.zeros(len(goals), dtype=int)  # The node of its route that each is nearest to.
        self._on_route = np.ones(len(goals), dtype=bool)

    def __call__(self, step: int, bodies: Bodies) -> tuple[Array, Array]:
        self._on_route &= np.abs(self._routes[:, -1] - bodies.places) > 2.0 * self._spacing
        self._on_route &= step < self._route_steps
        to_subject = self._subjects[:, _LOOK_AT_STEP[step]] - bodies.places
        aims = np.where(self._on_route, self._carrots(bodies) - bodies.places, to_subject)
        closing_speeds = np.maximum(np.abs(to_subject) - self._gaps, 0.0) / (2.0 * self._settling_time)
        speeds = np.where(self._on_route, self._speeds, np.minimum(closing_speeds, self._speeds))

        # Steering by where it is about to face keeps a late vehicle from swinging past.
        facing = bodies.yaws + 0.5 * self._settling_time * bodies.turn_rates
        look_errors = _wrapped(np.angle(to_subject) - facing - self._mount_yaw)
        if self._model.holonomic:
            return speeds * np.exp(1j * np.angle(aims)), look_errors / self._settling_time
        course_errors = _wrapped(np.angle(aims) - facing)
        turn_rates = np.where(speeds > 0.0, course_errors, look_errors) / self._settling_time
        return speeds * np.maximum(1.0 - (course_errors / _STOPS_TO_TURN) ** 2, 0.0), turn_rates

    def _carrots(self, bodies: Bodies) -> Array:
        """In the open they lie far ahead, which straightens the lattice's zigzag. In a door they lie near."""
        last = self._routes.shape[1] - 1
        coming = np.minimum(self._progress[:, None] + _COMING, last)
        distances = np.abs(self._routes[self._everyone[:, None], coming] - bodies.places[:, None])
        self._progress = coming[self._everyone, distances.argmin(axis=1)]
        ahead = np.minimum(_FEWEST_NODES_AHEAD + 2.0 * np.maximum(bodies.rooms, 0.0) / self._spacing, _MOST_NODES_AHEAD)
        return self._routes[self._everyone, np.minimum(self._progress + ahead.astype(int), last)]


def _wrapped(angles: Array) -> Array:
    return (angles + math.pi) % math.tau - math.pi
