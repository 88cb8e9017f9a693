"""Where the vehicle is now, and where it has been, from late or sparse poses."""

from __future__ import annotations

from collections import deque

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.vehicle import Pose, Vehicle, Velocity

_MEMORY = 1024  # Ticks.


class DeadReckoning:
    """Carries the last pose forward by the velocities since its stamp.

    Attributes:
        pose: as of the last `advance`.
        measured: the last pose that came, whose stamp was `fix_time`.
    """

    def __init__(self) -> None:
        self.fix_time: float | None = None
        self.measured = self.pose = Pose(0.0, 0.0)
        self._time = 0.0
        self._ticks: deque[tuple[float, Pose, Velocity]] = deque(maxlen=_MEMORY)

    def fix(self, time: float, pose: Pose) -> None:
        """Start again from the `pose` that was measured at `time`."""
        self.fix_time = self._time = time
        self.measured = self.pose = pose

    def advance(self, time: float, vehicle: Vehicle) -> Pose:
        """Bring `pose` up to `time`."""
        legs = []
        end = time
        for start, _, velocity in reversed(self._ticks):
            if end <= self._time:
                break
            legs.append((velocity, end - max(start, self._time)))
            end = start
        for velocity, duration in reversed(legs):
            self.pose = vehicle.move(self.pose, velocity, duration)
        self._time = max(time, self._time)
        return self.pose

    def record(self, time: float, velocity: Velocity) -> None:
        """Note the velocity that the vehicle is expected to have from `time` on."""
        if self._ticks and self._ticks[-1][0] >= time:
            self._ticks.pop()
        self._ticks.append((time, self.pose, velocity))

    def place_at(self, time: float) -> Array:
        """Where the vehicle was at an earlier `time`, (2,)."""
        later_time, later = self._time, self.pose
        for tick_time, pose, _ in reversed(self._ticks):
            if tick_time <= time < later_time:
                share = (time - tick_time) / (later_time - tick_time)
                return np.array([pose.x + share * (later.x - pose.x), pose.y + share * (later.y - pose.y)])
            if tick_time <= time:
                break
            later_time, later = tick_time, pose
        return np.array([later.x, later.y])
