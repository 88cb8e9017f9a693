"""Learns what share of the targets sit, from those that the sensors have found."""

from __future__ import annotations

import numpy as np

from miwf_ros.estimation.nameless import constants
from miwf_ros.estimation.nameless.tracks import Tracks
from miwf_ros.estimation.walking import PAUSE_SECONDS, SIT_SECONDS
from miwf_ros.models.population import Population

_REMEMBERED = 40  # People.


class SittingShare:
    """Each person counts once, however long they are watched: as a walker, or as far as they have kept still."""

    def __init__(self, population: Population) -> None:
        # Where people only pass through, nobody sits.
        turnover = population.arrival_rate / population.expected
        self._first = constants.FIRST_SITTING_SHARE / (1.0 + 0.1 * SIT_SECONDS * turnover)
        self._sits: dict[str, float] = {}

    def learn(self, tracks: Tracks) -> float:
        """Take in the tracks as they stand, and return the share."""
        for row in np.flatnonzero(tracks.believed & (tracks.hits > constants.PROVEN_HITS)):
            name = tracks.names[row]
            still_seconds = tracks.seen[row] - tracks.anchored[row]
            if still_seconds > 3.0 * PAUSE_SECONDS:
                self._sits[name] = 1.0
            elif tracks.has_walked[row]:
                self._sits[name] = 0.0
        while len(self._sits) > _REMEMBERED:
            del self._sits[next(iter(self._sits))]
        first = constants.FIRST_SITTING_COUNT
        return (sum(self._sits.values()) + first * self._first) / (len(self._sits) + first)
