"""A value for what lies beyond the horizon, so that the whole floor gets searched.

Walkers come by sooner or later. Someone who sits, or one chosen person who is lost, is only found by going there.
So one goal is held: the place with the most such prizes for the time that it takes to reach. A motion earns its share
of them by its progress toward it.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from miwf_ros.arrays import Array
from miwf_ros.estimation.walking import STILL_BELOW, resampled
from miwf_ros.models.population import Unseen
from miwf_ros.planning.search import constants
from miwf_ros.planning.search.futures import Futures
from miwf_ros.planning.search.horizon import Horizon
from miwf_ros.planning.search.roadmap import Roadmap
from miwf_ros.planning.strategies.strategy import PlanningState


class Prizes(NamedTuple):
    """Places (n, 2), and the targets (n,) that a look at each would add to the forecast for long."""

    places: Array
    weights: Array
    greed: float = constants.GREED  # The power of a prize, against its distance.

    @classmethod
    def of_chosen(cls, futures: Futures) -> Prizes:
        """Where a chosen target will soon be. A trail counts for more than as much probability among a crowd."""
        soon = len(futures.places) // 2
        return cls(futures.places[soon], constants.FAR_CHOSEN * futures.worth[soon] * futures.sureness, 1.0)


class FarGoal(NamedTuple):
    """A place, the start of the route there (n, 2), and the worth of a metre along it, in targets."""

    place: Array
    route: Array
    worth: float

    def earnings(self, ends: Array) -> Array:
        """In targets, for motions that end at these places (candidates, 2)."""
        along = np.append(0.0, np.linalg.norm(np.diff(self.route, axis=0), axis=1).cumsum())
        distances = cdist(ends, self.route)
        return self.worth * (along[distances.argmin(axis=1)] - distances.min(axis=1))


class Exploration:
    """Chooses the goal anew at each search. One that the robot gets no nearer to is given up for a while."""

    def __init__(self, horizon: Horizon) -> None:
        self._horizon = horizon
        self._radius = 0.5 * horizon.reach  # What one look takes in.
        self._place: Array | None = None
        self._last_walker = math.inf  # When one was last tracked, or else the start.
        self._progressed = 0.0, np.zeros(2)  # When the robot last got anywhere, and where it was.
        self._given_up: deque[Array] = deque(maxlen=constants.GIVEN_UP_GOALS)

    def urgency(self, state: PlanningState, velocities: Array, floor_each: float) -> float:
        """From 0 to 1: how far the search should turn from walkers to sitters.

        Args:
            velocities: the tracks', (n, 2).
            floor_each: m² of floor for each target that is expected. The more, the longer a walker takes to come by.
        """
        behaviour, time = state.unseen and state.unseen.behaviour, state.windowed.belief.time
        if not behaviour:
            return 0.0
        fastest = np.hypot(*velocities.T).max(initial=0.0)
        if fastest > 2.0 * STILL_BELOW * behaviour.speed or time < self._last_walker:
            self._last_walker = time
        patience = constants.PATIENCE * max(floor_each / constants.USUAL_FLOOR_EACH, 1.0)
        commonness = min(behaviour.sitting_share / constants.USUAL_SITTING, 1.0)
        return commonness * min((time - self._last_walker) / patience, 1.0) ** 2

    def prizes(self, state: PlanningState, urgency: float) -> Prizes:
        """What only a journey can gain."""
        unseen = state.unseen or Unseen.empty(0.0)
        doubts = unseen.doubts
        is_wanted = unseen.sitting & (doubts > constants.LEAST_DOUBT)
        # One who is said to be somewhere about needs no patience: they are known not to be walking.
        is_expected = (unseen.owners >= 0) & (doubts == 1.0)
        return Prizes(unseen.places, unseen.weights * doubts * is_wanted * np.where(is_expected, 1.0, urgency))

    def goal(
        self, state: PlanningState, prizes: Prizes, roadmap: Roadmap, random: np.random.Generator
    ) -> FarGoal | None:
        """None if there is no prize."""
        here = np.array(state.pose[:2])
        self._give_up_if_stuck(here, state.windowed.belief.time)
        rows = np.flatnonzero(prizes.weights > 0.0)
        if self._given_up:
            untried = cdist(prizes.places[rows], np.array(self._given_up)).min(axis=1) > self._radius
            rows = rows[untried] if untried.any() else rows
        if not len(rows):
            self._place = None
            return None
        places, weights = prizes.places[rows], prizes.weights[rows]
        options = places[resampled(weights, 2 * constants.GOALS, random)]
        hysteresis = np.ones(len(options))
        if self._place is not None and not self._is_cleared(self._place, here, places, weights):
            options[0], hysteresis[0] = self._place, constants.GOAL_HYSTERESIS
        in_one_look = (cdist(options, places) < self._radius) @ weights
        distances = roadmap.distances(here, options)
        per_metre = in_one_look / (self._horizon.reach + distances)
        # What is left behind now costs a journey of its own later. So a small prize nearby comes first.
        to_drive = np.maximum(distances - self._radius, 0.0) + 0.5 * self._radius
        best = int((in_one_look**prizes.greed / to_drive * hysteresis).argmax())
        self._place = options[best]
        route = roadmap.routes(here, options[best, None], math.ceil(1.5 * self._horizon.travel / roadmap.spacing))[0]
        return FarGoal(options[best], route, constants.FAR_WORTH * float(per_metre[best]))

    def _is_cleared(self, goal: Array, here: Array, places: Array, weights: Array) -> bool:
        """Whether the goal itself has been seen, and its prizes are only those hidden round about."""
        gaps = np.hypot(*(places - goal).T)
        is_empty = weights @ (gaps < 0.3 * self._radius) < 0.05 * (weights @ (gaps < self._radius))
        return bool(is_empty and math.dist(goal, here) < self._horizon.reach)

    def _give_up_if_stuck(self, here: Array, time: float) -> None:
        then, there = self._progressed
        is_stuck = math.dist(here, there) < 0.25 * self._horizon.travel
        if is_stuck and 0.0 <= time - then < 2.0 * self._horizon.duration:
            return
        self._progressed = time, here
        if is_stuck and self._place is not None:
            self._given_up.append(self._place)
            self._place = None
