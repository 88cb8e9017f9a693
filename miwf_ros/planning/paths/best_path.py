"""The best path for a whole mission, from many straight starts."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.models.vehicle import Pose, Velocity
from miwf_ros.planning.live_space import LiveSpace
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.paths.objective import check_size, fits
from miwf_ros.planning.paths.optimizer import PathOptimizer
from miwf_ros.workers import AtOnce

_ORDERS = (3, 6, 12, 24, 48)  # Gauss nodes per segment.
_ACCURACY = 1e-5


@dataclass(frozen=True)
class Path:
    """A path for a whole mission, and what it gathers."""

    headings: tuple[float, ...]  # Radians, at equal times; linear in between and not wrapped.
    information: float  # Nats.
    times: Array
    places: Array  # (times, 2)
    seconds: float = field(default=0.0, compare=False)  # How long it took to find.


def find_path(mission: Mission, windowed: WindowedBelief, start: Pose, horizon: float, starts: int) -> Path:
    """See `miwf_ros.api.plan_path`."""
    velocity = Velocity(mission.vehicle.min_speed)
    space = LiveSpace(mission.walls, mission.coverage, AtOnce()).current(mission, period=0.0)
    check_size(mission, len(windowed.belief.ids), _ORDERS[1])
    orders = [order for order in _ORDERS if fits(mission, len(windowed.belief.ids), order)]
    searches = (PathOptimizer(mission, windowed, start, velocity, horizon, order, space) for order in orders)
    search = next(searches)
    solution = search.best(search.straight(starts), 1e-7)
    # A coarse rule can flatter a path. Finer ones judge it, and polish it until two agree.
    for finer in searches:
        information = finer.information(solution.headings)
        coarse = search.information(solution.headings)
        if abs(information - coarse) <= _ACCURACY * information + 1e-12:
            break
        search = finer
        solution = finer.best(solution.headings[None], 1e-7)
    else:
        if abs(information - coarse) > 100.0 * _ACCURACY * information:
            raise InputError("segments: the sensor's view changes too fast within one; use more, or a shorter horizon")
        information = search.information(solution.headings)
    if not solution.whole:
        raise InputError("area: no path was found that stays inside it for the whole horizon; try more segments")
    headings = solution.headings - math.tau * round(solution.headings[0] / math.tau)
    return Path(tuple(headings.tolist()), max(information, 0.0), solution.times, solution.places)
