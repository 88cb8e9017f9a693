"""The planner's decision, in the form that the robot takes."""

from __future__ import annotations

import math
import time

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped

import miwf_ros.msg as msg
from miwf_ros.models.vehicle import Drive, Velocity
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import BaseNode
from miwf_ros.nodes.inputs.frames import FramedInputs
from miwf_ros.nodes.inputs.pose import PlannerPose
from miwf_ros.planning.goals import Goals
from miwf_ros.planning.planner import Decision, Planner


class Commands:
    """Publishes `heading`, and either `cmd_vel` or `goal_pose`.

    Attributes:
        pose: the planner's pose input. What it must hold depends on the commands, and their frame depends on it.
    """

    def __init__(self, node: BaseNode, inputs: FramedInputs, planner: Planner) -> None:
        options = node.options
        self._planner = planner
        self._frames = inputs.frames
        planner.sends_velocities = options.choice("output", ("cmd_vel", "goal_pose")) == "cmd_vel"
        self._goals = Goals(planner, options.positive("goal_period", 2.0))
        self._stamped = options.fixed("stamped_cmd_vel", True)
        self._holonomic = planner.mission.vehicle.drive is Drive.HOLONOMIC
        self._in_body_frame = options.choice("command_frame", ("world", "body")) == "body" or not self._holonomic
        aims_its_sensor = planner.mission.coverage.field_of_view < math.tau
        self.pose = PlannerPose(node, inputs, planner, needs_yaw=self._in_body_frame or aims_its_sensor)
        self._heading = node.create_publisher(msg.HeadingCommand, "heading", 10)
        if planner.sends_velocities:
            self._output = node.create_publisher(TwistStamped if self._stamped else Twist, "cmd_vel", 10)
        else:
            self._output = node.create_publisher(PoseStamped, "goal_pose", 1)

    def publish(self, decision: Decision, now: float) -> None:
        """Call it after each tick."""
        if self._planner.sends_velocities:
            self._publish_velocity(decision.velocity, now)
        elif goal := self._goals.due(decision, now):
            self._output.publish(convert.pose_message(goal, now, self._frames.world))
        header = convert.header(now, self._frames.world)
        self._heading.publish(msg.HeadingCommand(header=header, heading=decision.heading, speed=float(decision.speed)))

    def publish_last(self, decision: Decision, now: float) -> None:
        """A best-effort subscriber may miss one message, and the process is about to end."""
        for _ in range(3):
            self.publish(decision, now)
            time.sleep(0.03)

    def _publish_velocity(self, velocity: Velocity, now: float) -> None:
        if not self._in_body_frame:
            # An autopilot ignores frame_id, and takes commands in the frame in which it gives its pose.
            frame = self.pose.frame
            velocity = self.pose.to_world.command(velocity)
        else:
            frame = self._frames.body
            if self._holonomic:
                velocity = velocity.rotated(-self._planner.dead_reckoning.pose.yaw)
        twist = convert.twist_message(velocity)
        self._output.publish(TwistStamped(header=convert.header(now, frame), twist=twist) if self._stamped else twist)
