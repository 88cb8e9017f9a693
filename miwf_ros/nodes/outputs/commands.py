"""The planner's decision, in the form that the robot takes."""

from __future__ import annotations

import math
import time
from collections import defaultdict

from geometry_msgs.msg import Twist, TwistStamped

import miwf_ros.msg as msg
from miwf_ros.errors import InputError
from miwf_ros.models.vehicle import Drive, Velocity
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import BaseNode
from miwf_ros.nodes.inputs.frames import FramedInputs
from miwf_ros.nodes.inputs.pose import PlannerPose
from miwf_ros.nodes.outputs.goal_output import GoalOutput
from miwf_ros.nodes.outputs.head import HeadCommands
from miwf_ros.planning.goals import Tolerance, is_stop
from miwf_ros.planning.planner import Decision, Planner

_ZEROS_FOR = 2.0  # Seconds, as Nav2's collision monitor has it.
_DISCOVERY = 5.0  # Wall-clock seconds in which a subscriber may not have been found yet.


class Commands:
    """Publishes `heading`, either `cmd_vel` or `goal_pose`, and for a head `pan_command`.

    Attributes:
        pose: the planner's pose input. What it must hold depends on the commands, and their frame depends on it.
    """

    def __init__(self, node: BaseNode, inputs: FramedInputs, planner: Planner) -> None:
        options = node.options
        self._node = node
        self._planner = planner
        self._frames = inputs.frames
        planner.sends_velocities = options.choice("output", ("cmd_vel", "goal_pose")) == "cmd_vel"
        period = options.positive("goal_period", 2.0)
        tolerance = Tolerance(options.positive("xy_goal_tolerance", 0.25), options.positive("yaw_goal_tolerance", 0.25))
        self._stamped = options.fixed("stamped_cmd_vel", True)
        self._holonomic = planner.mission.vehicle.drive is Drive.HOLONOMIC
        self._in_body_frame = options.choice("command_frame", ("world", "body")) == "body" or not self._holonomic
        # World-frame commands are for an autopilot, which gives up control when they stop coming.
        self._zeros_for = options.fixed("stop_pub_timeout", _ZEROS_FOR if self._in_body_frame else -1.0)
        if not (self._zeros_for > 0.0 or self._zeros_for == -1.0):
            raise InputError(f"stop_pub_timeout: must be above 0, or -1 for never, not {self._zeros_for:g}")
        self._stopped_at: float | None = None
        aims_its_sensor = planner.mission.coverage.field_of_view < math.tau
        self.pose = PlannerPose(node, inputs, planner, needs_yaw=self._in_body_frame or aims_its_sensor)
        self._head = HeadCommands(node, inputs, planner) if planner.mission.vehicle.pan else None
        self._heading = node.create_publisher(msg.HeadingCommand, "heading", 10)
        self._goals = None if planner.sends_velocities else GoalOutput(node, planner, period, tolerance)
        if self._goals:
            self._output = self._goals.publisher
        else:
            self._output = node.create_publisher(TwistStamped if self._stamped else Twist, "cmd_vel", 10)
        self._started = time.monotonic()
        node.every(1.0, self._check_subscribers)

    def flush(self, now: float) -> None:
        """Deliver the head's angle, and a pose that no message brings. Call it before each tick."""
        self.pose.flush(now)
        if self._head:
            self._head.flush(now)

    def publish(self, decision: Decision, now: float) -> None:
        """Call it after each tick."""
        if self._head:
            self._head.publish(decision, now)
        if self._goals:
            self._goals.publish(decision, now)
        elif not self._falls_silent(decision, now):
            self._publish_velocity(decision.velocity, now)
        if self._heading.get_subscription_count():
            message = msg.HeadingCommand(heading=decision.heading, speed=float(decision.speed))
            message.header = convert.header(now, self._frames.world)
            self._heading.publish(message)

    def publish_last(self, decision: Decision, now: float) -> None:
        """A best-effort subscriber may miss one message, and the process is about to end."""
        for _ in range(3):
            self.publish(decision, now)
            time.sleep(0.03)
        if self._goals:
            self._goals.finish()

    def _falls_silent(self, decision: Decision, now: float) -> bool:
        """Under twist_mux, endless zeros would lock out every input of lower priority."""
        if any(decision.velocity) or not is_stop(decision):
            self._stopped_at = None
            return False
        if self._stopped_at is None or now < self._stopped_at:
            self._stopped_at = now
        return 0.0 < self._zeros_for < now - self._stopped_at

    def _check_subscribers(self) -> None:
        """ROS says nothing when a subscriber has another type: it just hears nothing."""
        topic, ours = self._output.topic_name, self._output.msg_type.__name__
        kinds: dict[str, set[str]] = defaultdict(set)  # By node.
        for subscriber in self._node.get_subscriptions_info_by_topic(topic):
            kinds[subscriber.node_name].add(subscriber.topic_type.rpartition("/")[2])
        for name, taken in kinds.items():
            if ours not in taken:
                is_twist = not self._goals and taken <= {"Twist", "TwistStamped"}
                advice = f": set stamped_cmd_vel to {str(not self._stamped).lower()}" if is_twist else ""
                self._node.warn(f"{topic}: {name} takes {min(taken)}, not {ours}, so it hears nothing{advice}")
        is_heard = kinds or self._heading.get_subscription_count() or self._planner.mission.vehicle.stays
        if not is_heard and time.monotonic() > self._started + _DISCOVERY:
            self._node.warn(f"{topic}: nobody subscribes, so the robot will not move. Remap it to your robot's topic")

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
