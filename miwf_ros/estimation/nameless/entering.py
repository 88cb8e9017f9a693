"""Which of a nameless tracker's targets will enter the region. They move as they do in its forecast of places."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array, sampling_root
from miwf_ros.estimation.entering.forecast import Entries, region_of, summarised
from miwf_ros.estimation.entering.paths import FEW, MANY, GaussianPaths, normal_points
from miwf_ros.estimation.entering.steps import Steps, spans_to_come, steps_needed, steps_through
from miwf_ros.estimation.entering.visits import NO_VISITS, Visits, visits_of
from miwf_ros.estimation.nameless import constants
from miwf_ros.estimation.nameless.coasting import Clouds
from miwf_ros.estimation.nameless.density import Density
from miwf_ros.estimation.nameless.forecasting import route_trust
from miwf_ros.estimation.nameless.modes import Modes
from miwf_ros.estimation.nameless.out_of_sight import OutOfSight
from miwf_ros.estimation.nameless.tracks import Tracks
from miwf_ros.estimation.walking import LONGEST_STEP, Walkers, Walking
from miwf_ros.information.task import Task
from miwf_ros.models.belief import Belief
from miwf_ros.models.population import Population
from miwf_ros.models.region import Region

_COPIES = 3  # Paths of each of a cloud's particles, so that it has about as many as a Gaussian track.
_HASTE = 1.5  # One who stands may set off at up to this many times the usual speed: two deviations of a pace.


class TrackerState(NamedTuple):
    """All that the tracker holds at one time."""

    time: float
    tracks: Tracks
    modes: Modes
    walking: Walking | None  # What Gaussian tracks do, beside their modes.
    out_of_sight: OutOfSight | None
    population: Population | None


def entries_of(state: TrackerState, task: Task, now: float, origin: float) -> Entries:
    """For the window as it stands at `now`, which is not before the targets' time. Fixed ones count from `origin`."""
    region = region_of(task)
    out_of_sight = state.out_of_sight
    tracks = state.tracks.only(state.tracks.believed)
    may_be_real = ~state.tracks.is_decoy & (state.tracks.existence > constants.WARNING_EXISTENCE)
    doubtful = state.tracks.only(may_be_real & ~state.tracks.believed)
    clouds = out_of_sight.clouds.without(tracks.names) if out_of_sight else Clouds.empty()
    coasting = clouds.only(clouds.existence > 0.5)
    belief = Belief(state.time, tuple(tracks.names), *state.modes.estimates(tracks))
    ids = (*tracks.names, *coasting.names)
    positions = np.concatenate([belief.means[:, state.modes.position], coasting.moments(0.0)[0][:, :2]])
    spans = spans_to_come(task, now, origin)
    if not spans:
        return summarised(now, dict.fromkeys(ids, NO_VISITS), positions)

    longest = LONGEST_STEP if out_of_sight else math.inf
    steps = steps_through(spans, state.time, steps_needed(task, belief, spans, origin), longest)
    visitors = _Visitors(region, steps, state.population)
    by_track = visitors.tracks(tracks.joined(doubtful), state.modes, state.walking)
    named = by_track[: len(tracks)]
    unseen = by_track[len(tracks) :]
    if out_of_sight:
        named += visitors.clouds(coasting, out_of_sight.walking)
        unseen += visitors.clouds(clouds.without(coasting.names), out_of_sight.walking)
        unseen.append(visitors.density(out_of_sight.density))
    expected = math.fsum(visits.weights.sum() for visits in unseen)
    return summarised(now, dict(zip(ids, named, strict=True)), positions, expected)


class _Visitors:
    """Draws the paths of each kind of target over the `steps`, which start at the tracker's time."""

    def __init__(self, region: Region, steps: Steps, population: Population | None) -> None:
        self._region = region
        self._steps = steps
        self._ahead = steps.times - steps.times[0]
        lead = self._ahead[steps.in_window.argmax()]
        self._walk_times = np.maximum(self._ahead - max(lead - constants.LONGEST_LEAD, 0.0), 0.0)
        self._speed = population.speed if population else 0.0
        self._arrival_rate = population.arrival_rate if population else 0.0
        self._turnover = population.arrival_rate / population.expected if population else 0.0

    def tracks(self, tracks: Tracks, modes: Modes, walking: Walking | None) -> list[Visits]:
        """Of each Gaussian track. Part of it moves by each mode, and on a floor the rest walks along the routes.

        What a mode would take through a wall walks too.
        """
        visits = [NO_VISITS] * len(tracks)
        if not len(tracks):
            return visits
        middles = 0.5 * (self._ahead[:-1] + self._ahead[1:])
        mode_weights, means, covariances = modes.mixture(tracks, float(middles @ self._steps.shares))
        planar_means, planar_covariances = modes.planar(*modes.estimates(tracks))
        on_floor = may_walk = np.zeros(len(tracks), dtype=bool)
        if walking:
            planar_means = modes.paced(tracks, planar_means)
            on_floor = walking.routes.serves(planar_means[:, :2])
            may_walk = on_floor & self._may_walk_there(planar_means, planar_covariances)
        on_routes = tracks.existence * on_floor * route_trust(modes)
        by_mode = (tracks.existence - on_routes)[:, None] * mode_weights

        count = FEW if len(modes.mix) > 1 else MANY
        for mode, moves in enumerate(modes.moves(np.diff(self._ahead))):
            paths = GaussianPaths(moves, modes.position)
            for row in np.flatnonzero(may_walk | paths.may_reach(self._region, means[:, mode], covariances[:, mode])):
                drawn = paths.draw(means[row, mode], covariances[row, mode], count)
                weights = np.full(count, by_mode[row, mode] / count)
                if walking and on_floor[row]:
                    clear = walking.stays_clear(drawn)
                    on_routes[row] += weights[~clear].sum()
                    weights = weights * clear
                visits[row] = visits[row].joined(self._visits(drawn, weights))

        if walking:
            for row in np.flatnonzero(may_walk):
                walked = self._walked(walking, planar_means[row], planar_covariances[row], on_routes[row])
                visits[row] = visits[row].joined(walked)
        return visits

    def clouds(self, clouds: Clouds, walking: Walking) -> list[Visits]:
        """Of each coasting track."""
        rows = np.arange(clouds.weights.size).reshape(clouds.weights.shape).repeat(_COPIES, axis=1)
        weights = clouds.weights.ravel() / _COPIES
        return [self._walkers(walking, clouds.walkers.take(own), weights[own]) for own in rows]

    def density(self, density: Density) -> Visits:
        """Of the targets that have no track: those that are there, and those that will arrive before the end."""
        present = self._walkers(density.walking, density.walkers, density.weights, density.lag)
        if not self._arrival_rate:
            return present
        random = _generator()
        duration = self._ahead[-1]
        # Where newcomers are hardly changes as they walk, so a path's later part stands for a later arrival.
        paths = density.walking.paths_of(density.arrivals(constants.ARRIVAL_PATHS, random), self._walk_times, random)
        births = (
            self._steps.times[0]
            + duration * random.permutation(np.arange(0.5, constants.ARRIVAL_PATHS)) / constants.ARRIVAL_PATHS
        )
        weights = np.full(constants.ARRIVAL_PATHS, self._arrival_rate * duration / constants.ARRIVAL_PATHS)
        return present.joined(visits_of(self._region, self._steps, paths, weights, self._turnover, births))

    def _may_walk_there(self, means: Array, covariances: Array) -> Array:
        """Which of the planar states (n, 4) are within a walk of the region."""
        place_deviations = np.sqrt(covariances[:, 0, 0] + covariances[:, 1, 1])
        speed_deviations = np.sqrt(covariances[:, 2, 2] + covariances[:, 3, 3])
        speeds = np.maximum(np.hypot(means[:, 2], means[:, 3]) + 2.0 * speed_deviations, _HASTE * self._speed)
        return self._region.distances(means[:, :2]) < speeds * self._ahead[-1] + 3.0 * place_deviations

    def _walked(self, walking: Walking, mean: Array, covariance: Array, weight: float) -> Visits:
        offsets = normal_points(MANY, 4) @ sampling_root(covariance).T
        walkers = walking.walkers_near(mean[None], offsets[None], _generator())
        return self._walkers(walking, walkers, np.full(MANY, weight / MANY))

    def _walkers(self, walking: Walking, walkers: Walkers, weights: Array, lag: float = 0.0) -> Visits:
        """`lag` is the seconds by which the walkers are behind the first step's start."""
        ahead = self._walk_times + lag
        speeds = np.maximum(walkers.paces, np.hypot(*walkers.velocities.T))
        near = np.flatnonzero(self._region.distances(walkers.places) <= speeds * ahead[-1])
        if not len(near):
            return NO_VISITS
        return self._visits(walking.paths_of(walkers.take(near), ahead, _generator()), weights[near])

    def _visits(self, paths: Array, weights: Array) -> Visits:
        return visits_of(self._region, self._steps, paths, weights, self._turnover)


def _generator() -> np.random.Generator:
    """A fresh one each time, so that a forecast changes nothing, and no target's depends on the others."""
    return np.random.default_rng(0)
