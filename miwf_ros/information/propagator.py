"""Follows a stream of beliefs on the mission's clock."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import NumericalError
from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.information.snapshot import precision
from miwf_ros.information.task import Task
from miwf_ros.models.belief import Belief

Advance = Callable[[WindowedBelief, float], WindowedBelief]  # Carries a belief to a later time.


class BeliefPropagator:
    """Keeps the latest belief, the information gathered, and the covariances had nothing been measured.

    Attributes:
        windowed: the latest belief of the targets that matter, on the mission's clock. None if there is none.
        gathered: nats so far.
        origin: the outside clock's reading, in seconds, when the mission starts.
    """

    def __init__(self, task: Task) -> None:
        self.task = task
        self.windowed: WindowedBelief | None = None
        self.gathered = 0.0
        self.origin = 0.0
        self._has_origin = False
        self._last_taken: WindowedBelief | None = None  # As it was at its own stamp.
        self._unmeasured = Belief.empty(0.0, task.model.size)
        self._last_count: tuple[float, float] | None = None  # A time and the rate then.

    def on_mission_clock(self, belief: Belief, stamp: float, mission_start: float) -> Belief:
        """The belief with its time counted from the mission's start: negative, if that is yet to come.

        The mission starts at `mission_start`, or if that is negative at the first `stamp` given here.
        """
        if mission_start >= 0.0:
            self._move_origin(mission_start)
        elif not self._has_origin:
            self._move_origin(stamp)
        return belief._replace(time=stamp - self.origin)

    def take(self, belief: Belief, advance: Advance) -> WindowedBelief:
        """Adopt a belief at its own time. Inside a fixed window, `advance` says what had been expected by then."""
        smoother = self.task.smoother
        belief = belief.only(self.task.matters)
        inside_window = smoother.needs_history(belief.time) and not smoother.has_passed(belief.time)
        if self._last_taken and inside_window:
            self.windowed = smoother.inherit(belief, advance(self._last_taken, belief.time))
        else:
            self.windowed = WindowedBelief(belief)
        self._last_taken = self.windowed
        if belief.ids != self._unmeasured.ids:
            self._follow_ids(belief)
        return self.windowed

    def count(self, time: float, rate: float) -> None:
        """Add to `gathered`, given the `rate` in nats per second at this `time`."""
        last_time, last_rate = self._last_count or (time, 0.0)
        if last_rate and rate:
            # Measuring makes the rate fall as 1/t², for which the geometric mean is exact.
            self.gathered += math.sqrt(last_rate * rate) * max(time - last_time, 0.0)
        self._last_count = time, rate

    def forget(self) -> None:
        """Drop the present belief, so that the time until the next one counts for nothing."""
        self.windowed = None
        self._last_count = None

    def retarget(self, task: Task) -> None:
        """Change the window. What was learnt of the old one no longer applies."""
        self.task = task
        self._last_taken = None
        self.windowed = self.windowed and WindowedBelief(self.windowed.belief)

    def window_precisions(self) -> Array | None:
        """S_X|V = S_X + Δ (equation 13), as (targets, n, n), or None where that is infinite."""
        assert self.windowed
        time = self.windowed.belief.time
        smoother = self.task.smoother
        if smoother.needs_history(time) or not self._unmeasured.ids:
            return None
        self._unmeasured = self._unmeasured_at(time)
        try:
            return precision(self._unmeasured.covariances, "S_X") + smoother.future(time).precision()
        except NumericalError:
            return None

    def _move_origin(self, origin: float) -> None:
        """Restate what is held on the new clock. A fixed window moves with the mission's start."""
        if self._has_origin and origin != self.origin:
            shift = self.origin - origin
            self._last_taken = None
            self._unmeasured = self._unmeasured._replace(time=self._unmeasured.time + shift)
            if self.windowed:
                belief = self.windowed.belief
                self.windowed = WindowedBelief(belief._replace(time=belief.time + shift))
        self.origin = origin
        self._has_origin = True

    def _unmeasured_at(self, time: float) -> Belief:
        return self.task.smoother.predict(WindowedBelief(self._unmeasured), time).belief

    def _follow_ids(self, belief: Belief) -> None:
        """A new target's unmeasured covariance starts from its first belief."""
        old = self._unmeasured_at(belief.time)
        kept = dict(zip(old.ids, old.covariances, strict=True))
        covariances = [kept.get(name, new) for name, new in zip(belief.ids, belief.covariances, strict=True)]
        self._unmeasured = belief._replace(covariances=np.reshape(covariances, belief.covariances.shape))
