"""Searches for the most informative path within a vehicle's limits and its free space."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.models.free_space import ConfigurationSpace, least_on_steps, step_lengths
from miwf_ros.models.vehicle import Drive, Pose, Velocity
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.paths.bfgs import ascend
from miwf_ros.planning.paths.kinematics import Kinematics
from miwf_ros.planning.paths.objective import PathObjective
from miwf_ros.planning.team import TeamPlan

_SAMPLES_PER_SEGMENT = 8
_CHECKS_PER_SAMPLE = 4
_STENCIL = np.array([[[1.0, 0.0], [0.0, 1.0]], [[-1.0, 0.0], [0.0, -1.0]]])


class Solution(NamedTuple):
    """A path found. Its times count from `start`; it is cut short where it would leave the free space."""

    start: float
    headings: Array
    times: Array
    places: Array  # (times, 2)
    information: float
    whole: bool
    inverse_hessian: Array  # What the optimiser learnt, for the next search.


class PathOptimizer:
    """One search: a belief, a pose and the team-mates' plans. Paths keep within `space`.

    With a limit on turning, the variables are u with each turn = limit × sin u, so that every
    point of the search is a path that the vehicle can fly.
    """

    def __init__(
        self,
        mission: Mission,
        windowed: WindowedBelief,
        pose: Pose,
        velocity: Velocity,
        horizon: float,
        order: int = 3,
        space: ConfigurationSpace | None = None,
        mates: Sequence[TeamPlan] = (),
    ) -> None:
        vehicle = mission.vehicle
        self._mission = mission
        self._time = windowed.belief.time
        self._space = space
        self._here = np.array(pose[:2])
        self._information = PathObjective(mission, windowed, horizon, order, mates)
        self._nodes = len(self._information.times)
        self._times = np.linspace(0.0, horizon, _SAMPLES_PER_SEGMENT * mission.segments + 1)
        all_times = np.concatenate([self._information.times, self._times])
        self._kinematics = Kinematics(mission, horizon, velocity.speed, all_times)
        self._stride = vehicle.speed * self._times[1]
        self._penalty = 0.0

        turn_rate = vehicle.max_turn_rate
        if vehicle.drive is Drive.HOLONOMIC:
            turn_rate = min(turn_rate, vehicle.max_acceleration / vehicle.speed)
        self._turn = turn_rate * horizon / mission.segments
        under_way = self._turn < math.inf and velocity.speed > 0.1 * vehicle.speed
        self._course = vehicle.course(pose, velocity) if under_way or vehicle.min_speed else None

    def straight(self, count: int) -> Array:
        """Headings for `count` straight paths, evenly round the compass."""
        return np.repeat(np.arange(count)[:, None] * math.tau / count, self._mission.segments + 1, axis=1)

    def best(self, starts: Array, tolerance: float, inverse_hessians: Array | None = None) -> Solution:
        """Climb from each row of headings, and return the best path reached."""
        variables = self._variables(starts)
        if self._space:
            # Strong enough that a small step over the margin outweighs any information gained by it.
            scale = self._information(self._places(self._headings(variables))[:, : self._nodes])[0].max()
            self._penalty = (scale + 1e-9) / self._stride**2
        maxima = ascend(self.objective, variables, tolerance, inverse_hessians)
        headings = self._headings(maxima.points)
        places = self._places(headings)[:, self._nodes :]
        lengths = self._allowed_lengths(places)
        chosen = int(np.lexsort((maxima.values, lengths))[-1])
        length = lengths[chosen]
        return Solution(
            start=self._time,
            headings=headings[chosen],
            times=self._times[:length],
            places=places[chosen, :length],
            information=float(maxima.values[chosen]),
            whole=bool(length == len(self._times)),
            inverse_hessian=maxima.inverse_hessians[chosen],
        )

    def information(self, headings: Array) -> float:
        """Nats, for one path's headings."""
        return float(self._information(self._places(headings[None])[:, : self._nodes])[0][0])

    def objective(self, variables: Array) -> tuple[Array, Array]:
        """The information less the penalty for nearing a boundary, and its gradient."""
        directions = self._kinematics.directions(self._headings(variables))
        places = self._here + self._kinematics.offsets(directions)
        by_place = np.zeros_like(places)
        values, by_place[:, : self._nodes] = self._information(places[:, : self._nodes])
        if self._space:
            depth, outward = self._depth_and_way_out(self._space, places[:, self._nodes :])
            values = values - 0.5 * self._penalty * (depth * depth).sum(axis=1)
            by_place[:, self._nodes :] = self._penalty * depth[..., None] * outward
        gradients = self._kinematics.pull_back(directions, by_place)
        if self._turn < math.inf:
            gradients = np.cumsum(gradients[:, ::-1], axis=1)[:, ::-1]
            gradients[:, 1:] *= self._turn * np.cos(variables[:, 1:])
            gradients[:, 0] *= self._course is None
        return values, gradients

    def _depth_and_way_out(self, space: ConfigurationSpace, places: Array) -> tuple[Array, Array]:
        """How far each place (..., 2) is into the band along the boundaries, and the clearance's gradient there."""
        depth = np.maximum(0.6 * self._stride - space.clearance(places), 0.0)
        outward = np.zeros_like(places)
        if depth.any():
            step = 1e-4 * self._stride
            forward, backward = space.clearance(places[depth > 0.0, None] + step * _STENCIL[:, None])
            outward[depth > 0.0] = (forward - backward) / (2.0 * step)
        return depth, outward

    def _places(self, headings: Array) -> Array:
        return self._here + self._kinematics.offsets(self._kinematics.directions(headings))

    def _headings(self, variables: Array) -> Array:
        if self._turn == math.inf:
            return variables
        turns = self._turn * np.sin(variables)
        turns[:, 0] = variables[:, 0] if self._course is None else self._course
        return np.cumsum(turns, axis=1)

    def _variables(self, headings: Array) -> Array:
        """The nearest that the vehicle can fly, short of the limit so that the gradient can still act."""
        if self._turn == math.inf:
            return headings
        variables = headings.copy()
        if self._course is not None:
            headings = headings - math.tau * np.round((headings[:, :1] - self._course) / math.tau)
            variables[:, 0] = self._course
        reached = variables[:, 0]
        for knot in range(1, headings.shape[1]):
            share = np.clip((headings[:, knot] - reached) / self._turn, -0.98, 0.98)
            variables[:, knot] = np.arcsin(share)
            reached = reached + self._turn * share
        return variables

    def _allowed_lengths(self, places: Array) -> Array:
        """How many of each path's samples come before it first breaks the margin."""
        if self._space is None:
            return np.full(len(places), places.shape[1])
        # From a start within the margin, a path may come half as near again.
        needed = np.minimum(self._space.needed, 0.5 * self._space.distances(places[0, 0]))
        shares = np.linspace(0.0, 1.0, _CHECKS_PER_SAMPLE + 1)[:, None]
        steps = places[:, :-1, None] + shares * np.diff(places, axis=1)[:, :, None]
        least = least_on_steps(self._space.distances(steps), step_lengths(steps))
        allowed = (least > np.maximum(needed, 0.0)).all(axis=(-2, -1))
        return 1 + np.cumprod(allowed, axis=1).sum(axis=1)
