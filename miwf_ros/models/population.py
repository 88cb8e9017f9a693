"""The targets that no sensor has in view: how many there are, and where they may be."""

from __future__ import annotations

from typing import NamedTuple

from miwf_ros.arrays import Array


class Population(NamedTuple):
    """The problem's `search` key."""

    expected: float  # Targets present, on average.
    arrival_rate: float  # Per second. As many leave.
    speed: float  # Their usual one.


class Unseen(NamedTuple):
    """Where the targets that are out of sight may be, as weighted particles in the world frame.

    Most particles are the density of targets that have no confirmed track. The rest belong to confirmed
    tracks that coast, whose shape a Gaussian cannot hold.
    """

    time: float
    places: Array  # (particles, 2)
    velocities: Array  # (particles, 2)
    weights: Array  # (particles,): the number of targets that each stands for.
    owners: Array  # (particles,): the place in `ids` of its track, or -1 if it has none.
    ids: tuple[str, ...] = ()
