"""The horizon strategy: follow the latest path while the next is being found."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from miwf_ros.arrays import Array, plane
from miwf_ros.errors import InputError
from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.models.free_space import ConfigurationSpace
from miwf_ros.models.region import Region
from miwf_ros.models.vehicle import Pose, Velocity
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.paths.objective import check_size
from miwf_ros.planning.paths.optimizer import PathOptimizer, Solution
from miwf_ros.planning.setpoint import Setpoint
from miwf_ros.planning.settings import PlannerSettings
from miwf_ros.planning.status import Status
from miwf_ros.planning.strategies.gradient import GradientStrategy
from miwf_ros.planning.strategies.strategy import PlanningState, Proposal
from miwf_ros.planning.team import TeamPlan
from miwf_ros.planning.trajectory import Trajectory
from miwf_ros.workers import JobSlot

MOST_TARGETS = 12
_COLD_EVERY = 4  # Replans. A warm start alone would never leave its own local optimum.
_COLD_STARTS = 12
_LATE_AFTER = 3.0  # Replan periods.
_TOLERANCE = 1e-3  # Coarse, as is the order: the path is replaced long before its end.
_ORDER = 2
_WORTH_A_DETOUR = 1.2  # Times the best rate along the path.


class HorizonStrategy:
    """Receding-horizon path planning on a `worker`. The gradient steers while no path is fit to follow.

    Paths keep `margin` from the fence and the zones.
    """

    def __init__(self, mission: Mission, settings: PlannerSettings, margin: float, worker: Executor) -> None:
        if mission.horizon is None:
            raise InputError("strategy: horizon needs the key `horizon` in the problem file")
        check_size(mission, 1, _ORDER)
        self._gradient = GradientStrategy(mission, settings)
        self._smoother = mission.task.smoother
        # A sliding window is planned for as it will stand when the path ends.
        self._mission = replace(mission, task=mission.task.delayed(mission.horizon))
        self._period = 1.0 / settings.rate
        self._replan_period = max(settings.replan_period or 0.1 * mission.horizon, self._period)
        self._lead = 3.0 * self._period + 2.0 * mission.vehicle.response_time  # How far along the path to aim.
        self._margin = margin
        self._job: JobSlot[Solution] = JobSlot(worker, "the search for a path")
        self._asked_at = -np.inf
        self._replans = 0
        self._solution: Solution | None = None
        self._goal: Array | None = None

    def take_over(self, old: HorizonStrategy) -> None:
        self._job = old._job
        self._solution = old._solution
        self._goal = old._goal
        self._asked_at = old._asked_at
        self._replans = old._replans

    def guard(self, region: Region | None) -> None:
        self._gradient.guard(region)
        self._smoother = self._smoother.with_region(region)
        self._mission = replace(self._mission, task=self._mission.task.with_region(region))

    def steer(self, state: PlanningState) -> Proposal:
        if not state.windowed.belief.ids:
            return self._gradient.steer(state)
        if state.windowed.belief.time < self._asked_at:  # The mission's start was moved.
            self._job.drop()
            self._solution = None
            self._asked_at = -np.inf
        self._collect()
        self._replan_if_due(state)
        self._job.check()
        setpoint = self._follow(state)
        if setpoint is None:
            return self._gradient.steer(state)
        field = self._smoother.field(state.windowed, self._mission.sensor)
        rate = float(field.rate(np.array([state.pose[:2]]))[0])
        assert self._solution
        trajectory = Trajectory(self._solution.start, self._solution.times, self._solution.places)
        return Proposal(setpoint, rate, field, trajectory)

    def _replan_if_due(self, state: PlanningState) -> None:
        time = state.windowed.belief.time
        if not self._job.is_free or time - self._asked_at <= self._replan_period - 0.5 * self._period:
            return
        cold = self._replans % _COLD_EVERY == 0
        space = state.free_space and self._with_margin(state.free_space)
        self._job.start(
            replan, self._mission, state.windowed, state.pose, state.velocity, self._solution, cold, space, state.mates
        )
        self._asked_at = time
        self._replans += 1
        self._collect()
        self._goal = self._better_crest(state) if space else None

    def _with_margin(self, space: ConfigurationSpace) -> ConfigurationSpace:
        area = self._mission.area
        return ConfigurationSpace([(part, self._margin if part is area else needed) for part, needed in space.parts])

    def _better_crest(self, state: PlanningState) -> Array | None:
        """Where the gradient leads, if the path falls short of it. A local search cannot see out of a dead end."""
        proposal = self._gradient.steer(state)
        crest = proposal.setpoint.goal
        if self._solution is None or crest is None or proposal.field is None:
            return None
        rates = proposal.field.rate(np.vstack([crest, self._solution.places]))
        return crest if rates[0] > _WORTH_A_DETOUR * rates[1:].max() else None

    def _follow(self, state: PlanningState) -> Setpoint | None:
        """Aim a little way along the path, unless it is worthless, old or used up."""
        solution = self._solution
        if solution is None or abs(solution.information) < 1e-12:
            return None
        age = state.windowed.belief.time - solution.start
        ahead = age + self._lead
        if age > _LATE_AFTER * self._replan_period or ahead > solution.times[-1]:
            return None
        aim_x, aim_y = (np.interp(ahead, solution.times, axis) for axis in solution.places.T)
        heading = math.atan2(aim_y - state.pose.y, aim_x - state.pose.x)
        return Setpoint(heading, self._mission.vehicle.speed, Status.FOLLOWING, goal=self._goal)

    def _collect(self) -> None:
        if job := self._job.collect():
            self._solution = job.result()


def replan(
    mission: Mission,
    windowed: WindowedBelief,
    pose: Pose,
    velocity: Velocity,
    previous: Solution | None,
    cold: bool = False,
    space: ConfigurationSpace | None = None,
    mates: Sequence[TeamPlan] = (),
) -> Solution:
    """The best path from here, starting from what is left of the previous one, and afresh too if `cold`."""
    assert mission.horizon
    horizon = mission.horizon
    windowed = _within_reach(mission, windowed, pose)
    search = PathOptimizer(mission, windowed, pose, velocity, horizon, _ORDER, space, mates)
    if previous is None:
        return search.best(search.straight(_COLD_STARTS), _TOLERANCE)
    knots = np.linspace(0.0, horizon, mission.segments + 1)
    rest = np.interp(knots + windowed.belief.time - previous.start, knots, previous.headings)[None]
    if cold or not previous.whole:
        return search.best(np.concatenate([rest, search.straight(_COLD_STARTS)]), _TOLERANCE)
    return search.best(rest, _TOLERANCE, previous.inverse_hessian[None])


def _within_reach(mission: Mission, windowed: WindowedBelief, pose: Pose) -> WindowedBelief:
    """The targets with the most to give where the vehicle can get to."""
    if len(windowed.belief.ids) <= MOST_TARGETS:
        return windowed
    assert mission.horizon
    turns = np.arange(64)
    spiral = mission.vehicle.speed * mission.horizon * np.sqrt(turns / len(turns)) * np.exp(2.4j * turns)
    places = plane(spiral) + pose[:2]
    worth = mission.task.smoother.field(windowed, mission.sensor).rate_by_target(places).sum(axis=1)
    return windowed.pick(np.argsort(worth)[-MOST_TARGETS:])
