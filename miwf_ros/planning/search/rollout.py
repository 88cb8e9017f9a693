"""Predicts many candidate motions at once. Inside this file a point is a complex number, x + iy."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array, plane
from miwf_ros.models.vehicle import Drive, Pose, Vehicle, Velocity
from miwf_ros.planning.search import constants
from miwf_ros.planning.search.head_rollout import HeadModel, HeadPaths
from miwf_ros.planning.search.roadmap import Roadmap


class Bodies(NamedTuple):
    """One state of each candidate's vehicle."""

    places: Array
    yaws: Array
    drives: Array  # The velocity: in the world frame if holonomic, and else forward.
    turn_rates: Array
    rooms: Array  # How far each could move.


class Rollouts(NamedTuple):
    """Each array is (candidates, steps, ...). Poses are those at the end of each step."""

    commands: Array  # The fields of `Velocity`.
    places: Array
    yaws: Array
    speeds: Array
    blocked: Array  # Whether an edge stopped it.
    tightness: Array  # 0 with room for full speed, 1 at an edge, and more in the leeway beyond.
    head: HeadPaths | None = None


class Committed(NamedTuple):
    """What the vehicle will have done before a slow search ends, so that no candidate can do otherwise."""

    commands: Array  # (steps, 3)
    aims: Array | None = None  # (steps,), of its head.


Policy = Callable[[int, Bodies], tuple[Array, Array]]  # From the step and the state, the drives and turn rates wanted.
Gaze = Callable[[int, Bodies], Array]  # Likewise, where each head is to look, in radians from +x.


class VehicleModel:
    """A vehicle that answers late, keeps to its limits, and slows and stops at edges as the safety filter makes it.

    It starts at `pose` with `velocity`, and each `step` is that many seconds. With a `head`, it drives only where that
    has lately looked.
    """

    def __init__(
        self,
        vehicle: Vehicle,
        roadmap: Roadmap,
        pose: Pose,
        velocity: Velocity,
        step: float,
        head: HeadModel | None = None,
        committed: Committed | None = None,
    ) -> None:
        self.head = head
        self.vehicle = vehicle
        self.roadmap = roadmap
        self.pose = pose
        self.step = step
        self.holonomic = vehicle.drive is Drive.HOLONOMIC
        self.max_turn_rate = 0.0 if vehicle.stays else min(vehicle.max_turn_rate, constants.MOST_TURN / step)
        self._velocity = velocity
        self._committed = committed or Committed(np.zeros((0, 3)))
        # The share of a change of command that the vehicle has made by a step's end, and on average over the step.
        self._response = 1.0 - math.exp(-step / max(vehicle.response_time, 1e-9))
        self._mean_response = 1.0 - self._response * vehicle.response_time / step
        # Later searches will steer more finely, so a graze some steps ahead does not close a door.
        self._leeway = min(roadmap.cell, 0.4 * vehicle.radius)
        braking_time = vehicle.response_time + 0.5 * vehicle.speed / vehicle.max_acceleration
        self._full_speed_room = max(0.3 * vehicle.speed * braking_time, 0.5 * vehicle.speed * step, 1e-9)

    def run(self, policy: Policy, gaze: Gaze, count: int) -> Rollouts:
        """Drive `count` candidates by a policy, and turn their heads, if they have any, by a gaze."""
        bodies = self._start(count)
        heads = self.head and self.head.start(count)
        history, head_history = [], []
        for step in range(constants.STEPS):
            drives, turn_rates = policy(step, bodies)  # It is always asked, so that it keeps count of its progress.
            is_committed = step < len(self._committed.commands)
            if is_committed:
                x, y, turn_rate = self._committed.commands[step]
                drives, turn_rates = np.full(count, complex(x, y)), np.full(count, turn_rate)
            drives, turn_rates = self._limited(drives, turn_rates, bodies.rooms)
            allowed = drives
            if self.head and heads:
                aims = gaze(step, bodies)
                if is_committed and self._committed.aims is not None:
                    aims = np.full(count, self._committed.aims[step])
                courses = self._courses(bodies, drives, turn_rates)
                heads, may_drive = self.head.moved(heads, aims, bodies.yaws, bodies.turn_rates, courses)
                head_history.append((aims, heads.commands, heads.pans))
                allowed = drives * may_drive
            leeway = min(step / constants.FIRM_STEPS, 1.0) * self._leeway
            bodies, blocked = self._moved(bodies, allowed, turn_rates, leeway)
            history.append((drives, turn_rates, bodies.places, bodies.yaws, bodies.drives, bodies.rooms, blocked))
        columns = (np.array(part).T for part in zip(*history, strict=True))
        drives, turn_rates, places, yaws, achieved, rooms, blocked = columns
        commands = np.stack([drives.real, drives.imag, turn_rates], axis=-1)
        tightness = np.clip(1.0 - rooms / self._full_speed_room, 0.0, 2.0)
        head = HeadPaths(*np.transpose(head_history, (1, 2, 0))) if head_history else None
        return Rollouts(commands, plane(places), yaws, np.abs(achieved), blocked, tightness, head)

    def replay(self, commands: Array, aims: Array | None = None) -> Rollouts:
        """Drive by commands that are given in advance, (candidates, steps, 3). A head needs its `aims` too."""
        drives = commands[..., 0] + 1j * commands[..., 1]
        return self.run(
            lambda step, _: (drives[:, step], commands[:, step, 2]),
            lambda step, bodies: bodies.yaws if aims is None else aims[:, step],
            len(commands),
        )

    def looks(self, rollouts: Rollouts) -> tuple[Array, Array]:
        """The places and yaws at the look times, as `SearchObjective.sightings` takes them, with any pan folded in."""
        places, yaws = rollouts.places[:, constants.LOOK_STEPS], rollouts.yaws[:, constants.LOOK_STEPS]
        if self.head and rollouts.head:
            return self.head.as_if_fixed(places, yaws, rollouts.head.pans[:, constants.LOOK_STEPS])
        return places, yaws

    def rooms(self, places: Array) -> Array:
        """How far the vehicle could move from each complex place."""
        if self.vehicle.stays:
            return np.full(places.shape, np.inf)  # It may well hang on a wall.
        return self.roadmap.room(places[..., None].view(float))

    def _courses(self, bodies: Bodies, drives: Array, turn_rates: Array) -> Array:
        """The direction in which each is to drive, or NaN."""
        courses = np.angle(drives) if self.holonomic else bodies.yaws + self.step * turn_rates
        return np.where(np.abs(drives) > 0.0, courses, np.nan)

    def _start(self, count: int) -> Bodies:
        places = np.full(count, complex(self.pose.x, self.pose.y))
        drives = np.full(count, complex(self._velocity.x, self._velocity.y))
        turn_rates = np.full(count, self._velocity.turn_rate)
        return Bodies(places, np.full(count, self.pose.yaw), drives, turn_rates, self.rooms(places))

    def _limited(self, drives: Array, turn_rates: Array, rooms: Array) -> tuple[Array, Array]:
        share = np.minimum(constants.SLOWEST_SHARE + np.maximum(rooms, 0.0) / self._full_speed_room, 1.0)
        fastest = self.vehicle.speed * share
        if self.holonomic:
            drives = drives * np.minimum(fastest / (np.abs(drives) + 1e-12), 1.0)
        else:
            drives = np.maximum(np.minimum(drives.real, fastest), self.vehicle.min_speed)
        return drives, np.minimum(np.maximum(turn_rates, -self.max_turn_rate), self.max_turn_rate)

    def _moved(self, bodies: Bodies, drives: Array, turn_rates: Array, leeway: float) -> tuple[Bodies, Array]:
        """The bodies a step later, and which of them an edge stopped."""
        change = (drives - bodies.drives) * self._response
        change = change * np.minimum(self.vehicle.max_acceleration * self.step / (np.abs(change) + 1e-12), 1.0)
        turn_change = turn_rates - bodies.turn_rates
        turn = self.step * (bodies.turn_rates + self._mean_response * turn_change)
        travel = self.step * (bodies.drives + self._mean_response / self._response * change)
        if not self.holonomic:
            travel = travel * np.exp(1j * (bodies.yaws + 0.5 * turn))

        rooms = self.rooms(bodies.places + travel)
        free = rooms >= np.minimum(bodies.rooms, -leeway)  # One that starts too near an edge may move away.
        moved = Bodies(
            places=bodies.places + travel * free,
            yaws=bodies.yaws + turn,
            drives=(bodies.drives + change) * free,
            turn_rates=bodies.turn_rates + self._response * turn_change,
            rooms=np.where(free, rooms, bodies.rooms),
        )
        return moved, ~free
