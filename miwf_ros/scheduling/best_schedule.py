"""Which sensors to switch on in each interval, and how far from the optimum that can be."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError, NumericalError
from miwf_ros.information.smoother import WindowedBelief, WindowSmoother
from miwf_ros.models.network import Network
from miwf_ros.scheduling.baselines import greedy_schedule, nearest_schedule, random_schedule
from miwf_ros.scheduling.branch_and_bound import PROOF_TOLERANCE, ScheduleSearch
from miwf_ros.scheduling.constraints import Constraints
from miwf_ros.scheduling.objective import ScheduleObjective
from miwf_ros.scheduling.patrol import take_turns
from miwf_ros.scheduling.settings import METHODS

# Gauss nodes per interval and the cutoff, from coarse to fine.
_RESOLUTIONS = ((3, 1e-4), (4, 1e-5), (6, 1e-6), (9, 1e-7), (14, 1e-8), (22, 1e-9), (36, 1e-9))
_ACCURACY = 3e-6


@dataclass(frozen=True)
class Schedule:
    """A schedule, what it gathers, and how much more the best one could."""

    schedule: tuple[tuple[int, ...], ...]  # The sensors that are on in each interval.
    information: float  # Nats.
    per_interval: tuple[float, ...]  # What each interval adds to those before it.
    upper_bound: float  # No allowed schedule gathers more.
    proven: bool
    seconds: float = field(default=0.0, compare=False)  # How long it took to find.

    @property
    def gap(self) -> float:
        """How much more than this the optimum can be, as a fraction."""
        return self.upper_bound / self.information - 1.0 if self.information > 0.0 else float(not self.proven)

    def after(self, intervals: int) -> Schedule:
        """What is left once this many intervals have passed. Its figures take them as having gone to plan."""
        if intervals == 0:
            return self
        per_interval = self.per_interval[intervals:]
        information = max(sum(per_interval), 0.0)
        upper_bound = information + self.upper_bound - self.information
        return Schedule(self.schedule[intervals:], information, per_interval, upper_bound, False, self.seconds)


class _Resolved(NamedTuple):
    """Two discretisations of one objective: one to search with, and a finer one to report from."""

    coarse: ScheduleObjective
    fine: ScheduleObjective
    error: float  # Their relative difference.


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
    rested: Array | None = None,
) -> Schedule:
    """Schedule from the time of `windowed`. See `miwf_ros.api.plan_schedule`.

    With `rested`, sensors that would see no target take turns, as in `take_turns`.
    """
    started = time.perf_counter()
    deadline = started + time_limit
    if method not in METHODS:
        raise InputError(f"method: must be one of {', '.join(METHODS)}, not {method!r}")
    constraints = Constraints(network, intervals)
    accuracy = max(_ACCURACY, min(gap / 200.0, 1e-4))  # The bound is raised by twice the error.
    objective, finer, error = _resolve(smoother, windowed, network, horizon, constraints, accuracy, deadline)
    search = ScheduleSearch(objective, constraints, deadline)
    for _ in search.run():
        if progress:
            progress(search.value, search.bound)
        close_enough = search.bound + 2.0 * error * search.value <= search.value * (1.0 + gap)
        # A baseline needs only the first bound.
        if close_enough or method != "optimal" or time.perf_counter() > deadline:
            break

    if method == "greedy":
        chosen = greedy_schedule(objective, constraints)
    elif method == "nearest":
        places = _places_at_middles(smoother, windowed, horizon, intervals)
        chosen = nearest_schedule(network, constraints, places, objective.sightings.chance_seen())
    elif method == "random":
        chosen = random_schedule(constraints, seed)
    else:
        chosen = search.best
    if rested is not None:
        useful = objective.sightings.shares.max(axis=0) > 0.0
        chosen = take_turns(chosen, useful, constraints, rested)

    up_to_each_interval = chosen * np.tri(intervals)[:, :, None]
    totals = finer.values(up_to_each_interval)
    information = max(float(totals[-1]), 0.0)
    proven = search.proven and method == "optimal" and error <= _ACCURACY
    bound = information if proven else max(search.bound * (1.0 + PROOF_TOLERANCE + 2.0 * error), information)
    per_interval = tuple(np.diff(totals, prepend=0.0).tolist())
    seconds = time.perf_counter() - started
    return Schedule(sensors_on(chosen), information, per_interval, float(bound), bool(proven), seconds)


def sensors_on(schedule: Array) -> tuple[tuple[int, ...], ...]:
    """From an (intervals, sensors) array of 0 and 1, the numbers of the sensors that are on in each interval."""
    return tuple(tuple(np.flatnonzero(row).tolist()) for row in schedule)


def _resolve(
    smoother: WindowSmoother,
    windowed: WindowedBelief,
    network: Network,
    horizon: float,
    constraints: Constraints,
    accuracy: float,
    deadline: float,
) -> _Resolved:
    """Add Gauss nodes until one more resolution changes the information by less than the fraction `accuracy`."""
    problem = smoother, windowed, network, horizon, constraints.intervals
    coarse = ScheduleObjective(*problem, *_RESOLUTIONS[0])
    finer_ones = (ScheduleObjective(*problem, *resolution, coarse.sightings) for resolution in _RESOLUTIONS[1:])
    fine = next(finer_ones)
    probes = _probes(coarse, constraints)
    while True:
        values = fine.values(probes)
        error = float(np.abs(coarse.values(probes) - values).max() / (values.max() + 1e-9))
        if error <= accuracy or time.perf_counter() > deadline:
            return _Resolved(coarse, fine, error)
        try:
            coarse, fine = fine, next(finer_ones)
        except (StopIteration, InputError):  # There is none finer, or it is too large.
            if error > 1e-3:
                raise NumericalError("the sensors' view changes too fast within an interval; use more") from None
            return _Resolved(coarse, fine, error)


def _probes(objective: ScheduleObjective, constraints: Constraints) -> Array:
    """Weights on which to compare resolutions: even ones, a good schedule, and a scrambled one."""
    even = constraints.upper * constraints.active / constraints.upper.shape[1]
    scores = objective.values_and_gradients(even[None])[1][0]
    scrambled = scores * np.cos(np.arange(scores.size)).reshape(scores.shape)
    return np.array([even, constraints.best_by(scores), constraints.best_by(scrambled)])


def _places_at_middles(smoother: WindowSmoother, windowed: WindowedBelief, horizon: float, intervals: int) -> Array:
    """The targets' mean places at the middle of each interval, (targets, intervals, 2)."""
    if smoother.model.position is None:
        raise InputError("method: nearest needs targets that have a position")
    belief = windowed.belief
    middles = belief.time + horizon * (np.arange(intervals) + 0.5) / intervals
    return smoother.motion.means(belief.means, belief.time, middles)[..., list(smoother.model.position)]
