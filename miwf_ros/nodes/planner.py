"""The `planner` node: steers a mobile sensor."""

from __future__ import annotations

import time
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np
from std_msgs.msg import Float64
from std_srvs.srv import SetBool

import miwf_ros.msg as msg
from miwf_ros.errors import InputError
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import BaseNode, spin
from miwf_ros.nodes.clock_watch import FROZEN_AFTER, ClockWatch
from miwf_ros.nodes.inputs.beliefs import BeliefInput
from miwf_ros.nodes.inputs.frames import FramedInputs
from miwf_ros.nodes.inputs.grids import GridInput
from miwf_ros.nodes.inputs.region import RegionInput
from miwf_ros.nodes.outputs.commands import Commands
from miwf_ros.nodes.outputs.planner_pictures import PlannerPictures
from miwf_ros.nodes.parameters import window_parameters
from miwf_ros.nodes.short_of_time import SHORT_OF_TIME, TickPace
from miwf_ros.nodes.team_plans import TeamPlans
from miwf_ros.nodes.tracker_link import FromTracker
from miwf_ros.nodes.worker.process import WorkerProcess
from miwf_ros.planning.planner import Planner
from miwf_ros.planning.settings import PlannerSettings
from miwf_ros.planning.status import Status

_LIMITS = ("speed", "min_speed", "max_acceleration", "max_turn_rate", "response_time")
_WATCHDOG = 0.1  # Wall-clock seconds between ticks while the ROS clock stands still.
_WORKER_PATIENCE = 10  # Seconds. The largest map keeps a worker from answering for a few.
_COARSE = 1.25  # The ratio of a clock's step to the planner's period at which the planner follows the clock.
_STEPS_TO_STALE = 3.0  # Of a coarse clock. A message is stamped up to a step early, and may come a step late.


class PlannerNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("planner")
        problem = self.options.problem()
        mission = problem.need(problem.mission, "vehicle")
        self._worker = WorkerProcess(self.options.recipes, _WORKER_PATIENCE)
        self._planner = planner = Planner(mission, problem.planner, self.warn, self._worker)
        inputs = FramedInputs(self)
        self._commands = Commands(self, inputs, planner)
        self._pose = self._commands.pose
        self._beliefs = BeliefInput(
            self, inputs, problem.task, planner.receive_belief, partial(planner.refuse, "belief")
        )
        self._map = GridInput(self, inputs, problem, "map", planner.receive_map, problem.walls)
        if self._map.topic:
            self.defer(self._map.topic)
        costmap = GridInput(self, inputs, problem, "costmap", planner.receive_costmap)
        costmap.on_each = self._on_costmap
        if costmap.topic:
            self.set_quiet(costmap.topic)
        self._region = RegionInput(inputs, problem.task.region, planner.receive_region)
        FromTracker(self, inputs, problem, planner)
        team_topic = self.options.fixed("team_topic", "")
        self._team = TeamPlans(self, planner, team_topic) if team_topic else None
        self._pictures = PlannerPictures(self, problem, planner, self._worker)
        self._rate = self.create_publisher(Float64, "information_rate", 10)
        self._information = self.create_publisher(msg.Information, "information", 10)
        self.create_service(SetBool, "pause", self._on_pause)

        self._paused = False
        self._settings = problem.planner  # As the parameters give them.
        self._ticks = ClockWatch()
        self._pace = TickPace()
        self._ticked = -1.0, 0.0  # On the ROS clock and on the wall clock.
        self._timer = self.create_timer(1.0 / problem.planner.rate, self._tick)
        limits = {name: getattr(mission.vehicle, name) for name in _LIMITS}
        self.options.tunable(asdict(problem.planner) | limits | window_parameters(problem.task), self._configure)
        self.every(_WATCHDOG, self._watch_clock)

    def figures(self) -> dict[str, object]:
        planner = self._planner
        return {
            "state": planner.decision.status.name.lower(),
            "information_rate": planner.decision.rate,
            "information_gathered": planner.propagator.gathered,
            "targets": len(planner.propagator.windowed.belief.ids) if planner.propagator.windowed else 0,
            "team_mates": ", ".join(planner.team.names),
            "region": self._region.summary(),
            "rate": planner.settings.rate,
            "search_delay": round(planner.search.delay, 2) if planner.search else "",
        }

    def finish(self) -> None:
        self._commands.publish_last(self._planner.halt(Status.PAUSED), self.now())
        self._worker.shutdown()
        super().finish()

    def _configure(self, values: dict[str, Any]) -> None:
        mission = self._planner.mission
        settings = PlannerSettings(**{name: values[name] for name in vars(self._planner.settings)})
        vehicle = replace(mission.vehicle, **{name: values[name] for name in _LIMITS})
        task = mission.task.with_times(values["window"], values["sliding"])
        self._planner.configure(replace(mission, vehicle=vehicle, task=task), self._on_this_clock(settings))
        self._settings = settings
        self._retime()
        if settings.strategy != "gradient" or mission.walls:
            self._worker.start()

    def _on_this_clock(self, settings: PlannerSettings) -> PlannerSettings:
        """A command holds for a whole step of a coarse clock, or until a late tick. A safe speed depends on that."""
        if not self.get_clock().ros_time_is_active:
            return replace(settings, rate=self._pace.rate(settings.rate)) if self._pace.is_short else settings
        step = self._ticks.step
        return settings.stepped(step, _STEPS_TO_STALE) if step * settings.rate > _COARSE else settings

    def _follow_clock(self, now: float) -> None:
        self._ticks.see(now, time.monotonic())
        if not self.get_clock().ros_time_is_active:
            self._pace.see(time.monotonic(), self._settings.rate)
        planner = self._planner
        settings = self._on_this_clock(self._settings)
        if not 1.0 / _COARSE <= settings.rate / planner.settings.rate <= _COARSE:
            with suppress(InputError):  # Refused while the vehicle is too fast for it. The next tick tries again.
                planner.configure(planner.mission, settings)
                self._retime()

    def _retime(self) -> None:
        """The timer is never slower than the safety filter takes it to be."""
        is_simulated = self.get_clock().ros_time_is_active
        self.retime(self._timer, 1.0 / (self._settings if is_simulated else self._planner.settings).rate)

    def _watch_clock(self) -> None:
        """Simulated time may be paused, coarse, unset or just rewound, and then the timer does not fire."""
        last_time, last_wall = self._ticked
        wall = time.monotonic()
        if last_time < 0.0 or (self.now() <= last_time and wall - last_wall > 0.5 * _WATCHDOG):
            # On a frozen clock nothing goes stale, yet a real vehicle may still be moving.
            patience = max(self._planner.settings.pose_timeout, FROZEN_AFTER)
            if min(wall - self._pose.heard_at, self._ticks.still_for) > patience:
                self._planner.refuse("pose", "none has come while the clock stands still")
            self._tick()

    def _tick(self) -> None:
        planner = self._planner
        now = self.now()
        self._ticked = now, time.monotonic()
        self._follow_clock(now)
        self._commands.flush(now)
        self._beliefs.flush(now, planner.settings.belief_timeout)
        awaits_map = self._map.is_awaited()
        planner.paused = self._paused or awaits_map
        planner.worker_fault = self._worker.fault()
        with self._worker.holding_jobs():
            decision = planner.tick(now)
            self._commands.publish(decision, now)
        if self._rate.get_subscription_count():
            self._rate.publish(Float64(data=decision.rate))
        if self._team:
            self._team.publish(now)
        if self._information.get_subscription_count():
            self._information.publish(self._information_message(now))
        self._pictures.follow(now)
        if planner.worker_fault:
            self.warn(planner.worker_fault)  # It stays in diagnostics for a while after the new worker is up.
        self._say_if_short_of_time()
        if awaits_map:
            self.set_state(False, "waiting for the map")
        else:
            self.set_state(decision.status.healthy, planner.reason)
        self.take_deferred()  # A large map holds the interpreter for milliseconds. Just after a tick, there is time.

    def _say_if_short_of_time(self) -> None:
        if self._pace.is_short:
            self.warn(f"{SHORT_OF_TIME}: ticks come late")
        if self._planner.search and self._planner.search.is_behind:
            self.warn(f"{SHORT_OF_TIME}: it searches less often")

    def _information_message(self, now: float) -> msg.Information:
        propagator = self._planner.propagator
        start, end = (propagator.origin + time for time in propagator.task.smoother.window(now - propagator.origin))
        message = msg.Information(header=convert.header(now, self.frame), window_start=start, window_end=end)
        message.gathered = propagator.gathered
        message.rate = self._planner.decision.rate
        if propagator.windowed:
            belief = propagator.windowed.belief
            precisions = propagator.window_precisions()
            precisions = np.zeros((len(belief.ids), 0)) if precisions is None else precisions
            message.targets = [
                msg.TargetMatrices(id=name, covariance=convert.doubles(Q), window_precision=convert.doubles(S))
                for name, Q, S in zip(belief.ids, belief.covariances, precisions, strict=True)
            ]
        return message

    def _on_costmap(self, costmap: OccupancyMap, stamp: float) -> None:
        """One that has not changed has still been looked at, and a latched one may be old."""
        if head := self._planner.safety.head:
            head.seen.receive_costmap(costmap, stamp)

    def _on_pause(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        self._paused = request.data
        response.success = True
        response.message = "paused" if request.data else "resumed"
        return response


def main() -> int:
    return spin(PlannerNode)
