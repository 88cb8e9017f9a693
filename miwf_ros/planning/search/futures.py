"""Draws where targets may go, inside the walls, from tracks and from the density of unseen ones alike."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array, square_root
from miwf_ros.estimation.routes import Routes
from miwf_ros.estimation.walking import draw_futures, resampled
from miwf_ros.models.dynamics import LinearModel
from miwf_ros.models.population import Unseen
from miwf_ros.planning.search.horizon import Horizon
from miwf_ros.planning.search.value import TrackValue
from miwf_ros.planning.strategies.strategy import PlanningState

DRAWS_OF_UNSEEN = 200
_MOST_TRACKS = 12  # The nearest.
_DRAWS_OF_TRACKS = 160
_DRAWS_PER_TRACK = 40
_WANDER = 0.4  # The deviation that a velocity gains over the horizon, as a share of its speed.
_RESTLESS = 0.3  # One that stands wanders as if it had this share of the usual speed.
_MOST_CATCHING_UP = 0.5  # Seconds by which old particles are carried on in a line. Further, they would cross walls.


class Draws(NamedTuple):
    """Weighted draws of targets' present states. Those of each track come first, from the nearest track on."""

    places: Array  # (draws, 2)
    velocities: Array  # (draws, 2)
    weights: Array  # (draws,): the number of targets that each stands for.
    ages: Array  # (draws,): seconds since it was detected, as its covariance has it. Infinite with no track.
    tracks: Array  # (draws,): the number of its track, or -1.


class Futures(NamedTuple):
    """The same draws, each with a path."""

    places: Array  # (times, draws, 2)
    weights: Array
    ages: Array
    tracks: Array
    importance: Array | float = 1.0  # (times, draws): the share of the window, as it stands then, spent in the region.

    @property
    def stakes(self) -> Array:
        """(times, draws): how much each counts."""
        return np.broadcast_to(self.weights * self.importance, self.places.shape[:2])

    def tracks_that_matter(self) -> list[int]:
        """The most important first, and among equals the nearest."""
        importance = self.stakes.mean(axis=0) / self.weights
        means = [importance[self.tracks == track].mean().round(6) for track in range(self.tracks.max(initial=-1) + 1)]
        return [track for track in np.argsort(np.negative(means), kind="stable").tolist() if means[track] > 0.0]

    def mean_paths(self, tracks: list[int]) -> Array:
        """(tracks, times, 2)"""
        means = [self.places[:, self.tracks == track].mean(axis=1) for track in tracks]
        return np.reshape(means, (-1, len(self.places), 2))


def draw_present(
    state: PlanningState,
    model: LinearModel,
    value: TrackValue,
    horizon: Horizon,
    random: np.random.Generator,
    unseen_draws: int = DRAWS_OF_UNSEEN,
) -> Draws | None:
    """Draws of every target that may matter, or None if there can be none."""
    belief, here = state.windowed.belief, np.array(state.pose[:2])
    unseen = _caught_up(state.unseen, belief.time)
    ages = value.ages(belief.covariances, belief.time)
    # A lost track is worth no more than a target never seen, so its particles count among theirs.
    held = [row for row, name in enumerate(belief.ids) if ages[row] < value.lost_after or name not in unseen.ids]
    held.sort(key=lambda row: np.hypot(*(belief.means[row, list(model.position or ())] - here)))
    held = held[:_MOST_TRACKS]

    parts = []
    unclaimed = unseen.weights.copy()
    count = min(_DRAWS_PER_TRACK, _DRAWS_OF_TRACKS // max(len(held), 1))
    for track, row in enumerate(held):
        name = belief.ids[row]
        own = unseen.owners == unseen.ids.index(name) if name in unseen.ids else np.zeros(len(unclaimed), dtype=bool)
        existence = unclaimed[own].sum()
        if existence > 0.0:  # It coasts as particles, which show what empty looks have ruled out.
            picks = resampled(unclaimed * own, count, random)
            places, velocities = unseen.places[picks], unseen.velocities[picks]
            unclaimed[own] = 0.0
        else:
            places, velocities = _from_gaussian(belief.means[row], belief.covariances[row], model, count, random)
            existence = 1.0
        weights = np.full(count, existence / count)
        parts.append(Draws(places, velocities, weights, np.full(count, ages[row]), np.full(count, track)))
    if unclaimed.any():
        parts.append(_from_density(unseen._replace(weights=unclaimed), here, horizon, unseen_draws, random))
    return Draws(*map(np.concatenate, zip(*parts, strict=True))) if parts else None


def walk_on(
    draws: Draws, times: Array, routes: Routes | None, speed: float, horizon: Horizon, random: np.random.Generator
) -> Futures:
    """Carry the draws to each of the `times`: along a building's routes, or else on wandering courses.

    `speed` is the targets' usual one.
    """
    if routes:
        places = draw_futures(routes, draws.places, draws.velocities, speed, times, random)
    else:
        durations = np.diff(times, prepend=0.0)[:, None, None]
        kicks = random.standard_normal((len(times), *draws.places.shape)) * np.sqrt(durations / horizon.duration)
        speeds = np.maximum(np.hypot(*draws.velocities.T), _RESTLESS * speed)
        velocities = draws.velocities + _WANDER * speeds[:, None] * kicks.cumsum(axis=0)
        places = draws.places + (durations * velocities).cumsum(axis=0)
    return Futures(places, draws.weights, draws.ages, draws.tracks)


def _caught_up(unseen: Unseen | None, time: float) -> Unseen:
    if unseen is None:
        return Unseen(time, np.zeros((0, 2)), np.zeros((0, 2)), np.zeros(0), np.zeros(0, dtype=int))
    lateness = min(max(time - unseen.time, 0.0), _MOST_CATCHING_UP)
    return unseen._replace(time=time, places=unseen.places + lateness * unseen.velocities)


def _from_gaussian(
    mean: Array, covariance: Array, model: LinearModel, count: int, random: np.random.Generator
) -> tuple[Array, Array]:
    states = mean + random.standard_normal((count, model.size)) @ square_root(covariance).T
    position, *derivatives = model.planar_states()
    return states[:, position], states[:, derivatives[0]] if derivatives else np.zeros((count, 2))


def _from_density(unseen: Unseen, here: Array, horizon: Horizon, count: int, random: np.random.Generator) -> Draws:
    """Few are drawn beyond what the robot could see within the horizon, and those few weigh more."""
    distances = np.hypot(*(unseen.places - here).T)
    favour = 1.0 / (1.0 + (distances / (0.8 * (horizon.reach + horizon.travel))) ** 4)
    favoured = unseen.weights * favour
    picks = resampled(favoured, count, random)
    weights = favoured.sum() / count / favour[picks]
    return Draws(unseen.places[picks], unseen.velocities[picks], weights, np.full(count, np.inf), np.full(count, -1))
