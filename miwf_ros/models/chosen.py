"""What is known of the one target that the robot has been told to follow."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple

from miwf_ros.arrays import Array


class Sighting(Enum):
    """How well the chosen target is held."""

    SEEN = "seen"  # A track that is more likely than not the target is being detected.
    LOST = "lost"  # It is out of sight, but its forecast is still better than none.
    SEARCHING = "searching"  # No one place is likely.


class Chosen(NamedTuple):
    """The chosen target is one of the tracks, or else out of sight. All is in the world frame.

    The probabilities of the `tracks` and the `weights` of the particles sum to 1, less the chance that it has left.
    """

    id: str
    sighting: Sighting
    probability: float  # That the target at `position` is the chosen one.
    position: Array  # (2,): the best guess. It means little while searching.
    velocity: Array  # (2,)
    covariance: Array  # (2, 2): of the position, if the guess is right.
    unseen_for: float  # Seconds since it was last seen. Infinite if it never was.
    tracks: tuple[tuple[str, float], ...]  # Ids in the belief, each with the probability that it is the chosen one.
    places: Array  # (particles, 2): where it may be if it is none of them.
    velocities: Array  # (particles, 2). Exactly zero for one who sits.
    weights: Array  # (particles,)
    naming_range: float  # Metres within which the detector names targets,
    naming_rate: float  # and how often in a second it then tells whether one is the chosen. 0 if it never does.
