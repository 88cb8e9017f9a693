"""What a detector's ids say of who the chosen target is, and from how near and how often they come."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.estimation.nameless import constants
from miwf_ros.estimation.nameless.correction import Assignment
from miwf_ros.estimation.nameless.measurements import Measurements
from miwf_ros.estimation.nameless.tracks import Tracks


class Naming:
    """Ids come from one of two kinds of detector, which it tells apart by how they behave.

    A recogniser's id, such as a face's, means one person for good. So any other id rules a person out.
    A detector that only tracks gives someone a new id after each loss. So a new id says nothing.

    Attributes:
        tag: the chosen target's id, or empty if it has none.
    """

    def __init__(self) -> None:
        self.tag = ""
        self._is_placed = False
        self._is_told = False  # Whether the user knew the tag before any sensor gave it.
        self._times: dict[str, tuple[float, float]] = {}  # When each id was first and last given.
        self._ids_return = False
        self._ranges: deque[float] = deque(maxlen=constants.NAMED_RANGES)
        self._names = 0.0  # Given within `range`,
        self._seconds = 0.0  # and the time spent looking at someone there who could be named.
        self.range = constants.FIRST_NAMING_RANGE

    def choose(self, tag: str, is_placed: bool = False) -> None:
        """From now on, this is the chosen target's id. If it `is_placed`, the id may be only a name in a file."""
        self._is_placed = is_placed
        self.tag = tag
        self._is_told = bool(tag) and tag not in self._times

    @property
    def rate(self) -> float:
        """Per second and within `range`: how often a look tells whether someone is the chosen target."""
        if not self.tag or (self._is_placed and not self._times):
            return 0.0
        rate = (self._names + 1.0) / (self._seconds + constants.FIRST_NAMING_SECONDS)
        return rate if self._knows_strangers else min(rate, constants.MOST_RULING_OUT)

    def count(self, measurements: Measurements, tracks: Tracks, assignment: Assignment, period: float) -> None:
        """Learn from a scan, and from the `tracks` that it has corrected."""
        if not (self.tag or self._times or measurements.tags):
            return
        ranges = measurements.ranges(measurements.points)
        tags = measurements.tags or ("",) * len(ranges)
        for tag, distance in zip(tags, ranges.tolist(), strict=True):
            if tag:
                first, last = self._times.pop(tag, (measurements.time, measurements.time))
                self._ids_return |= measurements.time - last > constants.ID_RETURN_SECONDS
                self._times[tag] = first, measurements.time
                self._ranges.append(distance)
        while len(self._times) > constants.REMEMBERED_IDS:
            del self._times[next(iter(self._times))]
        if any(tags):
            self.range = float(np.quantile([constants.FIRST_NAMING_RANGE, *self._ranges], 0.9))
        rows, columns = assignment.pairs
        nameable = tracks.believed if self._knows_strangers else tracks.chosen > constants.SURELY_CHOSEN
        columns = columns[(assignment.paired > 0.5) & nameable[rows] & (ranges[columns] < self.range)]
        kept = 1.0 - len(columns) / constants.MEMORY_COUNT
        self._names = kept * self._names + sum(bool(tags[column]) for column in columns)
        self._seconds = kept * self._seconds + period * len(columns)

    def is_chosen(self, measurements: Measurements) -> Array:
        """Which detections carry the chosen target's id, (m,)."""
        tags = measurements.tags or ("",) * len(measurements.points)
        return np.array([bool(tag) and tag == self.tag for tag in tags], dtype=bool)

    def is_stranger(self, tag: str, period: float) -> bool:
        """Whether this id belongs to someone else."""
        if not (tag and self.tag) or tag == self.tag:
            return False
        is_seldom = self._names * period < 0.5 * self._seconds
        if self._is_told or self._ids_return or is_seldom:
            return True
        first_given = self._times.get(tag, (math.inf,))[0]
        return first_given <= self._times.get(self.tag, (0.0, -math.inf))[1]

    def odds_if_nameless(self, measurements: Measurements, period: float) -> Array:
        """For a detection with no id, (m,). A recogniser that knows one face rules others out only by its silence."""
        if self._knows_strangers:
            return np.ones(len(measurements.points))
        return np.exp(-self.rate * period * (measurements.ranges(measurements.points) < self.range))

    @property
    def _knows_strangers(self) -> bool:
        return len(self._times) > (self.tag in self._times)
