"""Anytime branch and bound: a good schedule at once, a valid bound always, and in the end a proof."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.scheduling.constraints import Constraints, top
from miwf_ros.scheduling.objective import ScheduleObjective
from miwf_ros.scheduling.relaxation import Subproblems, implied, relax

PROOF_TOLERANCE = 1e-6  # Relative. Schedules closer than this are ties.
_WORK_PER_ROUND = 4e6  # Multiplications: enough to hide Python's overhead, few enough to stop on time.
_MOST_STORED = 2e7  # Weights. Beyond this the search goes depth first, which needs no more memory.
_SENSORS_TO_STOP = 6  # In each interval, only this many of the least useful are tried in swaps.
_SWAPS_PER_INTERVAL = 40


class ScheduleSearch:
    """Iterate over `run`. Between any two iterations, `best`, `value` and `bound` hold.

    Args:
        deadline: on `time.perf_counter`. After it, each iteration does the least that it can.

    Attributes:
        best: the best schedule so far, (intervals, sensors) of 0 and 1.
        value: its information, in nats.
    """

    def __init__(self, objective: ScheduleObjective, constraints: Constraints, deadline: float) -> None:
        self._objective = objective
        self._constraints = constraints
        self._deadline = deadline
        self._batch = int(np.clip(_WORK_PER_ROUND / objective.cost, 1, 64))
        even = constraints.upper * constraints.active / constraints.upper.sum(axis=1, keepdims=True)
        gradient = self._gradient(even)
        self.best = constraints.best_by(gradient)
        self.value = float(objective.values(self.best[None])[0])
        lower, upper = implied(constraints.lower[None], constraints.upper[None], constraints.active)
        self._open = Subproblems(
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
        return max(self.value, self._open.bounds.max(initial=0.0))

    @property
    def proven(self) -> bool:
        """Whether `best` is optimal."""
        return len(self._open.bounds) == 0

    def run(self) -> Iterator[None]:
        """Bound the whole problem roughly and then well, find a good schedule, and branch until it is proven."""
        for rounds, to_convergence in ((6, False), (60, True)):
            self._open = self._relaxed(self._open, rounds, to_convergence)
            if self.proven:
                break
            self._offer(self._constraints.best_by(self._open.weights[0])[None])
            yield
        if not self.proven:
            yield from self._dive(self._open)
        while not self.proven:
            improved = self._branch()
            yield
            if improved:
                yield from self._swap()
        yield

    def _gradient(self, weights: Array) -> Array:
        _, gradients = self._objective.values_and_gradients(weights[None])
        return gradients[0]

    def _relaxed(self, subproblems: Subproblems, rounds: int, to_convergence: bool = False) -> Subproblems:
        objective, constraints = self._objective, self._constraints
        return relax(objective, constraints, subproblems, self._to_beat, rounds, self._deadline, to_convergence)

    @property
    def _to_beat(self) -> float:
        return self.value * (1.0 + PROOF_TOLERANCE) + 1e-12

    def _offer(self, schedules: Array) -> bool:
        """Keep the best of these if it is allowed and better."""
        schedules = schedules[self._constraints.allows(schedules)]
        if len(schedules) == 0:
            return False
        values = self._objective.values(schedules)
        if not values.max() > self.value * (1.0 + 1e-12):
            return False
        self.best = schedules[values.argmax()]
        self.value = float(values.max())
        self._open = self._open.pick(self._open.bounds > self._to_beat)
        return True

    def _dive(self, subproblem: Subproblems) -> Iterator[None]:
        """Round a few weights at a time, and let the others make up for it."""
        yield from self._swap()
        while len(subproblem.bounds):
            weights = subproblem.weights[0]
            self._offer(self._constraints.best_by(weights)[None])
            unsure = np.flatnonzero((weights > 0.02) & (weights < 0.98))
            if len(unsure) == 0:
                break
            lower = subproblem.lower.copy()
            heaviest_first = unsure[np.argsort(-weights.flat[unsure])]
            lower.flat[heaviest_first[: 1 + len(unsure) // 12]] = True
            if (lower.sum(axis=-1) > self._constraints.active).any() or (lower == subproblem.lower).all():
                break
            subproblem = self._relaxed(subproblem._replace(lower=lower), 6)
            yield
        yield from self._swap()

    def _swap(self) -> Iterator[None]:
        """Exchange one sensor in one interval for another, while that helps."""
        batch = max(self._batch, 8)
        improved = True
        while improved and not self.proven:
            improved = False
            swaps = self._promising_swaps()
            for first in range(0, len(swaps), batch):
                intervals, stopped, started = swaps[first : first + batch].T
                trials = np.repeat(self.best[None], len(intervals), axis=0)
                each = np.arange(len(trials))
                trials[each, intervals, stopped] = 0.0
                trials[each, intervals, started] = 1.0
                improved = self._offer(trials)
                yield
                if improved:
                    break

    def _promising_swaps(self) -> Array:
        """Rows of an interval, a sensor to stop and one to start. The most promising come first."""
        is_on = self.best > 0.0
        has_battery = self.best.sum(axis=0) < self._constraints.batteries
        gradient = self._gradient(self.best)
        losses = np.where(is_on & ~self._constraints.lower, gradient, np.inf)
        gains = np.where(~is_on & self._constraints.upper & has_battery, gradient, -np.inf)
        least_useful = np.argsort(losses, axis=1)[:, :_SENSORS_TO_STOP]
        # By concavity no swap gains more than this, (intervals, stopped, started).
        gain_bounds = gains[:, None, :] - np.take_along_axis(losses, least_useful, axis=1)[:, :, None]
        count = min(np.count_nonzero(gain_bounds > 0.0), _SWAPS_PER_INTERVAL * len(is_on))
        best_first = np.argsort(-gain_bounds, axis=None)[:count]
        intervals, stop_ranks, started = np.unravel_index(best_first, gain_bounds.shape)
        return np.stack([intervals, least_useful[intervals, stop_ranks], started], axis=1)

    def _branch(self) -> bool:
        """Split the most promising subproblems in two, and bound the halves. Says whether `best` improved."""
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
        return self._offer(np.concatenate([whole_schedules, rounded]))

    def _weights_to_split(self, parents: Subproblems) -> Array:
        """A mask with one weight of each subproblem: one that is far from whole, of a sensor that gives much."""
        weights = parents.weights
        _, gradients = self._objective.values_and_gradients(weights)
        urgency = (weights * (1.0 - weights) + 1e-6 * weights) * gradients * gradients
        urgency = np.where(parents.upper & ~parents.lower, urgency, -1.0).reshape(len(weights), -1)
        is_most_urgent = np.arange(urgency.shape[1]) == urgency.argmax(axis=1)[:, None]
        return is_most_urgent.reshape(weights.shape)
