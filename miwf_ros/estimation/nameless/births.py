"""Targets that have no track yet, where there is no floor to spread them over."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.estimation.nameless import constants
from miwf_ros.estimation.nameless.measurements import Measurements


class Newcomers(NamedTuple):
    """What is known of a target that has no Gaussian track, if it made one of a scan's m detections."""

    density: Array  # (m,): such targets per m².
    names: Array | None = None  # (m,) of str: the coasting track that it most likely is, or empty.
    velocities: Array | None = None  # (m, 2). None if it could be going any way.
    velocity_covariances: Array | None = None  # (m, 2, 2)


class UniformBirths:
    """Targets appear anywhere in one sensor's view. How often is learnt from the tracks that are confirmed.

    Args:
        present: how many targets to expect in the first scan.
    """

    def __init__(self, present: float) -> None:
        self._undetected = present
        self._rate = constants.FIRST_BIRTH_RATE
        self._scans = constants.FIRST_BIRTH_SCANS

    def observe(self, measurements: Measurements) -> Newcomers:
        """Count one scan."""
        expected = self._undetected + max(self._rate, 0.1 * constants.FIRST_BIRTH_RATE)
        self._undetected = expected * (1.0 - measurements.sensor.coverage.detection_probability)
        self._scans = min(self._scans + 1.0, 0.2 * constants.MEMORY_COUNT)
        self._rate *= math.exp(-1.0 / self._scans)
        return Newcomers(np.full(len(measurements.points), expected / measurements.area))

    def count(self, confirmed: int) -> None:
        """Learn from the number of tracks that a scan has confirmed. A crowd at once counts as a few."""
        self._rate += min(confirmed, 3) / self._scans
