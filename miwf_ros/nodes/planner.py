"""The `planner` node: steers a mobile sensor."""

from __future__ import annotations

import math
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Float64
from std_srvs.srv import SetBool

import miwf_ros.msg as msg
from miwf_ros.errors import InputError
from miwf_ros.models.vehicle import Pose
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import BaseNode, best_effort, spin
from miwf_ros.nodes.commands import Commands
from miwf_ros.nodes.frames import FrameError, Frames
from miwf_ros.nodes.inputs import BeliefInput
from miwf_ros.nodes.planner_pictures import PlannerPictures
from miwf_ros.planning.planner import Planner
from miwf_ros.planning.settings import PlannerSettings
from miwf_ros.planning.status import Status

POSE_TYPES = {"PoseStamped": PoseStamped, "Odometry": Odometry, "PoseWithCovarianceStamped": PoseWithCovarianceStamped}
_LIMITS = ("speed", "min_speed", "max_acceleration", "max_turn_rate")
_WATCHDOG = 0.1  # Wall-clock seconds between ticks while the ROS clock stands still.
_FROZEN_PATIENCE = 3.0


class PlannerNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("planner")
        problem = self.options.problem()
        mission = problem.need(problem.mission, "vehicle")
        self._worker = ThreadPoolExecutor(1)
        self._planner = planner = Planner(mission, problem.planner, self.warn, self._worker)
        self._commands, self._frames = Commands(self, planner), Frames(self)
        self._pictures = PlannerPictures(self, problem, planner)
        self._rate = self.create_publisher(Float64, "information_rate", 10)
        self._information = self.create_publisher(msg.Information, "information", 10)
        self._beliefs = BeliefInput(
            self, self._frames, problem.task, planner.receive_belief, lambda reason: planner.refuse("belief", reason)
        )
        self.listen(POSE_TYPES[self.options.choice("pose_type", POSE_TYPES)], "pose", self._on_pose)
        self._team = None
        if team_topic := self.options.fixed("team_topic", ""):
            self.listen(msg.TeamPlan, team_topic, self._on_plan, depth=50, latched=False)
            self._team = self.create_publisher(msg.TeamPlan, team_topic, best_effort(1))
        self.create_service(SetBool, "pause", self._on_pause)

        self._timer: Any = None
        self._pose_heard = math.inf
        self._ticked = -1.0, 0.0  # On the ROS clock and on the wall clock.
        window = [end for window in problem.task.windows for end in (window.start, window.end)]
        limits = {name: getattr(mission.vehicle, name) for name in _LIMITS}
        task = {"window": window, "sliding": problem.task.sliding}
        self.options.tunable(asdict(problem.planner) | limits | task, self._configure)
        self.every(_WATCHDOG, self._watch_clock)

    def figures(self) -> dict[str, object]:
        planner = self._planner
        return {
            "state": planner.decision.status.name.lower(),
            "information_rate": planner.decision.rate,
            "information_gathered": planner.propagator.gathered,
            "targets": len(planner.propagator.windowed.belief.ids) if planner.propagator.windowed else 0,
            "team_mates": ", ".join(planner.team.names),
        }

    def finish(self) -> None:
        self._commands.publish_last(self._planner.halt(Status.PAUSED), self.now())
        self._worker.shutdown(cancel_futures=True)
        super().finish()

    def _configure(self, values: dict[str, Any]) -> None:
        mission = self._planner.mission
        settings = PlannerSettings(**{name: values[name] for name in vars(self._planner.settings)})
        vehicle = replace(mission.vehicle, **{name: values[name] for name in _LIMITS})
        task = mission.task.with_times(values["window"], values["sliding"])
        self._planner.configure(replace(mission, vehicle=vehicle, task=task), settings)
        if self._timer:
            self.destroy_timer(self._timer)
        self._timer = self.create_timer(1.0 / settings.rate, self._tick)

    def _watch_clock(self) -> None:
        """Simulated time may be paused, unset or just rewound, and then the timer does not fire."""
        (last_time, last_wall), wall = self._ticked, time.monotonic()
        if last_time < 0.0 or (self.now() <= last_time and wall - last_wall > 0.5 * _WATCHDOG):
            # On a frozen clock nothing goes stale, yet a real vehicle may still be moving.
            if wall - self._pose_heard > max(self._planner.settings.pose_timeout, _FROZEN_PATIENCE):
                self._planner.refuse("pose", "none has come while the clock stands still")
            self._tick()

    def _tick(self) -> None:
        now, planner = self.now(), self._planner
        self._ticked = now, time.monotonic()
        self._beliefs.flush(now, planner.settings.belief_timeout)
        decision = planner.tick(now)
        self._commands.publish(decision, now)
        self._rate.publish(Float64(data=decision.rate))
        if self._team and planner.dead_reckoning.fix_time is not None:
            self._team.publish(convert.plan_message(planner.plan(), self.get_fully_qualified_name(), now, self.frame))
        if self._information.get_subscription_count():
            self._information.publish(self._information_message(now))
        self._pictures.follow(now)
        self.set_state(decision.status.healthy, planner.reason)

    def _information_message(self, now: float) -> msg.Information:
        planner, propagator = self._planner, self._planner.propagator
        start, end = (propagator.origin + time for time in propagator.task.smoother.window(now - propagator.origin))
        message = msg.Information(header=convert.header(now, self.frame), window_start=start, window_end=end)
        message.gathered, message.rate = propagator.gathered, planner.decision.rate
        if propagator.windowed:
            belief, precisions = propagator.windowed.belief, propagator.window_precisions()
            precisions = np.zeros((len(belief.ids), 0)) if precisions is None else precisions
            message.targets = [
                msg.TargetMatrices(id=name, covariance=convert.doubles(Q), window_precision=convert.doubles(S))
                for name, Q, S in zip(belief.ids, belief.covariances, precisions, strict=True)
            ]
        return message

    def _on_pose(self, message: Any) -> None:
        pose, self._pose_heard = getattr(message.pose, "pose", message.pose), time.monotonic()
        try:
            transform = self._frames.transform_from(message.header.frame_id, "pose")
        except FrameError as error:
            self._planner.refuse("pose", str(error))
            return
        try:
            yaw = convert.yaw_of(transform.rotation @ convert.rotation(pose.orientation))
        except InputError as error:
            if self._commands.in_body_frame:
                raise
            self.warn(f"pose: {error}; commands in the world frame do without it")
            yaw = 0.0
        x, y = transform.place(pose.position).tolist()
        self._planner.receive_pose(convert.seconds(message.header.stamp), Pose(x, y, yaw), self.now())

    def _on_plan(self, message: msg.TeamPlan) -> None:
        if message.header.frame_id.lstrip("/") != self.frame:
            raise InputError(f"robot {message.robot!r} plans in frame {message.header.frame_id!r}, not {self.frame!r}")
        if message.robot != self.get_fully_qualified_name():
            self._planner.team.hear(message.robot, convert.plan_from(message), self.now())

    def _on_pause(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        self._planner.paused = request.data
        response.success, response.message = True, "paused" if request.data else "resumed"
        return response


def main() -> int:
    return spin(PlannerNode)
