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


class ScheduleSearch:
    """Iterate over `run`. Between any two iterations, `best`, `value` and `bound` hold."""

    def __init__(self, objective: ScheduleObjective, constraints: Constraints, deadline: float) -> None:
        self._objective, self._constraints, self._deadline = objective, constraints, deadline
        self._batch = int(np.clip(_WORK_PER_ROUND / objective.cost, 1, 64))
        even = constraints.upper * constraints.active / constraints.upper.sum(axis=1, keepdims=True)
        gradient = objective.values_and_gradients(even[None])[1][0]
        self.best = constraints.best_by(gradient)
        self.value = float(objective.values(self.best[None])[0])
        lower, upper = implied(constraints.lower[None], constraints.upper[None], constraints.active)
        step = np.array([0.5 / (np.abs(gradient).max() + 1e-100)])
        self._open = Subproblems(lower, upper, even[None], np.zeros((1, even.shape[1])), step, np.array([np.inf]))

    @property
    def bound(self) -> float:
        return max(self.value, self._open.bounds.max(initial=0.0))

    @property
    def proven(self) -> bool:
        return len(self._open.bounds) == 0

    def run(self) -> Iterator[None]:
        for rounds in (6, 60):
            self._open = self._relaxed(self._open, rounds)[0]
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

    def _relaxed(self, subproblems: Subproblems, rounds: int) -> tuple[Subproblems, Array]:
        return relax(self._objective, self._constraints, subproblems, self._to_beat, rounds, self._deadline)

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
        self.best, self.value = schedules[values.argmax()], float(values.max())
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
            lower.flat[unsure[np.argsort(-weights.flat[unsure])[: 1 + len(unsure) // 12]]] = True
            if (lower.sum(axis=-1) > self._constraints.active).any() or (lower == subproblem.lower).all():
                break
            subproblem = self._relaxed(subproblem._replace(lower=lower), 6)[0]
            yield
        yield from self._swap()

    def _swap(self) -> Iterator[None]:
        """Exchange one sensor in one interval for another, while that helps."""
        while not self.proven:
            on, gradient = self.best > 0.0, self._objective.values_and_gradients(self.best[None])[1][0]
            can_stop, can_start = on & ~self._constraints.lower, ~on & self._constraints.upper
            can_start &= self.best.sum(axis=0) < self._constraints.batteries
            # By concavity no exchange gains more than the gradient promises.
            stops = np.argsort(np.where(can_stop, gradient, np.inf), axis=1)[:, :6]
            giving = np.take_along_axis(np.where(can_stop, gradient, np.inf), stops, axis=1)
            promise = np.where(can_start, gradient, -np.inf)[:, None, :] - giving[:, :, None]
            ranked = np.argsort(-promise, axis=None)[: min(np.count_nonzero(promise > 0.0), 40 * len(on))]
            for first in range(0, len(ranked), max(self._batch, 8)):
                interval, stop, start = np.unravel_index(ranked[first : first + max(self._batch, 8)], promise.shape)
                trials, each = np.repeat(self.best[None], len(interval), axis=0), np.arange(len(interval))
                trials[each, interval, stops[interval, stop]], trials[each, interval, start] = 0.0, 1.0
                improved = self._offer(trials)
                yield
                if improved:
                    break
            else:
                return

    def _branch(self) -> bool:
        """Split the most promising subproblems in two, and bound the halves. Says whether `best` improved."""
        crowded = self._open.weights.size > _MOST_STORED
        order = np.arange(len(self._open.bounds))[::-1] if crowded else np.argsort(-self._open.bounds)
        parents, waiting = self._open.pick(order[: self._batch]), self._open.pick(np.sort(order[self._batch :]))
        free = (parents.upper & ~parents.lower).reshape(len(parents.bounds), -1)
        weights = parents.weights.reshape(free.shape)
        # A weight matters the more, the further it is from whole and the more its sensor gives.
        worth = self._objective.values_and_gradients(parents.weights)[1].reshape(free.shape)
        urgency = np.where(free, (weights * (1.0 - weights) + 1e-6 * weights) * worth * worth, -1.0)
        split = (np.arange(free.shape[1]) == urgency.argmax(axis=1)[:, None]).reshape(parents.lower.shape)
        on, off = parents._replace(lower=parents.lower | split), parents._replace(upper=parents.upper & ~split)
        children = Subproblems.joined(on, off).pick(np.tile(free.any(axis=1), 2))
        children = Subproblems(*implied(children.lower, children.upper, self._constraints.active), *children[2:])
        children = children.pick(self._constraints.allows(children.lower))
        if len(children.bounds):
            children = self._relaxed(children, 12)[0]
        self._open = Subproblems.joined(waiting, children)
        rounded = top(children.weights, children.lower, children.upper, self._constraints.active)
        return self._offer(np.concatenate([parents.lower[~free.any(axis=1)], rounded]))
