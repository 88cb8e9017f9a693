"""Between strategy and safety filter: leads round whatever blocks the direct way to a setpoint's goal."""

from __future__ import annotations

import math
from concurrent.futures import Executor

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.free_space import ConfigurationSpace
from miwf_ros.models.vehicle import Vehicle
from miwf_ros.planning.route import Route, find_route
from miwf_ros.planning.safety.surroundings import Surroundings
from miwf_ros.planning.setpoint import Setpoint
from miwf_ros.planning.status import Status
from miwf_ros.planning.strategies.strategy import PlanningState, Proposal
from miwf_ros.planning.trajectory import Trajectory
from miwf_ros.workers import JobSlot

_REVIEW_PERIOD = 0.5  # Seconds.
_CELLS_PER_SECOND = 20_000  # After a large search comes a longer wait, so that searches take a few per cent of a core.
_MOVED = 0.25  # Of the distance to the goal. When it or the vehicle has moved this far, a search is out of date.
_LINE = np.linspace(0.0, 1.0, 65)[:, None]
_SHORT_LINE = np.linspace(0.0, 1.0, 6)[:, None]
_AIMS = np.geomspace(1.0, 0.1, 6)  # Of the furthest that the vehicle aims along a route.


class Detour:
    """Routes are searched for on the `worker`. Until one is found, the strategy's own heading stands."""

    def __init__(self, vehicle: Vehicle, period: float, worker: Executor) -> None:
        self.configure(vehicle, period)
        self._job: JobSlot[Route] = JobSlot(worker, "the search for a route")
        self._route: Route | None = None
        self._progress = 0  # The route's place that is nearest to the vehicle.
        self._asked: tuple[Array, Array] | None = None  # The last search's start and goal.
        self._asked_in: ConfigurationSpace | None = None
        self._direct_miss = 0.0  # How far from the goal the direct way ended.
        self._reviewed_at = -math.inf
        self._next_search = -math.inf

    def configure(self, vehicle: Vehicle, period: float) -> None:
        """Take new limits, and keep to the route."""
        self._vehicle = vehicle
        self._settling_time = vehicle.settling_time(period)
        self._turning_radius = vehicle.turning_radius(vehicle.speed)
        stopping = vehicle.braking_distance(vehicle.speed) + 2.0 * self._turning_radius
        self._furthest_aim = stopping + vehicle.speed * self._settling_time

    def steer(self, now: float, state: PlanningState, proposal: Proposal) -> Proposal:
        """The proposal, or one that follows a route to where it leads."""
        goal = proposal.setpoint.goal
        if state.free_space is None or goal is None or proposal.setpoint.velocity is not None:
            self._give_up()
            return proposal
        here = np.array(state.pose[:2])
        if now - self._reviewed_at >= _REVIEW_PERIOD:
            self._reviewed_at = now
            self._review(now, state.free_space, here, goal)
        self._collect(now)
        self._job.check()
        if self._route:
            self._advance(self._route, here)
        if self._route is None:
            return proposal
        ahead = slice(self._progress, None)
        times = (self._route.lengths[ahead] - self._route.lengths[self._progress]) / self._vehicle.speed
        trajectory = Trajectory(state.windowed.belief.time, times, self._route.places[ahead])
        return proposal._replace(setpoint=self._follow(self._route, state.free_space, here), trajectory=trajectory)

    def _review(self, now: float, space: ConfigurationSpace, here: Array, goal: Array) -> None:
        line = here + _LINE * (goal - here)
        surroundings = Surroundings(space, here)
        clear_steps = surroundings.clear_steps(line)
        if clear_steps == len(line) - 1 or surroundings.distances.min() < 0.0:
            self._give_up()
        elif self._job.is_free and now >= self._next_search and self._is_out_of_date(space, here, goal):
            self._asked = here, goal
            self._asked_in = space
            self._direct_miss = math.dist(line[clear_steps], goal)
            self._job.start(find_route, space, here, goal, self._turning_radius)

    def _is_out_of_date(self, space: ConfigurationSpace, here: Array, goal: Array) -> bool:
        if self._asked is None or self._job.failure:
            return True
        old_start, old_goal = self._asked
        tolerance = _MOVED * math.dist(here, goal)
        goal_moved = math.dist(goal, old_goal) > tolerance
        if self._route is None:
            return goal_moved or math.dist(here, old_start) > tolerance or space is not self._asked_in
        if space is not self._asked_in and space.clearance(self._route.places[self._progress :]).min() < 0.0:
            return True
        # Half of a route is always driven, or two goals behind walls could draw the vehicle to and fro.
        return goal_moved and 2 * self._progress >= len(self._route.places)

    def _collect(self, now: float) -> None:
        job = self._job.collect()
        if job is None:
            return
        route = job.result()
        self._next_search = now + route.searched / _CELLS_PER_SECOND
        if self._asked is not None:
            miss = math.dist(route.places[-1], self._asked[1])
            worthwhile = miss < (1.0 - _MOVED) * self._direct_miss - route.cell
            self._route = route if worthwhile else None
            self._progress = 0

    def _advance(self, route: Route, here: Array) -> None:
        """Move `progress` on. A route that is used up, or was left far behind, is dropped."""
        reach = self._furthest_aim + 3.0 * route.cell
        last = int(np.searchsorted(route.lengths, route.lengths[self._progress] + reach))
        distances = np.hypot(*(route.places[self._progress : last + 1] - here).T)
        self._progress += int(distances.argmin())
        if self._progress == len(route.places) - 1 or distances.min() > reach:
            self._give_up()

    def _follow(self, route: Route, space: ConfigurationSpace, here: Array) -> Setpoint:
        """Aim at the furthest place ahead to which a straight line keeps half of the route's clearance."""
        travelled = route.lengths[self._progress]
        distances = np.maximum(self._furthest_aim * _AIMS, 2.0 * route.cell)
        indices = np.minimum(np.searchsorted(route.lengths, travelled + distances), len(route.places) - 1)
        lines = here + _SHORT_LINE * (route.places[indices, None] - here)
        on_lines = space.clearance_between(lines[:, 1:]).min(axis=1)
        on_route = np.minimum.accumulate(route.clearances[self._progress :])[indices - self._progress]
        in_sight = on_lines >= 0.5 * on_route
        aim = route.places[indices[in_sight.argmax() if in_sight.any() else -1]]
        x, y = aim - here
        speed = min(self._vehicle.speed, (route.lengths[-1] - travelled + route.cell) / self._settling_time)
        return Setpoint(math.atan2(y, x), float(speed), Status.DETOUR, goal=aim)

    def _give_up(self) -> None:
        self._route = None
        self._asked = None
        self._job.drop()
