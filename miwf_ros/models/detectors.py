"""Sensors that place a target in the plane, and so need no name for it: cameras, lidars and radars."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from miwf_ros.arrays import Array, checked_covariance, transpose
from miwf_ros.models.dynamics import SINGER_STATES
from miwf_ros.models.sensors import Bearing, Range


class Detector(ABC):
    """A `Sensor` whose one reading fixes a position. `noise` is 2 × 2, a spectral density."""

    def __init__(self, noise: ArrayLike, near: float = 0.1, states: Sequence[int] = SINGER_STATES["position"]) -> None:
        self.noise = checked_covariance(noise, 2, "noise", definite=True)
        self.near = near
        self.states = states

    @abstractmethod
    def measure(self, place: Array, state: Array) -> Array:
        """The noise-free reading, (..., 2)."""

    @abstractmethod
    def jacobian(self, place: Array, state: Array) -> Array:
        """The reading's derivative by the target's x and y, (..., 2, 2)."""

    @abstractmethod
    def position_noise(self, offsets: Array) -> Array:
        """The noise in x and y, (..., 2, 2), of a target at these offsets (..., 2) from the sensor.

        It is a spectral density: divide it by the period for one detection's covariance.
        """


class RangeBearing(Detector):
    """Z = the distance and the direction to the target. Both are smoothed within `near` of the sensor."""

    angular = (False, True)

    def __init__(self, noise: ArrayLike, near: float = 0.1, states: Sequence[int] = SINGER_STATES["position"]) -> None:
        super().__init__(noise, near, states)
        self._parts = Range(1.0, near), Bearing(1.0, near)

    def measure(self, place: Array, state: Array) -> Array:
        return np.concatenate([part.measure(place, state) for part in self._parts], axis=-1)

    def jacobian(self, place: Array, state: Array) -> Array:
        return np.concatenate([part.jacobian(place, state) for part in self._parts], axis=-2)

    def position_noise(self, offsets: Array) -> Array:
        bearings = np.arctan2(offsets[..., 1], offsets[..., 0])
        ranges = np.sqrt((offsets * offsets).sum(axis=-1, keepdims=True) + self.near**2)
        along = np.stack([np.cos(bearings), np.sin(bearings)], axis=-1)
        across = ranges * along[..., ::-1] * [-1.0, 1.0]
        slope = np.stack([along, across], axis=-1)
        return slope @ self.noise @ transpose(slope)


class Position(Detector):
    """Z = the target's x and y, with the same noise everywhere in view."""

    def measure(self, place: Array, state: Array) -> Array:
        return state + np.zeros_like(place)

    def jacobian(self, place: Array, state: Array) -> Array:
        return np.broadcast_to(np.eye(2), (*np.broadcast(place, state).shape, 2))

    def position_noise(self, offsets: Array) -> Array:
        return self.noise + np.zeros((*offsets.shape, 2))
