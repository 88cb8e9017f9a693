"""The best sensors for one interval, while the other intervals are held.

The information then depends only on two small covariances for each target, so a choice is cheap to value.
A tabu search walks over a quadratic model of it, and the best choices that it meets are valued exactly.
"""

from __future__ import annotations

import numpy as np

from miwf_ros.arrays import Array, transpose
from miwf_ros.scheduling.objective import ScheduleObjective

_CANDIDATES_PER_ACTIVE = 3
_STEPS_PER_CANDIDATE = 2
_VALUED_EXACTLY = 20


class IntervalObjective:
    """What changing one row of `weights`, (intervals, sensors), adds to the objective."""

    def __init__(self, objective: ScheduleObjective, weights: Array, interval: int) -> None:
        self._row = weights[interval].copy()
        self._precisions = objective.precisions[interval]
        self._covariances = np.stack(objective.covariances(weights, interval))
        # The information is ½ ldet(I + D K) − ½ ldet(I + D K_V).
        self._factors = np.outer([0.5, -0.5], objective.case_weights)

    def gains(self, rows: Array) -> Array:
        """Nats that each of the rows, (batch, sensors), adds in place of the present one. They are exact."""
        products = self._products(np.tensordot(rows - self._row, self._precisions, 1))
        log_determinants = np.linalg.slogdet(np.eye(products.shape[-1]) + products)[1]
        return (log_determinants * self._factors).sum(axis=(1, 2))

    def gradient(self) -> Array:
        """At the present row, (sensors,)."""
        sensors, cases, nodes, states, _ = self._precisions.shape
        explained = (self._factors[..., None, None] * self._covariances).sum(axis=0)
        blocks = np.einsum("cnanb->cnab", explained.reshape(cases, nodes, states, nodes, states))
        return self._precisions.reshape(sensors, -1) @ blocks.ravel()

    def quadratic(self, sensors: Array) -> tuple[Array, Array]:
        """b and H of the model b' x − ½ x' H x, for rows x that use only these sensors. It fits at the present row."""
        present = np.tensordot(self._row, self._precisions, 1)
        products = self._products(np.concatenate([self._precisions[sensors], present[None]]))
        weighted = transpose(products) * self._factors[..., None, None]
        curvature = products.reshape(len(products), -1) @ weighted.reshape(len(products), -1).T
        return self.gradient()[sensors] + curvature[:-1, -1], curvature[:-1, :-1]

    def _products(self, D: Array) -> Array:
        """D K and D K_V, (batch, 2, cases, nodes × k, nodes × k), from D's blocks, (batch, cases, nodes, k, k)."""
        batch, cases, nodes, states, _ = D.shape
        stacked = np.moveaxis(D, 0, 2).reshape(cases, nodes, batch * states, states)
        products = stacked @ self._covariances.reshape(2, cases, nodes, states, -1)
        by_batch = np.moveaxis(products.reshape(2, cases, nodes, batch, states, -1), 3, 0)
        return by_batch.reshape(batch, *self._covariances.shape)


def best_row(objective: IntervalObjective, start: Array, free: Array, prices: Array) -> Array:
    """A row, (sensors,) of 0 and 1, that is at least as good as `start` and has as many sensors on.

    Args:
        free: which sensors may be switched.
        prices: nats that switching each sensor on costs elsewhere.
    """
    is_on = start > 0.0
    could_start = np.flatnonzero(free & ~is_on)
    if len(could_start) == 0 or not (free & is_on).any():
        return start
    best_first = np.argsort((prices - objective.gradient())[could_start])
    count = (_CANDIDATES_PER_ACTIVE - 1) * is_on.sum() + 2
    sensors = np.concatenate([np.flatnonzero(is_on), could_start[best_first[:count]]])
    slopes, curvature = objective.quadratic(sensors)
    choices = _tabu_search(slopes - prices[sensors], curvature, is_on[sensors], free[sensors])
    rows = np.zeros((1 + len(choices), len(start)))
    rows[0] = start
    rows[1:, sensors] = choices
    return rows[np.argmax(objective.gains(rows) - rows @ prices)]


def _tabu_search(slopes: Array, curvature: Array, is_on: Array, free: Array) -> Array:
    """The best few x that are met for b' x − ½ x' H x, (choices, candidates), starting at `is_on`.

    Each step makes the best swap, even one that loses. The two sensors then stay as they are for a few steps.
    """
    is_on = is_on.copy()
    own_curvature = curvature.diagonal()
    swap_losses = 0.5 * (own_curvature[:, None] + own_curvature) - curvature
    slopes = slopes - curvature @ is_on
    longest_stay = max(min((free & is_on).sum(), (free & ~is_on).sum()) // 3, 1)
    held_until = np.where(free, 0.0, np.inf)
    value = 0.0
    met = {}
    for step in range(_STEPS_PER_CANDIDATE * len(slopes)):
        movable = held_until <= step
        if_stopped = np.where(movable & is_on, slopes, np.inf)
        if_started = np.where(movable & ~is_on, slopes, -np.inf)
        gains = if_started - if_stopped[:, None] - swap_losses
        stopped, started = divmod(int(gains.argmax()), len(slopes))
        if gains[stopped, started] == -np.inf:
            break
        value += gains[stopped, started]
        is_on[stopped] = False
        is_on[started] = True
        slopes += curvature[stopped] - curvature[started]
        held_until[stopped] = held_until[started] = step + 2 + step % longest_stay  # A fixed stay would cycle.
        met[is_on.tobytes()] = value
    best_first = sorted(met, key=met.__getitem__, reverse=True)
    return np.array([np.frombuffer(choice, dtype=bool) for choice in best_first[:_VALUED_EXACTLY]])
