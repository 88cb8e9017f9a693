"""Guards for targets that are all tracked, but the better the nearer the vehicle is."""

from __future__ import annotations

import math

import numpy as np

from miwf_ros.planning.strategies.strategy import PlanningState, Proposal
from miwf_ros.problem import Problem
from miwf_ros.studies.guards.approaches import NearestTarget, Tuning, centre, extent
from miwf_ros.studies.open_ground import best_range, circle, toward

_LAP = np.array([[1.0, -1.0], [1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0]])  # Along the traffic, and across it.


class Wait:
    """Circles the region. From one place, a range would say nothing of a target's bearing."""

    def __init__(self, problem: Problem, tuning: Tuning, rate: float) -> None:
        self._mission = problem.need(problem.mission, "vehicle")
        self._rate = rate
        self._centre = centre(problem.need(problem.task.region, "verification.region"))
        self._radius = tuning.distance * best_range(self._mission, rate)

    def steer(self, state: PlanningState) -> Proposal:
        return circle(state, self._centre - state.pose[:2], self._radius, self._mission, self._rate)


class Patrol:
    """Goes up one side of the traffic through the region and down the other. It learns the traffic's axis."""

    def __init__(self, problem: Problem, tuning: Tuning, rate: float) -> None:
        self._mission = problem.need(problem.mission, "vehicle")
        self._rate = rate
        self._region = problem.need(problem.task.region, "verification.region")
        self._half_length = 0.5 * self._region.width + extent(problem, tuning)
        self._half_width = tuning.distance * best_range(self._mission, rate)
        self._flow = np.zeros((2, 2))  # The sum of v v' over the targets that have been near.
        self._axis = np.array([1.0, 0.0])
        self._corner = 0

    def steer(self, state: PlanningState) -> Proposal:
        self._learn_axis(state)
        along, across = _LAP[self._corner] * [self._half_length, self._half_width]
        sideways = np.array([-self._axis[1], self._axis[0]])
        offset = centre(self._region) + along * self._axis + across * sideways - state.pose[:2]
        if math.hypot(*offset) < max(0.3 * self._half_length, self._mission.vehicle.speed / self._rate):
            self._corner = (self._corner + 1) % len(_LAP)
        return toward(state, offset, self._mission, self._rate)

    def _learn_axis(self, state: PlanningState) -> None:
        means = state.windowed.belief.means
        position, *derivatives = self._mission.task.model.planar_states()
        if not derivatives:
            return
        near = self._region.distances(means[:, position]) < self._half_length
        velocities = means[near][:, derivatives[0]]
        self._flow += velocities.T @ velocities
        axis = np.linalg.eigh(self._flow)[1][:, -1]
        self._axis = axis if axis @ self._axis >= 0.0 else -axis


class Chase:
    """Circles the target that is nearest to the region. With none on the approaches, it circles the region."""

    def __init__(self, problem: Problem, tuning: Tuning, rate: float) -> None:
        self._mission = problem.need(problem.mission, "vehicle")
        self._rate = rate
        self._nearest = NearestTarget(problem, tuning)
        self._wait = Wait(problem, tuning, rate)
        self._radius = tuning.distance * best_range(self._mission, rate)

    def steer(self, state: PlanningState) -> Proposal:
        place = self._nearest.place(state.windowed.belief)
        if place is None:
            return self._wait.steer(state)
        return circle(state, place - state.pose[:2], self._radius, self._mission, self._rate)
