"""Which targets a schedule is for, and how much each counts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.information.sightings import Sightings
from miwf_ros.information.smoother import WindowedBelief, WindowSmoother

LEAST_IMPORTANCE = 1e-9  # Any less counts as none.


class Stakes(NamedTuple):
    """Targets, each with the factor on its information."""

    windowed: WindowedBelief
    importance: Array  # (targets,)
    sightings: Sightings | None = None  # If they have been drawn already.

    @classmethod
    def of(cls, smoother: WindowSmoother, windowed: WindowedBelief) -> Stakes:
        """The belief's targets, each by the share of the window that it is expected to spend in the region."""
        importance = smoother.importance(windowed.belief)
        return cls(windowed, np.where(importance < LEAST_IMPORTANCE, 0.0, importance))

    def that_count(self) -> Stakes:
        """Without the targets of no importance. Their sightings are yet to be drawn."""
        kept = np.flatnonzero(self.importance)
        return Stakes(self.windowed.pick(kept), self.importance[kept])

    def joined(self, other: Stakes) -> Stakes:
        """These targets and then the other's. Both must have their sightings."""
        assert self.sightings
        assert other.sightings
        belief = self.windowed.belief.joined(other.windowed.belief)
        given_past = None
        if self.windowed.given_past is not None:
            given_past = np.concatenate([self.windowed.given_past, other.windowed.belief.covariances])
        renumbered = other.sightings._replace(targets=other.sightings.targets + len(self.importance))
        sightings = Sightings(*map(np.concatenate, zip(self.sightings, renumbered, strict=True)))
        importance = np.concatenate([self.importance, other.importance])
        return Stakes(WindowedBelief(belief, given_past), importance, sightings)
