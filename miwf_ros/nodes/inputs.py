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
from miwf_ros.estimation.reports import Reports, usable_variances
from miwf_ros.estimation.stamps import Stamps
from miwf_ros.information.task import Task
from miwf_ros.models.belief import Belief
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import BaseNode
from miwf_ros.nodes.frames import FrameError, Frames, Transform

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
        frames: Frames,
        task: Task,
        deliver: Callable[[Belief, float], None],
        refuse: Callable[[str], None],
    ) -> None:
        self._node, self._frames, self._model, self._deliver, self._refuse = node, frames, task.model, deliver, refuse
        topics: list[str] = node.options.fixed("target_topics", [])
        kind = TARGET_TYPES[node.options.choice("target_type", TARGET_TYPES)]
        self._reports = Reports(task) if topics else None
        self._fresh = False
        self._misplaced: dict[str, tuple[float, str]] = {}
        for topic in topics:
            node.listen(kind, topic, partial(self._on_report, topic, Stamps(topic, node.warn)))
        if not topics:
            node.listen(msg.Belief, "belief", self._on_belief)

    def flush(self, now: float, timeout: float) -> None:
        """Deliver the targets' reports as one belief. Call it before each tick."""
        self._misplaced = {topic: held for topic, held in self._misplaced.items() if abs(now - held[0]) <= timeout}
        if self._reports and self._fresh and (belief := self._reports.belief(now, timeout)):
            try:
                self._deliver(belief, now)
            except InputError as error:
                self._node.warn(f"target_topics: {error}")
        self._fresh = False
        for topic, (_, reason) in self._misplaced.items():
            self._refuse(f"{topic}: {reason}")

    def _on_belief(self, message: msg.Belief) -> None:
        belief = convert.belief_from(message.header.stamp, message.estimates, self._model.size, self._node.warn)
        try:
            belief = self._frames.transform_from(message.header.frame_id, "belief").belief(belief, self._model)
        except FrameError as error:
            self._refuse(str(error))
        else:
            self._deliver(belief, self._node.now())

    def _on_report(self, topic: str, stamps: Stamps, message: Any) -> None:
        assert self._reports
        now = self._node.now()
        try:
            transform = self._frames.transform_from(message.header.frame_id, topic)
        except FrameError as error:
            self._misplaced[topic] = now, str(error)
            return
        self._misplaced.pop(topic, None)
        of_position = self._covariance(message.pose, transform.rotation, f"{topic}: pose covariance")
        velocity, of_velocity = self._velocity(topic, message, transform) if hasattr(message, "twist") else (None, None)
        time = stamps.time_of(convert.seconds(message.header.stamp), now)
        position = transform.place(message.pose.pose.position)
        self._reports.add(topic, now if time is None else time, position, velocity, [of_position, of_velocity])
        self._fresh = True

    def _velocity(self, topic: str, message: Odometry, transform: Transform) -> tuple[Array | None, Array | None]:
        """The twist, out of the child frame. If it is unusable, the position still counts."""
        try:
            turn = transform.rotation @ convert.rotation(message.pose.pose.orientation)
            covariance = self._covariance(message.twist, turn, f"{topic}: twist covariance")
        except InputError as error:
            self._node.warn(f"{topic}: its velocity is ignored: {error}")
            return None, None
        return Transform(turn, np.zeros(3)).place(message.twist.twist.linear), covariance

    def _covariance(self, part: Any, turn: Array, name: str) -> Array | None:
        block = usable_variances(np.reshape(part.covariance, (6, 6))[:2, :2], name, self._node.warn)
        return None if block is None else turn[:2, :2] @ block @ turn[:2, :2].T
