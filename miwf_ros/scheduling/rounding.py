"""From weights between 0 and 1 to a good schedule."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.scheduling.constraints import Constraints, by_score, top
from miwf_ros.scheduling.interval_search import IntervalObjective, best_row
from miwf_ros.scheduling.objective import ScheduleObjective
from miwf_ros.scheduling.relaxation import Subproblems, relax

_ROUNDS_AFTER_FIXING = 3


def roundings(
    objective: ScheduleObjective, constraints: Constraints, relaxed: Subproblems, deadline: float
) -> Iterator[Array]:
    """A schedule, (intervals, sensors), after each small step of work. Early ones may overrun a battery.

    The intervals are made whole one by one, the weightiest first, and the others' weights make up for each.
    Then each interval is chosen again, given the others.

    Args:
        relaxed: one subproblem that holds all allowed schedules, with the weights to round.
        deadline: on `time.perf_counter`.
    """
    gradient = objective.values_and_gradients(relaxed.weights)[1][0]
    order = np.argsort(-(gradient * relaxed.weights[0]).sum(axis=1)).tolist()
    schedule = np.zeros(gradient.shape)
    unrounded = {}  # The last weights of each interval that needed rounding.
    for done, interval in enumerate(order):
        weights = relaxed.weights[0]
        scores = weights[interval]
        if is_fractional(scores).any():
            unrounded[interval] = weights[interval]
            scores = scores + 2.0 * _rounded_row(objective, constraints, weights, relaxed.prices[0], interval)
        later = len(order) - done - 1
        constraints.fill(schedule, interval, later, by_score(np.broadcast_to(scores, schedule.shape)))
        relaxed = _with_row(relaxed, interval, schedule[interval])
        if later and interval in unrounded:
            relaxed = relax(objective, constraints, relaxed, -np.inf, _ROUNDS_AFTER_FIXING, deadline, True)
        if interval in unrounded or not later:
            yield top(relaxed.weights[0], relaxed.lower[0], relaxed.upper[0], constraints.active)

    for interval, row in unrounded.items():
        # The quadratic model fits best in the midst of the rows that it will be asked about.
        weights = schedule.copy()
        weights[interval] = 0.5 * (row + schedule[interval])
        used_elsewhere = schedule.sum(axis=0) - schedule[interval]
        free = (used_elsewhere < constraints.batteries) & ~constraints.lower[interval]
        better = best_row(IntervalObjective(objective, weights, interval), schedule[interval], free, np.zeros(len(row)))
        schedule[interval] = better
        yield schedule.copy()


def is_fractional(weights: Array) -> Array:
    """Which weights are clearly neither 0 nor 1."""
    return (weights > 0.02) & (weights < 0.98)


def _rounded_row(
    objective: ScheduleObjective, constraints: Constraints, weights: Array, battery_prices: Array, interval: int
) -> Array:
    lower = constraints.lower[interval]
    upper = constraints.upper[interval]
    heaviest = top(weights[interval], lower, upper, constraints.active)
    return best_row(IntervalObjective(objective, weights, interval), heaviest, upper & ~lower, battery_prices)


def _with_row(relaxed: Subproblems, interval: int, row: Array) -> Subproblems:
    """The subproblem in which this interval has just these sensors on."""
    lower = relaxed.lower.copy()
    upper = relaxed.upper.copy()
    lower[0, interval] = upper[0, interval] = row > 0.0
    return relaxed._replace(lower=lower, upper=upper)
