"""Proposes motions: routes to places worth going to, plain arcs, and variations of a good one."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array, plane
from miwf_ros.planning.search.futures import Futures
from miwf_ros.planning.search.manoeuvres import Manoeuvres
from miwf_ros.planning.search.roadmap import Roadmap
from miwf_ros.planning.search.rollout import Simulator

_MOST_SUBJECTS = 4  # Tracks that get manoeuvres of their own.
_UNSEEN_GOALS = 14
_VANTAGE_GOALS = 14
_LOOKS = 6
_KNOTS = 6
_VARIATION_SIZES = (0.12, 0.3, 0.7)  # In radians of heading, and in shares of the greatest speed.


class Errand(NamedTuple):
    """One manoeuvre, before its route is found."""

    goal: Array  # (2,)
    subject: Array  # (times, 2): what to watch afterwards.
    pace: float = 1.0  # A share of the greatest speed.
    gap: float = math.inf  # How near to go to the subject afterwards.
    route_share: float = 1.0  # Of the horizon: when to leave the route.


def errands(
    futures: Futures,
    here: Array,
    yaw: float,
    turns: Array,
    reach: float,
    travel: float,
    gap: float,
    random: np.random.Generator,
) -> list[Errand]:
    """What a robot might do next. It can go `travel` within the horizon, and follows no nearer than `gap`."""
    times = len(futures.places)
    tracks = futures.track_means()
    found = []
    for track, path in enumerate(tracks[:_MOST_SUBJECTS]):
        found += [Errand(here, path), Errand(here, path, gap=gap), Errand(here, path, gap=0.5 * reach)]
        found += [Errand(path[times // 4], path, gap=gap, route_share=share) for share in (0.2, 0.5)]
        # A mean between two corridors is in a wall, so single draws are followed too.
        draws = random.choice(np.flatnonzero(futures.tracks == track), 4 if len(tracks) < 3 else 2)
        for draw in draws.tolist():
            pace = random.uniform(0.5, 1.2)
            found.append(Errand(futures.places[-1, draw], futures.places[:, draw], min(pace, 1.0)))

    for angle in (np.arange(_LOOKS) + random.random()) * math.tau / _LOOKS:
        found.append(Errand(here, np.tile(here + reach * plane(np.exp(1j * angle)), (times, 1))))

    # Sweeps: round and round, and to and fro between two tracks.
    for side in (1.0, -1.0):
        found.append(Errand(here, here + reach * plane(np.exp(1j * (yaw + side * (1.0 + turns))))))
    for _ in range(min(2 * len(tracks), 6) if len(tracks) > 1 else 0):
        pair = random.choice(len(tracks), 2, replace=False)
        turn_about = np.arange(times) // random.integers(2, 6) % 2
        found.append(
            Errand(here, tracks[pair[turn_about], np.arange(times)], gap=random.choice([0.6 * reach, math.inf]))
        )

    unseen = np.flatnonzero(futures.tracks < 0)
    for draw in random.choice(unseen, _UNSEEN_GOALS) if len(unseen) else ():
        found.append(Errand(futures.places[times // 2, draw], futures.places[:, draw]))

    # Places nearby from which to look back at a track, or at where the draws are dense.
    subjects = np.concatenate([tracks, futures.places[:, random.choice(len(futures.weights), 4)].swapaxes(0, 1)])
    if len(tracks) > 1:
        subjects = np.concatenate([subjects, 0.5 * (tracks + tracks[random.permutation(len(tracks))])])
    offsets = 0.6 * travel * random.random(_VANTAGE_GOALS) * np.exp(1j * random.uniform(0.0, math.tau, _VANTAGE_GOALS))
    return found + [Errand(here + offset, subjects[random.integers(len(subjects))]) for offset in plane(offsets)]


def routed(
    errands: list[Errand], here: Array, roadmap: Roadmap, simulator: Simulator, subject_steps: Array
) -> Manoeuvres:
    """Find each errand's route. A goal that cannot be reached gives way to the nearest place that can."""
    goals, subjects, paces, gaps, route_shares = map(np.array, zip(*errands, strict=True))
    travel = simulator.vehicle.speed * simulator.step * simulator.steps
    routes = roadmap.routes(here, goals, math.ceil(1.3 * travel / roadmap.spacing))
    later = np.minimum(np.searchsorted(subject_steps, np.arange(simulator.steps) + 1), len(subject_steps) - 1)
    return Manoeuvres(routes, paces * simulator.vehicle.speed, subjects[:, later], gaps, route_shares * simulator.steps)


def variations(commands: Array, count: int, simulator: Simulator, random: np.random.Generator) -> Array:
    """Commands (count, steps, 3) near the given ones (steps, 3), which come first unchanged.

    The heading is varied rather than the turn rate, so that a glance aside ends facing as before.
    """
    sizes = random.choice(_VARIATION_SIZES, (count, 1, 1))
    sizes[0] = 0.0
    knots = sizes * random.standard_normal((count, 3, _KNOTS + 1))
    knots[:, 2, 0] = 0.0
    # The knots crowd toward the start, which is the part that is driven.
    places = _KNOTS * np.sqrt(np.linspace(0.0, 1.0, simulator.steps + 1))
    blend = np.maximum(1.0 - np.abs(places - np.arange(_KNOTS + 1)[:, None]), 0.0)
    forward, sideways, heading = (knots @ blend).swapaxes(0, 1)
    speed = simulator.vehicle.speed
    changes = [speed * forward[:, 1:], speed * sideways[:, 1:] * simulator.holonomic, np.diff(heading) / simulator.step]
    return commands + np.stack(changes, axis=-1)
