"""Where the robot was when a late message was stamped."""

from __future__ import annotations

from bisect import bisect_right

from miwf_ros.estimation.placing.transform import Transform

_MEMORY = 10.0  # Seconds.
_MOST_POSES = 5_000
_STEADY_GAP = 0.5  # Seconds. Between poses this close, the motion is taken as steady.
_LONGEST_GAP = 2.0
_MOST_EXTRAPOLATION = 0.25


class PoseHistory:
    """The robot's recent poses, each as the transform from its body to the world.

    Attributes:
        held: set it if the last pose stays true until the next, as that of a localiser that speaks only on motion.
    """

    def __init__(self) -> None:
        self.held = False
        self._times: list[float] = []
        self._poses: list[Transform] = []

    def clear(self) -> None:
        self._times, self._poses = [], []

    def add(self, time: float, pose: Transform) -> None:
        """Poses may come out of order. One from before all that is remembered starts the history again."""
        if self._times and time < self._times[-1] - _MEMORY:
            self.clear()
        place = bisect_right(self._times, time)
        if place and self._times[place - 1] == time:
            self._poses[place - 1] = pose
            return
        self._times.insert(place, time)
        self._poses.insert(place, pose)
        while len(self._times) > _MOST_POSES or (len(self._times) > 2 and self._times[1] < time - _MEMORY):
            del self._times[0], self._poses[0]

    def at(self, time: float, longest_gap: float = _STEADY_GAP) -> Transform | None:
        """The pose at `time`, if there is one at that time, or one soon before and one soon after."""
        after = bisect_right(self._times, time)
        if after and self._times[after - 1] == time:
            return self._poses[after - 1]
        if 0 < after < len(self._times) and self._times[after] - self._times[after - 1] <= longest_gap:
            return self._along(after - 1, time)
        return None

    def is_due(self, time: float) -> bool:
        """Whether poses are coming, and the next may well settle `time`."""
        return bool(self._times) and 0.0 < time - self._times[-1] <= _STEADY_GAP

    def near(self, time: float) -> Transform | None:
        """The best guess when no more can be waited for: across a longer gap, or a little past the last pose."""
        if not self._times or not 0.0 < time - self._times[-1] <= _MOST_EXTRAPOLATION:
            return self.at(time, _LONGEST_GAP)
        # Two poses that are very close say more about their noise than about the motion.
        earlier = bisect_right(self._times, self._times[-1] - (time - self._times[-1])) - 1
        if earlier < 0:
            return self._poses[-1]
        share = (time - self._times[earlier]) / (self._times[-1] - self._times[earlier])
        return self._poses[earlier].toward(self._poses[-1], share)

    def last_held(self, time: float) -> Transform | None:
        """The last pose before `time`, if poses are `held`."""
        after = bisect_right(self._times, time)
        return self._poses[max(after - 1, 0)] if self.held and self._times else None

    def _along(self, first: int, time: float) -> Transform:
        start, end = self._times[first], self._times[first + 1]
        return self._poses[first].toward(self._poses[first + 1], (time - start) / (end - start))
