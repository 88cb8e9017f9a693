"""The exact discretisation of a model: Φ and D over any time."""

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
    """X(end) = Φ X(start) + noise of covariance D."""

    def __init__(self, model: LinearModel) -> None:
        self._model = model
        if model.time_invariant:
            # A control loop asks for a new duration at every tick, so the series is tabulated once.
            A, W = value_at(model.A, 0.0), gram(value_at(model.noise_input, 0.0))
            self._reach = 1.0 / max(np.abs(matrix_balance(A)[0]).sum(axis=1).max(), 1e-6)
            A, W = A * self._reach, W * self._reach
            terms = [(np.eye(model.size), np.zeros_like(W)), (A, W)]
            for power in _POWERS[2:]:
                transition, noise = terms[-1]
                terms.append((A @ transition / power, (A @ noise + noise @ A.T) / power))
            self._over = lru_cache(maxsize=64)(self._constant_over)
            self._series = np.reshape(terms, (len(_POWERS), -1))

    def between(self, start: float, end: float) -> tuple[Array, Array]:
        """Φ and D. They may be shared, so leave them unchanged."""
        size = self._model.size
        if end == start:
            return np.eye(size), np.zeros((size, size))
        if not self._model.time_invariant:
            ends, steps = varying_steps(self._hamiltonians, start, end)
            whole = reduce(Transfer.then, map(steps.pick, range(len(ends))))
            return whole.transition, whole.noise
        return self._over(float(f"{end - start:.12g}"))

    def _constant_over(self, duration: float) -> tuple[Array, Array]:
        size, fraction = self._model.size, duration / self._reach
        doublings = math.ceil(math.log2(fraction)) if fraction > 1.0 else 0
        transition, noise = ((fraction / 2**doublings) ** _POWERS @ self._series).reshape(2, size, size)
        for _ in range(doublings):
            transition, noise = transition @ transition, transition @ noise @ transition.T + noise
        return transition, noise

    def predict(self, belief: Belief, time: float, origin: float = 0.0) -> Belief:
        """The belief at a later `time`. The model's own clock starts at `origin`."""
        transition, noise = self.between(belief.time - origin, time - origin)
        return Belief(time, belief.ids, belief.means @ transition.T, moved(belief.covariances, transition, noise))

    def means(self, mean: Array, start: float, times: Array) -> Array:
        """The means (..., n) at each of the rising `times`, stacked on a new axis before the last."""
        path = []
        for time in times:
            mean = mean @ self.between(start, time)[0].T
            path.append(mean)
            start = time
        return np.stack(path, axis=-2)

    def _hamiltonians(self, times: Array) -> Array:
        A, B = self._model.A, self._model.noise_input
        return np.array([hamiltonian(value_at(A, time), gram(value_at(B, time))) for time in times.tolist()])


def moved(covariance: Array, transition: Array, noise: Array) -> Array:
    """Φ P Φ' + D. Rows after the first n hold other variables, which keep still."""
    size = len(transition)
    if covariance.shape[-1] == size:
        return transition @ covariance @ transition.T + noise
    covariance = covariance.copy()
    covariance[..., :size, :] = transition @ covariance[..., :size, :]
    covariance[..., :size] = covariance[..., :size] @ transition.T
    covariance[..., :size, :size] += noise
    return covariance
