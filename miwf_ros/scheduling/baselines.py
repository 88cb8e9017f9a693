"""Simple ways to schedule, for comparison. Each gives an allowed (intervals, sensors) array of 0 and 1."""

from __future__ import annotations

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.network import Network
from miwf_ros.scheduling.constraints import Constraints
from miwf_ros.scheduling.objective import ScheduleObjective

_TRIALS_AT_ONCE = 8


def greedy_schedule(objective: ScheduleObjective, constraints: Constraints) -> Array:
    """Interval by interval, add the sensor that adds most, until enough are on."""
    return constraints.build(lambda schedule, interval, allowed: _best_addition(objective, schedule, interval, allowed))


def nearest_schedule(
    network: Network, constraints: Constraints, places: Array, chance_seen: Array, importance: Array
) -> Array:
    """Each target gets its nearest sensors, in number as its importance. Sensors that see no target come last.

    Args:
        places: of the targets in each interval, (targets, intervals, 2).
        chance_seen: (targets, intervals, sensors). A sensor sees a target if it has half the best one's chance.
        importance: (targets,), above zero.
    """
    distances = np.linalg.norm(places[:, :, None] - network.positions, axis=-1)
    fractions = distances / (1.0 + distances.max())  # Below 1, so they only break ties.
    blind = chance_seen <= 0.5 * chance_seen.max(axis=-1, keepdims=True)
    ranks = (blind + fractions).argsort(axis=-1).argsort(axis=-1)
    costs = np.log((1.0 + ranks + fractions) / importance[:, None, None]) + 100.0 * blind
    return constraints.best_by(-costs.min(axis=0))


def random_schedule(constraints: Constraints, seed: int) -> Array:
    """Any allowed sensors, by the seed."""
    return constraints.best_by(np.random.default_rng(seed).random(constraints.lower.shape))


def _best_addition(objective: ScheduleObjective, schedule: Array, interval: int, allowed: Array) -> int:
    """The sensor that adds most. The gradient bounds each one's gain, so few need trying."""
    values, gradients = objective.values_and_gradients(schedule[None])
    gain_bounds = gradients[0, interval]
    waiting = allowed[np.argsort(-gain_bounds[allowed])]
    best = int(allowed[0])
    best_gain = -np.inf
    while len(waiting) and gain_bounds[waiting[0]] > best_gain:
        tried, waiting = waiting[:_TRIALS_AT_ONCE], waiting[_TRIALS_AT_ONCE:]
        trials = np.repeat(schedule[None], len(tried), axis=0)
        trials[np.arange(len(tried)), interval, tried] = 1.0
        gains = objective.values(trials) - values[0]
        if gains.max() > best_gain:
            best = int(tried[gains.argmax()])
            best_gain = gains.max()
    return best
