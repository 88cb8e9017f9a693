"""The pose and the belief as they stand now, from input that may be late, stale or refused."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from miwf_ros.arrays import Array, check_plausible
from miwf_ros.estimation.placing.stamps import Stamps
from miwf_ros.information.propagator import BeliefPropagator
from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.information.task import Task
from miwf_ros.models.belief import Belief
from miwf_ros.models.detector_report import DetectorReport
from miwf_ros.models.head import Head
from miwf_ros.models.vehicle import Pose
from miwf_ros.planning.dead_reckoning import DeadReckoning
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.safety.standoff import TargetSpace
from miwf_ros.planning.settings import PlannerSettings
from miwf_ros.planning.status import Status


class InputBuffer:
    """Input waits here until `update` takes it into `dead_reckoning` and `propagator`. Stamps may run `slack` ahead."""

    def __init__(self, task: Task, warn: Callable[[str], None], slack: float) -> None:
        self.propagator = BeliefPropagator(task)
        self.dead_reckoning = DeadReckoning()
        self.refusals: dict[str, str] = {}  # By source: "belief", "pose" or "pan".
        self.report = DetectorReport()
        self._belief_stamps = Stamps("belief", warn, slack)
        self._pose_stamps = Stamps("pose", warn, slack)
        self._pan_stamps = Stamps("pan", warn, slack)
        self._pan = -math.inf, 0.0  # The head's latest angle, after its time.
        # Each with its time, or None if the next update's must stand in.
        self._new_belief: tuple[float | None, Belief] | None = None
        self._new_pose: tuple[float | None, Pose] | None = None
        self._belief_time: float | None = None
        self._whole_belief: Belief | None = None  # With the targets that do not matter to the task too.

    def receive_belief(self, belief: Belief, now: float) -> None:
        """Keep the belief, whose time is its stamp, for the next update."""
        self._new_belief = self._belief_stamps.time_of(belief.time, now), belief
        self.refusals.pop("belief", None)

    def receive_pose(self, stamp: float, pose: Pose, now: float) -> None:
        """Keep the pose for the next update."""
        check_plausible(pose)
        self._new_pose = self._pose_stamps.time_of(stamp, now), pose
        self.refusals.pop("pose", None)

    def receive_pan(self, stamp: float, angle: float, now: float, head: Head) -> None:
        """Keep the head's angle."""
        check_plausible([angle])
        pan = head.reading(angle, self._pan[1])
        time = self._pan_stamps.time_of(stamp, now)
        self._pan = now if time is None else time, pan
        self.refusals.pop("pan", None)

    def pan(self, now: float, timeout: float) -> float | None:
        """The head's angle, or None if it is missing, stale or refused."""
        time, pan = self._pan
        return pan if now - time <= timeout and "pan" not in self.refusals else None

    @property
    def scanned(self) -> float:
        """The time of the newest scan that the belief holds."""
        return -math.inf if self._belief_time is None else self._belief_time

    def update(self, now: float, mission: Mission, settings: PlannerSettings) -> Status | None:
        """Bring the pose and the belief up to `now`, or say what is missing."""
        advance = partial(self._advance, mission, 1.0 / settings.rate)
        located = self._locate(now, mission, settings)
        if self._new_belief:
            time, belief = self._new_belief
            self._belief_time = time = now if time is None else time
            self._whole_belief = belief
            fresh = now - time <= settings.belief_timeout
            self._new_belief = (time, belief) if fresh and not located else None
            if fresh and located:
                self.propagator.take(self.propagator.on_mission_clock(belief, time, settings.mission_start), advance)

        if self.refusals:
            return Status.FAULT
        if self.report.fault:
            self.propagator.forget()
            return Status.BLIND
        if self._belief_time is None:
            return Status.NO_BELIEF
        if not located:
            return Status.NO_POSE if self.dead_reckoning.fix_time is None else Status.STALE_POSE
        if now - self._belief_time > settings.belief_timeout or self.propagator.windowed is None:
            self.propagator.forget()
            return Status.STALE_BELIEF
        if mission.vehicle.pan and self.pan(now, settings.pose_timeout) is None:
            return Status.NO_PAN
        self.propagator.windowed = advance(self.propagator.windowed, now - self.propagator.origin)
        return None

    def targets(self, now: float, mission: Mission) -> TargetSpace | None:
        """The belief's targets as they are `now`, and untracked close detections, if the vehicle keeps a standoff."""
        if not mission.standoff or self._whole_belief is None or self._belief_time is None:
            return None
        tracked = TargetSpace.of(self._whole_belief, mission.task.model, now - self._belief_time)
        return tracked.with_still(self.report.close_detections)

    def _locate(self, now: float, mission: Mission, settings: PlannerSettings) -> bool:
        if self._new_pose:
            time, pose = self._new_pose
            self._new_pose = None
            self.dead_reckoning.fix(now if time is None else time, pose)
        if self.dead_reckoning.fix_time is None or now - self.dead_reckoning.fix_time > settings.pose_timeout:
            self.propagator.forget()  # What the sensor sees from an unknown place cannot be counted.
            return False
        self.dead_reckoning.advance(now, mission.vehicle)
        return True

    def _advance(self, mission: Mission, period: float, windowed: WindowedBelief, time: float) -> WindowedBelief:
        smoother = mission.task.smoother
        if not windowed.belief.ids or smoother.has_passed(time):
            return windowed
        if mission.coverage.limited or mission.walls:
            return smoother.predict(windowed, time)  # Only the tracker can know what such a sensor saw.
        return smoother.sense(windowed, time, mission.sensor, self._place_at, period, count=False)[0]

    def _place_at(self, time: float) -> Array:
        return self.dead_reckoning.place_at(time + self.propagator.origin)
