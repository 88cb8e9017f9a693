"""Where targets that have no track may be: the Poisson part of the belief, as weighted particles."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial.distance import cdist

from miwf_ros.arrays import Array
from miwf_ros.estimation.nameless import constants
from miwf_ros.estimation.nameless.measurements import Measurements, missed
from miwf_ros.estimation.walking import LONGEST_STEP, SITTING, Walkers, Walking, resampled
from miwf_ros.models.population import Population

_STEP_SECONDS = LONGEST_STEP - 0.01  # The particles move this seldom, to save time.


class Density:
    """The weights sum to the number of targets that are expected to have no track. `tracked` have one at first."""

    def __init__(self, population: Population, walking: Walking, tracked: float, random: np.random.Generator) -> None:
        self._population = population
        self._random = random
        self.walking = walking
        self.walkers = walking.walkers_anywhere(constants.PARTICLES, random)
        self.weights = np.full(constants.PARTICLES, self._missing(population.expected - tracked) / constants.PARTICLES)
        self._detectable = np.ones(constants.PARTICLES)
        self.lag = 0.0  # Seconds that the particles have yet to move.
        self._sightings = np.zeros((0, 4))  # Places and velocities.
        self._walkers_due = 0.0  # Lately: how many the looks should have found, by the problem's numbers,
        self._walkers_found = 0.0  # and how many they did.

    def predict(self, duration: float, tracked: float) -> None:
        """Let `duration` seconds pass, while `tracked` targets are accounted for by tracks."""
        self.lag += duration
        if self.lag < _STEP_SECONDS:
            return
        duration, self.lag = self.lag, 0.0
        self.walkers = self.walking.walk(self.walkers, duration, self._random)
        expected, arrival_rate = self._population.expected, self._population.arrival_rate
        # Sitters come and go only by sitting down and getting up. So floor that was seen empty of them stays so.
        sitting = self.walkers.goals == SITTING
        if arrival_rate:
            staying = math.exp(-duration * arrival_rate / expected)
            arriving = expected * (1.0 - staying) * (1.0 - self.walking.behaviour.sitting_share)
            arriving *= self._busyness()
            self._walkers_due, self._walkers_found = staying * self._walkers_due, staying * self._walkers_found
        else:
            missing = self._missing(expected - tracked)
            doubted = 1.0 - math.exp(-duration * constants.DOUBT_RATE)
            self.weights = self.weights * self._recount(missing, duration)
            staying = 1.0 - doubted
            arriving = max(missing - self.weights[sitting].sum(), 0.0) * doubted
        self.weights = self.weights * np.where(sitting, 1.0, staying)
        self.add(
            self.arrivals(constants.NEWCOMERS, self._random),
            np.full(constants.NEWCOMERS, arriving / constants.NEWCOMERS),
        )

    def observe(self, measurements: Measurements, lateness: float, elapsed: float, thin: bool) -> Array:
        """Count a scan as a miss, if it is to `thin`. Returns the density before that, per m², at its detections.

        The scan is `lateness` seconds old, and came `elapsed` seconds after the last.
        """
        places = self.walkers.places + (self.lag - lateness) * self.walkers.velocities
        rows, chances = measurements.detection_chances(places)
        routes = self.walking.routes
        width = max(1.5 * math.sqrt(routes.area / constants.PARTICLES), 0.5 * routes.spacing)
        self._detectable = measurements.sensor.detectable_after(self._detectable, elapsed)
        density = kernel(measurements.points, places[rows], width) @ (self.weights[rows] * self._detectable[rows])
        if thin:
            undetected, self._detectable[rows] = missed(self._detectable[rows], chances)
            walking = self.walkers.goals[rows] != SITTING
            self._walkers_due += float(self.weights[rows] @ ((1.0 - undetected) * walking)) / self._busyness()
            self.weights[rows] *= undetected
        return density

    def count_walkers(self, count: int) -> None:
        """Note that so many new tracks have been seen to walk."""
        self._walkers_found += count

    def remember(self, sightings: Array) -> None:
        """Note places and velocities (n, 4) at which targets were seen. Others will be expected to pass there."""
        self._sightings = np.concatenate([self._sightings, sightings])[-constants.SIGHTINGS :]

    def add(self, walkers: Walkers, weights: Array) -> None:
        """Take in more particles, such as those of a lost track."""
        self.walkers = self.walkers.joined(walkers)
        self.weights = np.concatenate([self.weights, weights])
        self._detectable = np.concatenate([self._detectable, np.ones(len(weights))])
        if len(self.weights) > 1.2 * constants.PARTICLES:
            self._resample()

    def _resample(self) -> None:
        """Sitters that weigh enough are kept as they are. They never spread, so a draw leaves holes for good."""
        weights = self.weights
        is_kept = (self.walkers.goals == SITTING) & (weights > constants.LEAST_SITTER * weights.mean())
        is_kept &= is_kept.cumsum() <= constants.PARTICLES // 2
        count, others = constants.PARTICLES - int(is_kept.sum()), weights * ~is_kept
        self._keep(np.append(np.flatnonzero(is_kept), resampled(others, count, self._random)))
        self.weights[-count:] = others.sum() / count

    def move_to(self, walking: Walking, tracked: float) -> None:
        """Change to another map. Floor that is new gets its share of the targets that are missing."""
        old_routes, self.walking = self.walking.routes, walking
        self._keep(np.flatnonzero(walking.routes.serves(self.walkers.places)))
        places, velocities, _, goals = self.walkers
        self.walkers = walking.walkers_at(places, velocities, self._random, goals == SITTING)
        fresh = walking.walkers_anywhere(constants.PARTICLES, self._random)
        on_new_floor = ~old_routes.serves(fresh.places)
        rows = np.flatnonzero(on_new_floor) if len(places) else np.arange(constants.PARTICLES)
        weight = self._missing(self._population.expected - tracked) / constants.PARTICLES
        self.add(fresh.take(rows), np.full(len(rows), weight))

    def arrivals(self, count: int, random: np.random.Generator) -> Walkers:
        """So many newcomers: some anywhere, and some near where targets have been seen."""
        remembered = len(self._sightings)
        near_sightings = int(count * constants.MOST_TRUST * remembered / (remembered + constants.HALF_TRUST_SIGHTINGS))
        if not near_sightings:
            return self.walking.walkers_anywhere(count, random, may_sit=False)
        speed = self._population.speed
        sightings = self._sightings[random.integers(remembered, size=near_sightings)]
        places = sightings[:, :2] + random.normal(0.0, 0.5 * speed, (near_sightings, 2))
        on_floor = self.walking.routes.serves(places)
        familiar = self.walking.walkers_at(places[on_floor], sightings[on_floor, 2:], random)
        return familiar.joined(self.walking.walkers_anywhere(count - len(familiar.places), random, may_sit=False))

    def _busyness(self) -> float:
        """The share of the stated arrivals that is believed. Where nobody walks by, waiting is no way to search."""
        share = (1.0 + constants.WALKERS_PER_FOUND * self._walkers_found) / (1.0 + self._walkers_due)
        return min(max(share, constants.LEAST_BUSYNESS), 1.0)

    def _recount(self, missing: float, duration: float) -> float:
        """The factor that takes the total toward `missing`: where nobody leaves, who is not here is elsewhere.

        It rises by at most a factor of e in a second.
        So if `expected` is too high and the whole floor is in view, the looks still win.
        """
        shortfall = missing / (self.weights.sum() + 1e-300)
        if shortfall <= 1.0:
            return float(shortfall)
        return float(
            min(shortfall, math.exp(constants.RECOUNT_SECONDS))
            ** (1.0 - math.exp(-duration / constants.RECOUNT_SECONDS))
        )

    def _missing(self, count: float) -> float:
        return max(count, constants.LEAST_MISSING * self._population.expected)

    def _keep(self, rows: Array) -> None:
        self.walkers = self.walkers.take(rows)
        self.weights = self.weights[rows]
        self._detectable = self._detectable[rows]


def kernel(points: Array, places: Array, width: Array | float) -> Array:
    """The density at each of `points` (m, 2) of a round Gaussian at each of `places` (n, 2): (m, n), per m²."""
    exponents = cdist(points, places, "sqeuclidean") * (-0.5 / width**2)
    return np.exp(np.maximum(exponents, -50.0)) / (math.tau * width**2)
