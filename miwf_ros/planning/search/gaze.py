"""Chooses where a head looks along a motion, by trying other things to look at for a while."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.head import wrapped_angles
from miwf_ros.planning.search.constants import HYSTERESIS, LOOK_STEPS, STEPS
from miwf_ros.planning.search.futures import Futures
from miwf_ros.planning.search.rollout import Rollouts, VehicleModel

_GAZES = 48  # Tried in each search. The best is carried into the next, so few are needed.
_SPELLS = 3  # Of looking elsewhere, at most, in one of them.
_SPELL_STEPS = (3, 16)  # The shortest and the longest.
_UNSEEN_SUBJECTS = 12


def refined_gaze(
    rollouts: Rollouts,
    scores: Array,
    futures: Futures,
    vehicle: VehicleModel,
    score: Callable[[Rollouts], Array],
    random: np.random.Generator,
) -> tuple[Rollouts, Array]:
    """The best of the `rollouts`, first as it is and then with other aims, and their scores."""
    assert rollouts.head
    assert vehicle.head
    best = int(scores.argmax())
    bearings = _bearings(futures, rollouts.places[best], random)
    aims = _variations(rollouts.head.aims[best], bearings, vehicle.head.coverage.field_of_view, random)
    varied = vehicle.replay(np.tile(rollouts.commands[best], (len(aims), 1, 1)), aims)
    scores = score(varied)
    scores[0] += HYSTERESIS * abs(scores[0])
    return varied, scores


def _bearings(futures: Futures, places: Array, random: np.random.Generator) -> Array:
    """From the vehicle's `places` to some tracks and as many draws of anyone, (subjects, steps)."""
    worth = futures.worth.mean(axis=0) + 1e-12
    draws = random.choice(len(worth), _UNSEEN_SUBJECTS, p=worth / worth.sum())
    tracks = futures.mean_paths(futures.tracks_that_matter())
    paths = np.concatenate([tracks, tracks, futures.places[:, draws].swapaxes(0, 1)]) @ [1.0, 1.0j]
    steps = np.arange(STEPS)
    return np.angle([np.interp(steps, LOOK_STEPS, path) - places @ [1.0, 1.0j] for path in paths])


def _variations(aims: Array, bearings: Array, field_of_view: float, random: np.random.Generator) -> Array:
    """(gazes, steps). A spell turns only until its subject is well inside the view, which may keep another in it."""
    varied = np.tile(aims, (_GAZES, 1))
    steps = np.arange(STEPS)
    for spell in range(_SPELLS):
        # Most begin soon, since that is the part that is carried out.
        starts = (STEPS * random.random((_GAZES, 1)) ** 3).astype(int)
        ends = starts + random.integers(*_SPELL_STEPS, (_GAZES, 1))
        is_used = random.random((_GAZES, 1)) < 0.5**spell
        is_used[0] = False
        subjects = bearings[random.integers(len(bearings), size=_GAZES)]
        slack = 0.35 * field_of_view * random.random((_GAZES, 1))
        spells = subjects + np.clip(wrapped_angles(varied - subjects), -slack, slack)
        varied = np.where(is_used & (steps >= starts) & (steps < ends), spells, varied)
    return varied
