"""Which forecasts of a run are scored, for which times, and on what scale."""

from __future__ import annotations

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.information.motion import moved
from miwf_ros.problem.problem import Problem
from miwf_ros.problem.read_simulation import SCORED_FORECASTS

_TIMES_PER_WINDOW = 5
_CUTOFF_IN_ERRORS = 3.0
_VARIANCE_WITHOUT_PRIOR = 0.1


def scored_steps(count: int, forecasts: int = SCORED_FORECASTS) -> list[int]:
    """Those of `count` steps at which a forecast is made and scored."""
    return np.unique(np.linspace(0, count - 1, forecasts).round().astype(int)).tolist()


def verified_steps(problem: Problem, now: float) -> list[tuple[int, Array]]:
    """Steps across the windows that lie ahead of `now`, each with its verification matrix M."""
    delay = now if problem.task.sliding else 0.0
    return [
        (round((time + delay) / problem.simulation.step), window.matrix_at(time))
        for window in problem.task.windows
        for time in np.linspace(window.start, window.end, _TIMES_PER_WINDOW).tolist()
        if time + delay >= now
    ]


def window_steps(problem: Problem, now: float) -> list[int]:
    """Every step of the windows, from `now` on."""
    delay = now if problem.task.sliding else 0.0
    step = problem.simulation.step
    return [
        index
        for window in problem.task.windows
        for index in range(round(max(window.start + delay, now) / step), round((window.end + delay) / step) + 1)
    ]


def cutoff(problem: Problem, M: Array | None = None) -> float:
    """The error in M X at which a forecast no longer counts as one of its target. M defaults to the verified one.

    Unless the file gives it, it is three times the RMS error of a forecast of the window's end from the prior
    alone. So it has the quantity's own unit and scale, and no strategy can change it.
    """
    task = problem.task
    last = task.windows[-1]
    verified = last.matrix_at(last.end)
    M = verified if M is None else M
    if problem.simulation.cutoff and np.array_equal(M, verified):
        return problem.simulation.cutoff
    prior = _VARIANCE_WITHOUT_PRIOR * np.eye(task.model.size) if task.typical is None else task.typical
    covariances = moved(prior, *task.smoother.motion.between(0.0, last.end))
    mean_square = ((M @ covariances) * M).sum(axis=(-2, -1)).mean()
    return _CUTOFF_IN_ERRORS * float(np.sqrt(mean_square)) or 1.0
