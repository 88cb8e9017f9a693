"""Tells a dead detector from one that sees nobody."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

from miwf_ros.errors import InputError
from miwf_ros.nodes.base import BaseNode, best_effort
from miwf_ros.nodes.inputs.message_fields import message_type

_USUAL_LATENCY = 0.25  # Seconds, until scans show their own. Common detectors are 0.1 to 0.25 s late.
_LATENCIES_REMEMBERED = 30
_MOST_LAG = 1.0  # Seconds, or two periods if that is more. The tracker drops a scan that is further behind the newest.
_SHORTEST_PERIOD = 0.01  # Of the empty scans that stand for silence.


class DetectorWatch:
    """For a detector that publishes every scan. Times are on the ROS clock.

    Args:
        patience: the seconds for which it may be silent, or its scans unusable.
    """

    def __init__(self, period: float, patience: float) -> None:
        self._period = max(period, _SHORTEST_PERIOD)
        self._patience = patience
        self.reset()

    def reset(self) -> None:
        """Forget every scan."""
        self._arrived = -math.inf  # When the last message came.
        self._used = -math.inf  # When the last usable one came.
        self._newest = -math.inf  # The time of the newest scan.
        self._refusal = ""

    def refused(self, arrival: float, reason: str) -> None:
        """A message could not be used, or not yet."""
        self._arrived = max(self._arrived, arrival)
        self._refusal = reason

    def used(self, arrival: float, time: float) -> None:
        """A message gave the scan of this `time`."""
        self._arrived = max(self._arrived, arrival)
        self._used = max(self._used, arrival)
        self._newest = max(self._newest, min(time, arrival + self._patience))

    def fault(self, now: float, tracked_until: float) -> str:
        """Why it is not watching, or nothing if it is. `tracked_until` is the time of anyone's newest scan."""
        if self._arrived == -math.inf:
            return "waiting for detections"
        if now - self._arrived > self._patience:
            return "is silent: the detector has died, or it publishes no empty scans and needs `silent_when_empty`"
        return self._fault_of_scans(now, tracked_until)

    def _fault_of_scans(self, now: float, tracked_until: float) -> str:
        if now - self._used > self._patience and self._refusal:
            return f"no scan can be used: {self._refusal}"
        most_lag = max(_MOST_LAG, 2.0 * self._period)
        lag = min(tracked_until, self._arrived) - self._newest
        if now - self._arrived <= self._patience and most_lag < lag < math.inf:
            causes = "it lags, its clock differs, or this computer is overloaded"
            return f"its stamps are over {most_lag:g} s behind other scans': {causes}"
        return ""


class SilentDetectorWatch(DetectorWatch):
    """For one that publishes nothing when it sees nobody. It lives while it has a publisher, and a heartbeat.

    Args:
        heartbeat: a topic of any type that stops when the detector does. Without one, a hang goes unnoticed.
    """

    def __init__(self, node: BaseNode, topic: str, kind: type, heartbeat: str, period: float, patience: float) -> None:
        self._node = node
        self._topic = node.resolve_topic_name(topic)
        self._type_name = kind.__name__
        self._published = False
        self.heartbeat = heartbeat
        try:
            self._heartbeat_name = heartbeat and node.resolve_topic_name(heartbeat)
        except Exception as error:  # Each distribution has its own class for a bad name.
            raise InputError(f"heartbeat_topics: {str(error).splitlines()[0]}") from None
        self._heartbeat_subscription: Any = None
        super().__init__(period, patience)
        node.every(0.25, self._look_at_graph)

    def reset(self) -> None:
        super().reset()
        self._beat = -math.inf
        self._newest_empty = -math.inf
        self._latencies = deque([_USUAL_LATENCY], maxlen=_LATENCIES_REMEMBERED)

    def used(self, arrival: float, time: float) -> None:
        super().used(arrival, time)
        self._latencies.append(min(max(arrival - time, 0.0), self._patience))

    def empty_scans(self, now: float) -> list[float]:
        """The times of the scans that it would have published by now, had there been anyone in them."""
        unplaced_scans = self._arrived > self._used and now - self._arrived <= self._patience
        if unplaced_scans or self._fault_of_life(now):
            return []
        due = now - max(self._latencies) - self._period  # One period more, for jitter.
        first = max(self._newest, self._newest_empty) + self._period
        if first < due - self._patience:  # It has only now come to life.
            first = max(due, 0.0)
        return [first + index * self._period for index in range(math.floor((due - first) / self._period) + 1)]

    def used_empty(self, now: float, time: float) -> None:
        """The empty scan of this `time` has been delivered."""
        self._used = now
        self._newest_empty = time

    def fault(self, now: float, tracked_until: float) -> str:
        return self._fault_of_life(now) or self._fault_of_scans(now, tracked_until)

    def _fault_of_life(self, now: float) -> str:
        if now - self._arrived <= self._patience:
            return ""
        if not self._published:
            return "has no publisher: the detector is not running"
        if self.heartbeat and now - self._beat > self._patience:
            return f"its heartbeat {self.heartbeat} is silent: the detector or its camera has stopped"
        return ""

    def _look_at_graph(self) -> None:
        publishers = self._node.get_publishers_info_by_topic(self._topic)
        self._published = any(offer.topic_type.rpartition("/")[2] == self._type_name for offer in publishers)
        if self._heartbeat_name and self._heartbeat_subscription is None:
            self._subscribe_to_heartbeat()

    def _subscribe_to_heartbeat(self) -> None:
        """Its type is known only once it has a publisher. It is not unpacked, since it may be an image."""
        for offer in self._node.get_publishers_info_by_topic(self._heartbeat_name)[:1]:
            try:
                kind = message_type(offer.topic_type)
            except InputError as error:
                self._node.warn(f"heartbeat_topics: {error}")
                return
            self._heartbeat_subscription = self._node.create_subscription(
                kind, self.heartbeat, self._on_beat, best_effort(1), raw=True
            )

    def _on_beat(self, message: bytes) -> None:
        self._beat = self._node.now()
