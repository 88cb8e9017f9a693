"""Which detection came from which track: the chance of each pairing, by loopy belief propagation.

The method is that of Williams and Lau, "Approximate evaluation of marginal association probabilities with belief
propagation" (2014). It works on the pairs that pass the gate, so a round costs one step for each of them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from miwf_ros.arrays import Array

_MOST_ROUNDS = 30  # It always converges, and mostly within five.
_TOLERANCE = 1e-3  # Relative, of a message. The method's own error in loops is larger.


class Pairs(NamedTuple):
    """Tracks and detections that may belong together, as two arrays of row numbers, (pairs,)."""

    tracks: Array
    detections: Array


class Marginals(NamedTuple):
    """The chances of all that may have happened in one scan."""

    paired: Array  # (pairs,): the detection came from the track.
    missed: Array  # (tracks,): the track gave no detection.
    unclaimed: Array  # (detections,): it is clutter or a new target.


def gated_pairs(expected: Array, radii: Array, points: Array, most: int) -> Pairs:
    """The detections at `points` (m, 2) that are within `radii` (n,) of the tracks' `expected` places (n, 2).

    A detection is paired only with the `most` tracks that are nearest to it, by their radii.
    """
    distances = cdist(expected, points, "sqeuclidean") / (radii * radii)[:, None]
    inside = distances <= 1.0
    if len(expected) > most and inside.sum(axis=0).max(initial=0) > most:
        inside &= distances <= np.partition(distances, most - 1, axis=0)[most - 1]
    return Pairs(*inside.nonzero())


def marginals(pairs: Pairs, odds: Array, track_count: int, detection_count: int) -> Marginals:
    """Weigh all pairings in which a track gives at most one detection, and a detection has at most one track.

    `odds` (pairs,) is each pair's likelihood, over that of its track missed and its detection unclaimed.
    The result is exact where the pairs form no loop.
    """
    tracks, detections = pairs
    availability = np.ones(len(odds))  # The message from a detection to a track.
    for _ in range(_MOST_ROUNDS):
        claims = odds / (1.0 + _sum_of_others(odds * availability, tracks))
        previous = availability
        availability = 1.0 / (1.0 + _sum_of_others(claims, detections))
        if (np.abs(availability - previous) <= _TOLERANCE * previous).all():
            break
    weights = odds * availability
    missed = 1.0 / (1.0 + np.bincount(tracks, weights, track_count))
    unclaimed = 1.0 / (1.0 + np.bincount(detections, claims, detection_count))
    return Marginals(weights * missed[tracks], missed, unclaimed)


def _sum_of_others(values: Array, groups: Array) -> Array:
    return np.bincount(groups, values)[groups] - values
