"""The robot's pose, from a topic or from tf."""

from __future__ import annotations

import math
import time

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry

from miwf_ros.arrays import check_plausible
from miwf_ros.errors import InputError
from miwf_ros.estimation.placing.frames import StampedTransform
from miwf_ros.estimation.placing.stamps import on_our_clock
from miwf_ros.estimation.placing.transform import IDENTITY, Transform
from miwf_ros.models.vehicle import Pose
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import BaseNode
from miwf_ros.nodes.inputs.frames import HAS_TF2, FramedInputs, Heard
from miwf_ros.planning.planner import Planner

POSE_TYPES = {"PoseStamped": PoseStamped, "Odometry": Odometry, "PoseWithCovarianceStamped": PoseWithCovarianceStamped}


class PoseInput:
    """Hears `pose`, and keeps its history, by which messages in the body frame are placed.

    Args:
        needs_yaw: refuse a pose that has no usable orientation.
        depth: how many poses may queue while the node is busy.
    """

    def __init__(self, node: BaseNode, inputs: FramedInputs, needs_yaw: bool = True, depth: int = 50) -> None:
        self._node = node
        self._inputs = inputs
        self._frames = inputs.frames
        self._needs_yaw = needs_yaw
        self._is_quiet = False
        kind = POSE_TYPES[node.options.choice("pose_type", POSE_TYPES)]
        inputs.listen_at_once(kind, "pose", self._on_pose, self._refuse, depth)
        node.watch_latching("pose", self._on_latching)

    def _on_pose(self, heard: Heard) -> None:
        if heard.frame == self._frames.body != self._frames.world:
            raise InputError(f"is in frame {heard.frame!r}, which is the robot's own")
        to_world = heard.transform()
        sent = getattr(heard.message.pose, "pose", heard.message.pose)
        position = convert.xyz(sent.position)
        check_plausible(position)
        try:
            rotation = convert.rotation(sent.orientation)
        except InputError as error:
            if self._needs_yaw:
                raise
            self._node.warn(f"pose: {error}; only its position is used")
            rotation = np.eye(3)
        body = to_world.compose(Transform(rotation, position))
        self._take(heard, to_world, body)
        usable_stamp = heard.stamp > 0.0 and on_our_clock(heard.stamp, heard.arrival)
        self._frames.poses.add(heard.stamp if usable_stamp else heard.arrival, body)
        if usable_stamp != self._is_quiet:  # Without a stamp, it matters just when a pose comes.
            self._is_quiet = usable_stamp
            self._node.set_quiet("pose", usable_stamp)

    def _on_latching(self, latched: bool) -> None:
        self._frames.poses.held = latched

    def _take(self, heard: Heard, to_world: Transform, body: Transform) -> None:
        """For a subclass that has more to do with each pose."""

    def _refuse(self, reason: str) -> None:
        if not self._inputs.tf_is_starting():
            self._node.warn(f"pose: {reason}")


class PlannerPose(PoseInput):
    """Gives the planner its pose.

    Attributes:
        frame: the one that the pose came in, in which the vehicle also takes its world-frame commands.
        to_world: from that frame to the planner's.
        heard_at: when the last pose came, on the wall clock.
    """

    def __init__(self, node: BaseNode, inputs: FramedInputs, planner: Planner, needs_yaw: bool) -> None:
        super().__init__(node, inputs, needs_yaw, depth=1)
        self.frame = node.frame
        self.to_world = IDENTITY
        self.heard_at = math.inf
        self._planner = planner
        self._from_tf = node.options.fixed("pose_from_tf", False)
        self._tf_time: float | None = None  # Of the last pose from tf. Once there is one, the topic is ignored.
        self._last: Pose | None = None

    def flush(self, now: float) -> None:
        """Deliver a pose that no message brings. Call it before each tick."""
        self._frames.see_clock(now)
        if self._from_tf and (latest := self._frames.latest_pose()):
            self._take_from_tf(latest, now)
        elif self._last and self._holds():
            self._deliver(now, self._last, now)
        elif self._from_tf and self.heard_at == math.inf and not self._inputs.tf_is_starting():
            cause = "" if HAS_TF2 else ", since tf2_ros is not installed"
            self._node.warn(f"pose_from_tf: there is no transform from {self._frames.body!r} to {self.frame!r}{cause}")

    def _take_from_tf(self, latest: StampedTransform, now: float) -> None:
        link = self._frames.renewals.oldest(self._frames.world, self._frames.body)
        if link and now - link.renewed > self._planner.settings.pose_timeout:
            self._node.warn(f"pose_from_tf: the transform from {link.child!r} to {link.parent!r} has stopped coming")
            # The poses since then rested on a transform that was dated ahead, so they were no news.
            reckoning = self._planner.dead_reckoning
            if reckoning.fix_time is not None and reckoning.fix_time > link.renewed:
                reckoning.fix(link.renewed, reckoning.measured)
        elif latest.time != self._tf_time or latest.time == 0.0:
            self._tf_time = latest.time
            self.frame = self._frames.world
            self.to_world = IDENTITY
            self._deliver(latest.time or now, latest.transform.pose(), now)

    def _holds(self) -> bool:
        """A latched localiser speaks only on motion, so its last pose is true while it lives.

        That is enough to choose goals by. It is not enough to steer by.
        """
        return self._tf_time is None and not self._planner.sends_velocities and self._frames.poses.held

    def _take(self, heard: Heard, to_world: Transform, body: Transform) -> None:
        if self._tf_time is not None:
            return
        self.frame = heard.frame or self._frames.world
        self.to_world = to_world
        self._last = body.pose()
        if not self._holds():
            self._deliver(heard.stamp, self._last, self._node.now())

    def _deliver(self, stamp: float, pose: Pose, now: float) -> None:
        self.heard_at = time.monotonic()
        try:
            self._planner.receive_pose(stamp, pose, now)
        except InputError as error:
            self._node.warn(f"pose: {error}")

    def _refuse(self, reason: str) -> None:
        if self._tf_time is None:
            self._last = None
            self._planner.refuse("pose", reason)
