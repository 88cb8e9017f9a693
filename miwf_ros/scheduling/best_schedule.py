"""Which sensors to switch on in each interval, and how far from the optimum that can be."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError, NumericalError
from miwf_ros.information.smoother import WindowedBelief, WindowSmoother
from miwf_ros.models.network import Network
from miwf_ros.scheduling.branch_and_bound import PROOF_TOLERANCE, ScheduleSearch
from miwf_ros.scheduling.constraints import Constraints
from miwf_ros.scheduling.objective import ScheduleObjective

METHODS = ("optimal", "greedy", "nearest", "random")
# Gauss nodes per interval and the cutoff, from coarse to fine.
_RESOLUTIONS = ((3, 1e-4), (4, 1e-5), (6, 1e-6), (9, 1e-7), (14, 1e-8), (22, 1e-9), (36, 1e-9))
_ACCURACY = 3e-6


@dataclass(frozen=True)
class Schedule:
    schedule: tuple[tuple[int, ...], ...]  # The sensors that are on in each interval.
    information: float  # Nats.
    per_interval: tuple[float, ...]  # What each interval adds to those before it.
    upper_bound: float  # No allowed schedule gathers more.
    proven: bool

    @property
    def gap(self) -> float:
        """How much more than this the optimum can be, as a fraction."""
        return self.upper_bound / self.information - 1.0 if self.information > 0.0 else float(not self.proven)


def find_schedule(
    smoother: WindowSmoother,
    windowed: WindowedBelief,
    network: Network,
    horizon: float,
    intervals: int,
    method: str,
    time_limit: float,
    gap: float,
    seed: int = 0,
    progress: Callable[[float, float], None] | None = None,
) -> Schedule:
    """See `miwf_ros.api.plan_schedule`."""
    deadline = time.perf_counter() + time_limit
    if method not in METHODS:
        raise InputError(f"method: must be one of {', '.join(METHODS)}, not {method!r}")
    constraints = Constraints(network, intervals)
    objective, finer, error = _resolved(smoother, windowed, network, horizon, constraints, deadline)
    search = ScheduleSearch(objective, constraints, deadline)
    for _ in search.run():
        if progress:
            progress(search.value, search.bound)
        close = search.bound + 2.0 * error * search.value <= search.value * (1.0 + gap)
        if close or method != "optimal" or time.perf_counter() > deadline:
            break
    chosen = search.best if method == "optimal" else _baseline(method, objective, smoother, network, constraints, seed)

    totals = finer.values(chosen * np.tri(intervals)[:, :, None])
    information = max(float(totals[-1]), 0.0)
    proven = search.proven and method == "optimal" and error <= _ACCURACY
    bound = information if proven else max(search.bound * (1.0 + PROOF_TOLERANCE + 2.0 * error), information)
    rows = tuple(tuple(np.flatnonzero(row).tolist()) for row in chosen)
    return Schedule(rows, information, tuple(np.diff(totals, prepend=0.0).tolist()), float(bound), bool(proven))


def _resolved(
    smoother: WindowSmoother,
    windowed: WindowedBelief,
    network: Network,
    horizon: float,
    constraints: Constraints,
    deadline: float,
) -> tuple[ScheduleObjective, ScheduleObjective, float]:
    """The coarsest objective that the next finer one agrees with, that one, and their relative difference."""
    levels = (
        ScheduleObjective(smoother, windowed, network, horizon, constraints.intervals, *level) for level in _RESOLUTIONS
    )
    coarse, fine = next(levels), next(levels)
    even = constraints.upper * constraints.active / len(network.sites)
    scores = coarse.values_and_gradients(even[None])[1][0]
    probes = np.array(
        [
            even,
            constraints.best_by(scores),
            constraints.best_by(scores * np.cos(np.arange(scores.size)).reshape(scores.shape)),
        ]
    )
    while True:
        values = fine.values(probes)
        error = float(np.abs(coarse.values(probes) - values).max() / (values.max() + 1e-9))
        if error <= _ACCURACY or time.perf_counter() > deadline:
            return coarse, fine, error
        try:
            coarse, fine = fine, next(levels)
        except (StopIteration, InputError):
            if error > 1e-3:
                raise NumericalError("the sensors' view changes too fast within an interval; use more") from None
            return coarse, fine, error


def _baseline(
    method: str,
    objective: ScheduleObjective,
    smoother: WindowSmoother,
    network: Network,
    constraints: Constraints,
    seed: int,
) -> Array:
    if method == "greedy":
        return constraints.build(lambda *choice: _best_addition(objective, *choice))
    if method == "random":
        return constraints.best_by(np.random.default_rng(seed).random(constraints.lower.shape))
    if smoother.model.position is None:
        raise InputError("method: nearest needs targets that have a position")
    places = objective.middles[..., list(smoother.model.position)]
    distances = np.linalg.norm(places[:, :, None] - network.positions, axis=-1)
    # Each target gets its nearest sensor before any gets its second.
    ranks = distances.argsort(axis=-1).argsort(axis=-1) + distances / (1.0 + distances.max())
    return constraints.best_by(-ranks.min(axis=0))


def _best_addition(objective: ScheduleObjective, schedule: Array, interval: int, allowed: Array) -> int:
    """The sensor that adds most. The gradient bounds each one's gain, so few need trying."""
    values, gradients = objective.values_and_gradients(schedule[None])
    promises = gradients[0, interval]
    waiting, best, best_gain = allowed[np.argsort(-promises[allowed])], int(allowed[0]), -np.inf
    while len(waiting) and promises[waiting[0]] > best_gain:
        tried, waiting = waiting[:8], waiting[8:]
        trials = np.repeat(schedule[None], len(tried), axis=0)
        trials[np.arange(len(tried)), interval, tried] = 1.0
        gains = objective.values(trials) - values[0]
        if gains.max() > best_gain:
            best, best_gain = int(tried[gains.argmax()]), gains.max()
    return best
