"""The scores of guarding a region. An entrant is a target that really is inside at some step of the window."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.belief import Belief
from miwf_ros.simulation.truth import Targets


class Tally(NamedTuple):
    """Of one forecast. Only targets that exist when it is made count: no sensor could have seen the others.

    The two counts come from the truth alone. So sums that are divided by them owe nothing to the number of tracks.
    """

    targets: int
    entrants: int
    error: float  # The sum over the entrants of their `capped_errors`, each a mean over the window.
    brier: float  # The `brier_sum`.


def capped_errors(forecast: Belief, truth: Targets, M: Array, cutoff: float) -> dict[str, float]:
    """Each true target's distance in M X from the forecast that has its id, up to the cutoff.

    One with no forecast costs the whole cutoff, so that silence is never better than a bad forecast.
    """
    estimates = dict(zip(forecast.ids, forecast.means, strict=True))
    errors = dict.fromkeys(truth.ids, cutoff)
    for name, state in zip(truth.ids, truth.states, strict=True):
        if name in estimates:
            errors[name] = min(float(np.linalg.norm(M @ (estimates[name] - state))), cutoff)
    return errors


def brier_sum(warnings: Mapping[str, float], targets: Mapping[str, str], entrants: Collection[str]) -> float:
    """The sum of (warning − outcome)², where the outcome is 1 for an entrant and else 0 (Brier, 1950).

    An entrant with no track has a warning of 0, and a track with no target has an outcome of 0.

    Args:
        warnings: each track's probability of entering, by its id.
        targets: the id of each track's target, if it has one.
    """
    squares = [(warning - (targets.get(track) in entrants)) ** 2 for track, warning in warnings.items()]
    unwarned = set(entrants) - {targets.get(track) for track in warnings}
    return float(sum(squares) + len(unwarned))
