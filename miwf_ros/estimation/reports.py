"""Beliefs from reports of position and velocity alone, as standard ROS messages give them.

Such a report has no acceleration and no position-velocity terms, and without them a position
sensor would seem to say nothing about velocity. They are taken from the steady-state Kalman filter
of the problem's own model that has the reported position variance. The reported blocks are kept.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_continuous_are

from miwf_ros.arrays import Array, check_plausible, checked_covariance, gram, symmetric, transpose
from miwf_ros.errors import InputError
from miwf_ros.information.motion import moved
from miwf_ros.information.task import Task
from miwf_ros.models.belief import Belief
from miwf_ros.models.dynamics import value_at

_UNMEASURED = 1e5  # A variance from here up marks an axis that the sender does not estimate.
_UPRIGHT = math.cos(math.radians(30.0))
_SENSOR_NOISES = 10.0 ** np.arange(-12.0, 9.0, 0.25)


def planar_covariance(block: Array, rotation: Array, name: str, warn: Callable[[str], None]) -> Array | None:
    """A reported 3 × 3 covariance, turned by `rotation` and then cut to the plane. None if it was left unknown.

    Senders put anything on an axis that they do not estimate. That is ignored if the axis points up or down.
    """
    if block[0, 0] == -1.0:
        raise InputError(f"{name}: starts with -1, which means that there is no estimate")
    variances = block.diagonal()
    upright = np.abs(rotation[2]) >= _UPRIGHT
    estimated = np.isfinite(variances) & (variances >= 0.0) & (variances < _UNMEASURED)
    axes = np.flatnonzero(estimated | ~upright)
    kept = block[np.ix_(axes, axes)]
    if not block[np.ix_(~upright, ~upright)].any():
        warn(f"{name}: is all zeros, so the problem's own is used")
        return None
    if np.isfinite(kept).all() and kept.diagonal().min() >= 0.0 and kept.diagonal().max() >= _UNMEASURED:
        return None
    to_plane = rotation[:2, axes]
    used = to_plane.any(axis=0)  # An axis that is exactly upright cannot matter, whatever it holds.
    checked = checked_covariance(kept[np.ix_(used, used)], int(used.sum()), name)
    return to_plane[:, used] @ checked @ to_plane[:, used].T


class Reports:
    """The latest report of each target, completed and brought to one time."""

    def __init__(self, task: Task) -> None:
        self._task = task
        model = task.model
        if model.position is None or not model.time_invariant:
            raise InputError("target_topics: needs a time-invariant model with `position`")
        self._position, *derivatives = model.planar_states()
        self._velocity = derivatives[0] if derivatives else None
        A = value_at(model.A, 0.0)
        W = gram(value_at(model.noise_input, 0.0))
        steady = []
        for noise in _SENSOR_NOISES:
            try:
                steady.append(solve_continuous_are(A.T, np.eye(model.size)[:, self._position], W, noise * np.eye(2)))
            except (np.linalg.LinAlgError, ValueError):
                continue
        steady = [covariance for covariance in steady if covariance.diagonal()[self._position].min() > 0.0]
        if not steady:
            raise InputError("target_topics: the model has no steady-state filter from position; does it have noise?")
        self._steady = np.array(steady)
        self._log_variances = np.log(self._steady[:, self._position, self._position].mean(axis=1))
        typical = np.eye(model.size) if task.typical is None else task.typical.reshape(-1, model.size, model.size)[0]
        self._usual = typical[np.ix_(self._position, self._position)]
        self._latest: dict[str, tuple[float, Array, Array]] = {}

    def add(
        self, name: str, time: float, position: Array, velocity: Array | None, covariances: list[Array | None]
    ) -> None:
        """`covariances` are those of the position and the velocity, or None where unknown."""
        check_plausible(position if velocity is None else [*position, *velocity])
        of_position = self._usual if covariances[0] is None else covariances[0]
        steady = self._steady_with(0.5 * np.trace(of_position))
        mean = np.zeros(len(steady))
        stretch = np.eye(len(steady))
        reported = [(self._position, position, of_position), (self._velocity, velocity, covariances[1])]
        for states, vector, covariance in reported:
            if states is not None and vector is not None:
                mean[states] = vector
                if covariance is not None:
                    block = np.ix_(states, states)
                    stretch[block] = stretch_between(steady[block], covariance)
        self._latest[name] = time, mean, symmetric(stretch @ steady @ stretch.T)

    def belief(self, now: float, timeout: float) -> Belief | None:
        """The targets heard from within `timeout`, at the time of the newest report."""
        self._latest = {name: held for name, held in self._latest.items() if abs(now - held[0]) <= timeout}
        if not self._latest:
            return None
        newest = max(time for time, _, _ in self._latest.values())
        means, covariances = [], []
        for time, mean, covariance in self._latest.values():
            transition, noise = self._task.smoother.motion.between(time, newest)
            means.append(transition @ mean)
            covariances.append(moved(covariance, transition, noise))
        return Belief(newest, tuple(self._latest), np.array(means), np.array(covariances))

    def _steady_with(self, variance: float) -> Array:
        place = float(np.interp(math.log(variance + 1e-300), self._log_variances, np.arange(len(self._steady))))
        below, above = self._steady[math.floor(place)], self._steady[math.ceil(place)]
        return below + place % 1.0 * (above - below)


def stretch_between(old: Array, new: Array) -> Array:
    """The matrix S for which S old S' = new, for covariances (..., k, k). It turns with the frame."""
    return _symmetric_root(new) @ np.linalg.pinv(_symmetric_root(old))


def _symmetric_root(blocks: Array) -> Array:
    values, vectors = np.linalg.eigh(blocks)
    return (vectors * np.sqrt(np.maximum(values, 0.0))[..., None, :]) @ transpose(vectors)
