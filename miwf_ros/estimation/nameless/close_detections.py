"""Places near the robot where detections keep coming. They hold it off, whatever the tracker makes of them."""

from __future__ import annotations

from collections import deque

import numpy as np
from scipy.spatial.distance import cdist

from miwf_ros.arrays import Array
from miwf_ros.estimation.nameless import constants
from miwf_ros.models.readings import Detections

_MOST_PLACES = 32  # The nearest. They bound the safety filter's work in a flood.


class CloseDetections:
    """It finds them without ids, scores or tracks, so that no fault of theirs can blind it."""

    def __init__(self) -> None:
        self._scans: deque[Array] = deque(maxlen=constants.CLOSE_SCANS)
        self._places = np.zeros((0, 2))
        self._times = np.zeros(0)
        self._memories = np.zeros(0)  # Seconds for which each is kept.

    def add(self, scan: Detections) -> None:
        """Take in one of the robot's own scans."""
        ranges = np.hypot(*(scan.points - scan.pose[:2]).T)
        nearest = ranges.argsort()[:_MOST_PLACES]
        points = scan.points[nearest[ranges[nearest] < constants.CLOSE_RANGE]]
        self._scans.append(points)
        kept = np.abs(scan.time - self._times) < self._memories
        if len(points):
            hits = (cdist(points, np.concatenate(self._scans)) < constants.CLOSE_SPREAD).sum(axis=1)
            points = points[hits >= constants.CLOSE_HITS]
            kept &= _apart(self._places, points)
        self._places = np.concatenate([points, self._places[kept]])[:_MOST_PLACES]
        self._times = np.concatenate([np.full(len(points), scan.time), self._times[kept]])[:_MOST_PLACES]
        self._memories = np.append(np.full(len(points), constants.CLOSE_SECONDS), self._memories[kept])[:_MOST_PLACES]

    def note_walkers(self, places: Array) -> None:
        """Tracks that walk were just detected at `places` (k, 2). Soon forget those, or they would lie in the way."""
        is_theirs = cdist(self._places, places).min(axis=1, initial=np.inf) < constants.CLOSE_TO_WALKER
        self._memories[is_theirs] = constants.CLOSE_WALKING_SECONDS

    def beyond(self, tracked: Array) -> Array:
        """The places (n, 2) that none of the `tracked` places (k, 2) stands for."""
        return self._places[_apart(self._places, tracked)]


def _apart(places: Array, others: Array) -> Array:
    return cdist(places, others).min(axis=1, initial=np.inf) > constants.CLOSE_SPREAD
