"""How finely a schedule's objective must be summed in time."""

from __future__ import annotations

import time
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError, NumericalError
from miwf_ros.information.smoother import WindowSmoother
from miwf_ros.models.network import Network
from miwf_ros.scheduling.constraints import Constraints
from miwf_ros.scheduling.objective import ScheduleObjective
from miwf_ros.scheduling.weighted_targets import WeightedTargets

# Gauss nodes per interval and the cutoff, from coarse to fine.
_RESOLUTIONS = ((3, 1e-4), (4, 1e-5), (6, 1e-6), (9, 1e-7), (14, 1e-8), (22, 1e-9), (36, 1e-9))


class Resolved(NamedTuple):
    """Two discretisations of one objective: one to search with, and a finer one to report from."""

    coarse: ScheduleObjective
    fine: ScheduleObjective
    error: float  # Their relative difference.


def resolve(
    smoother: WindowSmoother,
    weighted: WeightedTargets,
    network: Network,
    horizon: float,
    constraints: Constraints,
    accuracy: float,
    deadline: float,
) -> Resolved:
    """Add Gauss nodes until one more resolution changes the information by less than the fraction `accuracy`."""
    coarse = ScheduleObjective(smoother, weighted, network, horizon, constraints.intervals, *_RESOLUTIONS[0])
    problem = smoother, weighted._replace(sightings=coarse.sightings), network, horizon, constraints.intervals
    finer_ones = (ScheduleObjective(*problem, *resolution) for resolution in _RESOLUTIONS[1:])
    fine = next(finer_ones)
    probes = _probes(coarse, constraints)
    while True:
        values = fine.values(probes)
        error = float(np.abs(coarse.values(probes) - values).max() / (values.max() + 1e-9))
        if error <= accuracy or time.perf_counter() > deadline:
            return Resolved(coarse, fine, error)
        try:
            coarse, fine = fine, next(finer_ones)
        except (StopIteration, InputError):  # There is none finer, or it is too large.
            if error > 1e-3:
                raise NumericalError("the sensors' view changes too fast within an interval; use more") from None
            return Resolved(coarse, fine, error)


def _probes(objective: ScheduleObjective, constraints: Constraints) -> Array:
    """Weights on which to compare resolutions: even ones, a good schedule, and a scrambled one."""
    even = constraints.upper * constraints.active / constraints.upper.shape[1]
    scores = objective.values_and_gradients(even[None])[1][0]
    scrambled = scores * np.cos(np.arange(scores.size)).reshape(scores.shape)
    return np.array([even, constraints.best_by(scores), constraints.best_by(scrambled)])
