"""Draws where targets may go, from tracks and from the density of unseen ones alike."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array, sampling_root
from miwf_ros.estimation.walking import resampled
from miwf_ros.information.target_motion import TargetMotion
from miwf_ros.models.dynamics import LinearModel
from miwf_ros.models.population import Unseen
from miwf_ros.planning.search import constants
from miwf_ros.planning.search.horizon import Horizon
from miwf_ros.planning.search.value import TrackValue
from miwf_ros.planning.strategies.strategy import PlanningState


class Draws(NamedTuple):
    """Weighted draws of targets' present states. Those of each track come first, from the nearest track on."""

    states: Array  # (draws, n)
    weights: Array  # (draws,): the number of targets that each stands for.
    ages: Array  # (draws,): seconds since it was detected, as its covariance has it. Infinite with no track.
    tracks: Array  # (draws,): the number of its track, or -1.
    sitting: Array  # (draws,) of bool: it keeps still, so what is known of it does not age.

    def futures(self, motion: TargetMotion, now: float, times: Array, random: np.random.Generator) -> Futures:
        """Carry the draws to each of the `times`, which count from `now`."""
        places = motion.paths(self.states, now, times, random)
        return Futures(places, *self[1:])


class Futures(NamedTuple):
    """The same draws, each with a path."""

    places: Array  # (times, draws, 2)
    weights: Array
    ages: Array
    tracks: Array
    sitting: Array
    importance: Array | float = 1.0  # (times, draws): the share of the window, as it stands then, spent in the region.

    @property
    def worth(self) -> Array:
        """(times, draws): the number of targets that matter which each stands for."""
        return np.broadcast_to(self.weights * self.importance, self.places.shape[:2])

    def tracks_that_matter(self) -> list[int]:
        """The most important first, and among equals the nearest. One who sits needs no watching."""
        importance = self.worth.mean(axis=0) / self.weights * ~self.sitting
        means = [importance[self.tracks == track].mean().round(6) for track in range(self.tracks.max(initial=-1) + 1)]
        return [track for track in np.argsort(np.negative(means), kind="stable").tolist() if means[track] > 0.0]

    def walkers_held(self) -> float:
        """How many tracked targets that matter may walk off."""
        return float(self.weights[(self.tracks >= 0) & ~self.sitting & self.worth.any(axis=0)].sum())

    def first_draws(self) -> Array:
        """One draw of each track, from the nearest track on."""
        return np.unique(self.tracks[self.tracks >= 0], return_index=True)[1]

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
    unseen_draws: int = constants.DRAWS_OF_UNSEEN,
) -> Draws | None:
    """Draws of every target that may matter, or None if there can be none."""
    belief, here = state.windowed.belief, np.array(state.pose[:2])
    position = list(model.position or ())
    unseen = _caught_up(state.unseen, belief.time)
    ages = value.ages(belief.covariances, belief.time)
    # A lost track is worth no more than a target never seen, so its particles count among theirs.
    held = [row for row, name in enumerate(belief.ids) if ages[row] < value.lost_after or name not in unseen.ids]
    held.sort(key=lambda row: np.hypot(*(belief.means[row, position] - here)))

    parts = []
    unclaimed = unseen.weights.copy()
    count = min(constants.DRAWS_PER_TRACK, constants.DRAWS_OF_TRACKS // min(max(len(held), 1), constants.MOST_TRACKS))
    for track, row in enumerate(held[: constants.MOST_TRACKS]):
        name = belief.ids[row]
        own = unseen.owners == unseen.ids.index(name) if name in unseen.ids else np.zeros(len(unclaimed), dtype=bool)
        existence = unclaimed[own].sum()
        if existence > 0.0:  # It coasts as particles, which show what empty looks have ruled out.
            states, sitting = _particles(unseen, resampled(unclaimed * own, count, random), model)
            unclaimed[own] = 0.0
        else:
            existence = 1.0
            deviations = random.standard_normal((count, model.size)) @ sampling_root(belief.covariances[row]).T
            states = belief.means[row] + deviations
            sitting = (np.arange(count) + 0.5) / count < dict(unseen.sitters).get(name, 0.0)
            states[sitting] = model.whole_states(states[sitting][:, position], np.zeros((sitting.sum(), 2)))
        track_ages = np.where(sitting, 0.0, ages[row])
        parts.append(Draws(states, np.full(count, existence / count), track_ages, np.full(count, track), sitting))
    if unclaimed.any():
        parts.append(_from_density(unseen._replace(weights=unclaimed), model, here, horizon, unseen_draws, random))
    return Draws(*map(np.concatenate, zip(*parts, strict=True))) if parts else None


def _caught_up(unseen: Unseen | None, time: float) -> Unseen:
    if unseen is None:
        return Unseen.empty(time)
    lateness = min(max(time - unseen.time, 0.0), constants.MOST_CATCHING_UP)
    return unseen._replace(time=time, places=unseen.places + lateness * unseen.velocities)


def _particles(unseen: Unseen, picks: Array, model: LinearModel) -> tuple[Array, Array]:
    """The states of these particles, and which of them sit."""
    return model.whole_states(unseen.places[picks], unseen.velocities[picks]), unseen.sitting[picks]


def _from_density(
    unseen: Unseen, model: LinearModel, here: Array, horizon: Horizon, count: int, random: np.random.Generator
) -> Draws:
    """Few are drawn beyond what the robot could see within the horizon, and those few weigh more."""
    distances = np.hypot(*(unseen.places - here).T)
    favour = 1.0 / (1.0 + (distances / (0.8 * (horizon.reach + horizon.travel))) ** 4)
    favoured = unseen.weights * favour
    picks = resampled(favoured, count, random)
    states, sitting = _particles(unseen, picks, model)
    # The particles of a track that is not held apart may still be known to sit where they are.
    ages = np.where(sitting & (unseen.owners[picks] >= 0), 0.0, np.inf)
    return Draws(states, favoured.sum() / count / favour[picks], ages, np.full(count, -1), sitting)
