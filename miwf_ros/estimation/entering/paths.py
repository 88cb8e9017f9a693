"""Whole paths of a linear-Gaussian target, drawn at the points of a lattice, so that nothing is left to luck."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from miwf_ros.arrays import Array, diagonal, sampling_root
from miwf_ros.models.region import Region

MANY = 509
FEW = 127
_MULTIPLIERS = {MANY: 58, FEW: 12}  # Of Korobov's lattice: those with the most even first dimensions.
_FAR = 4.0  # Deviations. No point of the lattice is so far out.


class GaussianPaths:
    """The positions of targets that share a model, at the start and after each of some steps.

    Args:
        steps: each one's transition matrix Φ and process noise D, (n, n).
        position: the two states that are x and y.
    """

    def __init__(self, steps: Sequence[tuple[Array, Array]], position: list[int]) -> None:
        size = len(steps[0][0])
        points = len(steps) + 1
        whole_transition = np.eye(size)
        whole_noise = np.zeros((size, size))
        with_positions = np.zeros((size, 2 * points))  # The covariance of that noise with each position so far.
        rows = [whole_transition[position]]
        lower = np.zeros((2 * points, 2 * points))
        for point, (transition, noise) in enumerate(steps, start=1):
            own = slice(2 * point, 2 * point + 2)
            whole_transition = transition @ whole_transition
            whole_noise = transition @ whole_noise @ transition.T + noise
            with_positions = transition @ with_positions
            with_positions[:, own] = whole_noise[:, position]
            lower[own] = with_positions[position]
            rows.append(whole_transition[position])
        self._by_state = np.concatenate(rows)
        self._noise = np.tril(lower) + np.tril(lower, -1).T

    def may_reach(self, region: Region, means: Array, covariances: Array) -> Array:
        """Which of the targets, with states (targets, n) and their covariances, may come near the region."""
        variances = ((self._by_state @ covariances) * self._by_state).sum(axis=-1) + diagonal(self._noise)
        margins = _FAR * np.sqrt(np.abs(variances))
        centres = means @ self._by_state.T
        shape = (len(means), len(self._noise) // 2, 2)
        lowest = (centres - margins).reshape(shape).min(axis=1)
        highest = (centres + margins).reshape(shape).max(axis=1)
        return ((lowest <= region.corners.max(axis=0)) & (highest >= region.corners.min(axis=0))).all(axis=1)

    def draw(self, mean: Array, covariance: Array, count: int) -> Array:
        """`count` equally likely paths (points, count, 2) of one target. `count` is MANY or FEW."""
        root = _smoothest_first(sampling_root(self._by_state @ covariance @ self._by_state.T + self._noise))
        paths = self._by_state @ mean + normal_points(count, len(root)) @ root.T
        return paths.reshape(count, -1, 2).swapaxes(0, 1)


def _smoothest_first(root: Array) -> Array:
    """Turn a path's root so that its first columns decide the mean place, the next the drift, and so on.

    Those hold most of the variance, and the lattice is most even in its first dimensions. Principal components
    would serve as well, but x's and y's often tie, and each processor breaks a tie in its own way.
    """
    ridge = 1e-3 * np.abs(root).max() * np.eye(len(root))  # It keeps the turn unique where the root is singular.
    turn, triangle = np.linalg.qr((root.T + ridge) @ _cosines(len(root) // 2))
    return root @ turn * np.copysign(1.0, diagonal(triangle))


@lru_cache(maxsize=16)
def _cosines(points: int) -> Array:
    """As columns, paths along x and along y that are cosines of rising frequency."""
    phases = np.pi * (np.arange(points) + 0.5) / points
    return np.kron(np.cos(np.outer(phases, np.arange(points))), np.eye(2))


@lru_cache(maxsize=16)
def normal_points(count: int, dimensions: int) -> Array:
    """Points (count, dimensions) that stand for a standard normal more evenly than random ones. They are shared."""
    strides = [pow(_MULTIPLIERS[count], dimension, count) for dimension in range(dimensions)]
    # Unshifted, the first point would be the lowest in every dimension.
    shifts = np.random.default_rng(0).integers(count, size=dimensions)
    ranks = (np.outer(np.arange(count), strides) + shifts) % count
    return ndtri((ranks + 0.5) / count)
