"""The planner's command for the head, as ros2_control's controllers take it."""

from __future__ import annotations

import math

from rclpy.duration import Duration
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from miwf_ros.errors import InputError
from miwf_ros.nodes.base import BaseNode
from miwf_ros.nodes.inputs.frames import FramedInputs
from miwf_ros.nodes.inputs.pan import PanInput
from miwf_ros.planning.goals import is_stop
from miwf_ros.planning.planner import Decision, Planner
from miwf_ros.planning.status import Status

_KINDS = {"JointTrajectory": JointTrajectory, "Float64MultiArray": Float64MultiArray}
_HOLDS_FOR = 2.0  # Seconds for which a stop is repeated. The controller then holds it, and others may use the head.
# The trajectory controller starts each message anew from where the joint is, and may not move until the point is due.
# So a point that is due later than the next message makes the head crawl.
_DUE_AFTER = 0.5  # Ticks.


class HeadCommands:
    """Publishes `pan_command`. Both controllers refuse one that leaves a joint out, so the others are held in place."""

    def __init__(self, node: BaseNode, inputs: FramedInputs, planner: Planner) -> None:
        self._node = node
        self._planner = planner
        self._pan = PanInput(node, inputs, planner.mission, self._deliver, lambda reason: planner.refuse("pan", reason))
        self._joints = node.options.listed("head_joints", str) or [self._pan.joint]
        if self._pan.joint not in self._joints or len(set(self._joints)) < len(self._joints):
            raise InputError(
                f"head_joints: must name each joint once, and among them `pan_joint` ({self._pan.joint!r})"
            )
        self._pan.also_hear(set(self._joints) - {self._pan.joint})
        self._kind = _KINDS[node.options.choice("pan_command_type", _KINDS)]
        self._publisher = node.create_publisher(self._kind, "pan_command", 10)
        self._held: dict[str, float] = {}  # Read once, or a joint that sags under its load would creep down.
        self._now = self._active_at = -math.inf

    def flush(self, now: float) -> None:
        """Give the planner the angles that have come. Call it before each tick."""
        self._now = now
        self._pan.flush()

    def publish(self, decision: Decision, now: float) -> None:
        """Call it after each tick."""
        if decision.status is Status.NO_PAN:
            self._node.warn(f"pan: {self._pan.advice()}")
        if not is_stop(decision):
            self._active_at = now
        self._active_at = min(self._active_at, now)
        if decision.pan is None or now - self._active_at > _HOLDS_FOR:
            self._held = {}
            return
        self._held = self._held or dict(self._pan.positions)
        angles = self._held | {self._pan.joint: self._pan.sign * decision.pan}
        positions = [float(angles[name]) for name in self._joints]
        if self._kind is Float64MultiArray:
            self._publisher.publish(Float64MultiArray(data=positions))
            return
        # A stamp of zero means at once, on any clock. A last point that has a velocity would be refused.
        due = Duration(seconds=_DUE_AFTER / self._planner.settings.rate).to_msg()
        point = JointTrajectoryPoint(positions=positions, time_from_start=due)
        self._publisher.publish(JointTrajectory(joint_names=self._joints, points=[point]))

    def _deliver(self, stamp: float, pan: float) -> None:
        try:
            self._planner.receive_pan(stamp, pan, self._now)
        except InputError as error:
            self._node.warn(f"pan: {error}")
