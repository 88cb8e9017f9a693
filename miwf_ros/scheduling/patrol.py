"""Sensors with no known target to watch take turns, so that new targets are found."""

from __future__ import annotations

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.scheduling.constraints import Constraints


def patrol(constraints: Constraints, rested: Array) -> Array:
    """A schedule, (intervals, sensors), in which all sensors take turns. `rested` is as in `take_turns`."""
    any_allowed = constraints.best_by(np.tile(rested, (constraints.intervals, 1)))
    none_useful = np.zeros(any_allowed.shape, dtype=bool)
    return take_turns(any_allowed, none_useful, constraints, rested)


def take_turns(schedule: Array, useful: Array, constraints: Constraints, rested: Array) -> Array:
    """Give each place in a schedule that is of no use to the sensor that has been off longest.

    Every useful sensor stays on, so no information is lost.

    Args:
        schedule: an allowed one, (intervals, sensors) of 0 and 1.
        useful: whether each sensor may see a target in each interval, of the same shape.
        rested: for how many intervals each sensor has been off when the schedule starts, (sensors,).
    """
    schedule = schedule.copy()
    for interval, row in enumerate(schedule):
        kept = (row > 0.0) & (useful[interval] | constraints.lower[interval])
        row[:] = kept
        has_battery = schedule.sum(axis=0) < constraints.batteries
        candidates = np.flatnonzero(has_battery & ~kept)
        longest_off_first = candidates[np.argsort(-rested[candidates], kind="stable")]
        row[longest_off_first[: constraints.active - kept.sum()]] = 1.0
        rested = np.where(row > 0.0, 0, rested + 1)
    return schedule
