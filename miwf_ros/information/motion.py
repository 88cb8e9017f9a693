"""The exact discretisation of a model: the solution of equations 1 and 15 over any time."""

from __future__ import annotations

import math
from functools import lru_cache, reduce

import numpy as np
from scipy.linalg import matrix_balance

from miwf_ros.arrays import Array, gram
from miwf_ros.information.magnus import varying_steps
from miwf_ros.information.transfer import Transfer, hamiltonian
from miwf_ros.models.belief import Belief
from miwf_ros.models.dynamics import LinearModel, value_at

_POWERS = np.arange(24.0)


class Motion:
    """X(end) = Φ X(start) + noise of covariance D. Before time 0, a model that varies stays as it is at 0."""

    def __init__(self, model: LinearModel) -> None:
        self._model = model
        if model.time_invariant:
            # A control loop asks for a new duration at every tick, so the series is tabulated once.
            A = value_at(model.A, 0.0)
            W = gram(value_at(model.noise_input, 0.0))
            fastest_rate = np.abs(matrix_balance(A)[0]).sum(axis=1).max()
            self._series_span = 1.0 / max(fastest_rate, 1e-6)
            self._series = _taylor_series(A * self._series_span, W * self._series_span)
            self._over = lru_cache(maxsize=64)(self._constant_over)

    def between(self, start: float, end: float) -> tuple[Array, Array]:
        """The transition matrix Φ and the process noise D, each (n, n). They are shared, so leave them unchanged."""
        size = self._model.size
        if end == start:
            return np.eye(size), np.zeros((size, size))
        if not self._model.time_invariant:
            ends, steps = varying_steps(self._hamiltonians, start, end)
            whole = reduce(Transfer.then, map(steps.pick, range(len(ends))))
            return whole.transition, whole.noise
        duration = float(f"{end - start:.12g}")  # Rounded, so that equal steps share a cache entry.
        return self._over(duration)

    def predict(self, belief: Belief, time: float, origin: float = 0.0) -> Belief:
        """The belief at a later `time`, with nothing measured. The model's own clock starts at `origin`."""
        transition, noise = self.between(belief.time - origin, time - origin)
        return Belief(time, belief.ids, belief.means @ transition.T, moved(belief.covariances, transition, noise))

    def means(self, mean: Array, start: float, times: Array) -> Array:
        """From the means (..., n) at `start`, those at each of the rising `times`, (..., times, n)."""
        path = []
        for time in times:
            mean = mean @ self.between(start, time)[0].T
            path.append(mean)
            start = time
        return np.stack(path, axis=-2)

    def _constant_over(self, duration: float) -> tuple[Array, Array]:
        """Sum the series over a part of the duration that it covers, and double that up to the whole."""
        size = self._model.size
        spans = duration / self._series_span
        doublings = math.ceil(math.log2(spans)) if spans > 1.0 else 0
        powers = (spans / 2**doublings) ** _POWERS
        transition, noise = (powers @ self._series).reshape(2, size, size)
        for _ in range(doublings):
            noise = transition @ noise @ transition.T + noise
            transition = transition @ transition
        return transition, noise

    def _hamiltonians(self, times: Array) -> Array:
        A, B = self._model.A, self._model.noise_input
        held = np.maximum(times, 0.0).tolist()
        return np.array([hamiltonian(value_at(A, time), gram(value_at(B, time))) for time in held])


def _taylor_series(A: Array, W: Array) -> Array:
    """The coefficients of Φ and D by power of the duration, (powers, 2 n²). W is B Σ_W B'."""
    terms = [(np.eye(len(A)), np.zeros_like(W)), (A, W)]
    for power in _POWERS[2:]:
        transition, noise = terms[-1]
        terms.append((A @ transition / power, (A @ noise + noise @ A.T) / power))
    return np.reshape(terms, (len(_POWERS), -1))


def moved(covariance: Array, transition: Array, noise: Array) -> Array:
    """Φ P Φ' + D, for a stack of covariances P. Rows after the first n hold other variables, which keep still."""
    size = len(transition)
    if covariance.shape[-1] == size:
        return transition @ covariance @ transition.T + noise
    covariance = covariance.copy()
    covariance[..., :size, :] = transition @ covariance[..., :size, :]
    covariance[..., :size] = covariance[..., :size] @ transition.T
    covariance[..., :size, :size] += noise
    return covariance
