"""Where a vehicle may be. Polygons and grids answer the same question."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from miwf_ros.arrays import Array


class FreeSpace(Protocol):
    """A region with one or more boundaries, such as a fence and each keep-out zone."""

    @property
    def boundaries(self) -> int:
        """How many there are."""

    def distances(self, points: Array) -> Array:
        """From each point to each boundary, negative on its wrong side: (..., 2) to (..., boundaries)."""


Part = tuple[FreeSpace, float]  # With the distance to keep from its boundaries.


class ConfigurationSpace:
    """Where the middle of a vehicle may be: within several free spaces, and some way from the boundaries of each.

    Args:
        parts: each free space, and the distance to keep from its boundaries.

    Attributes:
        needed: the distance to keep from each boundary, (boundaries,).
    """

    def __init__(self, parts: Sequence[Part]) -> None:
        self.parts = list(parts)
        self.needed = np.array([needed for space, needed in parts for _ in range(space.boundaries)])

    def distances(self, points: Array) -> Array:
        """As in `FreeSpace`, with the boundaries of each part in turn."""
        if len(self.parts) == 1:
            return self.parts[0][0].distances(points)
        return np.concatenate([space.distances(points) for space, _ in self.parts], axis=-1)

    def clearance(self, points: Array) -> Array:
        """What a vehicle at each point has to spare: (..., 2) to (...). Where it is negative, it may not be."""
        return (self.distances(points) - self.needed).min(axis=-1)

    def clearance_between(self, points: Array) -> Array:
        """The least that there can be to spare on each step of a path: (..., n, 2) to (..., n - 1)."""
        return (least_on_steps(self.distances(points), step_lengths(points)) - self.needed).min(axis=-1)


def distances_to_segments(points: Array, starts: Array, ends: Array) -> Array:
    """From each point (..., 2) to each segment, whose ends are (segments, 2): (..., segments)."""
    along_x, along_y = (ends - starts).T
    x = points[..., :1] - starts[:, 0]
    y = points[..., 1:] - starts[:, 1]
    share = (x * along_x + y * along_y) / (along_x**2 + along_y**2 + 1e-300)
    share = np.minimum(np.maximum(share, 0.0), 1.0)
    return np.hypot(x - share * along_x, y - share * along_y)


def step_lengths(points: Array) -> Array:
    """From each point of a path to the next: (..., n, 2) to (..., n - 1)."""
    steps = points[..., 1:, :] - points[..., :-1, :]
    return np.hypot(steps[..., 0], steps[..., 1])


def least_on_steps(distances: Array, lengths: Array) -> Array:
    """A lower bound on the distance to each boundary along each straight step of a path.

    Round each end of a step lies an empty disc. A boundary can come nearest where the two discs' rims meet.

    Args:
        distances: of the path's points, (..., n, boundaries).
        lengths: of its steps, (..., n - 1).
    """
    first = distances[..., :-1, :]
    last = distances[..., 1:, :]
    length = lengths[..., None]
    along = (first**2 - last**2 + length**2) / (2.0 * length + 1e-100)
    aside = np.sqrt(np.maximum(first**2 - along**2, 0.0))
    at_ends = np.minimum(first, last)
    return np.where((along > 0.0) & (along < length), np.minimum(aside, at_ends), at_ends)
