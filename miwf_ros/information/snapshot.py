"""The paper's matrices at one moment of a sensing plan."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from miwf_ros.arrays import Array, checked_covariance, correlation, gram, symmetric, transpose, whitener
from miwf_ros.errors import InputError, NumericalError
from miwf_ros.information.sweep import checked_sweep
from miwf_ros.information.window_model import WindowModel
from miwf_ros.models.dynamics import LinearModel, Model, value_at
from miwf_ros.models.leg import Leg, check_legs
from miwf_ros.models.verification import Verification, ordered_windows


class Snapshot:
    """Where a sensing plan stands at `time`. The other arguments are those of `evaluate`.

    Each matrix is shaped as the prior, and computed when it is first read.
    One that is infinite raises NumericalError.

    Attributes:
        information: nats gathered so far: the paper's on-the-fly information.
        rate: ½ tr(Σ_N⁻¹ C Π C') of equation 19, in nats per second, for the leg that starts at or runs
            through `time`. When the last leg ends, it is that leg's; later, it is zero.
        Q_X: Cov(X_t | Z so far), from equation 14.
        Pi: Q_X − Cov(X_t | Z so far, V).
    """

    def __init__(
        self,
        model: Model,
        prior_covariance: ArrayLike,
        verification: Verification | Sequence[Verification],
        measurements: Sequence[Leg],
        time: float,
    ) -> None:
        self._model = LinearModel.of(model)
        self._prior = checked_covariance(prior_covariance, self._model.size, "prior_covariance")
        self._windows = ordered_windows(verification, self._model.size)
        check_legs(measurements, self._prior.shape)
        if not 0.0 <= time < np.inf:
            raise InputError(f"time: must be 0 or later, not {time:g}")
        self.time = time

        done = [leg for leg in measurements if leg.until <= time]
        if len(done) < len(measurements):
            current = measurements[len(done)]
        elif done and done[-1].until == time:
            current = done[-1]
        else:
            current = self._pause(time)
        current_began = done[-1].until if done else 0.0
        if time > current_began:
            done.append(Leg(time, current.C, current.noise))
        self.information, self.Q_X, given_window = self._sweep(done)
        self.Pi = self.Q_X - given_window
        C = whitener(current.noise) @ value_at(current.C, time)
        self.rate = max(0.5 * float(((C @ self.Pi) * C).sum()), 0.0)

    @cached_property
    def P_0_given_V(self) -> Array:
        """Cov(X_0 | V), with which Proposition 1 starts."""
        return self._sweep([])[2]

    @cached_property
    def S_X(self) -> Array:
        """Cov(X_t)⁻¹, from equation 12."""
        return precision(self._unmeasured[0], "S_X")

    @cached_property
    def S_X_given_V(self) -> Array:
        """Cov(X_t | V)⁻¹, from equation 13. It is infinite inside a window."""
        if self.time < self._windows[0].start:
            return self.S_X + self.Delta
        unconditioned, given_V = self._unmeasured
        return precision(given_V, "S_X|V", reference=unconditioned)

    @cached_property
    def Delta(self) -> Array:
        """S_X|V − S_X. Before the window it does not depend on the prior."""
        if self.time < self._windows[0].start:
            return WindowModel(self._model, self._windows, self._prior, self.time).at(self.time).precision()
        return self.S_X_given_V - self.S_X

    @cached_property
    def _unmeasured(self) -> tuple[Array, Array]:
        """Cov(X_t) and Cov(X_t | V)."""
        return self._sweep([self._pause(self.time)] if self.time else [])[1:]

    def _pause(self, until: float) -> Leg:
        return Leg(until, np.zeros((1, self._model.size)), 1.0)

    def _sweep(self, legs: Sequence[Leg]) -> tuple[float, Array, Array]:
        """The information of these legs, and the covariance at their end given Z, and given Z and V."""
        shape = self._prior.shape
        sweep = checked_sweep(self._model, self._prior.reshape(-1, *shape[-2:]), self._windows, legs)
        given_z, given_both = sweep.covariances().reshape(2, *shape)
        return float(sweep.gains.sum()), given_z, given_both


def precision(covariance: Array, name: str, reference: Array | None = None) -> Array:
    """The inverse of each covariance (..., n, n). It raises, by `name`, if one is singular beside `reference`."""
    deviation = correlation(covariance if reference is None else reference)[1]
    if deviation.all() and np.isfinite(covariance).all():
        values, vectors = np.linalg.eigh(symmetric(covariance) / deviation[..., None] / deviation[..., None, :])
        if values.min() > 1e-11:
            return gram(vectors / np.sqrt(values)[..., None, :] / transpose(deviation[..., None, :]))
    raise NumericalError(f"{name} is infinite: part of the state is certain, or too nearly so")
