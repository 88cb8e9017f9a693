"""Forecasts of where targets will be, and whether one is worth reporting.

GOSPA charges a report its distance from the target, up to a cutoff, and charges silence half the cutoff. So a report
pays if the expected saving, existence × max(cutoff − distance, 0), is more than half the cutoff.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.estimation.nameless import constants
from miwf_ros.estimation.nameless.coasting import Clouds, mean_squares
from miwf_ros.estimation.nameless.constants import CLOUD
from miwf_ros.estimation.nameless.modes import Modes
from miwf_ros.estimation.nameless.out_of_sight import OutOfSight
from miwf_ros.estimation.nameless.scales import Scales
from miwf_ros.estimation.nameless.tracks import Tracks
from miwf_ros.estimation.routes import GOALS
from miwf_ros.estimation.walking import Walkers, Walking

_MEAN_DISTANCE = 0.886  # From the middle of a round Gaussian, over the root of its covariance's trace.
_MEDIAN_STEPS = 3  # More change a guess by millimetres.


class Forecast(NamedTuple):
    """Where the targets that a tracker believes in will be at one time, in the world frame."""

    time: float
    ids: tuple[str, ...]
    positions: Array  # (n, 2), in metres.
    covariances: Array  # (n, 2, 2): the expected square of the error, in m².
    existence: Array  # (n,): the probability that there is such a target.

    def only(self, wanted: Array) -> Forecast:
        """The targets where `wanted` (n,) is true."""
        ids = tuple(name for name, is_wanted in zip(self.ids, wanted, strict=True) if is_wanted)
        return Forecast(self.time, ids, *(column[wanted] for column in self[2:]))

    def joined(self, other: Forecast) -> Forecast:
        """The targets of both."""
        arrays = map(np.concatenate, zip(self[2:], other[2:], strict=True))
        return Forecast(self.time, self.ids + other.ids, *arrays)


def forecast_tracks(
    time: float, ahead: float, tracks: Tracks, modes: Modes, walking: Walking | None, scales: Scales
) -> Forecast:
    """The Gaussian tracks `ahead` seconds on."""
    means, covariances = modes.planar(*modes.estimates(tracks, ahead))
    places, covariances = means[:, :2], covariances[:, :2, :2]
    if walking and ahead and len(tracks):
        states = modes.paced(tracks, modes.planar(*modes.estimates(tracks))[0])
        routed = _along_routes(walking, states[:, :2], states[:, 2:], ahead, scales.cutoff)
        blended = places + route_trust(modes) * (routed - places)
        blended = np.where(walking.routes.floor.is_free(blended)[:, None], blended, routed)
        places = np.where(walking.routes.serves(states[:, :2])[:, None], blended, places)
    return Forecast(time, tuple(tracks.names), places, covariances, tracks.existence)


def expected_errors(covariances: Array, in_sight: Array, cutoff: float) -> Array:
    """Of tracks' forecasts, (n,). Those `in_sight` count as good, so that they are reported however far ahead."""
    distances = _MEAN_DISTANCE * np.sqrt(covariances[:, 0, 0] + covariances[:, 1, 1])
    return np.where(in_sight, np.minimum(distances, 0.2 * cutoff), distances)


def worth_reporting(forecast: Forecast, in_sight: Array, cutoff: float) -> Forecast:
    """The part of the tracks' forecast that pays."""
    savings = forecast.existence * (cutoff - expected_errors(forecast.covariances, in_sight, cutoff))
    return forecast.only(savings > 0.5 * cutoff)


def route_trust(modes: Modes) -> float:
    """From 0 to 1: how far a track on a known floor is expected to follow its routes, and not the modes."""
    return min(constants.ROUTE_TRUST * (1.0 - modes.mix[0]), 1.0)


def forecast_clouds(time: float, ahead: float, clouds: Clouds, world: OutOfSight, scales: Scales) -> Forecast:
    """The coasting tracks `ahead` seconds on, each at the place with the least expected error."""
    # A generator of its own, so that asking for a forecast changes nothing.
    places = world.walking.walk(clouds.walkers, ahead, np.random.default_rng(0)).places.reshape(-1, CLOUD, 2)
    candidates = places[:, ::8]
    savings = np.maximum(scales.cutoff - _lengths(candidates[:, :, None] - places[:, None]), 0.0)
    best = (savings @ clouds.weights[..., None])[..., 0].argmax(axis=1)
    guesses = medians(places, clouds.weights, candidates[np.arange(len(clouds)), best], scales.cutoff)
    errors = places - guesses[:, None]
    pays = _pays(clouds.weights, errors, scales.cutoff)
    existence = clouds.existence
    covariances = mean_squares(clouds.weights / existence[:, None], errors) + 0.25 * world.blur**2 * np.eye(2)
    return Forecast(time, tuple(clouds.names[pays]), guesses[pays], covariances[pays], existence[pays])


def still_located(clouds: Clouds, scales: Scales) -> Array:
    """Which clouds a mean and a velocity still describe well enough to forecast them in a straight line, (n,)."""
    places = (clouds.walkers.places + scales.lead_time * clouds.walkers.velocities).reshape(-1, CLOUD, 2)
    means = (clouds.weights[:, None] @ places) / clouds.existence[:, None, None]
    return _pays(clouds.weights, places - means, scales.cutoff)


def _pays(weights: Array, errors: Array, cutoff: float) -> Array:
    return (weights * np.maximum(cutoff - _lengths(errors), 0.0)).sum(axis=1) > 0.5 * cutoff


def _along_routes(walking: Walking, places: Array, velocities: Array, ahead: float, cutoff: float) -> Array:
    """Walk each target toward every goal, and take the median of the ends, by how well each goal explains it."""
    goals = np.tile(np.arange(GOALS), len(places))
    copies = [column.repeat(GOALS, axis=0) for column in (places, velocities, _lengths(velocities))]
    ends = walking.walk(Walkers(copies[0], copies[1], copies[2], goals), ahead, None).places.reshape(-1, GOALS, 2)
    weights = walking.goal_likelihoods(places, velocities).astype(float)
    means = (weights[:, None] @ ends)[:, 0] / weights.sum(axis=1, keepdims=True)
    return medians(ends, weights, means, cutoff)


def medians(places: Array, weights: Array, guesses: Array, cutoff: float) -> Array:
    """Weiszfeld's steps from `guesses` (n, 2) toward the median of the `places` (n, k, 2) within the cutoff."""
    for _ in range(_MEDIAN_STEPS):
        distances = _lengths(places - guesses[:, None])
        shares = weights * (distances < cutoff) / (distances + 0.05 * cutoff) + 1e-300
        guesses = (shares[:, None] @ places)[:, 0] / shares.sum(axis=1, keepdims=True)
    return guesses


def _lengths(vectors: Array) -> Array:
    return np.sqrt(vectors[..., 0] ** 2 + vectors[..., 1] ** 2)
