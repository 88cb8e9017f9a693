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
    bounds: Array

    def pick(self, index: Array) -> Subproblems:
        return Subproblems(*(field[index] for field in self))

    @classmethod
    def joined(cls, *parts: Subproblems) -> Subproblems:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def relax(
    objective: ScheduleObjective,
    constraints: Constraints,
    subproblems: Subproblems,
    incumbent: float,
    rounds: int,
    deadline: float,
) -> tuple[Subproblems, Array]:
    """Tighten the subproblems by projected gradient ascent, and drop those that cannot beat `incumbent`.

    Also returns their gradients. One round is always made, whatever the `deadline`.
    """
    finished = []
    weights, before = _project(subproblems.weights, subproblems.lower, subproblems.upper, constraints.active), None
    for remaining in range(rounds - 1, -1, -1):
        lower, upper, _, prices, steps, bounds = subproblems
        values, gradients = objective.values_and_gradients(weights)
        if before is not None:
            steps = _spectral_steps(weights - before[0], before[1] - gradients, steps)
        slopes, paid = gradients, np.zeros(len(values))
        if constraints.limited:
            prices = _prices(weights + steps[:, None, None] * gradients, subproblems._replace(steps=steps), constraints)
            slopes, paid = gradients - prices[:, None], prices @ constraints.batteries
        vertex = top(slopes, lower, upper, constraints.active)
        tangent = values + paid + (slopes * vertex - gradients * weights).sum(axis=(1, 2))
        lower, upper = _fixed(slopes, vertex > 0.0, lower, upper, tangent - incumbent, constraints.active)
        subproblems = Subproblems(lower, upper, weights, prices, steps, np.minimum(bounds, tangent))

        alive = subproblems.bounds > incumbent
        # Once the relaxation itself clearly beats the incumbent, only branching can help.
        settled = tangent - values < 0.5 * (values - incumbent) if rounds < 50 else tangent - values < 1e-4 * values
        settled |= remaining == 0 or time.perf_counter() > deadline
        finished.append((subproblems.pick(alive & settled), gradients[alive & settled]))
        going = alive & ~settled
        if not going.any():
            break
        subproblems, before = subproblems.pick(going), (weights[going], gradients[going])
        target = subproblems.weights + subproblems.steps[:, None, None] * slopes[going]
        weights = _project(target, subproblems.lower, subproblems.upper, constraints.active)
    return Subproblems.joined(*(part for part, _ in finished)), np.concatenate([part for _, part in finished])


def _spectral_steps(moves: Array, falls: Array, steps: Array) -> Array:
    """Barzilai and Borwein's step, from the last move and the fall of the gradient along it."""
    bend = (moves * falls).sum(axis=(1, 2))
    length = (moves * moves).sum(axis=(1, 2)) / np.maximum(bend, 1e-300)
    return np.where(bend > 1e-300, np.minimum(length, 5.0 * steps), steps)


def _prices(target: Array, subproblems: Subproblems, constraints: Constraints) -> Array:
    """Prices at which the projection of `target` nearly keeps to the batteries, by alternating projections."""
    lower, upper, _, prices, steps, _ = subproblems
    shifts = prices * steps[:, None]
    by_sensor = lower.swapaxes(1, 2), upper.swapaxes(1, 2)
    for _ in range(4):
        levels = _level(target - shifts[:, None], lower, upper, constraints.active)
        shifts = np.maximum(
            _level((target - levels).swapaxes(1, 2), *by_sensor, constraints.batteries[:, None])[..., 0], 0.0
        )
        shifts *= upper.sum(axis=1) > constraints.batteries
    return shifts / steps[:, None]


def _project(points: Array, lower: Array, upper: Array, total: int) -> Array:
    """The nearest weights within the bounds whose rows add up to `total`."""
    return np.minimum(np.maximum(points - _level(points, lower, upper, total), lower), upper)


def _level(points: Array, lower: Array, upper: Array, total: Array | int) -> Array:
    """For each row, the amount to take from every entry so that the clipped sum is `total`."""
    free = (upper & ~lower).astype(float)
    # The clipped sum is piecewise linear in the level. It bends where an entry leaves 1 or reaches 0.
    bends, turns = np.concatenate([points - 1.0, points], axis=-1), np.concatenate([free, -free], axis=-1)
    order = bends.argsort(axis=-1)
    bends = np.take_along_axis(bends, order, axis=-1)
    falling = np.take_along_axis(turns, order, axis=-1).cumsum(axis=-1)[..., :-1]
    widths = np.diff(bends, axis=-1)
    drops = falling * widths
    left = upper.sum(axis=-1, keepdims=True) - total - (drops.cumsum(axis=-1) - drops)
    crossed = np.where(falling > 0.0, np.minimum(left / np.maximum(falling, 1.0), widths), widths * (left > 1e-9))
    return bends[..., :1] + np.maximum(crossed, 0.0).sum(axis=-1, keepdims=True)


def _fixed(slopes: Array, chosen: Array, lower: Array, upper: Array, room: Array, active: int) -> tuple[Array, Array]:
    """Fix each choice whose reversal alone would cost the bound all its `room` above the incumbent."""
    free, room = upper & ~lower, np.maximum(room, 0.0)[:, None, None]
    worst_in = np.where(free & chosen, slopes, np.inf).min(axis=-1, keepdims=True)
    best_out = np.where(free & ~chosen, slopes, -np.inf).max(axis=-1, keepdims=True)
    lower = lower | (free & chosen & (slopes - best_out > room))
    upper = upper & ~(free & ~chosen & (worst_in - slopes > room))
    return implied(lower, upper, active)


def implied(lower: Array, upper: Array, active: int) -> tuple[Array, Array]:
    """Close each row that has no choice left."""
    full, exact = (bound.sum(axis=-1, keepdims=True) == active for bound in (lower, upper))
    return np.where(exact, upper, lower), np.where(full, lower, upper)
