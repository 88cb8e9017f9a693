"""Goals for a navigation stack, such as Nav2, that drives the robot itself."""

from __future__ import annotations

import math

import numpy as np

from miwf_ros.models.vehicle import Pose, wrapped
from miwf_ros.planning.planner import Decision, Planner
from miwf_ros.planning.team import TeamPlan

_SAMPLES = 41
_MOST_TURN = 2.8  # Radians. A stack turns the short way to a goal's yaw, so a goal asks for under half a turn.


class Goals:
    """While the robot is to move or turn, a pose two periods ahead. When it is to stop, its own pose, once."""

    def __init__(self, planner: Planner, period: float) -> None:
        self._planner = planner
        self._period = period
        self._sent_at = -math.inf
        self._under_way = False

    def due(self, decision: Decision, now: float) -> Pose | None:
        """The goal to send after this tick, if any."""
        if self._planner.dead_reckoning.fix_time is None:
            return None  # Time has jumped back, and the place at which to stop is not known yet.
        plan = self._planner.plan()
        was_under_way = self._under_way
        self._under_way = decision.speed > 0.0 or plan.yaws is not None
        if not self._under_way:
            return self._planner.dead_reckoning.pose if was_under_way else None
        if was_under_way and abs(now - self._sent_at) < self._period:
            return None
        self._sent_at = now
        return self._ahead(plan, decision)

    def _ahead(self, plan: TeamPlan, decision: Decision) -> Pose:
        times = np.linspace(0.0, 2.0 * self._period, _SAMPLES)
        if len(plan.times) > 2 or plan.yaws is not None:
            places = plan.places_at(times)
        else:
            direction = np.array([math.cos(decision.heading), math.sin(decision.heading)])
            places = plan.places_at(times[:1]) + decision.speed * times[:, None] * direction
        if plan.yaws is None:
            yaws = np.full(_SAMPLES, decision.heading)
        else:
            yaws = np.interp(times, plan.times, np.unwrap(plan.yaws))
        last = len(self._planner.clear_part(places)) - 1
        too_far_round = np.flatnonzero(np.abs(yaws - yaws[0]) > _MOST_TURN)
        if len(too_far_round):
            last = min(last, int(too_far_round[0]) - 1)
        x, y = places[last].tolist()
        return Pose(x, y, wrapped(float(yaws[last])))
