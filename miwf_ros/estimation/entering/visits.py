"""When each of many paths is first inside the region, and for how long."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.estimation.entering.steps import Steps
from miwf_ros.models.region import Region


class Visits(NamedTuple):
    """Of the paths that are inside at some time of the window."""

    weights: Array  # (n,): the probability that there is a target on that path, when it enters.
    times: Array  # (n,): when it first is inside.
    shares: Array  # (n,): the share of the window that it spends inside, times the probability that it is there.

    def joined(self, other: Visits) -> Visits:
        """The visits of both."""
        return Visits(*map(np.concatenate, zip(self, other, strict=True)))


NO_VISITS = Visits(np.zeros(0), np.zeros(0), np.zeros(0))


def visits_of(
    region: Region, steps: Steps, paths: Array, weights: Array, turnover: float = 0.0, births: Array | None = None
) -> Visits:
    """Each step is crossed with the region's edges, so no region is too thin and no target too fast.

    Args:
        paths: (steps + 1, paths, 2).
        weights: the number of targets that each path stands for, (paths,).
        turnover: the share of the targets that leave for good, per second.
        births: when each path's target appears, (paths,). By default it is there from the start.
    """
    count = len(weights)
    births = np.full(count, steps.times[0]) if births is None else births
    durations = np.diff(steps.times)
    middles = steps.times[:-1] + 0.5 * durations
    counted = steps.in_window[:, None] & (middles[:, None] >= births) & _come_near(region, paths)
    step, path = np.nonzero(counted)
    reached, inside = _crossings(region.corners, paths[step, path], paths[step + 1, path])
    enters = reached <= 1.0
    step = step[enters]
    path = path[enters]

    there = weights[path] * np.exp(-turnover * (middles[step] - births[path]))
    shares = np.bincount(path, there * inside[enters] * steps.shares[step], minlength=count)
    visitors, first = np.unique(path, return_index=True)  # The steps are in order of time.
    times = steps.times[step] + reached[enters] * durations[step]
    return Visits(there[first], times[first], shares[visitors])


def _come_near(region: Region, paths: Array) -> Array:
    """Whether the box round each step overlaps the one round the region, (steps, paths)."""
    below = paths < region.corners.min(axis=0)
    above = paths > region.corners.max(axis=0)
    apart = (below[:-1] & below[1:]) | (above[:-1] & above[1:])
    return ~(apart[..., 0] | apart[..., 1])


def _crossings(corners: Array, starts: Array, ends: Array) -> tuple[Array, Array]:
    """For straight steps (n, 2) and a counter-clockwise polygon, two shares of each step, (n,).

    They are the share that has passed when it is first inside, which is above 1 if it never is, and the share inside.
    """
    moves = ends - starts
    moves[~moves.any(axis=1), 0] = 1e-100  # Any line will do for one that stands.
    move_x, move_y = moves.T.copy()
    start_x, start_y = starts.T.copy()

    def to_the_left(corner: Array) -> Array:
        return move_x * (corner[1] - start_y) - move_y * (corner[0] - start_x)

    reached = np.full(len(starts), np.inf)
    inside = np.zeros(len(starts))
    starts_inside = np.zeros(len(starts), dtype=bool)
    tail = corners[-1]
    tail_side = to_the_left(tail)
    for head in corners:
        head_side = to_the_left(head)
        # The steps whose lines, drawn on without end, cross this edge; and where, with 0 to 1 on the step itself.
        rows = np.flatnonzero((tail_side > 0.0) != (head_side > 0.0))
        edge_x, edge_y = head - tail
        offsets = edge_x * (tail[1] - start_y[rows]) - edge_y * (tail[0] - start_x[rows])
        where = offsets / (tail_side[rows] - head_side[rows])
        leaving = head_side[rows] > 0.0
        inside[rows] += np.where(leaving, 1.0, -1.0) * np.clip(where, 0.0, 1.0)
        starts_inside[rows] ^= where < 0.0
        reached[rows] = np.minimum(reached[rows], np.where(where < 0.0, np.inf, where))
        tail = head
        tail_side = head_side
    return np.where(starts_inside, 0.0, reached), np.clip(inside, 0.0, 1.0)
