"""The best guess at the chosen target's place, and which of the tracker's reports goes by its name."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from miwf_ros.arrays import Array
from miwf_ros.estimation.nameless import constants
from miwf_ros.estimation.nameless.forecasting import medians
from miwf_ros.estimation.walking import resampled

_TRIED = 32  # Hypotheses that are tried as the best guess.
_SAME_PLACE = 0.2  # Of the cutoff. A particle so near to a track says the same as it does.
_SHARPEST = 0.05  # Of the cutoff: the least deviation of a guess from particles, which may be few.


class Hypotheses(NamedTuple):
    """Who the chosen target may be: first each of the t tracks, and then each particle."""

    probabilities: Array  # (n,)
    places: Array  # (n, 2)
    velocities: Array  # (n, 2)
    names: Array  # (t,) of str
    covariances: Array  # (t, 2, 2)
    errors: Array  # (t,): how far each track is expected to be from its target.


class Guess(NamedTuple):
    """The place with the least expected error."""

    position: Array
    velocity: Array
    covariance: Array
    probability: float  # That the target there is the chosen one.
    pays: bool  # Whether to report it is likely to be better than silence.
    track: str | None  # The name of the track that it is, if it is one.

    def holder(self, ids: Iterable[str], places: Array, strangers: Iterable[str]) -> str | None:
        """Which of the reports with these `ids` and `places` (n, 2) stands for the guess, if it pays."""
        if not self.pays or self.track is not None:
            return self.track if self.pays else None
        ruled_out = set(strangers)
        gaps = {name: float(np.hypot(*(place - self.position))) for name, place in zip(ids, places, strict=True)}
        near = [name for name in gaps if name not in ruled_out and gaps[name] ** 2 < 2.0 * np.trace(self.covariance)]
        return min(near, key=gaps.__getitem__, default=None)


def best_guess(hypotheses: Hypotheses, cutoff: float) -> Guess:
    """A guess that is `cutoff` metres off is of no use. See `forecasting`."""
    probabilities, places, velocities, names, covariances, errors = hypotheses
    if not probabilities.any():
        return Guess(np.zeros(2), np.zeros(2), cutoff**2 * np.eye(2), 0.0, False, None)
    tried = places[np.unique(resampled(probabilities, _TRIED, np.random.default_rng(0)))]
    distances = np.hypot(cdist(tried, places), np.append(errors, np.zeros(len(places) - len(errors))))
    savings = np.maximum(cutoff - distances, 0.0) @ probabilities
    position = medians(places[None], probabilities[None], tried[None, savings.argmax()], cutoff)[0]

    offsets = places - position
    near = probabilities * (np.hypot(*offsets.T) < cutoff)
    row = int(near.argmax())
    if row < len(names) and near[row] > 0.5 * near.sum():
        on_it = np.hypot(*(places[len(names) :] - places[row]).T) < _SAME_PLACE * cutoff
        probability = near[row] + probabilities[len(names) :] @ on_it
        return Guess(
            places[row],
            velocities[row],
            covariances[row],
            float(probability),
            _pays(savings, probability, cutoff),
            names[row],
        )
    shares = near / near.sum()
    covariance = (offsets.T * shares) @ offsets + (_SHARPEST * cutoff) ** 2 * np.eye(2)
    # Of two tracks side by side, only one can be the target.
    probability = near[len(names) :].sum() + near[: len(names)].max(initial=0.0)
    return Guess(
        position, shares @ velocities, covariance, float(probability), _pays(savings, probability, cutoff), None
    )


def _pays(savings: Array, probability: float, cutoff: float) -> bool:
    return bool(savings.max() > 0.5 * cutoff and probability > constants.NAMED_FROM)


def renamed(ids: Iterable[str], holder: str | None, name: str) -> tuple[str, ...]:
    """Only the `holder` goes by the chosen target's `name`."""
    return tuple(name if each == holder else f"maybe-{name}" if each == name else each for each in ids)
