"""The place that is guarded."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import owens_t

from miwf_ros.arrays import Array, finite_array
from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_REGION_CORNERS
from miwf_ros.models.area import Area
from miwf_ros.models.polygons import signed_area, simple_polygon

_FAR = 8.0  # Deviations. A Gaussian has less mass beyond them than rounding makes up.
_SHARPEST = 1e-9  # The least deviation, as a share of the region's width.
_MOST_ENTRIES = 500_000  # Of one temporary array.


class Region:
    """A simple polygon, convex or not. Regions with the same corners are equal.

    Attributes:
        corners: (n, 2), counter-clockwise.
        width: four times the area by the perimeter: a square's side, or twice a long strip's width.
    """

    def __init__(self, corners: ArrayLike) -> None:
        if finite_array(corners, "region").size > 2 * MAX_REGION_CORNERS:
            raise InputError(f"region: has more than the limit of {MAX_REGION_CORNERS} corners")
        checked = simple_polygon(corners, "region")
        area = signed_area(checked)
        self.corners = checked if area > 0.0 else checked[::-1]
        sides = np.roll(checked, -1, axis=0) - checked
        self.width = 4.0 * abs(area) / float(np.hypot(*sides.T).sum())
        self._outside = Area(None, [checked])
        self._lowest = checked.min(axis=0)
        self._highest = checked.max(axis=0)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Region) and np.array_equal(self.corners, other.corners)

    def __hash__(self) -> int:
        return hash(tuple(self.corners.flat))

    def distances(self, points: Array) -> Array:
        """From each point (..., 2) to the edge, negative inside: (...)."""
        return self._outside.distances(points)[..., 0]

    def contains(self, points: Array) -> Array:
        """Whether each point (..., 2) is inside or on the edge: (...)."""
        inside = np.array(((points >= self._lowest) & (points <= self._highest)).all(axis=-1))
        inside[inside] = self.distances(points[inside]) <= 0.0
        return inside

    def chance_inside(self, means: Array, covariances: Array) -> Array:
        """The mass inside of each Gaussian, from means (..., 2) and covariances (..., 2, 2). It is good to 10⁻¹⁴."""
        variances = np.diagonal(covariances, axis1=-2, axis2=-1)
        gaps = np.maximum(np.maximum(self._lowest - means, means - self._highest), 0.0)
        near = (gaps**2 <= _FAR**2 * variances).all(axis=-1)
        means, covariances = means[near], covariances[near]
        chunk = _MOST_ENTRIES // len(self.corners)
        masses = np.zeros(len(means))
        for first in range(0, len(means), chunk):
            rows = slice(first, first + chunk)
            masses[rows] = _standard_normal_mass(self._whitened(means[rows], covariances[rows]))
        chances = np.zeros(near.shape)
        chances[near] = np.clip(masses, 0.0, 1.0)
        return chances

    def _whitened(self, means: Array, covariances: Array) -> Array:
        """The corners as x + iy, (Gaussians, n), in coordinates that make each Gaussian the standard one."""
        least_variance = (_SHARPEST * self.width) ** 2
        x_variance = np.maximum(covariances[:, 0, :1], least_variance)
        slope = covariances[:, 1, :1] / x_variance
        y_variance_given_x = np.maximum(covariances[:, 1, 1:] - slope**2 * x_variance, least_variance)
        x = self.corners[:, 0] - means[:, :1]
        y = self.corners[:, 1] - means[:, 1:]
        return x / np.sqrt(x_variance) + 1j * (y - slope * x) / np.sqrt(y_variance_given_x)


def _standard_normal_mass(corners: Array) -> Array:
    """In each counter-clockwise polygon, as a sum over the signed triangles from the origin to its edges.

    A right triangle with a leg h from the origin, and a leg a h along the edge, holds atan(a) / 2π − T(h, a).
    T is Owen's function (Owen, 1956).
    """
    next_corners = np.roll(corners, -1, axis=-1)
    along = next_corners - corners
    to_edge_frame = along.conjugate() / np.abs(along)
    starts = corners * to_edge_frame
    ends = next_corners * to_edge_frame
    heights = np.maximum(np.abs(starts.imag), 1e-100)
    slopes = np.array([starts.real, ends.real]) / heights
    to_start, to_end = np.arctan(slopes) / math.tau - owens_t(heights, slopes)
    return (np.sign(-starts.imag) * (to_end - to_start)).sum(axis=-1)
