"""Motions with a purpose: take a route, then watch something. Inside this file a point is x + iy."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.head import wrapped_angles
from miwf_ros.planning.search.constants import LOOK_STEPS, OFF_COURSE, STEPS
from miwf_ros.planning.search.rollout import Bodies, Rollouts, VehicleModel

_COMING = np.arange(6)  # The nodes of a route among which the nearest is looked for at each step.
_CARROTS = np.array([8, 6, 4, 3])  # How many nodes ahead it may aim, best first.
_ALONG_CHORD = np.array([0.25, 0.5, 0.75])
_LOOK_AT_STEP = np.minimum(np.searchsorted(LOOK_STEPS, np.arange(STEPS) + 1), len(LOOK_STEPS) - 1)


class Manoeuvre(NamedTuple):
    """Take the shortest route to a goal. Then face a subject, and close in on it."""

    goal: Array  # (2,)
    subject: Array  # (look times, 2)
    pace: float = 1.0  # A share of the greatest speed.
    gap: float = math.inf  # How near to go to the subject. Infinite to stay.
    route_share: float = 1.0  # Of the horizon: when to leave the route, if it has not ended.

    @classmethod
    def toward(cls, goal: Array) -> Manoeuvre:
        """Go to a place, and face it."""
        return cls(goal, np.tile(goal, (len(LOOK_STEPS), 1)))


def roll_out(manoeuvres: list[Manoeuvre], model: VehicleModel, mount_yaw: float) -> Rollouts:
    """Drive each manoeuvre, with a sensor that looks `mount_yaw` to the left of the vehicle's nose."""
    policy = _PurePursuit(manoeuvres, model, mount_yaw)
    return model.run(policy, policy.gaze, len(manoeuvres))


class _PurePursuit:
    """The policy that drives all the manoeuvres at once."""

    def __init__(self, manoeuvres: list[Manoeuvre], model: VehicleModel, mount_yaw: float) -> None:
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
        aims = np.where(self._on_route, self._to_carrots(bodies), to_subject)
        closing_speeds = np.maximum(np.abs(to_subject) - self._gaps, 0.0) / (2.0 * self._settling_time)
        speeds = np.minimum(np.where(self._on_route, np.abs(aims) / self._settling_time, closing_speeds), self._speeds)

        # Steering by where it is about to face keeps a late vehicle from swinging past.
        facing = bodies.yaws + 0.5 * self._settling_time * bodies.turn_rates
        look_errors = wrapped_angles(np.angle(to_subject) - facing - self._mount_yaw)
        if self._model.holonomic:
            return speeds * np.exp(1j * np.angle(aims)), look_errors / self._settling_time
        course_errors = wrapped_angles(np.angle(aims) - facing)
        turn_rates = np.where(speeds > 0.0, course_errors, look_errors) / self._settling_time
        by_an_edge, in_the_open = OFF_COURSE
        tolerances = np.minimum(by_an_edge + np.maximum(bodies.rooms, 0.0) / (2.0 * self._spacing), in_the_open)
        return speeds * np.maximum(1.0 - (course_errors / tolerances) ** 2, 0.0), turn_rates

    def gaze(self, step: int, bodies: Bodies) -> Array:
        """A head watches the subject all the way."""
        return np.angle(self._subjects[:, _LOOK_AT_STEP[step]] - bodies.places)

    def _to_carrots(self, bodies: Bodies) -> Array:
        """The way to the furthest node that has a clear run. In the open, that straightens the lattice's zigzag."""
        everyone, last = self._everyone, self._routes.shape[1] - 1
        coming = np.minimum(self._progress[:, None] + _COMING, last)
        distances = np.abs(self._routes[everyone[:, None], coming] - bodies.places[:, None])
        self._progress = coming[everyone, distances.argmin(axis=1)]

        carrots = self._routes[everyone[:, None], np.minimum(self._progress[:, None] + _CARROTS, last)]
        chords = carrots - bodies.places[:, None]
        rooms = self._model.rooms(bodies.places[:, None, None] + chords[..., None] * _ALONG_CHORD)
        clear = rooms.min(axis=-1) >= np.minimum(np.maximum(bodies.rooms, 0.0), 0.7 * self._spacing)[:, None]
        clear[:, -1] = True
        return chords[everyone, clear.argmax(axis=1)]
