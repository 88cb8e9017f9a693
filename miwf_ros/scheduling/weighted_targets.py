"""Which targets a schedule is for, and how much each counts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.estimation.walking import target_motion
from miwf_ros.information.sightings import Sightings, predict_sightings
from miwf_ros.information.smoother import WindowedBelief, WindowSmoother
from miwf_ros.information.target_motion import TargetMotion
from miwf_ros.models.belief import Belief
from miwf_ros.models.network import Network
from miwf_ros.models.population import Unseen, behaviour_of

LEAST_IMPORTANCE = 1e-9  # Any less counts as none.


def motion_in(network: Network, smoother: WindowSmoother, unseen: Unseen | None = None) -> TargetMotion:
    """How the targets that a network watches move. They must have a position."""
    first = network.sites[0]
    behaviour = behaviour_of(network.population, unseen)
    return target_motion(smoother.model, smoother.motion, first.walls, behaviour, first.position)


def network_sightings(network: Network, smoother: WindowSmoother, belief: Belief, edges: Array) -> Sightings:
    """Which site sees which target, in the intervals between `edges`."""
    position = smoother.model.position
    motion = motion_in(network, smoother) if position and network.can_miss else None
    return predict_sightings(smoother.motion, position, belief, edges, network.sites, motion)


class WeightedTargets(NamedTuple):
    """Targets, each with the factor on its information."""

    windowed: WindowedBelief
    importance: Array  # (targets,)
    sightings: Sightings | None = None  # If they have been drawn already.

    @classmethod
    def of(cls, smoother: WindowSmoother, windowed: WindowedBelief) -> WeightedTargets:
        """The belief's targets, each by the share of the window that it is expected to spend in the region."""
        importance = smoother.importance(windowed.belief)
        return cls(windowed, np.where(importance < LEAST_IMPORTANCE, 0.0, importance))

    def that_count(self) -> WeightedTargets:
        """Without the targets of no importance. Their sightings are yet to be drawn."""
        kept = np.flatnonzero(self.importance)
        return WeightedTargets(self.windowed.pick(kept), self.importance[kept])

    def joined(self, other: WeightedTargets) -> WeightedTargets:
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
        return WeightedTargets(WindowedBelief(belief, given_past), importance, sightings)
