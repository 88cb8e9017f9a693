"""Draws where targets may go, inside the walls, from tracks and from the density of unseen ones alike."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array, square_root
from miwf_ros.estimation.routes import Routes
from miwf_ros.estimation.walking import draw_futures, resampled
from miwf_ros.models.belief import Belief
from miwf_ros.models.dynamics import LinearModel
from miwf_ros.models.population import Unseen

_MOST_TRACKS = 12
_DRAWS_OF_TRACKS = 160
_DRAWS_PER_TRACK = 40
_DRAWS_OF_UNSEEN = 200
_WANDER = 0.6  # The deviation that a velocity gains over the horizon, as a share of the usual speed.


class Futures(NamedTuple):
    """Weighted draws of targets' paths. Those of each track come first, in the tracks' order."""

    places: Array  # (times, draws, 2)
    weights: Array  # (draws,): the number of targets that each stands for.
    ages: Array  # (draws,): seconds since it was detected, as its covariance has it. Infinite with no track.
    tracks: Array  # (draws,): the number of its track, or -1.

    def track_means(self) -> Array:
        """Each track's mean path, (tracks, times, 2)."""
        means = [self.places[:, self.tracks == track].mean(axis=1) for track in range(self.tracks.max(initial=-1) + 1)]
        return np.reshape(means, (-1, len(self.places), 2))


class Draws(NamedTuple):
    places: Array
    velocities: Array
    weights: Array
    ages: Array
    tracks: Array


def draw_tracks(
    belief: Belief, ages: Array, unseen: Unseen | None, model: LinearModel, here: Array, random: np.random.Generator
) -> list[Draws]:
    """Present states for the tracks nearest to `here`. A track that coasts as particles is drawn from those."""
    position, *derivatives = model.planar_states() or [list(model.position or ())]
    nearest = np.argsort(np.hypot(*(belief.means[:, position] - here).T))[:_MOST_TRACKS]
    count = min(_DRAWS_PER_TRACK, _DRAWS_OF_TRACKS // max(len(nearest), 1))
    draws = []
    for track, row in enumerate(nearest.tolist()):
        name = belief.ids[row]
        weights = unseen.weights * (unseen.owners == unseen.ids.index(name)) if unseen and name in unseen.ids else None
        if unseen and weights is not None and weights.any():
            places, velocities = _resampled(unseen, weights, count, belief.time, random)[1:]
            existence = weights.sum()
        else:
            noise = random.standard_normal((count, model.size)) @ square_root(belief.covariances[row]).T
            states = belief.means[row] + noise
            places = states[:, position]
            velocities = states[:, derivatives[0]] if derivatives else np.zeros_like(places)
            existence = 1.0
        draws.append(
            Draws(
                places, velocities, np.full(count, existence / count), np.full(count, ages[row]), np.full(count, track)
            )
        )
    return draws


def draw_unseen(
    unseen: Unseen | None, lost: set[str], time: float, here: Array, near: float, random: np.random.Generator
) -> list[Draws]:
    """Present states for targets with no track, or a `lost` one. Few are drawn beyond `near`, and those weigh more."""
    if unseen is None:
        return []
    distances = np.hypot(*(unseen.places - here).T)
    chances = 1.0 / (1.0 + (distances / near) ** 4)
    weights = unseen.weights * chances * np.isin(unseen.owners, [-1, *map(unseen.ids.index, lost)])
    if not weights.any():
        return []
    count = _DRAWS_OF_UNSEEN
    picks, places, velocities = _resampled(unseen, weights, count, time, random)
    return [
        Draws(places, velocities, weights.sum() / count / chances[picks], np.full(count, np.inf), np.full(count, -1))
    ]


def walk(parts: list[Draws], times: Array, routes: Routes | None, speed: float, random: np.random.Generator) -> Futures:
    """Carry the draws to each of the `times`: along a building's routes, or else on wandering courses.

    `speed` is the targets' usual one.
    """
    draws = Draws(*map(np.concatenate, zip(*parts, strict=True)))
    if routes:
        places = draw_futures(routes, draws.places, draws.velocities, speed, times, random)
    else:
        durations = np.diff(times, prepend=0.0)[:, None, None]
        kicks = random.standard_normal((len(times), *draws.places.shape)) * np.sqrt(durations / times[-1])
        velocities = draws.velocities + _WANDER * speed * kicks.cumsum(axis=0)
        places = draws.places + (durations * velocities).cumsum(axis=0)
    return Futures(places, draws.weights, draws.ages, draws.tracks)


def _resampled(
    unseen: Unseen, weights: Array, count: int, time: float, random: np.random.Generator
) -> tuple[Array, Array, Array]:
    """The particles picked, their places at `time`, and their velocities."""
    picks = resampled(weights, count, random)
    velocities = unseen.velocities[picks]
    return picks, unseen.places[picks] + np.clip(time - unseen.time, 0.0, 0.5) * velocities, velocities
