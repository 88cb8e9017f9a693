"""The window as seen from any moment: what planners build on. Everything is in the user's units."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from miwf_ros.arrays import Array, diagonal, symmetric
from miwf_ros.information.motion import Motion, moved
from miwf_ros.information.pseudo_measurement import PseudoMeasurement
from miwf_ros.information.timeline import GIVEN_V, Step, Timeline
from miwf_ros.models.dynamics import LinearModel
from miwf_ros.models.verification import Verification


class WindowModel:
    """A model and its windows, which together do not depend on any prior or measurement.

    Args:
        model: the dynamics.
        windows: in order of time.
        typical: a covariance (or stack) of ordinary size, used only to choose units.
        start, end: the times between which it will be asked. The windows' end is always included.
            Before `start`, a model that varies stays as it is then.
    """

    def __init__(
        self,
        model: LinearModel,
        windows: Sequence[Verification],
        typical: Array | None = None,
        start: float = 0.0,
        end: float = 0.0,
    ) -> None:
        self.model = model
        self.opens = windows[0].start
        self.closes = windows[-1].end
        self._timeline = Timeline(model, windows, typical, start, end)
        self._units = self._timeline.units
        self.motion = Motion(model)
        # What V from each of these times on says about the state then.
        self._times = [np.inf]
        self._futures = [PseudoMeasurement.nothing(model.size)]
        for step in reversed(self._timeline.steps(start, np.inf)):
            self._times.insert(0, step.start)
            self._futures.insert(0, step.pull_back(self._futures[0]))

    def at(self, time: float) -> PseudoMeasurement:
        """What V from `time` on says about the state at `time`: Proposition 2, and the way back from T_i."""
        later = bisect_right(self._times, time)
        if later and self._times[0] == time:
            future = self._futures[0]
        else:
            future = self._futures[later]
            for step in reversed(self._timeline.steps(time, self._times[later])):
                future = step.pull_back(future)
        return PseudoMeasurement(future.G / self._units, future.L)

    def carry(self, covariance: Array, start: float, end: float) -> Array:
        """Move a covariance from `start` to `end`, conditioning it on V in between.

        Rows after the first n may hold other variables, which keep still and are conditioned too.
        """
        units = np.ones(covariance.shape[-1])
        units[: len(self._units)] = self._units
        products = units[:, None] * units
        covariance = covariance / products
        for step in self._timeline.steps(start, end):
            covariance = _carry(covariance, step)
        return covariance * products

    def joint_covariances(
        self,
        covariance: Array,
        start: float,
        times: Array,
        states: Array,
        given_past: Array | None = None,
    ) -> tuple[Array, Array]:
        """K and K_V: the joint covariance of `states` at all of `times`, without and with V.

        `covariance` is (..., n, n) at `start`, and `times` rise from there. Both results are
        (..., times × states, times × states), ordered by time and then by state. `given_past` is
        the covariance given the V before `start` as well, if a window has opened by then.
        """
        size = self.model.size
        total = size + len(times) * len(states)
        # The first n rows are the state, which moves on. The others are copies of it, taken at each time.
        free = np.zeros((*covariance.shape[:-2], total, total))
        free[..., :size, :size] = covariance
        given = free
        if given_past is not None:
            given = np.zeros_like(free)
            given[..., :size, :size] = given_past
        for index, time in enumerate(times.tolist()):
            no_V_yet = given is free and time <= self.opens
            free = moved(free, *self.motion.between(start, time))
            given = free if no_V_yet else self.carry(given, start, time)
            slot = slice(size + index * len(states), size + (index + 1) * len(states))
            for joint in (free, given):
                joint[..., slot, :] = joint[..., states, :]
                joint[..., :, slot] = joint[..., :, states]
            start = time
        given = given - self.at(start).explained(given, diagonal(free)[..., :size])
        return symmetric(free[..., size:, size:]), symmetric(given[..., size:, size:])


def _carry(covariance: Array, step: Step) -> Array:
    """Condition on the rows that V fixes, then on what it says during the step, and move to the step's end."""
    size = step.roots.shape[-1]
    if step.stretch and step.opens:
        known = step.stretch.known(step.start)
        exact = PseudoMeasurement(known, np.zeros((len(known), 0)))
        largest = diagonal(covariance)[..., :size].max(axis=-1, keepdims=True)
        covariance = covariance - exact.explained(covariance, np.maximum(largest, 1e-6) * np.ones(size))
    _, precision_root = step.roots[:, GIVEN_V, 0]
    observed = precision_root.T
    if observed.any():
        covariance = covariance - PseudoMeasurement(observed, np.eye(size)).explained(covariance)
    transfer = step.transfer.pick((GIVEN_V, 0))
    return symmetric(moved(covariance, transfer.transition, transfer.noise))
