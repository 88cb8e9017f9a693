"""The Gaussian-sum filter of one target, for as long as one Gaussian will not do."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array, diagonal
from miwf_ros.estimation.named.gaussian_sum import GaussianSum
from miwf_ros.estimation.named.sigma_points import (
    Correction,
    LinearFit,
    Measurement,
    corrected,
    linear_fit,
    most_curved,
)
from miwf_ros.information.motion import moved
from miwf_ros.limits import MAX_MAGNITUDE

# A misfit is the variance of what a linear fit over a Gaussian misses, in units of the reading's.
# It repeats from one reading to the next, so even a small one matters once they have averaged the noise away.
_GROSS_MISFIT = 0.5
_SLIGHT_MISFIT = 0.02  # Beyond the variance that the fit does explain.
_TILING_MISFIT = 25.0  # With this much, and the sensor inside it, splitting in three would take too long.
_SPLITS_PER_READING = 6
_ENOUGH_COMPONENTS = 40  # With more, only a gross misfit splits one.
_MOST_COMPONENTS = 300
_NEGLIGIBLE = 1e-6  # Of the heaviest component's weight.
_WORTH_SPLITTING = 1e-3  # Likewise.
_NEAR_READING = 5.0  # Standard deviations. A component further from a reading is not split for it.
# This share of readings is taken to be wild, and spread evenly over this many deviations of their noise.
_WILD_SHARE = 0.01
_WILD_WIDTH = 100.0
_EARLY_READINGS = 30  # In which a wide component goes on both with a reading and without it.
_WIDE = 4.0  # An innovation's variance, in units of the noise's.
_CORRECTIONS_PER_MERGE = 10
_AMBIGUOUS = 9.0  # The estimate's variance over a component's, past which the track has not converged.


class Outcome(NamedTuple):
    """How well a filter predicted one reading."""

    squared_distance: float  # Of the innovation, in standard deviations.
    log_likelihood: float  # At least that of a wild reading.


class SumFilter:
    """Components split until the sensor is nearly linear over each, and merge when they agree.

    Args:
        hypotheses: what is known at first.
        position: the two states that are x and y.
    """

    def __init__(self, hypotheses: GaussianSum, position: list[int]) -> None:
        self.hypotheses = hypotheses
        self.readings = 0
        self._position = position
        self._corrections = 0

    @property
    def finding(self) -> bool:
        """Whether it has several hypotheses, and too few readings to tell a wild one."""
        return self.hypotheses.size > 1 and self.readings < _EARLY_READINGS

    @property
    def likely(self) -> Array:
        """(g,): which hypotheses have any weight to speak of."""
        return self.hypotheses.weights >= _WORTH_SPLITTING * self.hypotheses.weights.max()

    def predict(self, transition: Array, noise: Array) -> None:
        weights, means, covariances = self.hypotheses
        self.hypotheses = GaussianSum(weights, means @ transition.T, moved(covariances, transition, noise))

    def correct(self, measurement: Measurement, index: int, gate: float) -> Outcome:
        """Take in that reading of a measurement from one place. A component ignores it beyond `gate` deviations."""
        prior, fit = self._refined(measurement, index)
        self.hypotheses = prior
        self.readings += 1
        likely = self.likely
        squared_distances = fit.squared_distance[:, 0]
        accepted = squared_distances <= gate**2
        likelihoods = _likelihoods(fit)
        wild = _wild_likelihood(prior.weights, fit)
        means, covariances, *_ = corrected(fit, accepted[:, None], prior.means, prior.covariances)

        # A wide component cannot yet tell a blocked anchor from a good one, so it goes on both ways.
        both_ways = self.finding & accepted & (fit.variance[:, 0] > _WIDE)
        posterior = GaussianSum(prior.weights * (likelihoods * accepted + wild * ~both_ways), means, covariances)
        if both_ways.any():
            posterior = posterior.joined(prior._replace(weights=prior.weights * wild).picked(both_ways))
        self.hypotheses = posterior.pruned(_NEGLIGIBLE, _MOST_COMPONENTS).merged()

        likelihood = prior.weights @ likelihoods + _WILD_SHARE / _WILD_WIDTH
        return Outcome(float(squared_distances[likely].min()), math.log(likelihood))

    def accept(self, correction: Correction) -> None:
        """In place of `correct`, for readings that need no component split and that none would ignore."""
        log_likelihoods = correction.log_likelihoods()
        weights = self.hypotheses.weights * np.exp(log_likelihoods - log_likelihoods.max())
        self.hypotheses = GaussianSum(weights / weights.sum(), correction.means, correction.covariances)
        self.readings += correction.innovation_covariance.shape[-1]
        self._corrections += 1
        if self._corrections % _CORRECTIONS_PER_MERGE == 0:
            self.hypotheses = self.hypotheses.pruned(_NEGLIGIBLE, _MOST_COMPONENTS).merged()

    def estimate(self) -> tuple[Array, Array]:
        """The state to publish, and its mean square error."""
        return self.hypotheses.estimate(self._position)

    def likeliest(self) -> tuple[Array, Array]:
        """The mean and covariance of the heaviest component."""
        heaviest = self.hypotheses.weights.argmax()
        return self.hypotheses.means[heaviest], self.hypotheses.covariances[heaviest]

    def is_ambiguous(self, error: Array) -> bool:
        """Whether the mean square `error` of its estimate is mostly that of choosing between distant hypotheses."""
        within = diagonal(self.likeliest()[1])[self._position].sum()
        return bool(diagonal(error)[self._position].sum() > _AMBIGUOUS * within)

    def _refined(self, measurement: Measurement, index: int) -> tuple[GaussianSum, LinearFit]:
        """The hypotheses, cut finer where this reading both points and bends, and the fit over them."""

        def fit_over(hypotheses: GaussianSum) -> LinearFit:
            return linear_fit(measurement, hypotheses.means, hypotheses.covariances).of_reading(index)

        prior = self.hypotheses
        fit = fit_over(prior)
        place = measurement.places[0]
        if prior.size == 1 and fit.misfit_variance[0, 0] > _TILING_MISFIT and self._surrounds(place):
            prior = prior.tiled(place, self._position)
            fit = fit_over(prior)
        for _ in range(_SPLITS_PER_READING):
            bent = is_bent(fit)[:, 0]
            if not bent.any():
                break
            weights = prior.weights * (_likelihoods(fit) + _wild_likelihood(prior.weights, fit))
            near = fit.squared_distance[:, 0] < _NEAR_READING**2
            weighty = weights > _WORTH_SPLITTING * weights.max()
            coarse = bent & near & weighty
            alive = weights > _NEGLIGIBLE * weights.max()
            if weighty.sum() + 2 * coarse.sum() > _ENOUGH_COMPONENTS:
                coarse &= fit.misfit_variance[:, 0] > _GROSS_MISFIT
            # All or none: finer components predict better, so the rest of a ring would die for no reason.
            if not coarse.any() or weighty.sum() + 2 * coarse.sum() > _MOST_COMPONENTS:
                break
            steps = most_curved(fit, measurement.sensor.states, prior.covariances)
            prior = prior.picked(coarse).split(steps[coarse]).joined(prior.picked(alive & ~coarse))
            fit = fit_over(prior)
        return prior, fit

    def _surrounds(self, place: Array) -> bool:
        """Whether a place lies within two standard deviations of the heaviest component."""
        mean, covariance = self.likeliest()
        gap = place - mean[self._position]
        return bool(gap @ gap < 4.0 * diagonal(covariance)[self._position].sum())


def is_bent(fit: LinearFit) -> Array:
    """(g, r): where the sensor is too far from linear over a Gaussian, which should then be split."""
    explained = fit.variance - fit.misfit_variance - 1.0
    return fit.misfit_variance > np.minimum(_GROSS_MISFIT, _SLIGHT_MISFIT + explained)


def _likelihoods(fit: LinearFit) -> Array:
    """(g,): the density of the fit's one reading."""
    return np.exp(-0.5 * fit.squared_distance[:, 0]) / np.sqrt(math.tau * fit.variance[:, 0])


def _wild_likelihood(weights: Array, fit: LinearFit) -> float:
    """A wild reading's density. It spreads wider than all predictions, or ignoring any reading would pay."""
    gaps = fit.innovation[:, 0] - fit.innovation[weights.argmax(), 0]
    gaps[~(np.abs(gaps) < MAX_MAGNITUDE)] = 0.0
    spread = math.sqrt(weights @ (gaps * gaps + fit.variance[:, 0]))
    return _WILD_SHARE / max(_WILD_WIDTH, 10.0 * spread)
