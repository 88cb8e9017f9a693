"""Proposes motions: ways to follow, look round, seek and find a better view, and variations of a good one."""

from __future__ import annotations

import math

import numpy as np

from miwf_ros.arrays import Array, plane
from miwf_ros.models.vehicle import Pose
from miwf_ros.planning.search import constants
from miwf_ros.planning.search.futures import Futures
from miwf_ros.planning.search.horizon import Horizon
from miwf_ros.planning.search.manoeuvres import Manoeuvre
from miwf_ros.planning.search.rollout import VehicleModel


class Proposer:
    """Manoeuvres for a sensor at this pose. They are drawn anew for each search, so that few are needed."""

    def __init__(self, futures: Futures, sensor: Pose, horizon: Horizon, random: np.random.Generator) -> None:
        self._futures = futures
        self._matters = futures.worth.any(axis=0)
        self._numbers = futures.tracks_that_matter()
        self._tracks = futures.mean_paths(self._numbers)
        self._here = np.array(sensor[:2])
        self._yaw = sensor.yaw
        self._horizon = horizon
        self._random = random

    def manoeuvres(self, gap: float, turn_rate: float, field_of_view: float) -> list[Manoeuvre]:
        """All kinds, for a vehicle that follows a target from `gap` behind, and turns at up to `turn_rate`."""
        return (
            self._following(gap)
            + self._looking_round(turn_rate)
            + self._swapping(field_of_view)
            + self._seeking()
            + self._vantages()
        )

    def _following(self, gap: float) -> list[Manoeuvre]:
        gaps = 0.6 * gap, gap, 0.5 * self._horizon.reach, math.inf
        found = []
        for track, path in zip(self._numbers[: constants.MOST_FOLLOWED], self._tracks, strict=False):
            found += [Manoeuvre(self._here, path, gap=each) for each in gaps]
            found += [Manoeuvre(path[len(path) // 4], path, gap=gap, route_share=share) for share in (0.2, 0.5)]
            # The mean of two corridors is in a wall, so single draws are followed too.
            draws = np.flatnonzero(self._futures.tracks == track)
            for own_path in self._paths(draws, 4 if len(self._tracks) < 3 else 2):
                found.append(Manoeuvre(own_path[-1], own_path, pace=min(self._random.uniform(0.5, 1.2), 1.0)))
        return found

    def _looking_round(self, turn_rate: float) -> list[Manoeuvre]:
        times = self._horizon.look_times
        fixed = (np.arange(constants.LOOKS) + self._random.random()) * math.tau / constants.LOOKS
        bearings = [np.full(len(times), bearing) for bearing in fixed]
        bearings += [self._yaw + side * (0.5 + turn_rate * times) for side in (1.0, -1.0)]
        return [Manoeuvre(self._here, self._here + self._horizon.reach * plane(np.exp(1j * each))) for each in bearings]

    def _swapping(self, field_of_view: float) -> list[Manoeuvre]:
        """To and fro between two tracks, turning only until each is well inside the view."""
        count, times = self._tracks.shape[:2]
        found = []
        for _ in range(min(4 * count, constants.MOST_SWAPS) if count > 1 else 0):
            first, second = (self._tracks[self._random.choice(count, 2, replace=False)] - self._here) @ [1.0, 1.0j]
            apart = np.angle(second * first.conjugate())
            saved = np.sign(apart) * np.minimum(0.5 * np.abs(apart), 0.3 * field_of_view)
            stay_first, stay_second = self._random.integers(2, 6, size=2)
            at_first = np.arange(times) % (stay_first + stay_second) < stay_first
            aims = np.where(at_first, first * np.exp(1j * saved), second * np.exp(-1j * saved))
            gap = self._random.choice([0.6 * self._horizon.reach, math.inf])
            found.append(Manoeuvre(self._here, self._here + plane(aims), gap=gap))
        return found

    def _seeking(self) -> list[Manoeuvre]:
        paths = self._paths(np.flatnonzero((self._futures.tracks < 0) & self._matters), constants.GOALS)
        return [Manoeuvre(path[len(path) // 2], path) for path in paths]

    def _vantages(self) -> list[Manoeuvre]:
        """To a place nearby, and from there toward a track, between two, or toward any draw."""
        subjects = [*self._tracks, *self._paths(np.flatnonzero(self._matters), 4)]
        if len(self._tracks) > 1:
            subjects += list(0.5 * (self._tracks + self._random.permutation(self._tracks)))
        if not subjects:
            return []
        distances = 0.6 * self._horizon.travel * self._random.random(constants.GOALS)
        goals = self._here + plane(distances * np.exp(1j * self._random.uniform(0.0, math.tau, constants.GOALS)))
        return [Manoeuvre(goal, subjects[self._random.integers(len(subjects))]) for goal in goals]

    def _paths(self, draws: Array, count: int) -> Array:
        """The paths of a few of these draws, (count, times, 2), or of none if there are none."""
        picked = self._random.choice(draws, count) if len(draws) else draws
        return self._futures.places[:, picked].swapaxes(0, 1)


def variations(commands: Array, count: int, model: VehicleModel, random: np.random.Generator) -> Array:
    """Commands (count, steps, 3) near the given ones (steps, 3), which come first unchanged.

    The heading is varied rather than the turn rate, so that a glance aside ends facing as before.
    """
    sizes = random.choice(constants.VARIATION_SIZES, (count, 1, 1))
    sizes[0] = 0.0
    knots = sizes * random.standard_normal((count, 3, constants.VARIATION_KNOTS + 1))
    knots[:, 2, 0] = 0.0  # The present heading is what it is.
    # The knots crowd toward the start, which is the part that is driven.
    between_knots = constants.VARIATION_KNOTS * np.sqrt(np.linspace(0.0, 1.0, constants.STEPS + 1))
    blend = np.maximum(1.0 - np.abs(between_knots - np.arange(constants.VARIATION_KNOTS + 1)[:, None]), 0.0)
    x, y, heading = (knots @ blend).swapaxes(0, 1)
    x_changes = model.vehicle.speed * x[:, 1:]
    y_changes = model.vehicle.speed * y[:, 1:] * model.holonomic
    return commands + np.stack([x_changes, y_changes, np.diff(heading) / model.step], axis=-1)
