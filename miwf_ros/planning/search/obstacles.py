"""People and things that stand still, and that the safety filter will not let the robot pass closely."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from miwf_ros.arrays import Array
from miwf_ros.planning.safety.standoff import TargetSpace
from miwf_ros.planning.search import constants


class Obstacles:
    """It remembers those that last, or a robot that turned to go round one would forget it and turn back.

    Args:
        standoff: the distance that the filter keeps.
    """

    def __init__(self, standoff: float) -> None:
        self._standoff = standoff
        self._places = np.zeros((0, 2))
        self._first_times = np.zeros(0)
        self._last_times = np.zeros(0)

    def update(self, time: float, targets: TargetSpace, close_detections: Array) -> Array:
        """Their places (n, 2), given the tracks and the detections that no track stands for."""
        if not self._standoff:
            return self._places
        gaps = cdist(close_detections, self._places)
        is_same = gaps < 0.5 * self._standoff
        first_times = np.where(is_same, self._first_times, time).min(axis=1, initial=time)
        memory = np.where(self._have_lasted(), constants.OBSTACLE_MEMORY, constants.LASTING_SECONDS)
        kept = ~is_same.any(axis=0) & (np.abs(time - self._last_times) < memory)
        self._places = np.concatenate([close_detections, self._places[kept]])
        self._first_times = np.append(first_times, self._first_times[kept])
        self._last_times = np.append(np.full(len(first_times), time), self._last_times[kept])
        standing = targets.places[np.hypot(*targets.velocities.T) < constants.STANDING_BELOW]
        return np.concatenate([self._places[self._have_lasted()], standing])

    def _have_lasted(self) -> Array:
        return self._last_times - self._first_times > constants.LASTING_SECONDS
