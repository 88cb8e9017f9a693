"""The horizon strategy: follow the latest path while the next is being found."""

from __future__ import annotations

import cmath
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from dataclasses import replace
from functools import partial

import numpy as np

from miwf_ros.arrays import plane
from miwf_ros.errors import InputError, MiwfError
from miwf_ros.models.vehicle import Pose, Velocity
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.outlook import Knowledge
from miwf_ros.planning.path_objective import check_size
from miwf_ros.planning.path_search import PathSearch, Route
from miwf_ros.planning.status import Status
from miwf_ros.planning.steering import Wish
from miwf_ros.planning.team import Plan

MOST_TARGETS = 12
_COLD_EVERY = 4  # Replans. A warm start alone would never leave its own local optimum.
_COLD_STARTS = 12
_LATE_AFTER = 3.0  # Replan periods.
_TOLERANCE, _ORDER = 1e-3, 2  # Coarse: the path is replaced long before its end.


class Horizon:
    def __init__(
        self,
        mission: Mission,
        period: float,
        replan_period: float,
        margin: float,
        worker: Executor,
        warn: Callable[[str], None],
    ) -> None:
        if mission.horizon is None:
            raise InputError("strategy: horizon needs the key `horizon` in the problem file")
        check_size(mission, 1, _ORDER)
        # A sliding window is planned for as it will stand when the path ends.
        self._mission = replace(mission, goal=mission.goal.delayed(mission.horizon))
        self._period, self._margin = period, margin
        self._replan_period = max(replan_period or 0.1 * mission.horizon, period)
        self._worker, self._warn = worker, warn
        self._job: Future[Route] | None = None
        self._asked, self._replans = -np.inf, 0
        self.route: Route | None = None

    def wish(self, knowledge: Knowledge, pose: Pose, velocity: Velocity, mates: Sequence[Plan]) -> Wish | None:
        """Follow the route, or return None if there is none fit to follow. It never waits."""
        time = knowledge.belief.time
        self._collect()
        if self._job is None and time - self._asked > self._replan_period - 0.5 * self._period:
            cold = self._replans % _COLD_EVERY == 0
            job = partial(replan, self._mission, knowledge, pose, velocity, self.route, cold, self._margin, mates)
            self._job, self._asked, self._replans = self._worker.submit(job), time, self._replans + 1
            self._collect()
        route = self.route
        if route is None or abs(route.information) < 1e-12:
            return None
        ahead = time - route.start + 3.0 * self._period
        if time - route.start > _LATE_AFTER * self._replan_period or ahead > route.times[-1]:
            return None
        aim = complex(np.interp(ahead, route.times, route.places)) - complex(pose.x, pose.y)
        return Wish(cmath.phase(aim), self._mission.vehicle.speed, Status.FOLLOWING)

    def _collect(self) -> None:
        if self._job and self._job.done():
            job, self._job = self._job, None
            try:
                self.route = job.result()
            except (MiwfError, np.linalg.LinAlgError) as error:
                self.route = None
                self._warn(f"the path search failed, so the gradient steers: {error}")


def replan(
    mission: Mission,
    knowledge: Knowledge,
    pose: Pose,
    velocity: Velocity,
    previous: Route | None,
    cold: bool = False,
    margin: float = 0.0,
    mates: Sequence[Plan] = (),
) -> Route:
    """The best path from here, starting from what is left of the previous one, and afresh too if `cold`."""
    assert mission.horizon
    horizon, knowledge = mission.horizon, _within_reach(mission, knowledge, pose)
    search = PathSearch(mission, knowledge, pose, velocity, horizon, _ORDER, margin, mates)
    if previous is None:
        return search.best(search.straight(_COLD_STARTS), _TOLERANCE)
    knots = np.linspace(0.0, horizon, mission.segments + 1)
    rest = np.interp(knots + knowledge.belief.time - previous.start, knots, previous.headings)[None]
    if cold or not previous.whole:
        return search.best(np.concatenate([rest, search.straight(_COLD_STARTS)]), _TOLERANCE)
    return search.best(rest, _TOLERANCE, previous.curvature[None])


def _within_reach(mission: Mission, knowledge: Knowledge, pose: Pose) -> Knowledge:
    """The targets with the most to give where the vehicle can get to."""
    if len(knowledge.belief.ids) <= MOST_TARGETS:
        return knowledge
    assert mission.horizon
    turns = np.arange(64)
    spiral = mission.vehicle.speed * mission.horizon * np.sqrt(turns / len(turns)) * np.exp(2.4j * turns)
    places = plane(spiral) + pose[:2]
    worth = mission.goal.outlook.field(knowledge, mission.sensor).rate_by_target(places).sum(axis=1)
    return knowledge.pick(np.argsort(worth)[-MOST_TARGETS:])
