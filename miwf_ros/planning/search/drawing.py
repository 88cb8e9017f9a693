"""Draws targets' present states: from tracks, from the density of unseen ones, and from a chosen target's cloud."""

from __future__ import annotations

import numpy as np

from miwf_ros.arrays import Array, sampling_root
from miwf_ros.estimation.nameless.density import kernel
from miwf_ros.estimation.walking import resampled
from miwf_ros.models.chosen import Chosen
from miwf_ros.models.dynamics import LinearModel
from miwf_ros.models.population import Unseen
from miwf_ros.planning.search import constants
from miwf_ros.planning.search.futures import Draws
from miwf_ros.planning.search.horizon import Horizon
from miwf_ros.planning.search.value import TrackValue
from miwf_ros.planning.strategies.strategy import PlanningState


class Drawer:
    """For one search, in this `state`."""

    def __init__(
        self, state: PlanningState, model: LinearModel, value: TrackValue, horizon: Horizon, random: np.random.Generator
    ) -> None:
        self._belief, self._here = state.windowed.belief, np.array(state.pose[:2])
        self._model, self._position = model, list(model.position or ())
        self._horizon, self._random = horizon, random
        self._unseen = unseen = state.unseen or Unseen.empty(self._belief.time)
        self._lateness = min(max(self._belief.time - unseen.time, 0.0), constants.MOST_CATCHING_UP)
        self._ages = value.ages(self._belief.covariances, self._belief.time)
        self._is_lost = self._ages >= value.lost_after
        self._distances = np.hypot(*(self._belief.means[:, self._position] - self._here).T)
        self._doubts = unseen.doubts

    def everyone(self, urgency: float, unseen_draws: int = constants.DRAWS_OF_UNSEEN) -> Draws | None:
        """Draws of every target, or None if there can be none. With no `urgency`, a sitter is worth a walker."""
        sitters_importance = urgency + (1.0 - urgency) / constants.SITTER_WORTH
        rows = self._held(np.zeros(len(self._ages)))
        count = min(constants.DRAWS_PER_TRACK, constants.DRAWS_OF_TRACKS // max(len(rows), 1))
        parts = [self._of_track(track, row, count) for track, row in enumerate(rows)]
        return self._joined(parts + self._of_density(rows, unseen_draws, sitters_importance), rows)

    def following(self, chosen: Chosen) -> Draws | None:
        """Draws of who the chosen target may be. The others matter only for being in the way."""
        by_name = dict(chosen.tracks)
        chances = np.array([by_name.get(name, 0.0) for name in self._belief.ids])
        rows = self._held(chances)
        parts = []
        for track, row in enumerate(rows):
            chance = chances[row] * (chances[row] > constants.RULED_OUT)
            count = constants.DRAWS_PER_STRANGER + round(2 * constants.DRAWS_PER_TRACK * chance)
            parts.append(self._of_track(track, row, count)._replace(importance=chance, sureness=chance))
        strangers = self._of_density(rows, constants.DRAWS_OF_UNSEEN // 2)
        parts += [each._replace(importance=0.0) for each in strangers]
        if chosen.weights.sum() > constants.RULED_OUT:
            parts.append(self._of_chosen(chosen))
        draws = self._joined(parts, rows)
        # Someone who is followed is watched even while they sit.
        return draws and draws._replace(sitting=np.zeros_like(draws.sitting), chosen=chosen)

    def _held(self, priorities: Array) -> list[int]:
        """The rows of the tracks that get draws of their own, from the nearest on.

        A lost track is worth no more than a target never seen, so its particles count among theirs.
        """
        ids = self._belief.ids
        rows = [row for row, name in enumerate(ids) if not (self._is_lost[row] and name in self._unseen.ids)]
        rows.sort(key=lambda row: (priorities[row] <= constants.RULED_OUT, self._distances[row]))
        return sorted(rows[: constants.MOST_TRACKS], key=self._distances.__getitem__)

    def _particles_of(self, row: int) -> Array:
        name, unseen = self._belief.ids[row], self._unseen
        return unseen.owners == (unseen.ids.index(name) if name in unseen.ids else len(unseen.ids))

    def _of_track(self, track: int, row: int, count: int) -> Draws:
        weights = self._unseen.weights * self._particles_of(row)
        existence = weights.sum()
        if existence > 0.0:  # It coasts as particles, which show what empty looks have ruled out.
            picks = resampled(weights, count, self._random)
            states, sitting = self._states(self._unseen, picks), self._unseen.sitting[picks]
            ages = np.where(sitting & self._are_news(picks), np.inf, self._ages[row])
        else:
            existence = 1.0
            root = sampling_root(self._belief.covariances[row])
            states = self._belief.means[row] + self._random.standard_normal((count, len(root))) @ root.T
            sitting = (np.arange(count) + 0.5) / count < dict(self._unseen.sitters).get(self._belief.ids[row], 0.0)
            states[sitting] = self._model.whole_states(states[sitting][:, self._position], np.zeros((sitting.sum(), 2)))
            ages = np.full(count, self._ages[row])
        return Draws(states, np.full(count, existence / count), ages, np.full(count, track), sitting)

    def _of_density(self, held: list[int], count: int, sitters_importance: float = 1.0) -> list[Draws]:
        """Of all particles but those of the `held` tracks, if there are any."""
        unseen = self._unseen
        weights = unseen.weights * ~np.any([self._particles_of(row) for row in held], axis=0)
        if not weights.any():
            return []
        picks, weights = self._near_picks(unseen.places, weights, count)
        ages = np.where(self._are_news(picks), np.inf, 0.0)
        sitting = unseen.sitting[picks]
        importance = np.where(sitting & (unseen.owners[picks] < 0), sitters_importance, 1.0)
        return [Draws(self._states(unseen, picks), weights, ages, np.full(count, -1), sitting, importance)]

    def _of_chosen(self, chosen: Chosen) -> Draws:
        """Someone found there is the chosen target by its share of all who are expected there."""
        count = int(np.clip(2.0 * chosen.weights.sum(), 0.1, 1.0) * constants.DRAWS_OF_UNSEEN)
        picks, weights = self._near_picks(chosen.places, chosen.weights, count)
        places, width = chosen.places[picks], constants.SURENESS_WIDTH * self._horizon.reach
        own = kernel(places, places, width) @ weights
        anyone = kernel(places, self._unseen.places[::4], width) @ (4.0 * self._unseen.weights[::4])
        sureness = own / (own + np.maximum(anyone - own, 0.5 * anyone))
        if not len(self._unseen.weights):  # With no floor, nothing is known of where others may be.
            sureness *= chosen.probability
        ages, tracks, sitting = np.full(count, np.inf), np.full(count, -1), np.zeros(count, dtype=bool)
        return Draws(self._states(chosen, picks), weights, ages, tracks, sitting, 1.0, sureness)

    def _are_news(self, picks: Array) -> Array:
        """Which of these particles stand for the chance that a look at them is needed."""
        doubts = self._doubts[picks]
        return np.asarray((doubts > constants.LEAST_DOUBT) & (self._random.random(len(picks)) < doubts))

    def _near_picks(self, places: Array, weights: Array, count: int) -> tuple[Array, Array]:
        """Rows and their weights. Few are drawn beyond what could be seen within the horizon, and those weigh more."""
        distances = np.hypot(*(places - self._here).T)
        favour = 1.0 / (1.0 + (distances / (0.8 * (self._horizon.reach + self._horizon.travel))) ** 4)
        picks = resampled(weights * favour, count, self._random)
        return picks, weights @ favour / count / favour[picks]

    def _states(self, particles: Unseen | Chosen, picks: Array) -> Array:
        velocities = particles.velocities[picks]
        return self._model.whole_states(particles.places[picks] + self._lateness * velocities, velocities)

    def _joined(self, parts: list[Draws], rows: list[int]) -> Draws | None:
        if not parts:
            return None
        states, weights, ages, tracks, sitting = (
            np.concatenate(column) for column in list(zip(*parts, strict=True))[:5]
        )
        importance = np.concatenate([part.importance * np.ones(len(part.weights)) for part in parts])
        sureness = np.concatenate([part.sureness * np.ones(len(part.weights)) for part in parts])
        ellipses = self._belief.covariances[rows][:, self._position][:, :, self._position]
        return Draws(states, weights, ages, tracks, sitting, importance, sureness, ellipses)
