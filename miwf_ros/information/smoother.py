"""Keeps a filter's belief current between its messages, and says what is worth measuring."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array, correlation, diagonal, symmetric, transpose
from miwf_ros.information.importance import Importance
from miwf_ros.information.pseudo_measurement import PseudoMeasurement
from miwf_ros.information.rate_field import RateField
from miwf_ros.information.window_model import WindowModel
from miwf_ros.models.belief import Belief
from miwf_ros.models.dynamics import LinearModel
from miwf_ros.models.region import Region
from miwf_ros.models.sensors import UnitSensor
from miwf_ros.models.verification import Verification

_MOST_STEPS = 100  # Of one call of `sense`.


class WindowedBelief(NamedTuple):
    """A belief, and its covariances given the part of a fixed window that has passed, if any has."""

    belief: Belief
    given_past: Array | None = None  # (targets, n, n)

    def pick(self, targets: Array) -> WindowedBelief:
        """Only the targets at these indices."""
        time, ids, means, covariances = self.belief
        belief = Belief(time, tuple(ids[index] for index in targets), means[targets], covariances[targets])
        return WindowedBelief(belief, None if self.given_past is None else self.given_past[targets])


class WindowSmoother:
    """A model and its windows, seen from a clock that runs from the mission's start.

    Args:
        model: the dynamics of each target.
        windows: in order. They count from now if `sliding`, and else from time 0.
        typical: a covariance of ordinary size, used only to choose units.
        region: if given, each target counts by its `importance`.
    """

    def __init__(
        self,
        model: LinearModel,
        windows: Sequence[Verification],
        sliding: bool,
        typical: Array | None = None,
        region: Region | None = None,
    ) -> None:
        self.model = model
        self.windows = windows
        self.sliding = sliding
        self._typical = typical
        self._window_model = WindowModel(model, windows, typical)
        self.motion = self._window_model.motion
        self._from_start = self._window_model.at(0.0)
        self.region = region
        self._importance = Importance(model, self.motion)

    def with_region(self, region: Region | None) -> WindowSmoother:
        """A copy for another region. It shares what was worked out for the windows."""
        moved = copy.copy(self)
        moved.region = region
        return moved

    def window(self, time: float) -> tuple[float, float]:
        """When the first window opens and the last one closes."""
        delay = time if self.sliding else 0.0
        return self._window_model.opens + delay, self._window_model.closes + delay

    def has_passed(self, time: float) -> bool:
        """Whether the last window has closed, so that nothing more can be learnt of it."""
        return not self.sliding and time > self._window_model.closes

    def future(self, time: float) -> PseudoMeasurement:
        """What V from `time` on says about the state at `time`. Its precision is the paper's Δ."""
        if self.sliding and self.model.time_invariant:
            return self._from_start
        window_model, delay = self._window_model_for(time, time)
        return window_model.at(time - delay)

    def _window_model_for(self, start: float, end: float) -> tuple[WindowModel, float]:
        """The windows as they stand at `start`, good until `end`, and how far its clock is behind ours."""
        if self.model.time_invariant:
            return self._window_model, start if self.sliding else 0.0
        if not self.sliding and end <= self._window_model.closes:
            return self._window_model, 0.0
        if self.sliding and start < 0.0:  # A window cannot open before the mission's start.
            return self._window_model_for(0.0, end - start)[0], start
        shift = start if self.sliding else 0.0
        windows = [window.shifted(shift) for window in self.windows]
        return WindowModel(self.model, windows, self._typical, shift, end), 0.0

    def window_ends(self, time: float) -> list[float]:
        """Every window's start and end, counted from `time`."""
        delay = 0.0 if self.sliding else time
        return [end - delay for window in self.windows for end in (window.start, window.end)]

    def windows_left(self, time: float) -> list[tuple[float, float]]:
        """The start and end of what is left of each window that has not closed, counted from `time`."""
        ends = self.window_ends(time)
        return [(max(start, 0.0), end) for start, end in zip(ends[::2], ends[1::2], strict=True) if end >= 0.0]

    def importance(self, belief: Belief) -> Array:
        """For each target, the expected share of what is left of the windows that it spends in the region.

        With no region, it is 1.
        """
        if self.region is None:
            return np.ones(len(belief.ids))
        return self._importance.shares(belief, self.windows_left(belief.time), self.region)

    def at_nodes(self, windowed: WindowedBelief, offsets: Array, states: Array) -> tuple[Array, Array]:
        """The `states` at times counted from the belief's, with the windows held as they stand now.

        Returns their means, (targets, times, k), and their joint covariances without and with V,
        (2, targets, times × k, times × k).
        """
        (time, _, means, covariances), given_past = windowed
        window_model, delay = self._window_model_for(time, time + offsets[-1])
        start = time - delay
        joint = window_model.joint_covariances(covariances, start, start + offsets, states, given_past)
        return self.motion.means(means, time, time + offsets).take(states, 2), np.array(joint)

    def explained(self, windowed: WindowedBelief) -> Array:
        """Π = Q − Cov(X | Z so far, V) of equation 19, (targets, n, n): the part of Q that matters to V."""
        belief, given_past = windowed
        future = self.future(belief.time)
        if given_past is None:
            return future.explained(belief.covariances)
        return belief.covariances - given_past + future.explained(given_past, diagonal(belief.covariances))

    def field(self, windowed: WindowedBelief, sensor: UnitSensor) -> RateField:
        """The rate at which this sensor would gather information now, as a function of its place."""
        importance = self.importance(windowed.belief) if self.region else None
        return RateField(sensor, windowed.belief.means, sensor.block(self.explained(windowed)), importance)

    def predict(self, windowed: WindowedBelief, time: float) -> WindowedBelief:
        """Go on to `time` with no measurement."""
        belief, given_past = windowed
        if time <= belief.time:
            return windowed
        if self.needs_history(time):
            before = belief.covariances if given_past is None else given_past
            given_past = self._window_model.carry(before, belief.time, time)
        return WindowedBelief(self.motion.predict(belief, time), given_past)

    def sense(
        self,
        windowed: WindowedBelief,
        time: float,
        sensor: UnitSensor,
        place_at: Callable[[float], Array],
        longest_step: float,
        count: bool = True,
    ) -> tuple[WindowedBelief, float]:
        """Go on to `time` while the sensor measures. Also returns the nats gained, if asked to `count`.

        This solves equation 14. `place_at` gives the sensor's (x, y) at a time.
        Each step takes one reading at its middle: second-order accurate, and stable at any length.
        """
        start = windowed.belief.time
        gained = 0.0
        if time <= start:
            return windowed, gained
        # A tick that comes a little late still takes one step.
        steps = min(math.ceil((time - start) / longest_step * 0.9), _MOST_STEPS)
        duration = (time - start) / steps
        for step in range(steps):
            middle = start + (step + 0.5) * duration
            windowed = self.predict(windowed, middle)
            C = sensor.rows(place_at(middle), windowed.belief.means)
            windowed, gains = self.read(windowed, C, duration, count)
            gained += sum(gains)
        return self.predict(windowed, time), gained

    def read(
        self, windowed: WindowedBelief, C: Array, duration: float, count: bool = False
    ) -> tuple[WindowedBelief, list[float]]:
        """Take readings C X, (targets, rows, n), of unit noise density that average over `duration`.

        Also returns the nats that each row adds, if asked to `count`.
        """
        belief, given_past = windowed
        covariances = belief.covariances
        gains = []
        explained = self.explained(windowed) if count else None
        for index in range(C.shape[1]):
            row = C[:, index : index + 1] * math.sqrt(duration)
            before = covariances
            covariances, innovation_covariance = _updated(before, row)
            if given_past is not None:
                given_past = _updated(given_past, row)[0]
            if explained is not None:
                # A reading gains −½ log(1 − s), with s the share of its variance that V explains.
                shares = (row @ explained @ transpose(row) / innovation_covariance).ravel().tolist()
                gains.append(max(-0.5 * sum(math.log(max(1.0 - share, 1e-16)) for share in shares), 0.0))
                if index + 1 < C.shape[1]:
                    given_V, _ = _updated(before - explained, row)
                    explained = covariances - given_V
        # Nothing damps an asymmetry, so over a long run rounding would build one up.
        return WindowedBelief(Belief(belief.time, belief.ids, belief.means, symmetric(covariances)), given_past), gains

    def needs_history(self, time: float) -> bool:
        """Whether a fixed window has opened, so that the V that has passed must be carried along."""
        return not self.sliding and time > self._window_model.opens

    def inherit(self, belief: Belief, expected: WindowedBelief) -> WindowedBelief:
        """Take a new belief inside a fixed window, given what was `expected` at its time.

        The filter knows nothing of V. What the passed V added to the expected covariance is
        restated as a reading, and the new covariance is conditioned on that.
        """
        given_past = belief.covariances.copy()
        old_index = {name: index for index, name in enumerate(expected.belief.ids)}
        now = [index for index, name in enumerate(belief.ids) if name in old_index]
        before = [old_index[belief.ids[index]] for index in now]
        if now and expected.given_past is not None:
            given_past[now] = _condition_alike(
                expected.belief.covariances[before], expected.given_past[before], given_past[now]
            )
        return WindowedBelief(belief, given_past)


def _updated(covariances: Array, row: Array) -> tuple[Array, Array]:
    """After one reading of unit variance; and that reading's predicted variance."""
    cross = row @ covariances
    innovation_covariance = np.abs(cross @ transpose(row)) + 1.0
    cross /= np.sqrt(innovation_covariance)
    return covariances - transpose(cross) * cross, innovation_covariance


def _condition_alike(before: Array, after: Array, onto: Array) -> Array:
    """Condition `onto` on the reading that turns the covariance `before` into `after`."""
    # In coordinates that make `before` the identity, each eigenvector of `after` keeps a share of its variance.
    scaled, deviation = correlation(before)
    values, vectors = np.linalg.eigh(scaled)
    weights = (values > 1e-13) / np.sqrt(np.maximum(values, 1e-13))
    whiten = weights[..., None] * transpose(vectors) / (deviation + (deviation == 0.0))[..., None, :]
    kept, directions = np.linalg.eigh(whiten @ after @ transpose(whiten))
    kept = np.clip(kept, 1e-12, 1.0)
    # A reading with the gain √(1 − kept) and the noise variance `kept` does just that.
    G = np.sqrt(1.0 - kept)[..., None] * (transpose(directions) @ whiten)
    cross = G @ onto
    innovation_covariance = cross @ transpose(G) + kept[..., None] * np.eye(before.shape[-1])
    return symmetric(onto - transpose(cross) @ np.linalg.solve(innovation_covariance, cross))
