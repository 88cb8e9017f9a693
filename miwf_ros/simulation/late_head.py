"""A simulated head that follows its commands late, and no faster than its rate, as a real joint does."""

from __future__ import annotations

from collections import deque

from miwf_ros.models.head import Head


class LateHead:
    """A command waits for `delay`. The pan then approaches it with the `time_constant`.

    Attributes:
        pan: the true angle.
    """

    def __init__(self, head: Head, delay: float, time_constant: float) -> None:
        self.pan = self._in_force = head.rest
        self._head = head
        self._delay = delay
        self._time_constant = time_constant
        self._time = 0.0
        self._in_flight: deque[tuple[float, float]] = deque()  # Each with the time at which it arrives.

    def step(self, command: float | None, duration: float) -> float:
        """Send `command` now, if there is one, let `duration` seconds pass, and return the pan."""
        if command is not None:
            self._in_flight.append((self._time + self._delay, command))
        end = self._time + duration
        while self._in_flight and self._in_flight[0][0] < end:
            arrival, arriving = self._in_flight.popleft()
            self._run_until(arrival)
            self._in_force = arriving
        self._run_until(end)
        return self.pan

    def _run_until(self, time: float) -> None:
        self.pan = self._head.followed(self.pan, self._in_force, time - self._time, self._time_constant)
        self._time = time
