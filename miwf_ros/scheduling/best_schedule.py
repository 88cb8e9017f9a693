"""Which sensors to switch on in each interval, and how far from the optimum that can be."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.information.smoother import WindowedBelief, WindowSmoother
from miwf_ros.models.network import Network
from miwf_ros.scheduling.baselines import greedy_schedule, nearest_schedule, random_schedule
from miwf_ros.scheduling.branch_and_bound import PROOF_TOLERANCE, ScheduleSearch
from miwf_ros.scheduling.constraints import Constraints
from miwf_ros.scheduling.patrol import take_turns
from miwf_ros.scheduling.resolution import resolve
from miwf_ros.scheduling.settings import METHODS
from miwf_ros.scheduling.weighted_targets import WeightedTargets, network_sightings

NOBODY_ENTERS = "no target is likely to enter the region, so all are watched alike"
_ACCURACY = 3e-6  # Relative, of the information in a proof.


@dataclass(frozen=True)
class Schedule:
    """A schedule, what it gathers, and how much more the best one could."""

    schedule: tuple[tuple[int, ...], ...]  # The sensors that are on in each interval.
    information: float  # Nats.
    per_interval: tuple[float, ...]  # What each interval adds to those before it.
    upper_bound: float  # No allowed schedule gathers more.
    proven: bool
    seconds: float = field(default=0.0, compare=False)  # How long it took to find.
    importance: tuple[float, ...] = ()  # The factor on each of the belief's targets: 1 if there is no region.

    @property
    def gap(self) -> float:
        """How much more than this the optimum can be, as a fraction."""
        return self.upper_bound / self.information - 1.0 if self.information > 0.0 else float(not self.proven)

    @property
    def nobody_enters(self) -> bool:
        """Whether there are targets, but none to be gained from in the region. They are then all watched alike."""
        return bool(self.importance) and not any(self.importance) and self.upper_bound == 0.0

    def after(self, intervals: int) -> Schedule:
        """What is left once this many intervals have passed. Its figures take them as having gone to plan."""
        if intervals == 0:
            return self
        per_interval = self.per_interval[intervals:]
        information = max(sum(per_interval), 0.0)
        upper_bound = information + self.upper_bound - self.information
        return replace(
            self,
            schedule=self.schedule[intervals:],
            information=information,
            per_interval=per_interval,
            upper_bound=upper_bound,
            proven=False,
        )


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
    stand_ins: WeightedTargets | None = None,
) -> Schedule:
    """Schedule from the time of `windowed`. See `miwf_ros.api.plan_schedule`.

    With `rested`, sensors that would see no target take turns, as in `take_turns`.
    `stand_ins` count beside the belief's targets. There must be at least one target of either kind.
    """
    started = time.perf_counter()
    deadline = started + time_limit
    if method not in METHODS:
        raise InputError(f"method: must be one of {', '.join(METHODS)}, not {method!r}")
    constraints = Constraints(network, intervals)
    known = WeightedTargets.of(smoother, windowed)
    weighted = _with_stand_ins(smoother, known.that_count(), stand_ins, network, horizon, intervals)
    # The search sees the greatest importance as 1, since some of its tolerances are in nats.
    scale = float(weighted.importance.max(initial=0.0))
    if scale > 0.0:
        weighted = weighted._replace(importance=weighted.importance / scale)
    else:  # Nobody will enter, so all schedules tie. The best for all targets alike loses track of none.
        weighted = WeightedTargets(windowed, np.ones(len(known.importance)))
    accuracy = max(_ACCURACY, min(gap / 200.0, 1e-4))  # The bound is raised by twice the error.
    objective, finer, error = resolve(smoother, weighted, network, horizon, constraints, accuracy, deadline)
    search = ScheduleSearch(objective, constraints, deadline)
    for _ in search.run():
        if progress:
            progress(scale * search.value, scale * search.bound)
        close_enough = search.bound + 2.0 * error * search.value <= search.value * (1.0 + gap)
        # A baseline needs only the first bound.
        if close_enough or method != "optimal" or time.perf_counter() > deadline:
            break

    if method == "greedy":
        chosen = greedy_schedule(objective, constraints)
    elif method == "nearest":
        places = _places_at_middles(smoother, weighted.windowed, horizon, intervals)
        chosen = nearest_schedule(network, constraints, places, objective.sightings.chance_seen(), weighted.importance)
    elif method == "random":
        chosen = random_schedule(constraints, seed)
    else:
        chosen = search.best
    if rested is not None:
        useful = objective.sightings.shares.max(axis=0) > 0.0
        chosen = take_turns(chosen, useful, constraints, rested)

    up_to_each_interval = chosen * np.tri(intervals)[:, :, None]
    totals = scale * finer.values(up_to_each_interval)
    information = max(float(totals[-1]), 0.0)
    proven = scale == 0.0 or (search.proven and method == "optimal" and error <= _ACCURACY)
    bound = information if proven else max(scale * search.bound * (1.0 + PROOF_TOLERANCE + 2.0 * error), information)
    per_interval = tuple(np.diff(totals, prepend=0.0).tolist())
    seconds = time.perf_counter() - started
    importance = tuple(known.importance.tolist())
    return Schedule(sensors_on(chosen), information, per_interval, float(bound), bool(proven), seconds, importance)


def sensors_on(schedule: Array) -> tuple[tuple[int, ...], ...]:
    """From an (intervals, sensors) array of 0 and 1, the numbers of the sensors that are on in each interval."""
    return tuple(tuple(np.flatnonzero(row).tolist()) for row in schedule)


def _with_stand_ins(
    smoother: WindowSmoother,
    known: WeightedTargets,
    stand_ins: WeightedTargets | None,
    network: Network,
    horizon: float,
    intervals: int,
) -> WeightedTargets:
    belief = known.windowed.belief
    if stand_ins is None or not belief.ids:
        return stand_ins or known
    edges = np.linspace(0.0, horizon, intervals + 1)
    sightings = network_sightings(network, smoother, belief, edges)
    return known._replace(sightings=sightings).joined(stand_ins)


def _places_at_middles(smoother: WindowSmoother, windowed: WindowedBelief, horizon: float, intervals: int) -> Array:
    """The targets' mean places at the middle of each interval, (targets, intervals, 2)."""
    if smoother.model.position is None:
        raise InputError("method: nearest needs targets that have a position")
    belief = windowed.belief
    middles = belief.time + horizon * (np.arange(intervals) + 0.5) / intervals
    return smoother.motion.means(belief.means, belief.time, middles)[..., list(smoother.model.position)]
