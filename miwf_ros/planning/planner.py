"""The mobile sensor's planner: beliefs and poses in, a safe velocity out. It holds no ROS and no clock."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from miwf_ros.errors import MiwfError, NumericalError
from miwf_ros.information.rate_field import RateField
from miwf_ros.models.belief import Belief
from miwf_ros.models.vehicle import Pose, Velocity, wrapped
from miwf_ros.planning.horizon import Horizon
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.outlook import Knowledge
from miwf_ros.planning.pilot import Pilot
from miwf_ros.planning.settings import PlannerSettings
from miwf_ros.planning.situation import Situation
from miwf_ros.planning.status import Status
from miwf_ros.planning.steering import Steering, Wish
from miwf_ros.planning.team import Plan, Team
from miwf_ros.planning.workers import AtOnce

_MATE_SAMPLES = np.array([0.25, 0.75])  # Of a team-mate's plan, for the gradient strategy.


class Decision(NamedTuple):
    status: Status
    heading: float
    speed: float
    velocity: Velocity
    rate: float


class Planner:
    """Give it input as it comes, and call `tick` at the settings' rate.

    `warn` hears of input that was odd but usable. Unusable input raises InputError and changes nothing.
    """

    def __init__(
        self,
        mission: Mission,
        settings: PlannerSettings,
        warn: Callable[[str], None] = lambda text: None,
        worker: Executor | None = None,
    ) -> None:
        self._warn, self._worker = warn, worker or AtOnce()
        self.paused = False
        self.pilot = Pilot(mission.vehicle, mission.area, 1.0 / settings.rate)
        self._restart(mission, settings)

    def _restart(self, mission: Mission, settings: PlannerSettings) -> None:
        self._situation, self.team = Situation(mission.goal, self._warn, 2.0 / settings.rate), Team()
        self.ledger, self.odometer = self._situation.ledger, self._situation.odometer
        self.configure(mission, settings)
        self._now, self._last_tick = -math.inf, (-math.inf, self.pilot.velocity)
        self.field: RateField | None = None
        self.decision = self.halt(Status.NO_BELIEF)

    def configure(self, mission: Mission, settings: PlannerSettings) -> None:
        """Change the mission or the tuning while running. If it raises, nothing has changed."""
        period = 1.0 / settings.rate
        closes = mission.goal.outlook.window(0.0)[1]
        pilot = Pilot(mission.vehicle, mission.area, period, settings.separation)
        pilot.velocity, pilot.side = self.pilot.velocity, self.pilot.side
        horizon = None
        if settings.strategy == "horizon":
            horizon = Horizon(mission, period, settings.replan_period, pilot.margin, self._worker, self._warn)
        self._steering = Steering(mission.vehicle.speed, period, settings.lookahead or max(closes / 4.0, 4.0 * period))
        self.mission, self.settings, self.pilot, self._horizon = mission, settings, pilot, horizon
        if mission.goal is not self.ledger.goal:
            self.ledger.retarget(mission.goal)

    def receive_belief(self, belief: Belief, now: float) -> None:
        """`belief.time` is its stamp."""
        self._see_clock(now)
        self._situation.receive_belief(belief, now)

    def receive_pose(self, stamp: float, pose: Pose, now: float) -> None:
        self._see_clock(now)
        self._situation.receive_pose(stamp, pose, now)

    def refuse(self, source: str, reason: str) -> None:
        """Stop until `source` ("belief" or "pose") sends something usable."""
        self._situation.refusals[source] = f"{source}: {reason}"

    def tick(self, now: float) -> Decision:
        self._see_clock(now)
        if now == self._last_tick[0]:
            self.pilot.velocity = self._last_tick[1]  # The clock is paused, so no speed can build up.
        self._last_tick = now, self.pilot.velocity
        try:
            decision = self._decide(now)
        except (MiwfError, ArithmeticError, np.linalg.LinAlgError) as error:
            self.refuse("belief", str(error))
            self.ledger.forget()
            decision = self.halt(Status.FAULT)
        self.odometer.record(now, decision.velocity)
        self.decision = decision
        return decision

    def halt(self, status: Status) -> Decision:
        velocity = self.pilot.halt()
        self.field = None
        self.ledger.count(self._now, 0.0)
        return Decision(status, self.odometer.pose.yaw, velocity.speed, velocity, 0.0)

    @property
    def reason(self) -> str:
        refusals = self._situation.refusals
        refused = self.decision.status is Status.FAULT and refusals
        return "; ".join(refusals.values()) if refused else self.decision.status.value

    def plan(self) -> Plan:
        """Where this robot expects to measure, counted from the last tick."""
        pose, route = self.odometer.pose, self._horizon and self._horizon.route
        here, reserve = complex(pose.x, pose.y), self.pilot.reserve(pose)
        if route and self.decision.status is Status.FOLLOWING:
            times = route.times + (self.ledger.origin + route.start - self._last_tick[0])
            ahead = times > 0.0
            return Plan(np.append(0.0, times[ahead]), np.append(here, route.places[ahead]), reserve)
        times = np.array([0.0, self._steering.lookahead])
        return Plan(times, here + cmath.rect(self.decision.speed, self.decision.heading) * times, reserve)

    def _decide(self, now: float) -> Decision:
        if missing := self._situation.update(now, self.mission, self.settings):
            return self.halt(missing)
        outlook, pose = self.mission.goal.outlook, self.odometer.pose
        mates = self.team.plans(now, self.settings.team_timeout)
        knowledge = self.ledger.knowledge
        assert knowledge
        rate, self.field = 0.0, None
        if outlook.has_passed(now - self.ledger.origin):
            wish = Wish(pose.yaw, 0.0, Status.WINDOW_PASSED)
        elif not knowledge.belief.ids:
            wish = Wish(pose.yaw, 0.0, Status.NO_TARGETS)
        else:
            rate, wish = self._steer(knowledge, pose, mates)
        if not math.isfinite(rate + wish.heading + wish.speed):
            raise NumericalError("the information is not finite")
        self.ledger.count(now, rate)
        if self.paused:
            wish = Wish(pose.yaw, 0.0, Status.PAUSED)
        hold = wish.status in (Status.PAUSED, Status.WINDOW_PASSED)
        wish = self.pilot.fly(pose, wish, [mate.reserve for mate in mates], hold)
        speed = max(wish.speed, self.mission.vehicle.min_speed)
        return Decision(wish.status, wrapped(wish.heading), speed, self.pilot.velocity, rate)

    def _steer(self, knowledge: Knowledge, pose: Pose, mates: Sequence[Plan]) -> tuple[float, Wish]:
        outlook, sensor, place = self.mission.goal.outlook, self.mission.sensor, np.array(pose[:2])
        self.field = outlook.field(knowledge, sensor)
        rate, wish = self._steering.climb(self.field, place)
        if self._horizon and (planned := self._horizon.wish(knowledge, pose, self.pilot.velocity, mates)):
            return rate, planned
        if mates:
            knowledge = self._given_mates(knowledge, mates)
            wish = self._steering.climb(outlook.field(knowledge, sensor), place)[1]
        if wish is None:
            time = knowledge.belief.time
            later = min(time + self._steering.lookahead, outlook.window(time)[1] if not outlook.sliding else math.inf)
            field = outlook.field(outlook.predict(knowledge, later), sensor)
            wish = self._steering.explore(field, place, self.mission.landmarks)
        return rate, wish

    def _given_mates(self, knowledge: Knowledge, mates: Sequence[Plan]) -> Knowledge:
        """As if the team-mates had already measured all along their plans."""
        sensor, means = self.mission.sensor, knowledge.belief.means
        rows = [
            sensor.rows(place, means) * math.sqrt(max(mate.times[-1], 0.0) / len(_MATE_SAMPLES))
            for mate in mates
            for place in mate.places_at(mate.times[-1] * _MATE_SAMPLES)
        ]
        return self.mission.goal.outlook.read(knowledge, np.concatenate(rows, axis=1), 1.0)[0]

    def _see_clock(self, now: float) -> None:
        if now < self._now - 0.5 * self._steering.period:
            self._warn("clock: time jumped back, so the mission starts again")
            self._restart(self.mission, self.settings)
        self._now = now
