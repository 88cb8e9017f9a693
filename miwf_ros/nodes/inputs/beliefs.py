"""Beliefs from the topics that a robot already has."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry

import miwf_ros.msg as msg
from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.estimation.placing.stamps import Stamps
from miwf_ros.estimation.placing.transform import Transform
from miwf_ros.estimation.reports import Reports, planar_covariance
from miwf_ros.information.task import Task
from miwf_ros.models.belief import Belief
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import BaseNode
from miwf_ros.nodes.inputs.frames import FramedInputs, Heard

TARGET_TYPES = {"Odometry": Odometry, "PoseWithCovarianceStamped": PoseWithCovarianceStamped}


class BeliefInput:
    """Hears `belief`, or else one standard topic per target.

    Args:
        deliver: takes a belief and the time.
        refuse: takes the reason why the beliefs cannot be used.
    """

    def __init__(
        self,
        node: BaseNode,
        inputs: FramedInputs,
        task: Task,
        deliver: Callable[[Belief, float], None],
        refuse: Callable[[str], None],
    ) -> None:
        self._node = node
        self._frames = inputs.frames
        self._model = task.model
        self._deliver = deliver
        self._refuse = refuse
        topics = node.options.listed("target_topics", str)
        kind = TARGET_TYPES[node.options.choice("target_type", TARGET_TYPES)]
        self._reports = Reports(task) if topics else None
        self._fresh = False
        self._arrivals: dict[str, float] = {}
        self._misplaced: dict[str, str] = {}  # Why each of these topics' last report cannot be placed.
        for topic in topics:
            take = partial(self._on_report, topic, Stamps(topic, node.warn))
            inputs.listen(kind, topic, take, partial(self._misplaced.__setitem__, topic))
        if not topics:
            inputs.listen(msg.Belief, "belief", self._on_belief, refuse)

    def flush(self, now: float, timeout: float) -> None:
        """Deliver the targets' reports as one belief. Call it before each tick."""
        if self._reports and self._fresh and (belief := self._reports.belief(now, timeout)):
            try:
                self._deliver(belief, now)
            except InputError as error:
                self._node.warn(f"target_topics: {error}")
        self._fresh = False
        for topic, reason in self._misplaced.items():
            if abs(now - self._arrivals[topic]) <= timeout:
                self._refuse(f"{topic}: {reason}")

    def _on_belief(self, heard: Heard) -> None:
        transform = heard.transform()
        message = heard.message
        belief = convert.belief_from(message.header.stamp, message.estimates, self._model.size, self._node.warn)
        self._deliver(transform.belief(belief, self._model), self._node.now())

    def _on_report(self, topic: str, stamps: Stamps, heard: Heard) -> None:
        assert self._reports
        self._arrivals[topic] = heard.arrival
        transform = heard.transform()
        self._misplaced.pop(topic, None)
        pose = heard.message.pose
        position = transform.points(convert.xyz(pose.pose.position))
        of_position = self._covariance(pose, transform, f"{topic}: pose covariance")
        velocity, of_velocity = self._velocity(topic, heard, transform)
        self._reports.add(topic, heard.time(stamps), position, velocity, [of_position, of_velocity])
        self._fresh = True

    def _velocity(self, topic: str, heard: Heard, transform: Transform) -> tuple[Array | None, Array | None]:
        """The twist and its covariance, in the world frame. If it is unusable, the position still counts."""
        if not hasattr(heard.message, "twist"):
            return None, None
        twist = heard.message.twist
        try:
            to_world = self._twist_frame(heard, transform)
            covariance = self._covariance(twist, to_world, f"{topic}: twist covariance")
        except InputError as error:
            self._node.warn(f"{topic}: its velocity is ignored: {error}")
            return None, None
        return to_world.vectors(convert.xyz(twist.twist.linear)), covariance

    def _twist_frame(self, heard: Heard, transform: Transform) -> Transform:
        """A twist is in the child frame. That is the target's own, unless the sender names a world frame."""
        child = heard.message.child_frame_id.lstrip("/")
        if child and (child == heard.frame or self._frames.is_world(child)):
            return heard.locate(child)
        pose = heard.message.pose.pose
        return transform.compose(Transform(convert.rotation(pose.orientation), np.zeros(3)))

    def _covariance(self, part: Any, to_world: Transform, name: str) -> Array | None:
        block = np.reshape(part.covariance, (6, 6))[:3, :3]
        return planar_covariance(block, to_world.rotation, name, self._node.warn)
