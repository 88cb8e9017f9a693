"""What the vehicle must keep clear of at one tick, and whether given paths do."""

from __future__ import annotations

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.free_space import ConfigurationSpace, least_on_steps, step_lengths
from miwf_ros.planning.safety.stopping import with_rim

DRIFT = 0.05  # Of the distance along a path: how far from it the vehicle may stray, as with an error in its yaw.
ROUNDING = 1e-7


class Surroundings:
    """Boundaries, seen from the vehicle's place `here`. `distances` to each are given if they are known."""

    def __init__(self, space: ConfigurationSpace, here: Array, distances: Array | None = None) -> None:
        self.space = space
        self.here = here
        self.distances = space.distances(here) if distances is None else distances

    def least_distances(self, paths: Array) -> Array:
        """How near each bundle of paths may come to each boundary: (bundles, paths, n, 2) to (bundles, boundaries)."""
        travelled = np.zeros((*paths.shape[:-1], 1))
        travelled[..., 1:, 0] = step_lengths(paths).cumsum(axis=-1)
        samples = np.concatenate([paths, DRIFT * travelled], axis=-1)
        if paths.shape[1] > 1:
            samples = with_rim(samples)
        points = samples[..., :2]
        drift = samples[..., 2:]
        return least_on_steps(self.space.distances(points) - drift, step_lengths(points)).min(axis=(1, 2))

    def clear_steps(self, path: Array) -> int:
        """How many steps of a path (n, 2) from here come before the first that is too near to something."""
        on_steps = least_on_steps(self.space.distances(path), step_lengths(path))
        return int(np.logical_and.accumulate(self.shortfalls(on_steps, self.distances) == 0.0).sum())

    def shortfalls(self, distances: Array, distances_now: Array) -> Array:
        """By how much each row of `distances` is too near, or 0.

        From a boundary that is already too near, it is enough to come no nearer.
        One that the vehicle has crossed is no bar, since it must cross it again.
        """
        required = np.minimum(self.space.needed, distances_now) - ROUNDING
        missing = np.where(self.distances < 0.0, 0.0, required - distances)
        return missing.max(axis=-1, initial=0.0)
