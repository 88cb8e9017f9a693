"""A scalar field known at points, and read between them by a squared-exponential kernel."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import cho_factor, cho_solve

from miwf_ros.arrays import Array, checked_covariance, finite_array, shape_text
from miwf_ros.errors import InputError

MAX_KERNEL_CONDITION = 1e10


class FieldSensor:
    """Reads a field where the sensor is: C(r) = ρ(r, points) ρ(points, points)⁻¹, as in equation 20.

    Args:
        points: n × 2, the place of each state.
        length_scale: the kernel's scale along x and y, or one number for both.
        noise: Σ_N, a spectral density.
    """

    def __init__(self, points: ArrayLike, length_scale: ArrayLike, noise: ArrayLike) -> None:
        self.points = finite_array(points, "points")
        if self.points.ndim != 2 or self.points.shape[1] != 2:
            raise InputError(f"points: must be a list of [x, y], not {shape_text(self.points)}")
        scale = finite_array(length_scale, "length_scale")
        if scale.shape not in ((), (2,)) or scale.min() <= 0.0:
            raise InputError("length_scale: must be one or two numbers above 0")
        self.length_scale = scale * np.ones(2)
        self.noise = checked_covariance(noise, 1, "noise", definite=True)
        self.states: Sequence[int] = tuple(range(len(self.points)))
        kernel = self._kernel(self.points)[0]
        if np.linalg.cond(kernel) > MAX_KERNEL_CONDITION:
            raise InputError("length_scale: is too long for the spacing of the points, or a point is repeated")
        self.weights = cho_solve(cho_factor(kernel), np.eye(len(kernel)))

    def with_noise(self, noise: Array) -> FieldSensor:
        """The same kernel with another Σ_N, 1 × 1."""
        other = copy(self)
        other.noise = noise
        return other

    def rows(self, place: Array) -> Array:
        """C for each place: (..., 2) to (..., n)."""
        return self._kernel(place)[0] @ self.weights

    def measure(self, place: Array, state: Array) -> Array:
        """The field at each place (..., 2), given its values at the points (..., n): (..., 1)."""
        return (self.rows(place) * state).sum(axis=-1, keepdims=True)

    def jacobian(self, place: Array, state: Array) -> Array:
        """C, as (..., 1, n). It does not depend on the state."""
        rows = self.rows(place) + np.zeros_like(state[..., :1])  # Broadcast over the state's leading axes.
        return rows[..., None, :]

    def jacobian_slope(self, place: Array, state: Array) -> Array:
        """The derivative of C by the place's x and y, (..., 2, 1, n)."""
        kernel, offset = self._kernel(place)
        kernel_slope = kernel[..., None, :] * offset / -self.length_scale[:, None]
        slope = kernel_slope @ self.weights + np.zeros_like(state[..., None, :1])
        return slope[..., None, :]

    def _kernel(self, place: Array) -> tuple[Array, Array]:
        """ρ, (..., n), and the offsets in length scales, (..., 2, n)."""
        offset = (place[..., :, None] - self.points.T) / self.length_scale[:, None]
        return np.exp(-0.5 * (offset[..., 0, :] ** 2 + offset[..., 1, :] ** 2)), offset
