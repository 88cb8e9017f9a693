"""Anytime branch and bound: a good schedule at once, a valid bound always, and in the end a proof."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.scheduling.constraints import Constraints, top
from miwf_ros.scheduling.decomposition import Decomposition, fits_in_memory
from miwf_ros.scheduling.objective import ScheduleObjective
from miwf_ros.scheduling.relaxation import Subproblems, implied, relax
from miwf_ros.scheduling.rounding import is_fractional, roundings

PROOF_TOLERANCE = 1e-6  # Relative. Schedules closer than this are ties.
_WORK_PER_ROUND = 4e6  # Multiplications: enough to hide Python's overhead, few enough to stop on time.
_MOST_STORED = 2e7  # Weights. Beyond this the search goes depth first, which needs no more memory.
_TOO_MANY_TO_BRANCH = 60  # Fractional weights. With more, branching hardly moves the bound.
_STALLED = 0.97  # A spell that leaves this much of the gap is the last.
_SPELLS = (16, 32, 64, 128, 256)  # Rounds of the decomposition between two roundings.


class ScheduleSearch:
    """Iterate over `run`. Between any two iterations, `best`, `value` and `bound` hold.

    Args:
        deadline: on `time.perf_counter`. After it, each iteration does the least that it can.
        decompose: whether to bound by decomposition before branching. By default, large problems do.

    Attributes:
        best: the best schedule so far, (intervals, sensors) of 0 and 1.
        value: its information, in nats.
    """

    def __init__(
        self, objective: ScheduleObjective, constraints: Constraints, deadline: float, decompose: bool | None = None
    ) -> None:
        self._objective = objective
        self._constraints = constraints
        self._deadline = deadline
        self._asked_to_decompose = decompose
        self._decomposed_bound = np.inf
        self._batch = int(np.clip(_WORK_PER_ROUND / objective.cost, 1, 64))
        even = constraints.upper * constraints.active / constraints.upper.sum(axis=1, keepdims=True)
        gradient = self._gradient(even)
        self.best = constraints.best_by(gradient)
        self.value = float(objective.values(self.best[None])[0])
        lower, upper = implied(constraints.lower[None], constraints.upper[None], constraints.active)
        self._open = self._root = Subproblems(
            lower=lower,
            upper=upper,
            weights=even[None],
            prices=np.zeros((1, even.shape[1])),
            steps=np.array([0.5 / (np.abs(gradient).max() + 1e-100)]),
            bounds=np.array([np.inf]),
        )

    @property
    def bound(self) -> float:
        """Nats that no allowed schedule exceeds."""
        return max(self.value, min(self._open.bounds.max(initial=0.0), self._decomposed_bound))

    @property
    def proven(self) -> bool:
        """Whether `best` is optimal."""
        return len(self._open.bounds) == 0

    def run(self) -> Iterator[None]:
        """Bound the whole problem roughly and then well, find a good schedule, and tighten until it is proven."""
        for rounds, to_convergence in ((6, False), (20, True)):
            self._open = self._relaxed(self._open, rounds, to_convergence)
            if not self.proven:
                self._offer(self._constraints.best_by(self._open.weights[0])[None])
            if self.proven:
                break
            yield
        if not self.proven:
            weights = self._open.weights[0]
            battery_prices = self._open.prices[0]
            yield from self._round(weights, battery_prices)
            if not self.proven and self._should_decompose(weights):
                yield from self._decompose(weights, battery_prices)
        while not self.proven:
            self._branch()
            yield
        yield

    def _should_decompose(self, weights: Array) -> bool:
        if self._asked_to_decompose is not None:
            return self._asked_to_decompose
        fractional = int(is_fractional(weights).sum())
        return fractional > _TOO_MANY_TO_BRANCH and fits_in_memory(self._objective, self._constraints)

    def _gradient(self, weights: Array) -> Array:
        _, gradients = self._objective.values_and_gradients(weights[None])
        return gradients[0]

    def _relaxed(self, subproblems: Subproblems, rounds: int, to_convergence: bool = False) -> Subproblems:
        objective, constraints = self._objective, self._constraints
        return relax(objective, constraints, subproblems, self._to_beat, rounds, self._deadline, to_convergence)

    @property
    def _to_beat(self) -> float:
        return self.value * (1.0 + PROOF_TOLERANCE) + 1e-12

    def _offer(self, schedules: Array) -> None:
        """Keep the best of these, (schedules, intervals, sensors), if it is allowed and better."""
        is_new = (schedules != self.best).any(axis=(1, 2))
        schedules = schedules[is_new & self._constraints.allows(schedules)]
        if len(schedules) == 0:
            return
        values = self._objective.values(schedules)
        if values.max() > self.value * (1.0 + 1e-12):
            self.best = schedules[values.argmax()]
            self.value = float(values.max())
            self._prune()

    def _prune(self) -> None:
        self._open = self._open.pick(np.minimum(self._open.bounds, self._decomposed_bound) > self._to_beat)

    def _round(self, weights: Array, battery_prices: Array) -> Iterator[None]:
        """Look for a better schedule near these weights."""
        start = self._root._replace(weights=weights[None], prices=battery_prices[None])
        for schedule in roundings(self._objective, self._constraints, start, self._deadline):
            self._offer(schedule[None])
            if self.proven:
                return
            yield

    def _decompose(self, weights: Array, battery_prices: Array) -> Iterator[None]:
        """Tighten the decomposition and round its weights, in ever longer spells, while that narrows the gap."""
        gap = self.bound - self.value
        decomposition = Decomposition(self._objective, self._constraints, weights, battery_prices, gap)
        for rounds in _SPELLS:
            for _ in range(rounds):
                decomposition.tighten()
                self._decomposed_bound = decomposition.bound
                self._prune()
                if self.proven:
                    return
                yield
            yield from self._round(decomposition.weights, decomposition.battery_prices)
            if self.proven or self.bound - self.value > _STALLED * gap:
                return
            gap = self.bound - self.value

    def _branch(self) -> None:
        """Split the most promising subproblems in two, and bound the halves."""
        if self._open.weights.size > _MOST_STORED:
            order = np.arange(len(self._open.bounds))[::-1]
        else:
            order = np.argsort(-self._open.bounds)
        parents = self._open.pick(order[: self._batch])
        waiting = self._open.pick(np.sort(order[self._batch :]))
        has_choice = (parents.upper & ~parents.lower).any(axis=(1, 2))

        split = self._weights_to_split(parents)
        switched_on = parents._replace(lower=parents.lower | split)
        switched_off = parents._replace(upper=parents.upper & ~split)
        children = Subproblems.joined(switched_on, switched_off).pick(np.tile(has_choice, 2))
        lower, upper = implied(children.lower, children.upper, self._constraints.active)
        children = children._replace(lower=lower, upper=upper).pick(self._constraints.allows(lower))
        if len(children.bounds):
            children = self._relaxed(children, 12)
        self._open = Subproblems.joined(waiting, children)

        whole_schedules = parents.lower[~has_choice]
        rounded = top(children.weights, children.lower, children.upper, self._constraints.active)
        self._offer(np.concatenate([whole_schedules, rounded]))

    def _weights_to_split(self, parents: Subproblems) -> Array:
        """A mask with one weight of each subproblem: one that is far from whole, of a sensor that gives much."""
        weights = parents.weights
        _, gradients = self._objective.values_and_gradients(weights)
        urgency = (weights * (1.0 - weights) + 1e-6 * weights) * gradients * gradients
        urgency = np.where(parents.upper & ~parents.lower, urgency, -1.0).reshape(len(weights), -1)
        is_most_urgent = np.arange(urgency.shape[1]) == urgency.argmax(axis=1)[:, None]
        return is_most_urgent.reshape(weights.shape)
