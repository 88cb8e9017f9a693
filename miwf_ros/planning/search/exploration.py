"""A value for what lies beyond the horizon, so that the whole floor gets searched.

Walkers come by sooner or later, but someone who sits is only found by going there. So one goal is held: the place with
the most unseen sitters for the time that it takes to reach. A motion earns its share of them by its progress toward it.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from miwf_ros.arrays import Array
from miwf_ros.estimation.walking import STILL_BELOW, resampled
from miwf_ros.planning.search import constants
from miwf_ros.planning.search.horizon import Horizon
from miwf_ros.planning.search.roadmap import Roadmap
from miwf_ros.planning.strategies.strategy import PlanningState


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

    def goal(
        self, state: PlanningState, fastest: float, roadmap: Roadmap, random: np.random.Generator
    ) -> FarGoal | None:
        """None if nobody can be sitting unseen. `fastest` is the highest speed among the tracks."""
        unseen, here, time = state.unseen, np.array(state.pose[:2]), state.windowed.belief.time
        if unseen is None or unseen.behaviour is None:
            return None
        if fastest > 2.0 * STILL_BELOW * unseen.behaviour.speed or time < self._last_walker:
            self._last_walker = time
        self._give_up_if_stuck(here, time)
        rows = np.flatnonzero(unseen.sitting & (unseen.owners < 0) & (unseen.weights > 0.0))
        if self._given_up:
            rows = rows[cdist(unseen.places[rows], np.array(self._given_up)).min(axis=1) > self._radius]
        if not len(rows):
            return None
        places, weights = unseen.places[rows], unseen.weights[rows]
        options = places[resampled(weights, 2 * constants.GOALS, random)]
        hysteresis = np.ones(len(options))
        if self._place is not None:
            options[0], hysteresis[0] = self._place, constants.GOAL_HYSTERESIS
        sitters = (cdist(options, places) < self._radius) @ weights
        per_metre = sitters / (self._horizon.reach + np.hypot(*(options - here).T))
        best = int((per_metre * hysteresis).argmax())
        self._place = options[best]
        route = roadmap.routes(here, options[best, None], math.ceil(1.5 * self._horizon.travel / roadmap.spacing))[0]
        commonness = min(unseen.behaviour.sitting_share / constants.USUAL_SITTING, 1.0)
        impatience = min((time - self._last_walker) / constants.PATIENCE, 1.0) ** 2
        worth = commonness * impatience * constants.FAR_SITTER_WORTH * float(per_metre[best])
        return FarGoal(options[best], route, worth)

    def _give_up_if_stuck(self, here: Array, time: float) -> None:
        then, there = self._progressed
        is_stuck = math.dist(here, there) < 0.25 * self._horizon.travel
        if is_stuck and 0.0 <= time - then < 2.0 * self._horizon.duration:
            return
        self._progressed = time, here
        if is_stuck and self._place is not None:
            self._given_up.append(self._place)
            self._place = None
