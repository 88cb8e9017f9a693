"""One target's part of the decomposition: the most that it can gain, less the prices of the weights that it takes.

The few weights that matter most to a target must be 0 or 1, and each way to set them is a *pattern*.
Its other weights may be anything between. The target's information is concave, so a tangent plane at
any point bounds every pattern at once. It is tight for the pattern at whose best weights it touches.
"""

from __future__ import annotations

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.scheduling.constraints import Constraints
from miwf_ros.scheduling.target_objective import TargetObjective

PLANES = 16  # That each target keeps. About a dozen patterns ever come near its best.
_STEP = 0.6
_SMALL_WEIGHT = 0.25  # Steps are in proportion to the weight plus this, since gradients change fastest near 0.


class PatternBounds:
    """Bounds for every pattern of every target. Weights and prices are flat here: intervals × sensors.

    Args:
        whole: which weights each target keeps to 0 or 1, (targets, count). The constraints must leave them free.
        weights: where the first planes touch, (intervals × sensors,).

    Attributes:
        patterns: (2 ** count, count) of 0 and 1.
    """

    def __init__(self, objective: TargetObjective, constraints: Constraints, whole: Array, weights: Array) -> None:
        targets, count = whole.shape
        self._objective = objective
        self._whole = whole
        self._each = np.arange(targets)[:, None]
        self.patterns = (np.arange(2**count)[:, None] // 2 ** np.arange(count) % 2).astype(float)
        self._always_on = constraints.lower.ravel().astype(float)
        self._adjustable = np.tile((constraints.upper & ~constraints.lower).ravel(), (targets, 1)).astype(float)
        self._adjustable[self._each, whole] = 0.0

        # The planes, (targets, PLANES, ...).
        self._points = np.tile(weights, (targets, PLANES, 1))
        heights, slopes = self._tangents(self._points[:, :1])
        self._heights = np.repeat(heights, PLANES, axis=1)  # At weights of zero.
        self._slopes = np.repeat(slopes, PLANES, axis=1)
        self._pattern_of_plane = np.full((targets, PLANES), -1)
        self._idle_rounds = np.zeros((targets, PLANES), dtype=int)

    def bounds(self, prices: Array) -> Array:
        """Nats, less the `prices` (targets, weights) paid, that no pattern exceeds: (targets, patterns)."""
        # Under a plane, a target takes just those adjustable weights whose slope is above their price.
        profits = self._slopes - prices[:, None]
        of_patterns = np.take_along_axis(profits, self._whole[:, None], axis=2) @ self.patterns.T
        of_always_on = profits @ self._always_on
        of_adjustable = (np.maximum(profits, 0.0, out=profits) @ self._adjustable[..., None])[..., 0]
        return ((self._heights + of_always_on + of_adjustable)[..., None] + of_patterns).min(axis=1)

    def refine(self, chosen: Array, prices: Array, start: Array) -> Array:
        """Move the plane of each `chosen` pattern, (targets, batch), a step towards the pattern's best weights.

        A pattern that has no plane gets one at the weights `start`. Returns the points, (targets, batch, weights).
        """
        planes, is_new = self._planes_for(chosen)
        points = self._points[self._each, planes]
        slopes = self._slopes[self._each, planes]
        relative_profits = (slopes - prices[:, None]) / np.maximum(slopes, prices[:, None])
        points += (points + _SMALL_WEIGHT) * relative_profits * (_STEP * self._adjustable[:, None])
        points[is_new] = start
        np.clip(points, 0.0, 1.0, out=points)
        np.put_along_axis(points, self._whole[:, None], self.patterns[chosen], axis=2)

        heights, slopes = self._tangents(points)
        self._points[self._each, planes] = points
        self._heights[self._each, planes] = heights
        self._slopes[self._each, planes] = slopes
        return points

    def _planes_for(self, chosen: Array) -> tuple[Array, Array]:
        """Each chosen pattern's plane, and whether it is new to it. New ones are those that were idle longest."""
        matches = chosen[..., None] == self._pattern_of_plane[:, None]
        is_new = ~matches.any(axis=2)
        self._idle_rounds = np.where(matches.any(axis=1), 0, self._idle_rounds + 1)
        idlest_first = np.argsort(-self._idle_rounds, axis=1)
        new_before = np.cumsum(is_new, axis=1) - is_new
        planes = np.where(is_new, idlest_first[self._each, new_before], matches.argmax(axis=2))
        self._idle_rounds[self._each, planes] = 0
        self._pattern_of_plane[self._each, planes] = chosen
        return planes, is_new

    def _tangents(self, points: Array) -> tuple[Array, Array]:
        values, slopes = self._objective.values_and_gradients(points)
        return values - np.einsum("tbw,tbw->tb", slopes, points), slopes
