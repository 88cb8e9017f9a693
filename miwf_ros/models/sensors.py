"""Sensors: Z = h(place, X) + n, with n white of spectral density Σ_N."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from miwf_ros.arrays import Array, checked_covariance, whitener
from miwf_ros.errors import InputError
from miwf_ros.models.dynamics import SINGER_STATES

_PLANE = np.eye(2)


class Sensor(Protocol):
    """What a sensor has. `place` is (..., 2) and `state` is (..., k); leading axes broadcast.

    A sensor may also have `jacobian_slope(place, state)`, of shape (..., 2, m, k): the derivative
    of the Jacobian by the sensor's x and y. Central differences stand in where it has none.
    One whose readings are angles sets `angular = True`, or gives one flag per reading.
    """

    states: Sequence[int]  # The k states that it reads. `state` holds just these.
    noise: Any  # Σ_N, m × m. A reading averaged over dt has covariance Σ_N / dt.

    def measure(self, place: Array, state: Array) -> Array:
        """The noise-free reading, (..., m)."""

    def jacobian(self, place: Array, state: Array) -> Array:
        """The reading's derivative by the state, (..., m, k)."""


class PseudoRange:
    """Z = α / (d² + β), with d the distance from the sensor to the target."""

    def __init__(
        self, alpha: float, beta: float, noise: ArrayLike, states: Sequence[int] = SINGER_STATES["position"]
    ) -> None:
        self.alpha = _above_zero(alpha, "alpha")
        self.beta = _above_zero(beta, "beta")
        self.noise = checked_covariance(noise, 1, "noise", definite=True)
        self.states = states

    def measure(self, place: Array, state: Array) -> Array:
        return self.alpha / _offset_and_squared_range(place, state, self.beta)[1]

    def jacobian(self, place: Array, state: Array) -> Array:
        """2α (l − r)' / (d² + β)², for a sensor at l and a target at r."""
        offset, squared_range = _offset_and_squared_range(place, state, self.beta)
        return (2.0 * self.alpha / (squared_range * squared_range) * offset)[..., None, :]

    def jacobian_slope(self, place: Array, state: Array) -> Array:
        offset, squared_range = _offset_and_squared_range(place, state, self.beta)
        bend = _PLANE - (4.0 / squared_range * offset)[..., :, None] * offset[..., None, :]
        return ((2.0 * self.alpha / (squared_range * squared_range))[..., None] * bend)[..., None, :]


class Range:
    """Z = √(d² + h²), as UWB measures it, with d the distance in the plane.

    h is the sensor's `height` above the target. It counts as at least `near`, which smooths the tip of the cone.
    """

    def __init__(
        self,
        noise: ArrayLike,
        near: float = 0.1,
        states: Sequence[int] = SINGER_STATES["position"],
        height: float = 0.0,
    ) -> None:
        self.noise = checked_covariance(noise, 1, "noise", definite=True)
        self.near = _above_zero(near, "near")
        self.states = states
        self.height = height

    @property
    def _floor(self) -> float:
        return max(self.near, abs(self.height)) ** 2

    def measure(self, place: Array, state: Array) -> Array:
        _, squared_range = _offset_and_squared_range(place, state, self._floor)
        return np.sqrt(squared_range)

    def jacobian(self, place: Array, state: Array) -> Array:
        offset, squared_range = _offset_and_squared_range(place, state, self._floor)
        return (-offset / np.sqrt(squared_range))[..., None, :]


class Bearing:
    """Z = the direction to the target, in radians from +x. Its gain fades within `near` of the sensor."""

    angular = True

    def __init__(self, noise: ArrayLike, near: float = 0.1, states: Sequence[int] = SINGER_STATES["position"]) -> None:
        self.noise = checked_covariance(noise, 1, "noise", definite=True)
        self.near = _above_zero(near, "near")
        self.states = states

    def measure(self, place: Array, state: Array) -> Array:
        offset = state - place
        return np.arctan2(offset[..., 1:], offset[..., :1])

    def jacobian(self, place: Array, state: Array) -> Array:
        offset, squared_range = _offset_and_squared_range(place, state, self.near**2)
        return (offset[..., ::-1] * [1.0, -1.0] / squared_range)[..., None, :]


def _offset_and_squared_range(place: Array, state: Array, floor: float) -> tuple[Array, Array]:
    """l − r and d² + floor."""
    offset = place - state
    squares = offset * offset
    return offset, squares[..., :1] + squares[..., 1:] + floor


def _above_zero(value: float, name: str) -> float:
    if not 0.0 < value < np.inf:
        raise InputError(f"{name}: must be above 0, not {value:g}")
    return value


class UnitSensor:
    """Any sensor, checked, with its Jacobian scaled so that its noise density is I."""

    def __init__(self, sensor: Sensor, size: int) -> None:
        name = type(sensor).__name__
        for member in ("states", "noise", "measure", "jacobian"):
            if not hasattr(sensor, member):
                raise InputError(f"{name}: a sensor needs `{member}`")
        self.source = sensor
        self.states = np.array(sensor.states, dtype=int)
        if not (len(self.states) and set(sensor.states) <= set(range(size))):
            raise InputError(f"{name}.states: must be among the model's states, 0 to {size - 1}")
        shape = np.shape(sensor.jacobian(np.ones((3, 2)), np.zeros((4, 1, len(self.states)))))
        if len(shape) != 4 or shape[:2] != (4, 3) or shape[3] != len(self.states):
            raise InputError(f"{name}.jacobian: must broadcast its arguments and return (..., readings, states)")
        self.readings = shape[2]
        self.noise = checked_covariance(sensor.noise, self.readings, f"{name}.noise", definite=True)
        self.whitener = whitener(self.noise)
        self._selection = np.eye(size)[self.states]
        self._gain = float(self.whitener[0, 0])
        self.angular = np.broadcast_to(np.array(getattr(sensor, "angular", False), dtype=bool), self.readings)

    def jacobian(self, place: Array, state: Array) -> Array:
        """The whitened reading's derivative by the states that it reads, (..., readings, k)."""
        return self._whitened(self.source.jacobian(place, state))

    def rows(self, place: Array, means: Array) -> Array:
        """C over the whole state, (targets, readings, n), at each of the `means`."""
        return self.jacobian(place, means.take(self.states, 1)) @ self._selection

    def block(self, matrices: Array) -> Array:
        """The rows and columns of the states that it reads: (targets, n, n) to (targets, k, k)."""
        return matrices.take(self.states, 1).take(self.states, 2)

    def jacobian_slope(self, place: Array, state: Array) -> Array:
        """The derivative of `jacobian` by the sensor's x and y, (..., 2, readings, k)."""
        if hasattr(self.source, "jacobian_slope"):
            return self._whitened(self.source.jacobian_slope(place, state))
        step = 1e-5
        changes = [self.jacobian(place + move, state) - self.jacobian(place - move, state) for move in step * _PLANE]
        return np.stack(changes, axis=-3) / (2.0 * step)

    def _whitened(self, rows: Array) -> Array:
        return rows * self._gain if self.readings == 1 else self.whitener @ rows
