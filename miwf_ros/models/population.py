"""The targets that no sensor has in view: how many there are, and where they may be."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.chosen import Chosen

FIRST_PAUSE_TIME = 6.0  # Seconds, until it has been learnt. It only repeats the people of a simulator.


class Population(NamedTuple):
    """The problem's `search` key."""

    expected: float  # Targets present, on average.
    arrival_rate: float  # Per second. As many leave.
    speed: float  # Their usual one.
    follow_distance: float | None = None  # Metres that a robot likes to keep from them.


class Behaviour(NamedTuple):
    """How the targets move, as far as a tracker has learnt it."""

    speed: float  # Of one who walks.
    noise_share: float = 1.0  # Of the model's process noise, which the targets really show.
    sitting_share: float = 0.0  # Of the targets, which keep still for minutes.
    pause_time: float = FIRST_PAUSE_TIME  # Seconds that a pause lasts, on average.


class Unseen(NamedTuple):
    """Where the targets that are out of sight may be, as weighted particles in the world frame.

    Most particles are the density of targets that have no confirmed track. The rest belong to confirmed
    tracks that coast, whose shape a Gaussian cannot hold.
    """

    time: float
    places: Array  # (particles, 2)
    velocities: Array  # (particles, 2). Exactly zero for one who sits, and so is expected to keep still.
    weights: Array  # (particles,): the number of targets that each stands for.
    owners: Array  # (particles,): the place in `ids` of its track, or -1 if it has none.
    ids: tuple[str, ...] = ()
    behaviour: Behaviour | None = None  # None if the problem's values stand.
    sitters: tuple[tuple[str, float], ...] = ()  # Tracks in sight that keep still, each with the chance that it sits.
    chosen: Chosen | None = None  # Given while one target is followed.

    @classmethod
    def empty(cls, time: float) -> Unseen:
        """With no particles."""
        return cls(time, np.zeros((0, 2)), np.zeros((0, 2)), np.zeros(0), np.zeros(0, dtype=int))

    @property
    def sitting(self) -> Array:
        """Which particles sit, (particles,)."""
        return np.asarray(~self.velocities.any(axis=1))

    @property
    def doubts(self) -> Array:
        """For each particle, the chance that finding a sitter there would be news, (particles,).

        It is 1, but for a track that was seen sitting at one place. It is then the chance that they have since got up.
        """
        doubts = np.ones(len(self.weights))
        known = self.sitting & (self.owners >= 0)
        for owner in np.unique(self.owners[known]):
            rows = known & (self.owners == owner)
            places, weights = self.places[rows], self.weights[rows]
            at_the_seat = weights[(places == places[weights.argmax()]).all(axis=1)].sum()
            if at_the_seat > 0.5 * weights.sum():
                doubts[rows] = max(1.0 - at_the_seat, 0.0)
        return doubts


def behaviour_of(population: Population | None, unseen: Unseen | None = None) -> Behaviour | None:
    """What the tracker has learnt, or else what the problem says. None if the targets are not people."""
    return population and ((unseen and unseen.behaviour) or Behaviour(population.speed))
