"""Subscriptions whose messages must be placed in the node's frame, and tf2 where it is installed."""

from __future__ import annotations

import math
from collections.abc import Callable
from time import monotonic
from typing import Any, NamedTuple

from rclpy.serialization import deserialize_message
from rclpy.time import Time

from miwf_ros.errors import MiwfError
from miwf_ros.estimation.placing.backlog import Backlog
from miwf_ros.estimation.placing.frames import Frames, StampedTransform
from miwf_ros.estimation.placing.stamps import Stamps
from miwf_ros.estimation.placing.transform import FrameError, Transform
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import BaseNode
from miwf_ros.nodes.executor import Quiet, take_all
from miwf_ros.nodes.inputs.tf_reader import TfReader

try:
    import tf2_ros
except ImportError:
    tf2_ros = None

HAS_TF2 = tf2_ros is not None
_PATIENCE = 0.5  # Wall-clock seconds for which a message waits for the transform at its stamp.
_RETRY_PERIOD = 0.02
_DISCOVERY = 5.0  # Wall-clock seconds in which a new listener may not have found all of tf's publishers.


class Tf2Tree:
    """A `TransformTree` on tf2. /tf is busy on a robot, so it is not heard until it is needed.

    Args:
        note: hears each transform's parent, child, stamp and time of arrival, which is infinite for a static one.
    """

    def __init__(self, node: BaseNode, note: Callable[[str, str, float, float], None]) -> None:
        self._node = node
        self._note = note
        self._listening_since = -math.inf
        self._buffer = tf2_ros.Buffer()
        self._listener: Any = None
        self._reader = TfReader()
        self._last: tuple[tuple[str, str, float], StampedTransform] | None = None  # A scan asks twice.

    def lookup(self, parent: str, child: str, time: float) -> StampedTransform | None:
        if time and self._last and self._last[0] == (parent, child, time):
            return self._last[1]
        self._catch_up()
        try:
            found = self._buffer.lookup_transform_core(parent, child, Time(nanoseconds=max(round(time * 1e9), 0)))
        except tf2_ros.TransformException:
            return None
        transform = convert.transform_from(found.transform.translation, found.transform.rotation)
        self._last = (parent, child, time), StampedTransform(convert.seconds(found.header.stamp), transform)
        return self._last[1]

    def clear(self) -> None:
        self._buffer.clear()
        self._last = None

    def is_starting(self) -> bool:
        """Whether a transform that is missing may only not have been heard yet."""
        return monotonic() - self._listening_since < _DISCOVERY

    def set_transform_static(self, message: Any, authority: str) -> None:
        self._buffer.set_transform_static(message, authority)
        self._note_link(message, math.inf)

    def _catch_up(self) -> None:
        """Take in all that waits on /tf. To wake for each message would cost more than reading it does."""
        if self._listener is None:
            self._listener = tf2_ros.TransformListener(self, self._node)  # It calls the setter above.
            subscription = self._listener.tf_sub
            subscription.callback_group, subscription.raw, subscription.callback = Quiet(), True, self._on_tf
            self._listening_since = monotonic()
        take_all(self._listener.tf_sub)

    def _on_tf(self, data: bytes) -> None:
        if self._reader.can_read(data):
            transforms = self._reader.transforms(data)
        else:
            transforms = deserialize_message(data, self._listener.tf_sub.msg_type).transforms
        now = self._node.now()
        for transform in transforms:
            self._buffer.set_transform(transform, "default_authority")
            self._note_link(transform, now)

    def _note_link(self, message: Any, arrival: float) -> None:
        header = message.header
        self._note(
            header.frame_id.lstrip("/"), message.child_frame_id.lstrip("/"), convert.seconds(header.stamp), arrival
        )


class Heard(NamedTuple):
    """A message, with the means to place it."""

    message: Any
    stamp: float  # As it was sent. For a message with no header, its time of arrival.
    arrival: float
    locate: Callable[[str], Transform]  # From any frame to the world, at the stamp. It raises FrameError.

    @property
    def frame(self) -> str:
        """Its frame_id. An empty one is located as the world frame."""
        return self.message.header.frame_id.lstrip("/")

    def transform(self) -> Transform:
        """From the message's own frame to the world."""
        return self.locate(self.frame)

    def time(self, stamps: Stamps) -> float:
        """The time that it stands for, given its topic's stamps so far."""
        time = stamps.time_of(self.stamp, self.arrival)
        return self.arrival if time is None else time


class FramedInputs:
    """A node's `Frames`, and the messages that wait for them."""

    def __init__(self, node: BaseNode) -> None:
        self._node = node
        body = node.options.fixed("body_frame", "base_link").lstrip("/")
        tolerance = node.options.positive("transform_tolerance", 2.0)
        self._tree = Tf2Tree(node, self._note_transform) if HAS_TF2 else None
        self.frames = Frames(node.frame, body, self._tree, tolerance)
        self._backlogs: list[Backlog] = []
        self._timer = node.every(_RETRY_PERIOD, self._retry)

    def tf_is_starting(self) -> bool:
        """Whether it is too early to complain of a missing transform."""
        return self._tree is not None and self._tree.is_starting()

    def listen(
        self, kind: type, topic: str, take: Callable[[Heard], None], refuse: Callable[[str], None] | None = None
    ) -> None:
        """For a topic whose newest message is all that matters. It may be latched.

        `take` is called again later if it raises FrameError, so it must locate before it changes anything.
        `refuse` hears why a message cannot be placed. By default that goes to diagnostics.
        """
        self._node.listen(kind, topic, self._receiver(topic, take, refuse, _PATIENCE, superseding=True))

    def listen_at_once(
        self, kind: type, topic: str, take: Callable[[Heard], None], refuse: Callable[[str], None] | None, depth: int
    ) -> None:
        """The same for one in a world frame that must not wait for a better transform."""
        self._node.listen(kind, topic, self._receiver(topic, take, refuse, 0.0, superseding=True), depth)

    def listen_to_all(self, kind: type, topic: str, take: Callable[[Heard], None], delay: float = 0.0) -> None:
        """The same for measurements, each of which counts, and counts once. Stamps may be late by a `delay`."""
        receive = self._receiver(topic, take, None, _PATIENCE, superseding=False, delay=delay)
        self._node.listen(kind, topic, receive, depth=100, latched=False)

    def _note_transform(self, parent: str, child: str, stamp: float, arrival: float) -> None:
        self.frames.renewals.note(parent, child, stamp, arrival)

    def _retry(self) -> None:
        for backlog in self._backlogs:
            backlog.retry(monotonic())
        if not any(self._backlogs):
            self._timer.cancel()

    def _receiver(
        self,
        topic: str,
        take: Callable[[Heard], None],
        refuse: Callable[[str], None] | None,
        patience: float,
        superseding: bool,
        delay: float = 0.0,
    ) -> Callable[[Any], None]:
        def complain(reason: str) -> None:
            prefix = f"{topic}: "
            self._node.warn(prefix + reason.removeprefix(prefix))

        def complain_of_frame(reason: str) -> None:
            if not self.tf_is_starting():
                complain(reason)

        backlog = Backlog(patience, refuse or complain_of_frame, superseding)
        self._backlogs.append(backlog)

        def receive(message: Any) -> None:
            arrival = self._node.now()
            stamp = convert.seconds(message.header.stamp) if hasattr(message, "header") else arrival

            def attempt(overdue: bool) -> None:
                def locate(source: str) -> Transform:
                    if not source:
                        complain(f"frame_id is empty, so it is taken as {self.frames.world!r}")
                    taken = (stamp or arrival) - delay
                    return self.frames.locate(source or self.frames.world, taken, arrival - delay, overdue)

                self.frames.see_clock(self._node.now())
                try:
                    take(Heard(message, stamp, arrival, locate))
                except FrameError:
                    raise
                except MiwfError as error:
                    complain(str(error))

            backlog.add(attempt, monotonic())
            if backlog and self._timer.is_canceled():
                self._timer.reset()

        return receive
