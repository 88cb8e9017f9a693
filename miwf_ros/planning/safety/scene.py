"""All that the safety check needs to know of one tick."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.free_space import ConfigurationSpace, FreeSpace
from miwf_ros.models.vehicle import Pose
from miwf_ros.planning.safety.mates import MateSpace
from miwf_ros.planning.safety.standoff import Targets
from miwf_ros.planning.safety.stopping import Option
from miwf_ros.planning.safety.surroundings import Surroundings

Part = tuple[FreeSpace, float]  # With the distance to keep from its boundaries.


class Scene(NamedTuple):
    """The vehicle, and those parts of the free space whose boundaries it can reach before it has escaped."""

    time: float
    pose: Pose
    current: Option  # The last one chosen.
    surroundings: Surroundings
    targets: Targets | None

    @classmethod
    def of(cls, time: float, pose: Pose, current: Option, parts: Sequence[Part], reach: float) -> Scene | None:
        """It is None if nothing is within `reach`. Targets move, so they are always taken to be."""
        here = np.array(pose[:2])
        near: list[Part] = []
        distances = []
        for part, needed in parts:
            from_here = part.distances(here)
            if isinstance(part, Targets) or min(from_here.tolist()) < needed + reach:
                near.append((part, needed))
                distances.append(from_here)
        if not near:
            return None
        targets = next((part for part, _ in near if isinstance(part, Targets)), None)
        surroundings = Surroundings(ConfigurationSpace(near), here, np.concatenate(distances))
        return cls(time, pose, current, surroundings, targets)

    @property
    def is_mate(self) -> Array:
        """For each boundary."""
        return self._is(MateSpace)

    @property
    def is_target(self) -> Array:
        """For each boundary."""
        return self._is(Targets)

    def _is(self, kind: type) -> Array:
        parts = self.surroundings.space.parts
        return np.array([isinstance(part, kind) for part, _ in parts for _ in range(part.boundaries)])
