"""Where targets that have no track may be: the Poisson part of the belief, as weighted particles."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial.distance import cdist

from miwf_ros.arrays import Array
from miwf_ros.estimation.nameless.looks import Look
from miwf_ros.estimation.routes import Routes
from miwf_ros.estimation.walking import Walkers, resampled, walk, walkers_anywhere, walkers_at
from miwf_ros.models.population import Population

PARTICLES = 2000
_STEP_SECONDS = 0.29  # The particles move this seldom, to save time.
_NEWCOMERS = 60  # Particles per step.
_RECOUNT_SECONDS = 5.0  # How fast a closed population's total returns to what is missing.
_MOST_SHORTFALL = 150.0  # With that time, the total grows by at most a factor of e in a second.
_LEAST_MISSING = 0.05  # Of `expected`, which is only an average.
_SIGHTINGS = 1_000  # So many are remembered.
_HALF_TRUST_SIGHTINGS = 15  # With so many, sightings have half the weight that they can have.
_MOST_TRUST = 0.8  # The share of arrivals that can be drawn from sightings.
_DOUBT_RATE = 0.01  # Per second: the share that is spread evenly, since no model of walking is right.


class Density:
    """The weights sum to the number of targets that are expected to have no track. At first that is `total`."""

    def __init__(self, population: Population, routes: Routes, total: float, random: np.random.Generator) -> None:
        self._population = population
        self._random = random
        self.routes = routes
        self.walkers = self._anywhere(PARTICLES, random)
        self.weights = np.full(PARTICLES, self._missing(total) / PARTICLES)
        self.lag = 0.0  # Seconds that the particles have yet to move.
        self._sightings = np.zeros((0, 4))  # Places and velocities.

    def predict(self, duration: float, tracked: float) -> None:
        """Let `duration` seconds pass, while `tracked` targets are accounted for by tracks."""
        self.lag += duration
        if self.lag < _STEP_SECONDS:
            return
        duration, self.lag = self.lag, 0.0
        self.walkers = walk(self.routes, self.walkers, duration, self._random)
        expected, arrival_rate, _ = self._population
        if arrival_rate:
            staying = math.exp(-duration * arrival_rate / expected)
            arriving = expected * (1.0 - staying)
        else:
            missing = self._missing(expected - tracked)
            doubted = 1.0 - math.exp(-duration * _DOUBT_RATE)
            staying = self._recount(missing, duration) * (1.0 - doubted)
            arriving = missing * doubted
        self.weights = self.weights * staying
        self.add(self.arrivals(_NEWCOMERS, self._random), np.full(_NEWCOMERS, arriving / _NEWCOMERS))

    def look(self, look: Look, lateness: float, learn: bool) -> Array:
        """Thin what the scan could see, if it is to `learn`. Returns the density before, per m², at its detections."""
        places = self.walkers.places + (self.lag - lateness) * self.walkers.velocities
        rows = np.flatnonzero(look.view.contains(places))
        width = max(1.5 * math.sqrt(self.routes.area / PARTICLES), 0.5 * self.routes.spacing)
        density = kernel(look.points, places[rows], width) @ self.weights[rows]
        if learn:
            self.weights = self.weights.copy()
            self.weights[rows] *= 1.0 - look.detection_probability
        return density

    def remember(self, sightings: Array) -> None:
        """Note places and velocities (n, 4) at which targets were seen. Others will be expected to pass there."""
        self._sightings = np.concatenate([self._sightings, sightings])[-_SIGHTINGS:]

    def add(self, walkers: Walkers, weights: Array) -> None:
        """Take in more particles, such as those of a lost track."""
        self.walkers = self.walkers.joined(walkers)
        self.weights = np.concatenate([self.weights, weights])
        if len(self.weights) > 1.2 * PARTICLES:
            self.walkers = self.walkers.take(resampled(self.weights, PARTICLES, self._random))
            self.weights = np.full(PARTICLES, self.weights.sum() / PARTICLES)

    def move_to(self, routes: Routes, tracked: float) -> None:
        """Change to another map. Floor that is new gets its share of the targets that are missing."""
        old, self.routes = self.routes, routes
        kept = np.flatnonzero(routes.serves(self.walkers.places))
        places, velocities, _, _ = self.walkers.take(kept)
        self.walkers = walkers_at(routes, places, velocities, self._population.speed, self._random)
        self.weights = self.weights[kept]
        fresh = self._anywhere(PARTICLES, self._random)
        on_new_floor = ~old.serves(fresh.places)
        rows = np.flatnonzero(on_new_floor) if len(kept) else np.arange(PARTICLES)
        weight = self._missing(self._population.expected - tracked) / PARTICLES
        self.add(fresh.take(rows), np.full(len(rows), weight))

    def arrivals(self, count: int, random: np.random.Generator) -> Walkers:
        """So many newcomers: some anywhere, and some near where targets have been seen."""
        remembered = len(self._sightings)
        near_sightings = int(count * _MOST_TRUST * remembered / (remembered + _HALF_TRUST_SIGHTINGS))
        if not near_sightings:
            return self._anywhere(count, random)
        speed = self._population.speed
        sightings = self._sightings[random.integers(remembered, size=near_sightings)]
        places = sightings[:, :2] + random.normal(0.0, 0.5 * speed, (near_sightings, 2))
        on_floor = self.routes.serves(places)
        familiar = walkers_at(self.routes, places[on_floor], sightings[on_floor, 2:], speed, random)
        return familiar.joined(self._anywhere(count - len(familiar.places), random))

    def _recount(self, missing: float, duration: float) -> float:
        """The factor that takes the total toward `missing`: where nobody leaves, who is not here is elsewhere.

        It rises slowly. So if `expected` is too high and the whole floor is in view, the looks still win.
        """
        shortfall = missing / (self.weights.sum() + 1e-300)
        if shortfall <= 1.0:
            return float(shortfall)
        return float(min(shortfall, _MOST_SHORTFALL) ** (1.0 - math.exp(-duration / _RECOUNT_SECONDS)))

    def _missing(self, count: float) -> float:
        return max(count, _LEAST_MISSING * self._population.expected)

    def _anywhere(self, count: int, random: np.random.Generator) -> Walkers:
        return walkers_anywhere(self.routes, self.routes.draw_places(count, random), self._population.speed, random)


def kernel(points: Array, places: Array, width: float) -> Array:
    """The density at each of `points` (m, 2) of a round Gaussian at each of `places` (n, 2): (m, n), per m²."""
    exponents = cdist(points, places, "sqeuclidean") * (-0.5 / width**2)
    return np.exp(np.maximum(exponents, -50.0)) / (math.tau * width**2)
