"""What counts against a motion, whatever it sees. The safety filter enforces limits: these keep plans clear of them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.chosen import Sighting
from miwf_ros.planning.search import constants
from miwf_ros.planning.search.constants import LOOK_STEPS, STEPS
from miwf_ros.planning.search.futures import Futures
from miwf_ros.planning.search.horizon import Horizon
from miwf_ros.planning.search.looks import Look
from miwf_ros.planning.search.rollout import Rollouts
from miwf_ros.planning.strategies.strategy import PlanningState

_MOST_JERK = 10.0  # So that jerk takes at most a tenth of the information.
_CROWD_STRIDE = 4  # A few of each track's draws are enough to show where it is.


class Distances(NamedTuple):
    """What plans keep, in metres."""

    standoff: float  # From targets, at the least.
    follow: float  # From targets, unless a nearer look is worth it.
    separation: float  # From team-mates.


class Costs:
    """The costs of one search. It is `seeking` if it follows a chosen target, or has nothing to keep or guard."""

    def __init__(
        self, state: PlanningState, futures: Futures, horizon: Horizon, distances: Distances, seeking: bool
    ) -> None:
        standoff, self._follow_distance, separation = distances
        self._surprise_cost = constants.SURPRISE_WHILE_SEEKING if seeking else constants.SURPRISE
        # A gain shrinks with the chance of its being the chosen target. Manners must not then keep the robot still.
        self._intruding_cost = constants.INTRUDING * (futures.chosen.probability if futures.chosen else 1.0)
        self._command = np.array(state.velocity)
        self._speed = horizon.travel / horizon.duration
        self._scales = np.array([self._speed, self._speed, constants.BRISK_TURN / horizon.step])
        draws = np.flatnonzero(futures.tracks >= 0)[::_CROWD_STRIDE]
        mates = [mate.places_at(horizon.look_times)[:, None] for mate in state.mates]
        close = state.detector.close_detections
        untracked = np.broadcast_to(close, (len(LOOK_STEPS), *close.shape))
        self._others = np.concatenate([futures.places[:, draws], untracked, *mates], axis=1)
        self._weights = np.append(_CROWD_STRIDE * futures.weights[draws], np.ones(len(close) + len(mates)))
        least = np.repeat([standoff, separation], [len(draws) + len(close), len(mates)])
        self._squared_distances = (constants.MARGIN * least) ** 2
        self._here = np.array(state.pose[:2])  # Single precision is enough for places that count from here.
        self._draws = (futures.places - self._here).astype(np.float32)
        self._unseen_weights = (futures.weights * (futures.tracks < 0)).astype(np.float32)
        self._standoff = standoff
        self._tracked = len(draws)
        gaps_if_still = np.sqrt(self._squared_gaps(self._here[None, None])[..., : self._tracked])
        self._unavoidable = self._intrusions(gaps_if_still)
        self._followed, self._followed_weights = _followed(futures)

    def net(self, rollouts: Rollouts, sightings: list[Look], information: Array, fresh: float) -> Array:
        """Each candidate's information less its costs. All but the `rollouts` are the objective's."""
        share_lost = constants.EFFORT * self._effort(rollouts) + constants.JERK * self._jerk(rollouts)
        share_lost += constants.GRAZING * self._grazing(rollouts)
        squared_gaps = self._squared_gaps(rollouts.places[:, LOOK_STEPS])
        targets_lost = constants.CROWDING * self._crowding(rollouts, squared_gaps)
        targets_lost += self._intruding_cost * self._intruding(np.sqrt(squared_gaps[..., : self._tracked]))
        targets_lost += constants.FALLING_BEHIND * self._falling_behind(rollouts)
        targets_lost += constants.BLOCKED * rollouts.blocked.mean(axis=1)
        targets_lost += self._surprise_cost * self._surprise(rollouts, sightings)
        return information - np.abs(information) * share_lost - fresh * targets_lost

    def _effort(self, rollouts: Rollouts) -> Array:
        return ((rollouts.commands / self._scales) ** 2).sum(axis=-1).mean(axis=1)

    def _jerk(self, rollouts: Rollouts) -> Array:
        last_command = np.broadcast_to(self._command, (len(rollouts.commands), 1, 3))
        changes = np.diff(rollouts.commands[:, : constants.SOON_STEPS], axis=1, prepend=last_command)
        return np.minimum(np.abs(changes / self._scales).sum(axis=(1, 2)), _MOST_JERK)

    def _grazing(self, rollouts: Rollouts) -> Array:
        weights = np.exp(-np.arange(STEPS) / constants.SOON_STEPS)
        return np.average(rollouts.tightness**2, axis=1, weights=weights)

    def _squared_gaps(self, places: Array) -> Array:
        """From places (candidates, times, 2) to the others then: (candidates, times, others)."""
        east = places[..., :1] - self._others[..., 0]
        north = places[..., 1:] - self._others[..., 1]
        return east * east + north * north

    def _crowding(self, rollouts: Rollouts, squared_gaps: Array) -> Array:
        too_close = squared_gaps < self._squared_distances
        return ((too_close @ self._weights) * rollouts.speeds[:, LOOK_STEPS]).mean(axis=1) / self._speed

    def _intruding(self, gaps: Array) -> Array:
        """Closing in on anyone. One who walks up to the robot is no cost."""
        intruding = np.maximum(self._intrusions(gaps) - self._unavoidable, 0.0) @ self._weights[: self._tracked]
        return intruding.mean(axis=1)

    def _falling_behind(self, rollouts: Rollouts) -> Array:
        gaps = np.linalg.norm(rollouts.places[:, LOOK_STEPS, None] - self._followed, axis=-1)
        return (np.maximum(gaps / self._follow_distance - 1.0, 0.0) @ self._followed_weights).mean(axis=1)

    def _intrusions(self, gaps: Array) -> Array:
        return np.maximum(1.0 - gaps / self._follow_distance, 0.0) ** 2

    def _surprise(self, rollouts: Rollouts, sightings: list[Look]) -> Array:
        ahead, radius = self._standoff * np.array(constants.SURPRISE_DISC, dtype=np.float32)
        moves = np.gradient(rollouts.places, axis=1)[:, LOOK_STEPS]
        courses = moves / (np.linalg.norm(moves, axis=-1, keepdims=True) + 1e-9)
        centres = rollouts.places[:, LOOK_STEPS] + ahead * courses
        centres = (centres - self._here).astype(np.float32).swapaxes(0, 1)
        east = centres[..., :1] - self._draws[:, None, :, 0]
        north = centres[..., 1:] - self._draws[:, None, :, 1]
        near = east * east + north * north < radius**2
        unseen = np.ones(near.shape[1:], dtype=bool)
        for look, sighting in enumerate(sightings):
            near[look] &= unseen
            unseen.put(sighting.pairs, False)
        expected_near = (near @ self._unseen_weights).T
        return (expected_near * rollouts.speeds[:, LOOK_STEPS]).mean(axis=1) / self._speed


def _followed(futures: Futures) -> tuple[Array, Array]:
    """A few paths (times, n, 2) of a chosen target, and their weights. One who is lost is left to the far goal."""
    is_seen = futures.chosen is not None and futures.chosen.sighting is Sighting.SEEN
    weights = futures.worth[0] * (np.asarray(futures.sureness) > 0.5) * is_seen
    draws = np.flatnonzero(weights)[::_CROWD_STRIDE]
    return futures.places[:, draws], _CROWD_STRIDE * weights[draws]
