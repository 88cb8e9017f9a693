"""GOSPA: one distance between a set of estimates and a set of targets, which counts missed and false ones.

A. S. Rahmathullah, Á. F. García-Fernández and L. Svensson, "Generalized optimal sub-pattern assignment
metric", FUSION 2017. This is the form with α = 2, which splits into the three parts below.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from miwf_ros.arrays import Array


class Gospa(NamedTuple):
    """The parts are in the points' unit, raised to `order`."""

    localisation: float  # Summed over the pairs.
    missed: float  # Half of cutoff ** order for each target that is in no pair.
    false: float  # The same for each estimate that is in no pair.
    pairs: Array  # (pairs, 2): the row of an estimate, and the row of its target.
    order: float

    @property
    def total(self) -> float:
        """The metric itself, in the points' unit."""
        return float((self.localisation + self.missed + self.false) ** (1.0 / self.order))


def gospa(estimates: Array, targets: Array, cutoff: float, order: float = 1.0) -> Gospa:
    """Pair the estimates (m, k) with the targets (n, k) at the least cost.

    An estimate and a target that are `cutoff` or more apart are no pair: one is false and the other missed.
    """
    distances = cdist(estimates, targets)
    rows, columns = linear_sum_assignment(np.fmin(distances, cutoff) ** order)
    near = distances[rows, columns] < cutoff
    rows, columns = rows[near], columns[near]
    unpaired_cost = 0.5 * cutoff**order
    return Gospa(
        localisation=float((distances[rows, columns] ** order).sum()),
        missed=unpaired_cost * (len(targets) - len(rows)),
        false=unpaired_cost * (len(estimates) - len(rows)),
        pairs=np.stack([rows, columns], axis=-1),
        order=order,
    )
