"""Goals for a navigation stack, such as Nav2, that drives the robot itself."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.vehicle import Pose, wrapped
from miwf_ros.planning.planner import Decision, Planner
from miwf_ros.planning.status import Status
from miwf_ros.planning.team import TeamPlan

_SAMPLES = 41
_MOST_TURN = 2.8  # Radians. A stack turns the short way to a goal's yaw, so a goal asks for under half a turn.
_WORTHWHILE = 1.5  # Tolerances. The stack stops one tolerance short, so a nearer goal would hardly move the robot.
_LONGEST_STRAIGHT = 4.0  # Seconds for which a mere heading is trusted.
_CANCEL_TIME = 1.0  # Seconds for which the robot may drive on after a goal is withdrawn.
# Nav2's stock progress checker wants 0.5 m in 10 s, and turning does not count. Only a fresh start resets it.
_PROGRESS = 0.5
_PROGRESS_TIME = 7.0


class Tolerance(NamedTuple):
    """Within this distance and this angle of a goal, the stack takes it as reached."""

    xy: float
    yaw: float


def is_stop(decision: Decision) -> bool:
    """Whether the planner has let go of the vehicle, as opposed to choosing to stand still for now."""
    return not decision.status.healthy or decision.status in (Status.PAUSED, Status.WINDOW_PASSED)


class Goals:
    """Once a period, a pose about two periods ahead on the plan.

    Attributes:
        under_way: whether the last goal still holds. When this turns false, the stack must be stopped.
    """

    def __init__(self, planner: Planner, period: float, tolerance: Tolerance) -> None:
        self.under_way = False
        self._planner = planner
        self._period = period
        self._tolerance = tolerance
        self._sent_at = -math.inf
        self._way = np.zeros((0, 2))  # The plan's places up to the last goal. A turn on the spot has none.
        self._progress = -math.inf, Pose(0.0, 0.0)  # When and where the stack last saw progress.
        self._has_turned = False  # On the spot, since then.

    def due(self, decision: Decision, now: float) -> Pose | None:
        """The goal to send after this tick, if any."""
        here = self._planner.dead_reckoning.pose
        if not self.under_way or math.dist(here[:2], self._progress[1][:2]) > _PROGRESS:
            self._progress = now, here
            self._has_turned = self.under_way and not len(self._way)
        if is_stop(decision) or (self.under_way and (self._seems_stuck(now) or self._way_is_blocked(here))):
            self.under_way = False
            return None
        plan = self._planner.plan(with_pan=False)
        wants_to_move = (decision.speed > 0.0 or plan.yaws is not None) and not self._planner.mission.vehicle.stays
        if wants_to_move and self.under_way and abs(now - self._sent_at) < self._period:
            return None
        goal = self._choose(here, plan, decision) if wants_to_move else None
        self.under_way = goal is not None
        self._sent_at = now
        return goal

    def _seems_stuck(self, now: float) -> bool:
        """Whether Nav2 would soon take looking around for being stuck, and start to spin and back up."""
        return self._has_turned and now - self._progress[0] > _PROGRESS_TIME

    def _way_is_blocked(self, here: Pose) -> bool:
        """Whether someone or something has come into the next stretch of the way to the goal."""
        if not len(self._way):
            return False
        vehicle = self._planner.mission.vehicle
        stretch = vehicle.speed * (_CANCEL_TIME + 0.5 * vehicle.speed / vehicle.max_acceleration)
        distances = np.linalg.norm(self._way - here[:2], axis=1)
        not_passed = np.arange(len(distances)) >= distances.argmin()
        ahead = self._way[not_passed & (distances > self._tolerance.xy) & (distances < self._tolerance.xy + stretch)]
        if not len(ahead):
            return False
        places = np.vstack([np.linspace(here[:2], ahead[0], _SAMPLES // 4, endpoint=False), ahead])
        return len(self._planner.clear_part(places)) < len(places)

    def _choose(self, here: Pose, plan: TeamPlan, decision: Decision) -> Pose | None:
        """None if the plan stays so near that the stack would do nothing."""
        vehicle = self._planner.mission.vehicle
        ahead = max(2.0 * self._period, 2.0 * self._tolerance.xy / vehicle.speed)
        has_path = len(plan.times) > 2 or plan.yaws is not None
        # A plan that starts slowly is followed further, or it would never start.
        furthest = max(ahead, plan.times[-1] if has_path else _LONGEST_STRAIGHT)
        for duration in sorted({ahead, furthest}):
            places, yaws = self._clear_poses(plan, decision, duration, has_path)
            yaw = wrapped(float(yaws[-1]))
            if math.dist(places[-1], here[:2]) > _WORTHWHILE * self._tolerance.xy:
                self._way = places
                x, y = places[-1].tolist()
                return Pose(x, y, yaw)
            if plan.yaws is not None and abs(wrapped(yaw - here.yaw)) > _WORTHWHILE * self._tolerance.yaw:
                self._way = places[:0]
                self._has_turned = True
                return here._replace(yaw=yaw)
        return None

    def _clear_poses(self, plan: TeamPlan, decision: Decision, duration: float, has_path: bool) -> tuple[Array, Array]:
        """The plan's places and yaws for `duration`, cut before it comes too near to something or turns too far."""
        times = np.linspace(0.0, duration, _SAMPLES)
        if has_path:
            places = plan.places_at(times)
        else:
            direction = np.array([math.cos(decision.heading), math.sin(decision.heading)])
            places = plan.places_at(times[:1]) + decision.speed * times[:, None] * direction
        if plan.yaws is None:
            yaws = np.full(_SAMPLES, decision.heading)
        else:
            yaws = np.interp(times, plan.times, np.unwrap(plan.yaws))
        in_reach = int(np.logical_and.accumulate(np.abs(yaws - yaws[0]) <= _MOST_TURN).sum())
        places = self._planner.clear_part(places[:in_reach])
        # A robot that may not go anywhere may still turn to look.
        is_held = math.dist(places[0], places[-1]) <= _WORTHWHILE * self._tolerance.xy
        return places, yaws[: in_reach if is_held else len(places)]
