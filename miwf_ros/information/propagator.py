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
    """Q_X now, the information gathered, and what the covariances would be had nothing been measured."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.windowed: WindowedBelief | None = None
        self.gathered = 0.0
        self.origin, self._started = 0.0, False  # The outside clock's reading at the mission's start.
        self._anchor: WindowedBelief | None = None  # At the last belief's stamp.
        self._unmeasured = Belief.empty(0.0, task.model.size)
        self._last_rate: tuple[float, float] | None = None

    def on_mission_clock(self, belief: Belief, stamp: float, mission_start: float) -> Belief:
        """The mission starts at `mission_start`, or if that is negative at the first stamp given here."""
        if mission_start >= 0.0 or not self._started:
            self.origin, self._started = stamp if mission_start < 0.0 else mission_start, True
        return belief._replace(time=max(stamp - self.origin, 0.0))

    def take(self, belief: Belief, advance: Advance) -> WindowedBelief:
        """Adopt a belief at its own time."""
        smoother, belief = self.task.smoother, belief.only(self.task.matters)
        windowed = WindowedBelief(belief)
        if self._anchor and smoother.needs_history(belief.time) and not smoother.has_passed(belief.time):
            windowed = smoother.inherit(belief, advance(self._anchor, belief.time))
        self.windowed = self._anchor = windowed
        if belief.ids != self._unmeasured.ids:
            self._follow_ids(belief)
        return windowed

    def count(self, time: float, rate: float) -> None:
        """Integrate the rate. Measuring makes it fall as 1/t², for which the geometric mean is exact."""
        if self._last_rate and self._last_rate[1] and rate:
            self.gathered += math.sqrt(self._last_rate[1] * rate) * max(time - self._last_rate[0], 0.0)
        self._last_rate = time, rate

    def forget(self) -> None:
        """Drop the present belief, so that the time until the next one counts for nothing."""
        self.windowed = self._last_rate = None

    def retarget(self, task: Task) -> None:
        """Change the window. What was learnt of the old one no longer applies."""
        self.task, self._anchor = task, None
        self.windowed = self.windowed and WindowedBelief(self.windowed.belief)

    def window_precisions(self) -> Array | None:
        """S_X|V = P⁻¹ + Δ for each target, or None where that is infinite."""
        assert self.windowed
        time, smoother = self.windowed.belief.time, self.task.smoother
        if smoother.needs_history(time) or not self._unmeasured.ids:
            return None
        self._unmeasured = smoother.predict(WindowedBelief(self._unmeasured), time).belief
        try:
            return precision(self._unmeasured.covariances, "S_X") + smoother.future(time).precision()
        except NumericalError:
            return None

    def _follow_ids(self, belief: Belief) -> None:
        old = self.task.smoother.predict(WindowedBelief(self._unmeasured), belief.time).belief
        kept = dict(zip(old.ids, old.covariances, strict=True))
        covariances = [kept.get(name, new) for name, new in zip(belief.ids, belief.covariances, strict=True)]
        self._unmeasured = belief._replace(covariances=np.reshape(covariances, belief.covariances.shape))
