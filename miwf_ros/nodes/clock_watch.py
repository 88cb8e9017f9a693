"""How simulated time moves: smoothly, in coarse steps, or not at all."""

from __future__ import annotations

import math
from collections import deque
from itertools import pairwise

FROZEN_AFTER = 3.0  # Wall-clock seconds. A clock that moves more often than this is only coarse.


class ClockWatch:
    """Show it the ROS clock at each tick."""

    def __init__(self) -> None:
        self._readings: deque[float] = deque(maxlen=4)  # The last few that differ.
        self._moved_at = -math.inf
        self._seen_at = -math.inf

    def see(self, now: float, wall: float) -> None:
        """`now` is on the ROS clock, and `wall` on a steady one."""
        self._seen_at = wall
        if self._readings and now == self._readings[-1]:
            return
        if self._readings and not 0.0 < now - self._readings[-1] <= FROZEN_AFTER:
            self._readings.clear()  # A jump is no step.
        self._readings.append(now)
        self._moved_at = wall

    @property
    def still_for(self) -> float:
        """For how many wall-clock seconds it has been seen not to move."""
        return self._seen_at - self._moved_at if self._readings else 0.0

    @property
    def step(self) -> float:
        """The least of the last few steps, so that one late tick does not count. It is 0 until two are known."""
        steps = [later - earlier for earlier, later in pairwise(self._readings)]
        return min(steps) if len(steps) > 1 else 0.0
