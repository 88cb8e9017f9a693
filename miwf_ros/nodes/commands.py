"""The planner's decision, in the form that the robot takes."""

from __future__ import annotations

import math
import time

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped

import miwf_ros.msg as msg
from miwf_ros.errors import InputError
from miwf_ros.models.vehicle import Drive, Pose
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import BaseNode
from miwf_ros.planning.planner import Decision, Planner


class Commands:
    """Publishes `heading`, and either `cmd_vel` or `goal_pose`."""

    def __init__(self, node: BaseNode, planner: Planner) -> None:
        self._frame, self._planner, options = node.frame, planner, node.options
        self._as_goal = options.choice("output", ("cmd_vel", "goal_pose")) == "goal_pose"
        self._stamped = options.fixed("stamped_cmd_vel", True)
        self._holonomic = planner.mission.vehicle.drive is Drive.HOLONOMIC
        self.in_body_frame = options.choice("command_frame", ("world", "body")) == "body" or not self._holonomic
        self._body_frame = options.fixed("body_frame", "base_link")
        self._goal_period = options.fixed("goal_period", 2.0)
        if not 0.0 < self._goal_period < math.inf:
            raise InputError(f"goal_period: must be above 0, not {self._goal_period:g}")
        self._last_goal: tuple[float, bool] = (-math.inf, False)  # When, and whether it asked for motion.
        self._heading = node.create_publisher(msg.HeadingCommand, "heading", 10)
        if self._as_goal:
            self._output = node.create_publisher(PoseStamped, "goal_pose", 1)
        else:
            self._output = node.create_publisher(TwistStamped if self._stamped else Twist, "cmd_vel", 10)

    def publish(self, decision: Decision, now: float) -> None:
        header = convert.header(now, self._frame)
        if self._as_goal:
            self._publish_goal(decision, now)
        else:
            velocity = decision.velocity
            if self._holonomic and self.in_body_frame:
                velocity = velocity.rotated(-self._planner.dead_reckoning.pose.yaw)
            twist = convert.twist_message(velocity)
            own_header = convert.header(now, self._body_frame) if self.in_body_frame else header
            self._output.publish(TwistStamped(header=own_header, twist=twist) if self._stamped else twist)
        self._heading.publish(msg.HeadingCommand(header=header, heading=decision.heading, speed=float(decision.speed)))

    def publish_last(self, decision: Decision, now: float) -> None:
        """A best-effort subscriber may miss one message, and the process is about to end."""
        for _ in range(3):
            self.publish(decision, now)
            time.sleep(0.03)

    def _publish_goal(self, decision: Decision, now: float) -> None:
        """A place two goal periods ahead while moving; on stopping, the robot's own place, once."""
        last_time, was_moving = self._last_goal
        moving, pose = decision.speed > 0.0, self._planner.dead_reckoning.pose
        if moving == was_moving and not (moving and abs(now - last_time) >= self._goal_period):
            return
        if moving:
            pose = Pose(*self._ahead(decision), decision.heading)
        self._last_goal = now, moving
        self._output.publish(convert.pose_message(pose, now, self._frame))

    def _ahead(self, decision: Decision) -> tuple[float, float]:
        plan, area = self._planner.plan(), self._planner.mission.area
        times = np.linspace(0.0, 2.0 * self._goal_period, 41)
        places = plan.places[0] + decision.speed * np.exp(1j * decision.heading) * times
        if len(plan.times) > 2:
            places = np.interp(times, plan.times, plan.places)
        if area:
            clearance = area.segment_clearance(places[:-1], places[1:])
            allowed = (clearance >= np.minimum(area.margin, clearance[0])).all(axis=1)
            places = places[: 1 + np.cumprod(allowed).sum()]
        return places[-1].real, places[-1].imag
