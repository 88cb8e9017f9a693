"""Each target's probability of entering the region during the window, and when."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.estimation.entering.paths import MANY, GaussianPaths
from miwf_ros.estimation.entering.steps import spans_to_come, steps_needed, steps_through
from miwf_ros.estimation.entering.visits import NO_VISITS, Visits, visits_of
from miwf_ros.information.task import Task
from miwf_ros.models.belief import Belief
from miwf_ros.models.region import Region

QUANTILES = (0.1, 0.5, 0.9)


class Entries(NamedTuple):
    """Who will enter the region, if nothing more is measured.

    To enter is to be inside at some time of the window, so one that is inside as the window opens enters then.
    Several windows count as one, and of a fixed window only what is left counts.
    """

    time: float  # When the forecast is made.
    ids: tuple[str, ...]
    positions: Array  # (n, 2): where each is now, by the last measurement.
    probabilities: Array  # (n,): that there is such a target, and that it enters.
    times: Array  # (n, 3): QUANTILES of when it first is inside, given that it enters. NaN at a probability of 0.
    shares: Array  # (n,): the expected share of the window that it spends inside.
    unseen: float = 0.0  # How many targets beyond these are expected to enter.


def forecast_entries(task: Task, belief: Belief, origin: float = 0.0) -> Entries:
    """The entries of targets that surely exist and that move by the task's model, as named ones do.

    Args:
        origin: the mission's start, on the belief's clock. Fixed windows and the model's own time count from it.

    Raises:
        InputError: the task has no region.
    """
    region = region_of(task)
    visits = dict.fromkeys(belief.ids, NO_VISITS)
    position = list(task.model.position or ())
    spans = spans_to_come(task, belief.time, origin)
    if not (spans and belief.ids):
        return summarised(belief.time, visits, belief.means[:, position])
    motion = task.smoother.motion
    opening = motion.predict(belief, spans[0][0], origin)
    steps = steps_through(spans, opening.time, steps_needed(task, belief, spans, origin))
    moves = [motion.between(start, end) for start, end in pairwise((steps.times - origin).tolist())]
    paths = GaussianPaths(moves, position)
    weights = np.full(MANY, 1.0 / MANY)
    for row in np.flatnonzero(paths.may_reach(region, opening.means, opening.covariances)):
        drawn = paths.draw(opening.means[row], opening.covariances[row], MANY)
        visits[belief.ids[row]] = visits_of(region, steps, drawn, weights)
    return summarised(belief.time, visits, belief.means[:, position])


def region_of(task: Task) -> Region:
    """The task's region, or an InputError if it has none."""
    if task.region is None:
        raise InputError("verification.region: is missing, so there is nothing to enter")
    return task.region


def summarised(time: float, visits: Mapping[str, Visits], positions: Array, unseen: float = 0.0) -> Entries:
    """The forecast made at `time`, from the visits of each target's paths, by its id."""
    probabilities = np.minimum([own.weights.sum() for own in visits.values()], 1.0)
    shares = np.minimum([own.shares.sum() for own in visits.values()], probabilities)
    times = np.reshape([_quantiles(own) for own in visits.values()], (-1, len(QUANTILES)))
    return Entries(time, tuple(visits), positions, probabilities, times, shares, unseen)


def _quantiles(visits: Visits) -> Array:
    if not visits.weights.any():
        return np.full(len(QUANTILES), np.nan)
    order = visits.times.argsort()
    cumulative = visits.weights[order].cumsum()
    return visits.times[order][cumulative.searchsorted(np.multiply(QUANTILES, cumulative[-1]))]
