"""A scan that is ready for the filter."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.coverage import View
from miwf_ros.models.detection_model import DetectionModel, shade
from miwf_ros.models.occupancy import OccupancyMap


class Measurements(NamedTuple):
    """A scan's m usable detections, and what it could see."""

    time: float
    sensor: DetectionModel
    view: View
    walls: OccupancyMap | None
    area: float  # Of the open sector, in m².
    points: Array  # (m, 2), in the world frame.
    noises: Array  # (m, 2, 2): their covariances.
    in_view: Array  # (m,) of bool: whether the sensor is known to see each one's place.
    scores: Array  # (m,): each one's standard score among false detections. NaN if it has none.
    score_odds: Array  # (m,): how much likelier that score is of a target than of clutter.
    tags: tuple[str, ...] | None  # The sensor's ids for them. An empty one means none.
    bodies: Array = np.zeros((0, 2))  # The places of the people who hide those behind them.

    def ranges(self, points: Array) -> Array:
        """From the sensor to each of the points (..., 2)."""
        offsets = points - self.view.pose[:2]
        return np.hypot(offsets[..., 0], offsets[..., 1])

    def shades(self, points: Array, bodies: Array) -> Array:
        """How deep each point (..., 2) lies in the shadow of each body (b, 2): (..., b)."""
        offsets = points - self.view.pose[:2]
        return shade((offsets[..., :1], offsets[..., 1:]), list((bodies - self.view.pose[:2]).T))

    def detection_chances(self, places: Array) -> tuple[Array, Array]:
        """The rows of the `places` (n, 2) in view, and the chance of detecting a detectable target at each."""
        rows = np.flatnonzero(self.view.contains(places))
        return rows, self.chances_if_in_view(places[rows])

    def chances_if_in_view(self, places: Array) -> Array:
        """Of detecting a detectable target at each of the `places` (n, 2), if no wall or edge hides it."""
        chances = self.sensor.probability_if_detectable(self.ranges(places))
        return chances * self.sensor.past_bodies(self.shades(places, self.bodies)) if len(self.bodies) else chances


def missed(detectable: Array, chances: Array) -> tuple[Array, Array]:
    """What a miss means for targets that are `detectable` with the probability d, and then detected with the chance q.

    Returns:
        The probability of the miss, 1 − d q, and d after it, d (1 − q) / (1 − d q).
    """
    undetected = 1.0 - detectable * chances
    return undetected, detectable * (1.0 - chances) / undetected
