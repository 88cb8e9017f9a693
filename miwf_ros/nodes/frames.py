"""Brings messages into the node's frame, through tf2 where it is installed."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from rclpy.time import Time

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.models.belief import Belief
from miwf_ros.models.dynamics import LinearModel
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import BaseNode

try:
    import tf2_ros
except ImportError:
    tf2_ros = None


class FrameError(InputError):
    """A message is in a frame that cannot be related to ours."""


class Transform(NamedTuple):
    rotation: Array  # 3 × 3.
    translation: Array

    def place(self, position: Any) -> Array:
        """A geometry_msgs/Point, as x and y."""
        with np.errstate(all="ignore"):
            return (self.rotation @ [position.x, position.y, position.z] + self.translation)[:2]

    def belief(self, belief: Belief, model: LinearModel) -> Belief:
        if self is IDENTITY:
            return belief
        pairs = model.planar_states()
        if 2 * len(pairs) != model.size:
            raise FrameError("is in another frame, and this model's states cannot be rotated")
        turn = np.zeros((model.size, model.size))
        for pair in pairs:
            turn[np.ix_(pair, pair)] = self.rotation[:2, :2]
        means = belief.means @ turn.T
        means[:, pairs[0]] += self.translation[:2]
        return belief._replace(means=means, covariances=turn @ belief.covariances @ turn.T)


IDENTITY = Transform(np.eye(3), np.zeros(3))


class Frames:
    def __init__(self, node: BaseNode) -> None:
        self._node = node
        self._buffer: Any = None

    def transform_from(self, frame: str, topic: str) -> Transform:
        """The latest transform. Between world frames it changes slowly."""
        source, ours = frame.lstrip("/"), self._node.frame
        if not source:
            self._node.warn(f"{topic}: frame_id is empty, so it is taken as {ours!r}")
        if source in ("", ours):
            return IDENTITY
        if tf2_ros is None:
            raise FrameError(f"is in frame {source!r}, not {ours!r}, and tf2_ros is not installed")
        if self._buffer is None:  # /tf is busy on a robot, so it is not heard until it is needed.
            self._buffer = tf2_ros.Buffer()
            self._listener = tf2_ros.TransformListener(self._buffer, self._node)
        try:
            found = self._buffer.lookup_transform(ours, source, Time()).transform
        except tf2_ros.TransformException:
            raise FrameError(f"is in frame {source!r}, and there is no transform to {ours!r}") from None
        shift = found.translation
        return Transform(convert.rotation(found.rotation), np.array([shift.x, shift.y, shift.z]))
