"""The forecast itself: each target, or the field, at steps across the verification windows."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array, symmetric, transpose
from miwf_ros.estimation.nameless.forecasting import Forecast
from miwf_ros.estimation.reports import stretch_between
from miwf_ros.information.task import Task
from miwf_ros.models.belief import Belief

STEPS_PER_WINDOW = 5


class Prediction(NamedTuple):
    """The targets at one time to come, if nothing more is measured."""

    states: Belief
    existence: Array  # (targets,): the probability that there is such a target.
    means: Array  # (targets, v): of the verified quantity, V = M X.
    covariances: Array  # (targets, v, v)


def window_forecast(
    task: Task, belief: Belief, origin: float, places: Callable[[float], Forecast] | None = None
) -> list[Prediction]:
    """Predictions at even steps across each window, less those that have passed.

    Args:
        origin: the mission's start, on the belief's clock. Fixed windows and the model's own time count from it.
        places: a tracker's own forecast, which knows of walls. It then decides which targets are reported, and where.
    """
    predictions = []
    for time, matrix in _steps(task, belief.time if task.sliding else origin):
        if time < belief.time:
            continue
        states = task.smoother.motion.predict(belief, time, origin)
        existence = np.ones(len(states.ids))
        if places:
            states, existence = _placed(states, places(time), list(task.model.position or ()))
        covariances = symmetric(matrix @ states.covariances @ matrix.T)
        predictions.append(Prediction(states, existence, states.means @ matrix.T, covariances))
    return predictions


def _steps(task: Task, start: float) -> Iterator[tuple[float, Array]]:
    """Each time, and M then, for windows that count from `start`."""
    for window in task.windows:
        count = STEPS_PER_WINDOW if window.end > window.start else 1
        for offset in np.linspace(window.start, window.end, count).tolist():
            yield start + offset, window.matrix_at(offset)


def _placed(states: Belief, forecast: Forecast, position: list[int]) -> tuple[Belief, Array]:
    """The states with the forecast's positions and their covariances. Correlations with the other states stay."""
    rows = {name: row for row, name in enumerate(forecast.ids)}
    states = states.only(rows.__contains__)
    theirs = [rows[name] for name in states.ids]
    if not theirs:
        return states, np.zeros(0)
    means = states.means.copy()
    means[:, position] = forecast.positions[theirs]
    block = np.ix_(range(len(theirs)), position, position)
    stretch = np.tile(np.eye(means.shape[1]), (len(theirs), 1, 1))
    stretch[block] = stretch_between(states.covariances[block], forecast.covariances[theirs])
    covariances = stretch @ states.covariances @ transpose(stretch)
    return states._replace(means=means, covariances=covariances), forecast.existence[theirs]
