"""Fits a daily cycle, and a stable continuous-time model of what the cycle leaves."""

from __future__ import annotations

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm, solve_continuous_lyapunov

from miwf_ros.arrays import Array, symmetric
from miwf_ros.errors import InputError
from miwf_ros.recordings.units import DAY

CYCLE_TERMS = ("mean", "cos_24h", "sin_24h", "cos_12h", "sin_12h")
_LAGS, _RIDGES = (1, 2, 3, 6), (1e-4, 1e-3, 1e-2, 1e-1, 1.0)
_LEAST_PAIRS = 10


class Dynamics(NamedTuple):
    """dX/dt = A X + w, in seconds. All are points × points."""

    A: Array
    process_noise: Array
    covariance: Array  # In the steady state.


def cycle_basis(times: Array) -> Array:
    """The CYCLE_TERMS at these seconds since 1970, (times, terms)."""
    phase = math.tau * (times % DAY) / DAY
    return np.stack([np.ones(len(times)), np.cos(phase), np.sin(phase), np.cos(2 * phase), np.sin(2 * phase)], axis=1)


def fit_cycle(times: Array, values: Array) -> Array:
    """The coefficients of CYCLE_TERMS at each place. A harmonic that the sampling cannot show stays zero."""
    step = times[1] - times[0]
    long_enough = times[-1] - times[0] >= 2.0 * DAY
    harmonics = sum(long_enough and step < 0.4 * period for period in (DAY, 0.5 * DAY))
    terms = 1 + 2 * harmonics
    basis = cycle_basis(times)[:, :terms]
    known = np.isfinite(values)
    normal = np.einsum("tp,ti,tj->pij", known.astype(float), basis, basis, optimize=True)
    coefficients = np.zeros((len(CYCLE_TERMS), values.shape[1]))
    moments = np.where(known, values, 0.0).T @ basis
    coefficients[:terms] = np.einsum("pij,pj->ip", np.linalg.pinv(normal, 1e-8), moments)
    return coefficients


def filled(anomalies: Array, training: Array, lags: tuple[int, ...]) -> Array:
    """Gaps filled from what is known at these `lags`, of which 0 is first. A mostly missing time stays missing."""

    def with_lags(values: Array) -> Array:
        padded = np.pad(values, ((1, 1), (0, 0)), constant_values=np.nan)
        return np.concatenate([padded[1 - lag : 1 - lag + len(values)] for lag in lags], axis=1)

    known = np.isfinite(with_lags(training))
    zeroed = np.nan_to_num(with_lags(training))
    covariance = _nearest_positive(zeroed.T @ zeroed / np.maximum(known.T.astype(float) @ known, 1.0), 1e-2)
    result = anomalies.copy()
    for row, context in zip(result, with_lags(anomalies), strict=True):
        missing = np.flatnonzero(np.isnan(row))
        have = np.isfinite(context)
        if 0 < len(missing) <= len(row) // 2:
            row[missing] = covariance[missing][:, have] @ np.linalg.solve(covariance[have][:, have], context[have])
    return result


def fit_dynamics(anomalies: Array, step: float, lead: int) -> Dynamics:
    """A linear inverse model. Its lag and its shrinkage are those that best forecast `lead` steps ahead
    over the last quarter of the data, from a fit to the rest."""
    split = 3 * len(anomalies) // 4
    before, after = _pairs(anomalies[split - lead :], lead)
    scores = {}
    for lag, ridge in product(_LAGS, _RIDGES):
        if len(_pairs(anomalies[:split], lag)[0]) >= _LEAST_PAIRS and len(before):
            A = _generator(anomalies[:split], step, lag, ridge)
            scores[lag, ridge] = np.mean((before @ expm(A * lead * step).T - after) ** 2)
    if not scores:
        raise InputError("has too few complete times to fit a model and test it over the window")
    # A longer lag blurs the fast modes, so it must win by more than chance would.
    lag, ridge = min(scores, key=lambda choice: scores[choice] * (1.0 + 0.01 * choice[0]))
    A = _generator(anomalies, step, lag, ridge)
    sample = anomalies[np.isfinite(anomalies).all(axis=1)]
    # The noise that would hold the observed covariance steady, as nearly as a real noise can.
    observed = sample.T @ sample / len(sample)
    noise = _nearest_positive(-(A @ observed + observed @ A.T), 1e-4)
    steady = symmetric(solve_continuous_lyapunov(A, -noise))
    scale = np.trace(observed) / np.trace(steady)
    return Dynamics(A, scale * noise, scale * steady)


def _pairs(anomalies: Array, lag: int) -> tuple[Array, Array]:
    """The complete rows that are `lag` steps apart: the earlier ones, and the later."""
    after = anomalies[lag:]
    before = anomalies[: len(after)]
    whole = np.isfinite(before + after).all(axis=1)
    return before[whole], after[whole]


def _generator(anomalies: Array, step: float, lag: int, ridge: float) -> Array:
    """A, from a regression over `lag` steps that is shrunk toward damped persistence."""
    before, after = _pairs(anomalies, lag)
    identity = np.eye(before.shape[1])
    scatter = before.T @ before
    damping = np.clip((before * after).sum() / np.trace(scatter), 0.05, 0.9999)
    penalty = ridge * np.trace(scatter) / len(scatter) * identity
    transition = np.linalg.solve(scatter + penalty, before.T @ after + damping * penalty).T
    values, vectors = np.linalg.eig(transition)
    # Every mode decays, within the record's length. One that flips sign at each lag is too fast to resolve.
    rates = np.minimum(np.log(np.maximum(np.abs(values), 0.01)), -lag / len(anomalies))
    rates = rates + 1j * np.angle(values) * (values.imag != 0.0)
    return np.linalg.solve(vectors.T, (vectors * rates).T).T.real / (lag * step)


def _nearest_positive(matrix: Array, floor: float) -> Array:
    values, vectors = np.linalg.eigh(symmetric(matrix))
    return symmetric(vectors * np.maximum(values, floor * np.abs(values).mean()) @ vectors.T)
