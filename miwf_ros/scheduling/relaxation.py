"""Upper bounds on whole subproblems of schedules, many subproblems at once.

The objective is concave, so its tangent plane at any point lies above it. The best vertex under
that plane bounds every schedule in the subproblem, however far the point is from the optimum.
Batteries enter through prices, and any prices of zero or more give a valid bound too.
"""

from __future__ import annotations

import time
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.scheduling.constraints import Constraints, top
from miwf_ros.scheduling.objective import ScheduleObjective


class Subproblems(NamedTuple):
    """Sets of schedules, along the first axis of each field."""

    lower: Array  # Must be on: (subproblems, intervals, sensors).
    upper: Array  # May be on.
    weights: Array  # The best point known of the relaxation.
    prices: Array  # Of each sensor's battery: (subproblems, sensors).
    steps: Array  # The last step length.
    bounds: Array  # Nats that no schedule of the set exceeds.

    def pick(self, index: Array) -> Subproblems:
        """Those at these indices, or under this mask."""
        return Subproblems(*(field[index] for field in self))

    @classmethod
    def joined(cls, *parts: Subproblems) -> Subproblems:
        """All of the parts' subproblems, in order."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def relax(
    objective: ScheduleObjective,
    constraints: Constraints,
    subproblems: Subproblems,
    incumbent: float,
    rounds: int,
    deadline: float,
    to_convergence: bool = False,
) -> Subproblems:
    """Tighten the bounds by projected gradient ascent, and drop the subproblems that cannot beat `incumbent` nats.

    One round is always made, whatever the `deadline`. Unless asked to go on `to_convergence`, it leaves a
    subproblem once its relaxation clearly beats the incumbent, since only branching can then help.
    """
    finished = []
    weights = _project(subproblems.weights, subproblems.lower, subproblems.upper, constraints.active)
    last_gradients = None
    for rounds_left in reversed(range(rounds)):
        lower, upper, last_weights, prices, steps, bounds = subproblems
        values, gradients = objective.values_and_gradients(weights)
        scales = _scales(weights, gradients)
        if last_gradients is not None:
            steps = _spectral_steps(weights - last_weights, last_gradients - gradients, scales, steps)
        slopes = gradients
        battery_worth = np.zeros(len(values))
        if constraints.batteries_bind:
            prices = _prices(weights, gradients, scales, subproblems._replace(steps=steps), constraints)
            slopes = gradients - prices[:, None]
            battery_worth = prices @ constraints.batteries
        vertex = top(slopes, lower, upper, constraints.active)
        tangent = values + battery_worth + (slopes * vertex - gradients * weights).sum(axis=(1, 2))
        lower, upper = _fixed(slopes, vertex > 0.0, lower, upper, tangent - incumbent, constraints.active)
        subproblems = Subproblems(lower, upper, weights, prices, steps, np.minimum(bounds, tangent))

        alive = subproblems.bounds > incumbent
        close_enough = 1e-4 * values if to_convergence else 0.5 * (values - incumbent)
        settled = tangent - values < close_enough
        settled |= rounds_left == 0 or time.perf_counter() > deadline
        finished.append(subproblems.pick(alive & settled))
        going = alive & ~settled
        if not going.any():
            break
        subproblems = subproblems.pick(going)
        last_gradients = gradients[going]
        uphill = subproblems.weights + (steps[:, None, None] * scales * slopes)[going]
        weights = _project(uphill, subproblems.lower, subproblems.upper, constraints.active)
    return Subproblems.joined(*finished)


def _scales(weights: Array, gradients: Array) -> Array:
    """A factor of at least 1 on each interval's step, (subproblems, intervals, 1).

    The last readings before a window can matter a hundred times more than others, and so need shorter steps.
    """
    worth = (weights * gradients).sum(axis=-1, keepdims=True)
    greatest = worth.max(axis=1, keepdims=True) + 1e-100
    return greatest / np.maximum(worth, 1e-3 * greatest)


def _spectral_steps(moves: Array, gradient_drops: Array, scales: Array, steps: Array) -> Array:
    """Barzilai and Borwein's step, from the last move and the drop of the gradient along it."""
    curvature = (moves * gradient_drops).sum(axis=(1, 2))
    length = (moves * moves / scales).sum(axis=(1, 2)) / np.maximum(curvature, 1e-300)
    return np.where(curvature > 1e-300, np.minimum(length, 5.0 * steps), steps)


def _prices(
    weights: Array, gradients: Array, scales: Array, subproblems: Subproblems, constraints: Constraints
) -> Array:
    """Prices at which the projection of a step uphill nearly keeps to the batteries, by alternating projections."""
    lower, upper, _, prices, steps, _ = subproblems
    lengths = steps[:, None, None] * scales
    points = weights + lengths * gradients
    bounds_by_sensor = lower.swapaxes(1, 2), upper.swapaxes(1, 2)
    can_run_flat = upper.sum(axis=1) > constraints.batteries
    scales_by_sensor = scales.swapaxes(1, 2)
    for _ in range(4):
        interval_levels = _level(points - lengths * prices[:, None], lower, upper, constraints.active)
        points_by_sensor = (points - interval_levels).swapaxes(1, 2)
        levels = _level(points_by_sensor, *bounds_by_sensor, constraints.batteries[:, None], scales_by_sensor)
        prices = np.maximum(levels[..., 0], 0.0) / steps[:, None] * can_run_flat
    return prices


def _project(points: Array, lower: Array, upper: Array, total: int) -> Array:
    """The nearest weights within the bounds whose rows add up to `total`."""
    return np.minimum(np.maximum(points - _level(points, lower, upper, total), lower), upper)


def _level(points: Array, lower: Array, upper: Array, total: Array | int, scales: Array | float = 1.0) -> Array:
    """For each row, the amount to take from every entry, times its scale of 1 or more, to a clipped sum of `total`."""
    free = (upper & ~lower) * scales
    # The clipped sum is piecewise linear in the level. It bends where an entry leaves 1 or reaches 0.
    bends = np.concatenate([(points - 1.0) / scales, points / scales], axis=-1)
    slope_changes = np.concatenate([free, -free], axis=-1)
    order = bends.argsort(axis=-1)
    bends = np.take_along_axis(bends, order, axis=-1)
    # For each piece between two bends: how steeply the sum drops, and how far above `total` it starts.
    steepness = np.take_along_axis(slope_changes, order, axis=-1).cumsum(axis=-1)[..., :-1]
    widths = np.diff(bends, axis=-1)
    drops = steepness * widths
    excess = upper.sum(axis=-1, keepdims=True) - total - (drops.cumsum(axis=-1) - drops)
    # The level crosses each piece until no excess is left.
    crossed_if_steep = np.minimum(excess / np.maximum(steepness, 1.0), widths)
    crossed = np.where(steepness > 0.5, crossed_if_steep, widths * (excess > 1e-9))
    return bends[..., :1] + np.maximum(crossed, 0.0).sum(axis=-1, keepdims=True)


def _fixed(slopes: Array, chosen: Array, lower: Array, upper: Array, room: Array, active: int) -> tuple[Array, Array]:
    """Fix each choice whose reversal alone would cost the bound all its `room` above the incumbent."""
    free = upper & ~lower
    room = np.maximum(room, 0.0)[:, None, None]
    worst_in = np.where(free & chosen, slopes, np.inf).min(axis=-1, keepdims=True)
    best_out = np.where(free & ~chosen, slopes, -np.inf).max(axis=-1, keepdims=True)
    lower = lower | (free & chosen & (slopes - best_out > room))
    upper = upper & ~(free & ~chosen & (worst_in - slopes > room))
    return implied(lower, upper, active)


def implied(lower: Array, upper: Array, active: int) -> tuple[Array, Array]:
    """The bounds, with each interval closed that has no choice left."""
    enough_must_be_on = lower.sum(axis=-1, keepdims=True) == active
    just_enough_may_be_on = upper.sum(axis=-1, keepdims=True) == active
    return np.where(just_enough_may_be_on, upper, lower), np.where(enough_must_be_on, lower, upper)
