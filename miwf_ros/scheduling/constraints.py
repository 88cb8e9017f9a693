"""Which schedules are allowed, and how to build one that is."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.models.network import Network

# Given the schedule so far, an interval and the sensors allowed next, it names one of them.
Chooser = Callable[[Array, int, Array], int]


class Constraints:
    """A network's constraints over some intervals. A schedule is an (intervals, sensors) array of 0 and 1.

    Attributes:
        lower, upper: bounds on a schedule, of its shape: which sensors must be on, and which may be.
        batteries: in how many of the intervals each sensor may be on, (sensors,).
        batteries_bind: whether some sensor can be on, but not throughout.

    Raises:
        InputError: no schedule can meet them.
    """

    def __init__(self, network: Network, intervals: int) -> None:
        self.active = network.active
        self.intervals = intervals
        self.batteries = usable_intervals(network, intervals)
        forced = np.array([site.always_on for site in network.sites])
        self.lower = np.tile(forced, (intervals, 1))
        self.upper = np.tile(self.batteries > 0, (intervals, 1))
        self.batteries_bind = bool(((self.batteries > 0) & (self.batteries < intervals)).any())

        if forced.sum() > self.active:
            raise InputError(f"active: is {self.active}, but sensors {_listed(forced)} are always_on")
        if (short := forced & (self.batteries < intervals)).any():
            raise InputError(f"battery: of always_on sensors {_listed(short)} lasts under the {intervals} intervals")
        if (usable := np.count_nonzero(self.batteries)) < self.active:
            raise InputError(
                f"active: is {self.active}, but only {usable} sensors can be on: "
                f"sensors {_listed(self.batteries == 0)} are out_of_service or have no battery"
            )
        if self.batteries.sum() < self.active * intervals:
            raise InputError(
                f"battery: the sensors in service last {self.batteries.sum()} intervals in all, "
                f"but {self.active} active over {intervals} intervals need {self.active * intervals}"
            )

    def allows(self, schedules: Array) -> Array:
        """Which of the schedules (..., intervals, sensors) keep to the batteries. Nothing else is checked."""
        return (schedules.sum(axis=-2) <= self.batteries).all(axis=-1)

    def build(self, choose: Chooser) -> Array:
        """Fill the intervals in order, offering only sensors that leave enough battery for the rest."""
        schedule = np.zeros(self.lower.shape)
        for interval in range(self.intervals):
            self.fill(schedule, interval, self.intervals - interval - 1, choose)
        return schedule

    def fill(self, schedule: Array, interval: int, later: int, choose: Chooser) -> None:
        """Fill one empty interval of a schedule in place, and leave enough battery for `later` more."""
        row = schedule[interval]
        row[:] = self.lower[interval]
        batteries = self.batteries - schedule.sum(axis=0)
        while row.sum() < self.active:
            has_spare = np.minimum(batteries, later).sum() > self.active * later
            # With none to spare, a sensor must keep enough to be on in every later interval.
            to_keep = 0 if has_spare else later
            sensor = choose(schedule, interval, np.flatnonzero((row == 0) & (batteries > to_keep)))
            row[sensor] = 1.0
            batteries[sensor] -= 1

    def best_by(self, scores: Array) -> Array:
        """A schedule that takes high scores, (intervals, sensors)."""
        if not self.batteries_bind:
            return top(scores, self.lower, self.upper, self.active)
        return self.build(by_score(scores))


def by_score(scores: Array) -> Chooser:
    """Chooses the allowed sensor with the highest of the `scores`, (intervals, sensors)."""
    return lambda _, interval, allowed: int(allowed[scores[interval, allowed].argmax()])


def usable_intervals(network: Network, intervals: int) -> Array:
    """In how many of the intervals each sensor may be on."""
    limits = [intervals if site.battery is None else min(site.battery, intervals) for site in network.sites]
    return np.array(limits) * [not site.out_of_service for site in network.sites]


def top(scores: Array, lower: Array, upper: Array, count: int) -> Array:
    """Ones at the `count` best scores of each row, with `lower` all in and only `upper` allowed."""
    ranked = np.where(lower, np.inf, np.where(upper, scores, -np.inf))
    chosen = np.zeros(ranked.shape)
    np.put_along_axis(chosen, np.argpartition(ranked, -count, axis=-1)[..., -count:], 1.0, axis=-1)
    return chosen


def _listed(mask: Array) -> str:
    indices = np.flatnonzero(mask).tolist()
    return ", ".join(map(str, indices[:12])) + ", …" * (len(indices) > 12)
