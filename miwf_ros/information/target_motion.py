"""Where targets may be at times to come. The forecast, the search, the scheduler and the warnings all ask this."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np
from scipy.special import ndtri

from miwf_ros.arrays import Array, sampling_root
from miwf_ros.information.motion import Motion
from miwf_ros.models.occupancy import OccupancyMap


class TargetMotion(Protocol):
    """A model of how targets move while nothing is measured."""

    def paths(self, states: Array, start: float, times: Array, random: np.random.Generator) -> Array:
        """One path (times, ..., draws, 2) from each of the `states` (..., draws, n), which hold at `start`.

        `times` rise, and count from `start`.
        """


class LinearMotion:
    """By the problem's model, with `noise_share` of its process noise. At a wall, a target waits for a clear way."""

    def __init__(
        self, motion: Motion, position: tuple[int, int], walls: OccupancyMap | None = None, noise_share: float = 1.0
    ) -> None:
        self._motion = motion
        self._position = list(position)
        self._walls = walls
        self._noise_scale = math.sqrt(noise_share)

    def paths(self, states: Array, start: float, times: Array, random: np.random.Generator) -> Array:
        place = states[..., self._position]
        places = []
        previous = 0.0
        for time in times.tolist():
            transition, noise = self._motion.between(start + previous, start + time)
            kicks = ndtri(stratified(random, *states.shape[-2:])) @ sampling_root(noise).T
            states = states @ transition.T + self._noise_scale * kicks
            wanted = states[..., self._position]
            place = np.where(crosses(self._walls, place, wanted)[..., None], place, wanted) if self._walls else wanted
            places.append(place)
            previous = time
        return np.stack(places)


def crosses(walls: OccupancyMap, starts: Array, ends: Array) -> Array:
    """Whether each step (..., 2) leads from free space into or through a wall."""
    steps = ends - starts
    lengths = np.hypot(steps[..., 0], steps[..., 1])
    free_lengths = walls.free_ranges(starts, np.arctan2(steps[..., 1], steps[..., 0]), lengths.max() + walls.resolution)
    return walls.is_free(starts) & ((free_lengths < lengths) | ~walls.is_free(ends))


def stratified(random: np.random.Generator, draws: int, columns: int) -> Array:
    """Uniform numbers, (draws, columns). Each column holds the middles of equal bins, shuffled."""
    return (random.random((draws, columns)).argsort(axis=0) + 0.5) / draws
