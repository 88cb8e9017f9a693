"""Schedules a network over a receding horizon. It holds no ROS and no clock."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import MiwfError
from miwf_ros.estimation.stamps import Stamps
from miwf_ros.information.propagator import BeliefPropagator
from miwf_ros.information.task import Task
from miwf_ros.models.belief import Belief
from miwf_ros.models.network import Network
from miwf_ros.models.sensors import UnitSensor
from miwf_ros.scheduling.best_schedule import Schedule, find_schedule
from miwf_ros.scheduling.constraints import Constraints, usable_intervals
from miwf_ros.scheduling.settings import SchedulerSettings
from miwf_ros.workers import AtOnce


class Activation(NamedTuple):
    """An interval that has begun."""

    start: float
    active: tuple[int, ...]
    plan: Schedule | None  # None if no new plan was ready in time.


class Scheduler:
    """Give it input as it comes, and call `tick` often. Each interval is planned during the one before."""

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
        Constraints(network, intervals)
        self._task, self._network, self._horizon, self._intervals = task, network, horizon, intervals
        self.settings, self._warn, self._worker = settings, warn, worker or AtOnce()
        self.interval = horizon / intervals
        self.sensors = [UnitSensor(site.sensor, task.model.size) for site in network.sites]
        self._restart()

    def _restart(self) -> None:
        self.propagator = BeliefPropagator(self._task)
        self.activation: Activation | None = None
        self.silent: dict[int, float] = {}
        self._now, self._listening = -math.inf, False
        self._stamps = Stamps("belief", self._warn, self.interval)
        self._belief_time: float | None = None
        self._job: Future[Schedule] | None = None
        self._rows: list[tuple[int, ...]] = [()]
        self._used = np.zeros(len(self._network.sites), dtype=int)
        self._unheard_since: dict[int, float] = {}

    @property
    def belief_timeout(self) -> float:
        return self.settings.belief_timeout or max(2.0, 2.0 * self.interval)

    def receive_belief(self, belief: Belief, now: float) -> None:
        self._see_clock(now)
        time = self._stamps.time_of(belief.time, now)
        time = now if time is None else time
        self._belief_time = time
        if now - time <= self.belief_timeout:
            belief = self.propagator.on_mission_clock(belief, time, self.settings.mission_start)
            self.propagator.take(belief, self._task.smoother.predict)

    def hear(self, sensors: Iterable[int], now: float) -> None:
        """These sensors have just reported. Until some have, none is taken for silent."""
        self._see_clock(now)
        self._listening = True
        for sensor in sensors:
            self._unheard_since.pop(sensor, None)
            self.silent.pop(sensor, None)
            if self.activation and sensor in self.activation.active:
                self._unheard_since[sensor] = now

    def tick(self, now: float) -> Activation | None:
        """The activation that begins now, if one does."""
        self._see_clock(now)
        self._notice_silence(now)
        due = self.activation.start + self.interval if self.activation else now
        if self._job is None and now >= due - 0.5 * self.interval and not self.trouble(now):
            self._job = self._worker.submit(self._search(due))
        finished = self._job is not None and self._job.done()
        if now < due - 1e-6 * self.interval or not (finished or self.activation):
            return None
        plan = self._collect() if finished else None
        if plan:
            self._rows = list(plan.schedule)
        elif self._job:
            self._warn("the search missed its interval, so the last plan goes on; lower `deadline`")
        start = due if now - due < self.interval else now
        return self._begin(Activation(start, self._next_row(), plan))

    def trouble(self, now: float) -> str:
        """Why nothing can be planned, if so."""
        if self._belief_time is None:
            return "waiting for a belief"
        if now - self._belief_time > self.belief_timeout or self.propagator.windowed is None:
            return "the belief is stale"
        if self._task.smoother.has_passed(now - self.propagator.origin):
            return "the window has passed"
        if not self._available().any():
            return "no sensor is in service"
        return "" if self.propagator.windowed.belief.ids else "the belief holds no target that matters"

    def _search(self, start: float) -> Callable[[], Schedule]:
        smoother, windowed, settings = self._task.smoother, self.propagator.windowed, self.settings
        assert windowed
        network, active = self._network_now(), self.activation.active if self.activation else ()
        time = start - self.propagator.origin

        def search() -> Schedule:
            ahead = smoother.predict(windowed, time)
            duration = min(time - windowed.belief.time, self.interval)
            for index in active if duration > 0.0 else ():
                if not network.sites[index].out_of_service:
                    C = network.sites[index].rows(self.sensors[index], ahead.belief.means, smoother.model.position)
                    ahead = smoother.read(ahead, C, duration)[0]
            horizon, intervals = self._horizon, self._intervals
            return find_schedule(
                smoother, ahead, network, horizon, intervals, "optimal", settings.deadline, settings.gap
            )

        return search

    def _collect(self) -> Schedule | None:
        assert self._job
        job, self._job = self._job, None
        try:
            return job.result()
        except (MiwfError, np.linalg.LinAlgError) as error:
            self._warn(f"the search failed: {error}")
            return None

    def _network_now(self) -> Network:
        """The network as it stands, with fewer sensors active if batteries or failures leave too few."""
        sites = []
        for index, (site, available) in enumerate(zip(self._network.sites, self._available(), strict=True)):
            battery = None if site.battery is None else site.battery - int(self._used[index])
            forced = site.always_on and available and (battery is None or battery >= self._intervals)
            sites.append(replace(site, battery=battery, always_on=forced, out_of_service=not available))
        network = Network(sites, self._network.active)
        lasting = int(usable_intervals(network, self._intervals).sum()) // self._intervals
        if lasting < network.active:
            self._warn(f"only {lasting} of the {network.active} active sensors can be kept on")
        if lasting == 0:
            sites = [replace(site, battery=None) for site in sites]  # `_next_row` still keeps to them.
        return Network(sites, max(min(lasting, network.active), 1))

    def _available(self) -> Array:
        batteries = [math.inf if site.battery is None else site.battery for site in self._network.sites]
        available = (self._used < batteries) & [not site.out_of_service for site in self._network.sites]
        available[list(self.silent)] = False
        return available

    def _next_row(self) -> tuple[int, ...]:
        row = self._rows.pop(0) if len(self._rows) > 1 else self._rows[0]
        available = self._available()
        return tuple(sensor for sensor in row if available[sensor])

    def _begin(self, activation: Activation) -> Activation:
        self._used[list(activation.active)] += 1
        self._unheard_since = {
            sensor: self._unheard_since.get(sensor, activation.start) for sensor in activation.active
        }
        self.activation = activation
        return activation

    def _notice_silence(self, now: float) -> None:
        retry = self.settings.retry_after or 20.0 * self.interval
        self.silent = {sensor: since for sensor, since in self.silent.items() if now - since < retry}
        for sensor, since in list(self._unheard_since.items()) if self._listening else []:
            if now - since > (self.settings.silence_timeout or 0.4 * self.interval):
                self.silent[sensor] = now
                del self._unheard_since[sensor]
                self._warn(f"sensor {sensor} is silent, and is planned around")

    def _see_clock(self, now: float) -> None:
        if now < self._now - 0.01 * self.interval:
            self._warn("clock: time jumped back, so the schedule starts again")
            self._restart()
        self._now = now
