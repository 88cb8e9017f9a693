"""A tighter bound for large networks: Lagrangian decomposition by target.

Each target chooses a schedule of its own, and pays a price for every weight. The targets' prices of one
sensor in one interval add up to the interval's price plus that of the sensor's battery. If all targets chose
the same allowed schedule, they would pay at most

    `active` × the sum of the intervals' prices + the batteries × their prices.

So that, plus what each target can gain at most after paying, bounds every schedule, whatever the prices.
It is tighter than the relaxation because a target cannot take half of a sensor that matters to it.
The prices are moved so that the targets come to agree, which lowers the bound.
"""

from __future__ import annotations

import numpy as np
from scipy.special import logit, softmax

from miwf_ros.arrays import Array
from miwf_ros.scheduling.constraints import Constraints
from miwf_ros.scheduling.objective import ScheduleObjective
from miwf_ros.scheduling.patterns import PLANES, PatternBounds
from miwf_ros.scheduling.target_objective import TargetObjective

_WHOLE_WEIGHTS = 6  # Of each target. More give hardly a better bound.
_PATTERNS_PER_ROUND = 4
_PRICE_STEP = 0.1
_INTERVAL_PRICE_STEP = 0.1
_TRANSFER_STEP = 0.4
_TRANSFERS_PER_ROUND = 8
_TEMPERATURE = 0.05  # Of the gap per target. Patterns this close to a target's best share its choice.
_MOST_ENTRIES = 1e7  # Of one array.


def fits_in_memory(objective: ScheduleObjective, constraints: Constraints) -> bool:
    """Whether the problem is small enough to decompose."""
    case_targets = objective.sightings.targets
    schedules = max(PLANES * (case_targets[-1] + 1), _PATTERNS_PER_ROUND * len(case_targets))
    return objective.batch >= _PATTERNS_PER_ROUND and schedules * constraints.lower.size <= _MOST_ENTRIES


class Decomposition:
    """Call `tighten` again and again. `bound` always holds.

    Args:
        weights: the relaxation's best point, (intervals, sensors), within the constraints' `lower` and `upper`.
        battery_prices: the relaxation's, (sensors,). None is below zero.
        gap: nats between the relaxation's bound and a good schedule. It is above zero.

    Attributes:
        bound: nats that no allowed schedule exceeds.
        weights: what the targets choose on average. They round to better schedules than the relaxation's.
        battery_prices: as they now stand.
    """

    def __init__(
        self, objective: ScheduleObjective, constraints: Constraints, weights: Array, battery_prices: Array, gap: float
    ) -> None:
        self._constraints = constraints
        self.weights = weights
        self.battery_prices = battery_prices
        self.bound = np.inf
        by_target = TargetObjective(objective)
        self._temperature = _TEMPERATURE * gap / by_target.targets

        # With prices in proportion to the targets' gradients, the bound starts near the relaxation's.
        gradients = by_target.values_and_gradients(np.tile(weights.ravel(), (by_target.targets, 1, 1)))[1][:, 0]
        least_price = 1e-9 * gradients.max() + 1e-100
        gradients = np.maximum(gradients, 1e-6 * least_price)
        total_gradient = gradients.sum(axis=0).reshape(weights.shape)
        self._interval_prices = np.maximum(_margins(total_gradient - battery_prices, weights), least_price)
        self._prices = self._shared_out(gradients)

        self._whole = _weightiest(gradients, self._prices, constraints)
        self._bounds = PatternBounds(by_target, constraints, self._whole, weights.ravel())
        # Further prices on the whole weights, (targets, count). Those of one weight add up to zero.
        self._transfers = np.zeros(self._whole.shape)
        self._gains = self._gains_after_paying()

    def tighten(self) -> None:
        """One round: bound each target's best patterns better, and move the prices."""
        chosen = np.argsort(-self._gains, axis=1)[:, :_PATTERNS_PER_ROUND]
        points = self._bounds.refine(chosen, self._prices, self.weights.ravel())
        shares = self._soft_choice(np.take_along_axis(self._gains, chosen, axis=1))
        self._move_prices((shares[:, None] @ points)[:, 0])
        self._gains = self._gains_after_paying()
        constraints = self._constraints
        paid = constraints.active * self._interval_prices.sum() + constraints.batteries @ self.battery_prices
        self.bound = min(self.bound, float(paid + self._gains.max(axis=1).sum()))

    def _move_prices(self, taken: Array) -> None:
        """Raise a price where too much is `taken`, (targets, intervals × sensors), and lower it where too little."""
        constraints = self._constraints
        average = (taken * self._prices).sum(axis=0) / self._prices.sum(axis=0)
        self.weights = average.reshape(self.weights.shape)
        if constraints.batteries_bind:
            # Roughly how much less of a sensor is taken for each nat on its price.
            response = ((self.weights + 0.02) / self._total_prices()).sum(axis=0)
            overuse = self.weights.sum(axis=0) - constraints.batteries
            self.battery_prices = np.maximum(self.battery_prices + _PRICE_STEP * overuse / response, 0.0)
        too_many_on = self.weights.sum(axis=1) / constraints.active - 1.0
        self._interval_prices *= np.exp(_INTERVAL_PRICE_STEP * np.minimum(too_many_on, 1.0))
        excess = taken - average
        np.put_along_axis(excess, self._whole, 0.0, axis=1)  # The transfers see to these.
        self._prices = self._shared_out(self._prices * np.exp(_PRICE_STEP * excess))

    def _gains_after_paying(self) -> Array:
        """The most that each pattern can gain, (targets, patterns), after moving the transfers.

        Targets that keep the same weight whole pay each other, until they are equally likely to choose it.
        """
        patterns = self._bounds.patterns
        bounds = self._bounds.bounds(self._prices)
        whole = self._whole.ravel()
        sharers = np.bincount(whole)[self._whole]
        for _ in range(_TRANSFERS_PER_ROUND):
            chances = self._soft_choice(bounds - self._transfers @ patterns.T) @ patterns
            log_odds = logit(np.clip(chances, 5e-5, 1.0 - 5e-5))
            average = np.bincount(whole, log_odds.ravel())[self._whole] / sharers
            self._transfers += _TRANSFER_STEP * self._temperature * (log_odds - average)
        return bounds - self._transfers @ patterns.T

    def _soft_choice(self, gains: Array) -> Array:
        return softmax(gains / self._temperature, axis=1)

    def _total_prices(self) -> Array:
        return self._interval_prices[:, None] + self.battery_prices

    def _shared_out(self, proportions: Array) -> Array:
        """Each weight's total price, split among the targets in these proportions: (targets, intervals × sensors)."""
        return proportions * (self._total_prices().ravel() / proportions.sum(axis=0))


def _margins(slopes: Array, weights: Array) -> Array:
    """The slope of each interval's fractional weights, (intervals,). At the relaxation's optimum they share one."""
    fractional = weights * (1.0 - weights) + 1e-9 * weights
    return np.average(slopes, axis=1, weights=fractional)


def _weightiest(gradients: Array, prices: Array, constraints: Constraints) -> Array:
    """For each target, free weights that give it much and are worth about their price, (targets, count)."""
    free = (constraints.upper & ~constraints.lower).ravel()
    closeness = np.minimum(gradients, prices) / np.maximum(gradients, prices)
    scores = np.where(free, gradients * closeness**0.25, -1.0)
    return np.argsort(-scores, axis=1)[:, : min(_WHOLE_WEIGHTS, free.sum())]
