"""Gradient ascent on the information rate, and what to do where it has no gradient."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.information.rate_field import NEGLIGIBLE_RATE, RateField
from miwf_ros.planning.status import Status

_SETTLING_TICKS = 3.0
_STENCIL = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
_COMPASS = np.array([[math.cos(angle), math.sin(angle)] for angle in np.arange(8) * math.tau / 8])
_MOST_LANDMARKS = 16


class Wish(NamedTuple):
    """Where a strategy would go, before the vehicle's limits have their say."""

    heading: float
    speed: float
    status: Status


class Steering(NamedTuple):
    """The gradient strategy for a vehicle of this `speed` that is commanded every `period`."""

    speed: float
    period: float
    lookahead: float

    def climb(self, field: RateField, place: Array, status: Status = Status.CLIMBING) -> tuple[float, Wish | None]:
        """The rate here, and steepest ascent if there is a slope.

        Near a crest the speed falls with the distance left, so the vehicle settles instead of chattering.
        """
        probe = 0.01 * self.speed * self.period
        rates, gradients = field.rate_and_gradient(place + probe * _STENCIL)
        rate = max(float(rates[0]), 0.0)
        (x, y), east, north = gradients.tolist()
        slope = math.hypot(x, y)
        if not (rate > NEGLIGIBLE_RATE and slope * probe > 1e-12 * rate):
            return rate, None
        along_x, along_y = x / slope, y / slope
        fall = along_x * ((x - east[0]) * along_x + (y - east[1]) * along_y)
        fall += along_y * ((x - north[0]) * along_x + (y - north[1]) * along_y)
        to_crest = slope * probe / fall if fall > 0.0 else math.inf
        return rate, Wish(math.atan2(y, x), min(self.speed, to_crest / (_SETTLING_TICKS * self.period)), status)

    def explore(self, later: RateField, place: Array, landmarks: Callable[[Array], Array]) -> Wish:
        """With no slope now: climb the field as it will be, or else make for the best place in sight."""
        if wish := self.climb(later, place, Status.LOOKING_AHEAD)[1]:
            return wish
        marks = landmarks(later.means)
        marks = marks[np.argsort(np.hypot(*(marks - place).T))[:_MOST_LANDMARKS]]
        reach = self.speed * self.lookahead
        around = np.concatenate([[[0.0, 0.0]], 0.05 * reach * _COMPASS, 0.5 * reach * _COMPASS])
        candidates = (np.concatenate([[place], marks])[:, None] + around).reshape(-1, 2)
        distances = np.hypot(*(candidates - place).T)
        worth = later.rate(candidates) / (1.0 + distances / reach)
        best = int(worth.argmax())
        if not worth[best] > NEGLIGIBLE_RATE or worth[best] <= worth[0] * (1.0 + 1e-9):
            return Wish(0.0, 0.0, Status.FLAT)
        x, y = candidates[best] - place
        return Wish(math.atan2(y, x), min(self.speed, float(distances[best]) / self.period), Status.SEEKING)
