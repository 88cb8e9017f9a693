"""Between a camera's pixels and rays in its optical frame: x right, y down and z ahead."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError

_MOST_COEFFICIENTS = {"plumb_bob": 5, "rational_polynomial": 8, "equidistant": 4, "fisheye": 4}
_TABLE_SIZE = 2048
_WIDEST_ANGLE = 1.5  # Radians from the axis, for a pinhole. A fisheye may see up to π.
_TANGENTIAL_ROUNDS = 4  # Each shrinks the error by the tangential coefficients' size, which is about 0.01.


class Lens:
    """OpenCV's models, as sensor_msgs/CameraInfo names them.

    Args:
        size: the image's width and height in pixels.
        matrix: 3 × 3, from a distorted ray to a pixel.
    """

    def __init__(self, size: Sequence[float], matrix: Array, model: str = "", distortion: Sequence[float] = ()) -> None:
        if not (np.isfinite([*matrix.ravel(), *distortion]).all() and min(*size, matrix[0, 0], matrix[1, 1]) > 0.0):
            raise InputError("has no size or no focal length: calibrate the camera")
        if any(distortion[_MOST_COEFFICIENTS.get(model, 0) :]):
            raise InputError(f"its distortion {model!r} with {len(distortion)} coefficients is not supported")
        self.size = np.array(size, dtype=float)
        self._focal_lengths = np.diag(matrix)[:2]
        self._centre = matrix[:2, 2]
        self._is_fisheye = model in ("equidistant", "fisheye")
        self._coefficients = np.array([*distortion, *[0.0] * 8][:8])

        # The distorted radius by the angle from the axis, for as long as it grows: beyond, the polynomial folds back.
        angles = np.linspace(0.0, np.pi if self._is_fisheye else _WIDEST_ANGLE, _TABLE_SIZE)
        radii = self._radius(angles)
        growing = np.logical_and.accumulate(np.diff(radii, prepend=-1.0) > 0.0)
        self._angles, self._radii = angles[growing], radii[growing]

    def pixels(self, rays: Array) -> Array:
        """Where rays (n, 3) of any length fall, (n, 2). NaN beyond the angle at which the model holds."""
        aside = np.hypot(rays[:, 0], rays[:, 1])
        angles = np.arctan2(aside, rays[:, 2])
        angles[angles > self._angles[-1]] = np.nan
        directions = rays[:, :2] / np.maximum(aside, 1e-12)[:, None]
        distorted = self._radius(angles)[:, None] * directions + self._tangential(angles, directions)
        return distorted * self._focal_lengths + self._centre

    def rays(self, pixels: Array) -> Array:
        """The unit rays (n, 3) through pixels (n, 2). Past the model's widest angle, it is those at that angle."""
        distorted = radial = (pixels - self._centre) / self._focal_lengths
        for _ in range(_TANGENTIAL_ROUNDS):
            radii = np.hypot(radial[:, 0], radial[:, 1])
            angles = np.interp(radii, self._radii, self._angles)
            directions = radial / np.maximum(radii, 1e-12)[:, None]
            radial = distorted - self._tangential(angles, directions)
        return np.column_stack([np.sin(angles)[:, None] * directions, np.cos(angles)])

    def _radius(self, angles: Array) -> Array:
        if self._is_fisheye:
            return angles * np.polyval([*self._coefficients[3::-1], 1.0], angles**2)
        k1, k2, _, _, k3, k4, k5, k6 = self._coefficients
        ideal = np.tan(angles)
        return ideal * np.polyval([k3, k2, k1, 1.0], ideal**2) / np.polyval([k6, k5, k4, 1.0], ideal**2)

    def _tangential(self, angles: Array, directions: Array) -> Array:
        if self._is_fisheye:
            return np.zeros_like(directions)
        p1, p2 = self._coefficients[2:4]
        x, y = np.tan(angles) * directions.T
        return np.column_stack([2 * p1 * x * y + p2 * (3 * x * x + y * y), p1 * (x * x + 3 * y * y) + 2 * p2 * x * y])
