"""The pose and the belief as they stand now, from input that may be late, stale or refused."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from miwf_ros.arrays import Array, check_plausible
from miwf_ros.models.belief import Belief
from miwf_ros.models.vehicle import Pose
from miwf_ros.planning.ledger import Ledger
from miwf_ros.planning.mission import Goal, Mission
from miwf_ros.planning.odometer import Odometer
from miwf_ros.planning.outlook import Knowledge
from miwf_ros.planning.settings import PlannerSettings
from miwf_ros.planning.stamps import Stamps
from miwf_ros.planning.status import Status


class Situation:
    """Input waits here until `update` takes it into `odometer` and `ledger`. Stamps may run `slack` ahead."""

    def __init__(self, goal: Goal, warn: Callable[[str], None], slack: float) -> None:
        self.ledger, self.odometer = Ledger(goal), Odometer()
        self.refusals: dict[str, str] = {}  # By source: "belief" or "pose".
        self._belief_stamps, self._pose_stamps = Stamps("belief", warn, slack), Stamps("pose", warn, slack)
        # Each with its time, or None if the next update's must stand in.
        self._new_belief: tuple[float | None, Belief] | None = None
        self._new_pose: tuple[float | None, Pose] | None = None
        self._belief_time: float | None = None

    def receive_belief(self, belief: Belief, now: float) -> None:
        self._new_belief = self._belief_stamps.time_of(belief.time, now), belief
        self.refusals.pop("belief", None)

    def receive_pose(self, stamp: float, pose: Pose, now: float) -> None:
        check_plausible(pose)
        self._new_pose = self._pose_stamps.time_of(stamp, now), pose
        self.refusals.pop("pose", None)

    def update(self, now: float, mission: Mission, settings: PlannerSettings) -> Status | None:
        """Bring the pose and the belief up to `now`, or say what is missing."""
        advance = partial(self._advance, mission, 1.0 / settings.rate)
        located = self._locate(now, mission, settings)
        if self._new_belief:
            time, belief = self._new_belief
            self._belief_time = time = now if time is None else time
            fresh = now - time <= settings.belief_timeout
            self._new_belief = (time, belief) if fresh and not located else None
            if fresh and located:
                self.ledger.take(self.ledger.on_mission_clock(belief, time, settings.mission_start), advance)

        if self.refusals:
            return Status.FAULT
        if self._belief_time is None:
            return Status.NO_BELIEF
        if not located:
            return Status.NO_POSE if self.odometer.fix_time is None else Status.STALE_POSE
        if now - self._belief_time > settings.belief_timeout or self.ledger.knowledge is None:
            self.ledger.forget()
            return Status.STALE_BELIEF
        self.ledger.knowledge = advance(self.ledger.knowledge, now - self.ledger.origin)
        return None

    def _locate(self, now: float, mission: Mission, settings: PlannerSettings) -> bool:
        if self._new_pose:
            (time, pose), self._new_pose = self._new_pose, None
            self.odometer.fix(now if time is None else time, pose)
        if self.odometer.fix_time is None or now - self.odometer.fix_time > settings.pose_timeout:
            self.ledger.forget()  # What the sensor sees from an unknown place cannot be counted.
            return False
        self.odometer.advance(now, mission.vehicle)
        return True

    def _advance(self, mission: Mission, period: float, knowledge: Knowledge, time: float) -> Knowledge:
        outlook = mission.goal.outlook
        if not knowledge.belief.ids or outlook.has_passed(time):
            return knowledge
        return outlook.sense(knowledge, time, mission.sensor, self._place_at, period, count=False)[0]

    def _place_at(self, time: float) -> Array:
        return self.odometer.place_at(time + self.ledger.origin)
