"""Schedules a network over a receding horizon. It holds no ROS and no clock."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from typing import NamedTuple

from miwf_ros.estimation.placing.stamps import Stamps
from miwf_ros.information.propagator import BeliefPropagator
from miwf_ros.information.rate_field import RateField
from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.information.task import Task
from miwf_ros.models.belief import Belief
from miwf_ros.models.network import Network
from miwf_ros.models.population import Unseen
from miwf_ros.models.region import Region
from miwf_ros.scheduling.best_schedule import Schedule
from miwf_ros.scheduling.constraints import Constraints
from miwf_ros.scheduling.network_field import network_field
from miwf_ros.scheduling.replanning import Request, patrol_schedule, replan
from miwf_ros.scheduling.settings import SchedulerSettings
from miwf_ros.scheduling.silence import SilenceWatch
from miwf_ros.scheduling.usage import Usage
from miwf_ros.workers import AtOnce, JobSlot


class Activation(NamedTuple):
    """An interval that has begun."""

    start: float  # Seconds.
    active: tuple[int, ...]  # The sensors to have on.
    plan: Schedule | None  # From `start` on. None if no new plan was ready.


class _Plan(NamedTuple):
    start: float  # When its first interval was to begin.
    schedule: Schedule


def _search(start: float, request: Request) -> _Plan:
    return _Plan(start, replan(request))


class Scheduler:
    """Give it input as it comes, and call `tick` often. Each interval is planned during the one before.

    Times are seconds on the caller's clock.

    Args:
        horizon: the length of a plan, which has this many `intervals`.
        warn: hears of input that was odd but usable, and of faults that were worked around.
        worker: runs the searches. By default they run within the tick.

    Attributes:
        interval: the length of one.
        activation: the interval that is running, if one is.
    """

    def __init__(
        self,
        task: Task,
        network: Network,
        horizon: float,
        intervals: int,
        settings: SchedulerSettings,
        warn: Callable[[str], None] = lambda text: None,
        worker: Executor | None = None,
    ) -> None:
        Constraints(network, intervals)  # Raises if no schedule can meet them.
        self._task = task
        self._network = network
        self._horizon = horizon
        self._intervals = intervals
        self._warn = warn
        self._worker = worker or AtOnce()
        self.settings = settings
        self.interval = horizon / intervals
        self._restart()

    def _restart(self) -> None:
        self.propagator = BeliefPropagator(self._task)
        self.activation: Activation | None = None
        self._now = -math.inf
        self._stamps = Stamps("belief", self._warn, self.interval)
        self._belief_time: float | None = None
        self._unseen: Unseen | None = None
        self._watch = SilenceWatch(self._network.sites, self.interval)
        self._job: JobSlot[_Plan] = JobSlot(self._worker, "the search failed")
        self._asked_for = -math.inf  # The start of the plan that was last asked for.
        self._plan: _Plan | None = None
        self._plan_is_new = False
        self._usage = Usage(self._network)

    @property
    def silent(self) -> dict[int, float]:
        """The sensors that are planned around because they say nothing, each with the time at which that was seen."""
        return self._watch.silent

    @property
    def belief_timeout(self) -> float:
        """The age at which a belief is stale."""
        return self.settings.belief_timeout or max(2.0, 2.0 * self.interval)

    def receive_belief(self, belief: Belief, now: float) -> None:
        """`belief.time` is its stamp. Targets may come and go, and there may be none."""
        self._see_clock(now)
        time = self._stamps.time_of(belief.time, now)
        time = now if time is None else time
        self._belief_time = time
        if now - time <= self.belief_timeout:
            belief = self.propagator.on_mission_clock(belief, time, self.settings.mission_start)
            self.propagator.take(belief, self._task.smoother.predict)

    def receive_unseen(self, unseen: Unseen, now: float) -> None:
        """Where the tracker thinks that targets out of sight may be. `unseen.time` is its stamp."""
        self._see_clock(now)
        self._unseen = unseen

    def receive_region(self, region: Region | None) -> None:
        """From the next search on, guard this region in place of the task's, or none."""
        self._task = self._task.with_region(region)
        self.propagator.task = self._task

    def hear(self, sensors: Iterable[int], now: float) -> None:
        """These sensors have just sent a scan, even an empty one. Until some have, none is taken for silent."""
        self._see_clock(now)
        self._watch.hear(sensors, now)

    def tick(self, now: float) -> Activation | None:
        """The activation that begins now, if one does."""
        self._see_clock(now)
        for sensor in self._watch.check(now, self.settings):
            self._warn(f"sensor {sensor} is silent, and is planned around")
        next_start = self._next_start(now)
        self._collect()
        already_asked = next_start - self._asked_for < 0.5 * self.interval
        if now >= next_start - 0.5 * self.interval and self._job.is_free and not already_asked:
            self._start_planning(now, next_start)
            self._collect()
        if now < next_start - 1e-6 * self.interval or self._plan is None:
            return None
        if not self._job.is_free and self.activation:
            self._warn("the search missed its interval, so the last plan goes on; lower `deadline`")
        return self._begin(self._plan, next_start)

    def trouble(self, now: float) -> str:
        """Why there is nothing to search for, or an empty text."""
        if self._belief_time is None:
            return "waiting for a belief"
        if self._is_stale(now):
            return "the belief is stale"
        if self._task.smoother.has_passed(now - self.propagator.origin):
            return "the window has passed"
        if not self._usage.available(self.silent).any():
            return "no sensor is in service"
        # For cameras an empty room is no fault.
        return "" if self._has_targets() or self._network.can_miss else "the belief holds no target that matters"

    def field(self, windowed: WindowedBelief) -> RateField:
        """The information rate over the network's ground, for pictures."""
        return network_field(self._task.smoother, windowed, self._network)

    def _next_start(self, now: float) -> float:
        """When the next interval begins. After a whole interval with no tick, the beat starts afresh."""
        if self.activation is None or now >= self.activation.start + 2.0 * self.interval:
            return now
        return self.activation.start + self.interval

    def _is_stale(self, now: float) -> bool:
        if self._belief_time is None or self.propagator.windowed is None:
            return True
        return now - self._belief_time > self.belief_timeout

    def _has_targets(self) -> bool:
        return self.propagator.windowed is not None and bool(self.propagator.windowed.belief.ids)

    def _start_planning(self, now: float, start: float) -> None:
        """Search; or with no target, let the sensors take turns; or else leave the last plan to go on."""
        # A tracker of detections may say nothing until a camera that works is on.
        waits_for_scans = self._network.can_miss and self._is_stale(now)
        knows_of_no_target = self.propagator.windowed is not None and not self._has_targets()
        unseen = self._unseen_that_count(now)
        if (self._has_targets() or unseen) and not self.trouble(now):
            self._start_search(start, unseen)
            self._asked_for = start
        elif (waits_for_scans or knows_of_no_target) and self._usage.available(self.silent).any():
            self._adopt(_Plan(start, patrol_schedule(self._network_now(), self._intervals, self._usage.rested)))
            self._asked_for = start

    def _unseen_that_count(self, now: float) -> Unseen | None:
        """On the mission's clock. They count if they are fresh, there is a region, and no targets are named."""
        unseen = self._unseen
        wanted = self._task.region is not None and self._task.targets is None and self._network.can_miss
        if unseen is None or not wanted or now - unseen.time > self.belief_timeout:
            return None
        return unseen._replace(time=unseen.time - self.propagator.origin)

    def _start_search(self, start: float, unseen: Unseen | None) -> None:
        assert self.propagator.windowed
        network = self._network_now()
        active = self.activation.active if self.activation else ()
        request = Request(
            task=self._task,
            windowed=self.propagator.windowed,
            unseen=unseen,
            time=start - self.propagator.origin,
            network=network,
            active=active,
            rested=self._usage.rested,
            horizon=self._horizon,
            intervals=self._intervals,
            settings=self.settings,
        )
        self._job.start(_search, start, request)

    def _collect(self) -> None:
        if self._job.is_free:
            return
        if job := self._job.collect():
            self._adopt(job.result())
        elif self._job.failure:
            self._warn(self._job.failure)

    def _adopt(self, plan: _Plan) -> None:
        self._plan = plan
        self._plan_is_new = True

    def _begin(self, plan: _Plan, start: float) -> Activation:
        """Switch to the plan's row for this time, however late the plan came. Past its end, its last row holds."""
        intervals_passed = max(round((start - plan.start) / self.interval), 0)
        rest = plan.schedule.after(min(intervals_passed, self._intervals - 1))
        available = self._usage.available(self.silent)
        active = tuple(sensor for sensor in rest.schedule[0] if available[sensor])
        self.activation = Activation(start, active, rest if self._plan_is_new else None)
        self._plan_is_new = False
        self._usage.record(active)
        self._watch.switch(active, start)
        return self.activation

    def _network_now(self) -> Network:
        network, lasting = self._usage.network_left(self.silent, self._intervals)
        if lasting < self._network.active:
            self._warn(f"only {lasting} of the {self._network.active} active sensors can be kept on")
        return network

    def _see_clock(self, now: float) -> None:
        if now < self._now - 0.01 * self.interval:
            self._warn("clock: time jumped back, so the schedule starts again")
            self._restart()
        self._now = now
