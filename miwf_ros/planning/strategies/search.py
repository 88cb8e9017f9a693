"""The search strategy: where to go and where to look, for tracked and not yet seen targets together."""

from __future__ import annotations

import math
from collections import deque
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from miwf_ros.errors import InputError
from miwf_ros.models.coverage import View
from miwf_ros.models.region import Region
from miwf_ros.models.vehicle import Drive, Pose, Velocity
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.search.optimizer import Plan, SearchOptimizer
from miwf_ros.planning.setpoint import Setpoint
from miwf_ros.planning.settings import PlannerSettings
from miwf_ros.planning.status import Status
from miwf_ros.planning.strategies.strategy import PlanningState, Proposal
from miwf_ros.planning.sweep import Sweep
from miwf_ros.planning.trajectory import Trajectory
from miwf_ros.workers import JobSlot, Kept

_REPLANS = 16.0  # Per horizon, by default.
_FLOOR_REPLANS = 8.0  # For one robot that searches a floor with a fixed sensor. More gained no skill there.
_STALE_AFTER = 0.4  # Horizons.
_DELAYS_TO_STALE = 3.0  # A plan is a search's delay old when it comes, and two when the next does.
_RATE_PERIOD = 0.19  # Seconds for which the information rate stands. It is only shown, and costs a third of a tick.
_SWEEP_DWELL = 1.0  # Seconds for which a sweep has each direction in view: enough to start a track.


class SearchStrategy:
    """Drives the latest plan while the next is being found on a `worker`. With none, it waits.

    Attributes:
        is_behind: whether searches take longer than the time that should lie between them.
    """

    def __init__(self, mission: Mission, settings: PlannerSettings, worker: Executor) -> None:
        if mission.task.model.position is None:
            raise InputError("strategy: search needs targets that have a position")
        self._mission = mission
        self._job: JobSlot[Plan | None] = JobSlot(worker, "the search")
        self._settings = settings
        self._indoors = mission.walls is not None
        self._optimizer = Kept(SearchOptimizer, mission, settings.separation, self._indoors)
        self._period = 1.0 / settings.rate
        self._plan: Plan | None = None
        head = mission.vehicle.pan
        self._sweep = Sweep(head, mission.coverage.field_of_view / _SWEEP_DWELL, self._period) if head else None
        self._stagger = 1.0
        self._nobody = False  # Whether the last search found nobody to look for.
        self._asked_at = -math.inf
        self._delays = deque([0.0] * 3, maxlen=3)  # Of the last searches, in seconds.
        self.is_behind = False
        self._rated = -math.inf, 0.0  # The information rate, after its time.
        self._time = -math.inf
        self._velocity = np.zeros(3)  # What the commands so far have made of it.

    def take_over(self, old: SearchStrategy) -> None:
        self._job = old._job
        self._plan = old._plan
        self._nobody = old._nobody
        self._asked_at = old._asked_at
        self._delays = old._delays
        self._time = old._time
        self._velocity = old._velocity
        if old._indoors and not self._indoors:
            self._go_indoors()
        if (old._mission.vehicle, old._settings.separation) == (self._mission.vehicle, self._settings.separation):
            self._optimizer = old._optimizer  # With what it has worked out of the place.

    def guard(self, region: Region | None) -> None:
        self._mission = replace(self._mission, task=self._mission.task.with_region(region))

    def steer(self, state: PlanningState) -> Proposal:
        time = state.windowed.belief.time
        if time < self._time:
            self._plan, self._asked_at = None, -math.inf
        self._follow_commands(state.velocity, time)
        self._collect()
        self._replan_if_due(state)
        self._job.check()

        if not 0.0 <= time - self._rated[0] < _RATE_PERIOD:
            self._rated = time, self._rate(state)
        plan, rate = self._plan, self._rated[1]
        if self._nobody and self._sweep and state.head:
            return Proposal(Setpoint(state.pose.yaw, 0.0, Status.SEARCHING, pan=self._sweep.pan(state.head)), rate)
        if plan is None or not self._is_fresh(plan, time):
            status = Status.NO_TARGETS if self._nobody else Status.PLANNING
            return Proposal(Setpoint(state.pose.yaw, 0.0, status), rate)
        status = Status.WATCHING if state.windowed.belief.ids else Status.SEARCHING
        pans = np.append(state.pan, plan.head.pans) if plan.head else 0.0
        trajectory = Trajectory(plan.start, plan.step * np.arange(len(plan.places)), plan.places, plan.yaws, pans)
        return Proposal(self._setpoint(plan, time, status), rate, trajectory=trajectory)

    @property
    def delay(self) -> float:
        """The seconds that a search usually takes to come back. One slow one, as the first is, does not count."""
        return sorted(self._delays)[1]

    def _is_fresh(self, plan: Plan | None, time: float) -> bool:
        """Whether it may be driven. A slow computer drives more of each plan, and does not stop to think."""
        horizon = self._optimizer.value.horizon.duration
        while_behind = min(_DELAYS_TO_STALE * self.delay, horizon)
        patience = max(_STALE_AFTER * horizon, 2.0 * self._settings.replan_period, while_behind)
        return plan is not None and 0.0 <= time - plan.start < patience

    def _replan_period(self, state: PlanningState) -> float:
        is_following = state.unseen and state.unseen.chosen
        is_plain = self._indoors and not (is_following or self._mission.task.region or state.head or state.mates)
        replans = _FLOOR_REPLANS if is_plain else _REPLANS
        return self._settings.replan_period or self._optimizer.value.horizon.duration / replans

    def _replan_if_due(self, state: PlanningState) -> None:
        if state.walls and not self._indoors:
            self._go_indoors()
            self._plan = None
        time = state.windowed.belief.time
        replan_period = self._replan_period(state)
        self.is_behind = self.delay > replan_period + self._period
        if state.mates:
            # Robots that search at the same moment each leave a place to the other, and then both come back.
            replan_period *= self._stagger
        if self._job.is_free and time - self._asked_at > replan_period - 0.5 * self._period:
            region = self._mission.task.region
            delay = self.delay if self._is_fresh(self._plan, time) else 0.0
            self._job.start(_best, self._optimizer, state, Velocity(*self._velocity), self._plan, region, delay)
            self._asked_at = time
            self._stagger = _stagger(state.pose)
            self._collect()

    def _go_indoors(self) -> None:
        self._indoors = True
        self._optimizer = Kept(SearchOptimizer, self._mission, self._settings.separation, self._indoors)

    def _setpoint(self, plan: Plan, time: float, status: Status) -> Setpoint:
        step = int((time - plan.start + 0.5 * self._period) / plan.step)
        step = min(step, len(plan.commands) - 1)
        velocity = Velocity(*plan.mean_command(time, self._period).tolist())
        holonomic = self._mission.vehicle.drive is Drive.HOLONOMIC
        heading = math.atan2(velocity.y, velocity.x) if holonomic else float(plan.yaws[step + 1])
        pan = None
        if plan.head:
            ends = plan.start + plan.step * (1.0 + np.arange(len(plan.commands)))
            pan = float(np.interp(time + self._period, ends, plan.head.commands))
        return Setpoint(heading, velocity.speed, status, velocity=velocity, pan=pan)

    def _follow_commands(self, command: Velocity, time: float) -> None:
        elapsed = abs(time - self._time)
        left = math.exp(-elapsed / max(self._mission.vehicle.response_time, 1e-9))
        self._velocity = left * self._velocity + (1.0 - left) * np.array(command)
        self._time = time

    def _rate(self, state: PlanningState) -> float:
        """The information rate of the tracks that are in view, in nats per second."""
        mission, belief = self._mission, state.windowed.belief
        if not belief.ids:
            return 0.0
        sensor_pose = mission.coverage.sensor_pose(state.pose, state.pan)
        places = mission.landmarks(belief.means)
        in_view = View(mission.coverage, sensor_pose, state.walls).contains(places)
        field = mission.task.smoother.field(state.windowed, mission.sensor)
        rates = field.rate_by_target(np.array([sensor_pose[:2]]))[:, 0]
        chances = mission.detection_model(state.detector).probability(np.hypot(*(places - sensor_pose[:2]).T))
        return float(rates @ (chances * in_view))

    def _collect(self) -> None:
        if job := self._job.collect():
            self._plan = job.result()
            self._nobody = self._plan is None
            if self._asked_at > -math.inf:
                self._delays.append(self._time - self._asked_at)


def _best(optimizer: Kept[SearchOptimizer], *arguments: Any) -> Plan | None:
    return optimizer.value.best(*arguments)


def _stagger(pose: Pose) -> float:
    """A factor from 0.6 to 1.4 that differs from robot to robot, though all have the same seed."""
    return 0.6 + 0.8 * (1e3 * (pose.x + math.e * pose.y + pose.yaw) % 1.0)
