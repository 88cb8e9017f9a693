"""Keeps the vehicle from driving at or past a target, which may be a person."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.belief import Belief
from miwf_ros.models.dynamics import LinearModel
from miwf_ros.models.free_space import step_lengths
from miwf_ros.planning.safety.stopping import StoppingPaths

_CREEPING_TIME = 4.0  # Seconds. Within the standoff, the vehicle goes no faster than one standoff in this time.


class TargetSpace(NamedTuple):
    """The `FreeSpace` round targets. Each is a boundary."""

    places: Array  # (targets, 2)
    velocities: Array

    @classmethod
    def of(cls, belief: Belief, model: LinearModel, age: float) -> TargetSpace:
        """Those of a belief that is `age` seconds old, carried on in straight lines."""
        states = model.planar_states()
        if not states:
            return cls(np.zeros((0, 2)), np.zeros((0, 2)))
        places = belief.means[:, states[0]]
        velocities = belief.means[:, states[1]] if len(states) > 1 else np.zeros_like(places)
        return cls(places + age * velocities, velocities)

    def with_still(self, places: Array) -> TargetSpace:
        """These, and more that keep still at `places` (n, 2)."""
        if not len(places):
            return self
        return TargetSpace(np.concatenate([self.places, places]), np.concatenate([self.velocities, 0.0 * places]))

    @property
    def boundaries(self) -> int:
        return len(self.places)

    def distances(self, points: Array) -> Array:
        return _lengths(points[..., None, :] - self.places)

    def near(self, here: Array, distance: float, duration: float) -> TargetSpace:
        """Those that can come within `distance` of `here` in `duration` seconds."""
        near = self.distances(here) - duration * _lengths(self.velocities) < distance
        return TargetSpace(self.places[near], self.velocities[near])

    def forbid(self, speeds: Array, paths: StoppingPaths, standoff: float) -> Array:
        """For each option, whether it is too fast.

        It is if it is more than a creep, and a target is within the standoff now, or by walking on will be before
        the vehicle has slowed to a creep.
        """
        creeping_speed = standoff / _CREEPING_TIME
        later_places = self.places + paths.times[:, None, None] * self.velocities
        within: Array = _lengths(paths.points[..., None, :] - later_places).min(axis=-1) < standoff
        fast = step_lengths(paths.points) / np.diff(paths.times) > creeping_speed
        met_at_speed = (fast & (within[..., :-1] | within[..., 1:])).any(axis=(1, 2))
        within_now = within[0, 0, 0]
        return np.asarray((speeds > creeping_speed) & (within_now | met_at_speed))


def _lengths(vectors: Array) -> Array:
    return np.hypot(vectors[..., 0], vectors[..., 1])
