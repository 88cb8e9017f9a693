"""All that the safety check needs to know of one tick."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.free_space import ConfigurationSpace, Part
from miwf_ros.models.vehicle import Pose
from miwf_ros.planning.safety.mates import MateSpace
from miwf_ros.planning.safety.screen import Screen
from miwf_ros.planning.safety.standoff import TargetSpace
from miwf_ros.planning.safety.stopping import Option
from miwf_ros.planning.safety.surroundings import Surroundings


@dataclass
class Scene:
    """The vehicle, and those parts of the free space whose boundaries it can reach before it has escaped."""

    time: float
    pose: Pose
    current: Option  # The last one chosen.
    parts: Sequence[Part]
    screen: Screen | None = None
    distances: Array | None = None  # To each boundary, if they are known.

    @classmethod
    def of(cls, time: float, pose: Pose, current: Option, parts: Sequence[Part], reach: float) -> Scene | None:
        """It is None if nothing is within `reach`. Targets move, so they are always taken to be."""
        here = np.array(pose[:2])
        near: list[Part] = []
        distances = []
        for part, needed in parts:
            from_here = part.distances(here)
            if isinstance(part, TargetSpace) or min(from_here.tolist()) < needed + reach:
                near.append((part, needed))
                distances.append(from_here)
        return cls(time, pose, current, near, distances=np.concatenate(distances)) if near else None

    @cached_property
    def surroundings(self) -> Surroundings:
        """For the full check. While the screen has a verdict, they are not needed."""
        return Surroundings(ConfigurationSpace(self.parts), np.array(self.pose[:2]), self.distances)

    @property
    def targets(self) -> TargetSpace | None:
        """Those that the vehicle must keep its distance from."""
        return next((part for part, _ in self.parts if isinstance(part, TargetSpace)), None)

    @property
    def is_mate(self) -> Array:
        """For each boundary."""
        return self._is(MateSpace)

    @property
    def is_target(self) -> Array:
        """For each boundary."""
        return self._is(TargetSpace)

    def _is(self, kind: type) -> Array:
        return np.array([isinstance(part, kind) for part, _ in self.parts for _ in range(part.boundaries)])
