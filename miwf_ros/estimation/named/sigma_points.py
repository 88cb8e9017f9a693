"""The sigma-point Kalman update, for a stack of Gaussians at once."""

from __future__ import annotations

import math
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array, diagonal, identity, square_root, symmetric, transpose
from miwf_ros.models.sensors import UnitSensor


class Measurement(NamedTuple):
    """What sensors of one kind read from several places."""

    sensor: UnitSensor
    places: Array  # (places, 2)
    values: Array  # (..., places, the sensor's readings): NaN where there is none.
    duration: float  # Each value averages over this many seconds.


class LinearFit(NamedTuple):
    """The best linear fit to r readings over each of g Gaussians, in units of the readings' noise."""

    innovation: Array  # (g, r): the reading less its prediction. Not finite where there is no reading.
    H: Array  # (g, r, n): the slope by the state.
    misfit: Array  # (g, r, sigma points): a square root of the covariance of what the fit misses.
    misfit_variance: Array  # (g, r)
    variance: Array  # (g, r): of the innovation.
    whitener: Array  # (g, k, k): takes the k states that are read to the sigma points' unit Gaussian.

    @property
    def squared_distance(self) -> Array:
        """(g, r): each innovation's square over its variance. Infinite where there is none."""
        return np.fmin(self.innovation**2 / self.variance, np.inf)

    def of_reading(self, index: int) -> LinearFit:
        """The fit to that reading alone."""
        one = slice(index, index + 1)
        innovation, H, misfit, misfit_variance, variance = (part[:, one] for part in self[:5])
        return LinearFit(innovation, H, misfit, misfit_variance, variance, self.whitener)


class Correction(NamedTuple):
    """g Gaussians after r readings."""

    means: Array  # (g, n)
    covariances: Array  # (g, n, n)
    squared_distance: Array  # (g,): of the innovations together.
    innovation_covariance: Array  # (g, r, r)

    def picked(self, rows: slice) -> Correction:
        return Correction(*(part[rows] for part in self))

    def log_likelihoods(self) -> Array:
        """(g,), less a constant."""
        return -0.5 * (self.squared_distance + np.linalg.slogdet(self.innovation_covariance)[1])


def linear_fit(measurement: Measurement, means: Array, covariances: Array) -> LinearFit:
    """Statistical linearisation over the Gaussians (g, n) and (g, n, n)."""
    sensor, places, values, duration = measurement
    count, size = means.shape
    points, weights = _sigma_points(len(sensor.states))
    read_covariances = covariances[:, sensor.states][:, :, sensor.states]
    root = square_root(read_covariances)
    whitener = _pseudo_inverse(root, diagonal(read_covariances))

    states = means[:, None, sensor.states] + points @ transpose(root)
    samples = sensor.source.measure(places[:, None], states[:, None])  # (g, places, points, readings)
    reference = samples[:, :, :1]  # Angles are averaged as differences from this, clear of the cut at ±π.
    samples = transpose(_wrapped(samples - reference, sensor))
    shift = samples @ weights
    expected = reference[:, :, 0] + shift

    scale = math.sqrt(duration) * sensor.whitener
    innovation = (_wrapped(values - expected, sensor) @ scale.T).reshape(count, -1)
    deviations = (scale @ (samples - shift[..., None])).reshape(count, -1, len(points))
    deviations[~np.isfinite(deviations)] = 0.0  # Where the sensor is undefined, the innovation says so.
    slopes = (deviations * weights) @ points
    H = np.zeros((*innovation.shape, size))
    H[..., sensor.states] = slopes @ whitener
    misfit = (deviations - slopes @ points.T) * np.sqrt(weights)
    misfit_variance = (misfit * misfit).sum(axis=-1)
    variance = (slopes * slopes).sum(axis=-1) + misfit_variance + 1.0
    return LinearFit(innovation, H, misfit, misfit_variance, variance, whitener)


def corrected(fit: LinearFit, accepted: Array, means: Array, covariances: Array) -> Correction:
    """The Gaussians that were fitted, given the `accepted` readings (g, r)."""
    H = fit.H * accepted[..., None]
    misfit = fit.misfit * accepted[..., None]
    innovation = np.where(accepted, fit.innovation, 0.0)[..., None]
    noise = misfit @ transpose(misfit) + identity(accepted.shape[1])
    cross = H @ covariances
    innovation_covariance = cross @ transpose(H) + noise
    solved = np.linalg.solve(innovation_covariance, np.concatenate([cross, innovation], axis=-1))
    gain = transpose(solved[..., :-1])
    squared_distance = (innovation * solved[..., -1:]).sum(axis=(1, 2))
    kept = identity(means.shape[1]) - gain @ H  # Joseph's form keeps the covariance positive.
    covariances = kept @ covariances @ transpose(kept) + gain @ noise @ transpose(gain)
    means = means + (gain @ innovation)[..., 0]
    return Correction(means, symmetric(covariances), squared_distance, innovation_covariance)


def most_curved(fit: LinearFit, states: Array, covariances: Array) -> Array:
    """(g, n): a step of one standard deviation in the direction in which the fit's first reading bends most."""
    points, weights = _sigma_points(len(states))
    curvature = np.einsum("gp,pi,pj->gij", fit.misfit[:, 0] * np.sqrt(weights), points, points)
    values, vectors = np.linalg.eigh(curvature)
    direction = vectors[np.arange(len(values)), :, np.abs(values).argmax(axis=1)]
    return (covariances[:, :, states] @ transpose(fit.whitener) @ direction[..., None])[..., 0]


def _pseudo_inverse(root: Array, variances: Array) -> Array:
    """Of a `square_root`, whose columns are orthogonal once its rows are scaled."""
    weighted = root / (variances + (variances == 0.0))[..., None]
    return transpose(weighted) / ((weighted * root).sum(axis=1)[..., None] + 1e-300)


@cache
def _sigma_points(size: int) -> tuple[Array, Array]:
    """Gauss–Hermite points of degree five in up to three dimensions; beyond that, cubature points."""
    if size > 3:
        return math.sqrt(size) * np.concatenate([np.eye(size), -np.eye(size)]), np.full(2 * size, 0.5 / size)
    points = np.array(list(product((0.0, math.sqrt(3.0), -math.sqrt(3.0)), repeat=size)))
    return points, np.where(points == 0.0, 2.0 / 3.0, 1.0 / 6.0).prod(axis=1)


def _wrapped(difference: Array, sensor: UnitSensor) -> Array:
    if not sensor.angular.any():
        return difference
    return np.where(sensor.angular, (difference + math.pi) % math.tau - math.pi, difference)
