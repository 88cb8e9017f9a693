"""Learns how long people pause and what share of them sit, from those that the sensors have found."""

from __future__ import annotations

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.estimation.nameless import constants
from miwf_ros.estimation.nameless.tracks import Tracks
from miwf_ros.estimation.walking import SIT_SECONDS
from miwf_ros.models.population import FIRST_PAUSE_TIME, Population


class Stillness:
    """For the share, each person counts once, however long they are watched."""

    def __init__(self, population: Population) -> None:
        # Where people stay for less than a tenth of a sitting, few of them sit.
        turnover = population.arrival_rate / population.expected
        self._first_share = constants.FIRST_SITTING_SHARE / (1.0 + 0.1 * SIT_SECONDS * turnover)
        self._sits: dict[str, bool] = {}
        self._paused_seconds = 0.0
        self._pauses_ended = 0.0

    @property
    def sitting_share(self) -> float:
        """There are many places where nobody sits. So while only walkers are found, the first guess fades fast."""
        sitters, first = sum(self._sits.values()), constants.FIRST_PEOPLE
        guess = self._first_share * constants.SITTING_DOUBT ** (len(self._sits) - sitters)
        return max((sitters + first * guess) / (len(self._sits) + first), constants.LEAST_SITTING_SHARE)

    @property
    def pause_time(self) -> float:
        """The seconds for which pauses were watched, per pause that was seen to end."""
        first = constants.FIRST_PEOPLE
        return min(
            (self._paused_seconds + first * FIRST_PAUSE_TIME) / (self._pauses_ended + first),
            0.5 * constants.SITTING_FROM,
        )

    def watch(self, tracks: Tracks, in_sight: Array, setting_off: Array, duration: float) -> None:
        """Count `duration` seconds of the tracks `in_sight` (n,), some of them `setting_off` from their anchors."""
        for row in np.flatnonzero(in_sight & (tracks.hits > constants.PROVEN_HITS)):
            name, still_seconds = tracks.names[row], tracks.seen[row] - tracks.anchored[row]
            # One who was seen to stop may linger. One who was found still has likely been so for long.
            has_walked = tracks.has_walked[row]
            is_long = still_seconds > (constants.SITTING_FROM if has_walked else 4.0 * self.pause_time)
            if setting_off[row] or is_long:
                self._sits[name] = not setting_off[row]
            if has_walked and still_seconds > constants.STILL_SECONDS and not is_long:
                kept = 1.0 - bool(setting_off[row]) / constants.REMEMBERED_PEOPLE
                self._paused_seconds = kept * self._paused_seconds + duration
                self._pauses_ended = kept * self._pauses_ended + bool(setting_off[row])
        while len(self._sits) > constants.REMEMBERED_PEOPLE:
            del self._sits[next(iter(self._sits))]
