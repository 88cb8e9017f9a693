"""What the guards share: how far the region's approaches reach, and who is nearest to it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.belief import Belief
from miwf_ros.models.region import Region
from miwf_ros.planning.mission import Mission
from miwf_ros.problem import Problem

_HYSTERESIS = 1.3  # How much nearer another target must be, to replace the one that is chased.
_ANGLES = np.arange(16) * math.tau / 16


class Tuning(NamedTuple):
    """A guard's constants. They are ratios, so that they carry over from people to ships."""

    extent: float = 1.0  # Of the approaches, in ways that a usual target goes until the window's middle.
    distance: float = 1.0  # From what it watches: in reaches for a search, and else in units of `best_range`.
    foresight: float = 0.0  # Targets are judged by where they will be after this share of the time to that middle.


def lead_time(mission: Mission, now: float) -> float:
    """Seconds to the middle of the windows."""
    opens, closes = mission.task.smoother.window(now)
    return max(0.5 * (opens + closes) - now, 0.0)


def extent(problem: Problem, tuning: Tuning) -> float:
    """How far the approaches reach beyond the region's edge."""
    region = problem.need(problem.task.region, "verification.region")
    way = _usual_speed(problem) * lead_time(problem.need(problem.mission, "vehicle"), 0.0)
    return tuning.extent * max(way, 0.5 * region.width)


def centre(region: Region) -> Array:
    """The middle of the box round it, (2,)."""
    return 0.5 * (region.corners.min(axis=0) + region.corners.max(axis=0))


def grown(region: Region, distance: float) -> Region:
    """A convex polygon round all that is within about this distance of the region."""
    directions = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=-1)
    outermost = region.corners[(directions @ region.corners.T).argmax(axis=1)]
    return Region(outermost + distance * directions)


class NearestTarget:
    """Chooses the target that is nearest to the region, among those on its approaches."""

    def __init__(self, problem: Problem, tuning: Tuning) -> None:
        self._mission = problem.need(problem.mission, "vehicle")
        self._region = problem.need(problem.task.region, "verification.region")
        self._extent = extent(problem, tuning)
        self._foresight = tuning.foresight
        self._chosen = ""

    def place(self, belief: Belief) -> Array | None:
        """Where it is now, (2,), or None if the approaches are empty."""
        mission = self._mission
        later = belief.time + self._foresight * lead_time(mission, belief.time)
        distances = self._region.distances(mission.landmarks(mission.task.smoother.motion.predict(belief, later).means))
        near = distances < self._extent
        if not near.any():
            return None
        costs = np.maximum(distances, 0.0) + 0.5 * self._region.width
        costs[np.array(belief.ids) == self._chosen] /= _HYSTERESIS
        row = int(np.where(near, costs, np.inf).argmin())
        self._chosen = belief.ids[row]
        return mission.landmarks(belief.means)[row]


def _usual_speed(problem: Problem) -> float:
    """As the file has it: the population's, or that of a first estimate."""
    if problem.population:
        return problem.population.speed
    if problem.tracks:
        return math.sqrt(2.0) * problem.tracks.first_speed
    _, *derivatives = problem.model.planar_states()
    if not (derivatives and problem.prior):
        return 0.0
    velocity = derivatives[0]
    squares = problem.prior.means[:, velocity] ** 2 + problem.prior.covariances[:, velocity, velocity]
    return math.sqrt(squares.sum(axis=1).mean())
