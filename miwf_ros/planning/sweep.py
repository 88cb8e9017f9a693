"""Turns a head steadily, when nothing says where to look."""

from __future__ import annotations

from miwf_ros.models.head import Head
from miwf_ros.planning.safety.head_control import HeadState

_AT_LIMIT = 0.02  # Radians.


class Sweep:
    """To and fro between the limits, or round and round, at `rate` or the head's own if that is less."""

    def __init__(self, head: Head, rate: float, period: float) -> None:
        self._head = head
        self._stride = min(rate, head.rate) * period

    def pan(self, state: HeadState) -> float:
        """The next tick's."""
        limit = self._head.high if self._stride > 0.0 else self._head.low
        if abs(limit - state.command) < _AT_LIMIT:
            self._stride = -self._stride
        return self._head.within_limits(state.command + self._stride)
