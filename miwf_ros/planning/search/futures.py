"""Where targets may go: weighted draws of their states, and then of their paths."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.information.target_motion import TargetMotion
from miwf_ros.models.chosen import Chosen

_NO_ELLIPSES = np.zeros((0, 2, 2))


class Draws(NamedTuple):
    """Weighted draws of targets' present states. Those of each track come first, from the nearest track on."""

    states: Array  # (draws, n)
    weights: Array  # (draws,): the number of targets that each stands for.
    ages: Array  # (draws,): seconds since it was detected, as its covariance has it. Infinite with no track.
    tracks: Array  # (draws,): the number of its track, or -1.
    sitting: Array  # (draws,) of bool: it keeps still, so what is known of it does not age.
    importance: Array | float = 1.0  # (draws,): the chance that it matters.
    sureness: Array | float = 1.0  # (draws,): how sure the tracker would be, on seeing it, that it matters.
    ellipses: Array = _NO_ELLIPSES  # (tracks, 2, 2): the covariance of each track's position.
    chosen: Chosen | None = None  # The one target that matters, if these are draws of who that may be.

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
    importance: Array | float = 1.0  # For a guard, (times, draws): the share of the window spent in the region.
    sureness: Array | float = 1.0
    ellipses: Array = _NO_ELLIPSES
    chosen: Chosen | None = None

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
        return float(self.worth.max(axis=0)[(self.tracks >= 0) & ~self.sitting].sum())

    def first_draws(self) -> Array:
        """One draw of each track, from the nearest track on."""
        return np.unique(self.tracks[self.tracks >= 0], return_index=True)[1]

    def mean_paths(self, tracks: list[int]) -> Array:
        """(tracks, times, 2)"""
        means = [self.places[:, self.tracks == track].mean(axis=1) for track in tracks]
        return np.reshape(means, (-1, len(self.places), 2))
