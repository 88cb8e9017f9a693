"""The way back for a vehicle that is outside its area, or too near an edge."""

from __future__ import annotations

import cmath
import math
from functools import cached_property

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.area import Area

_COMPASS = np.exp(1j * np.linspace(0.0, math.tau, 16, endpoint=False))


class WayBack:
    """Finds the nearest place that is `needed` from every edge."""

    def __init__(self, area: Area, needed: float) -> None:
        self._area = area
        self._needed = needed

    def heading(self, here: complex) -> float:
        nearby = here + 1.5 * self._needed * _COMPASS
        roomy = self._area.clearance(nearby).min(axis=1) >= self._needed
        offsets = np.concatenate([nearby[roomy], self._roomy_places]) - here
        return cmath.phase(offsets[np.abs(offsets).argmin()])

    @cached_property
    def _roomy_places(self) -> Array:
        """Points of a grid with room to manoeuvre, or else those with the most."""
        corners = np.concatenate(self._area.corners)
        x, y = np.linspace(corners.min(axis=0) - self._needed, corners.max(axis=0) + self._needed, 60).T
        rows = x + 1j * y[:, None]
        clearance = np.array([self._area.clearance(row).min(axis=1) for row in rows])
        return rows[clearance >= min(self._needed, clearance.max())]
