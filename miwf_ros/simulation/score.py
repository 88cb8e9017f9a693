"""Judges a run by the problem's own window, whatever strategy drove it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from miwf_ros.arrays import Array, correlation
from miwf_ros.information.motion import moved
from miwf_ros.information.propagator import BeliefPropagator
from miwf_ros.models.belief import Belief
from miwf_ros.models.readings import VEHICLE
from miwf_ros.problem.problem import Problem
from miwf_ros.simulation.loop import Record
from miwf_ros.simulation.truth import Targets, make_truth

_FORECASTS = 100  # Per run.
_TIMES_PER_WINDOW = 5


@dataclass(frozen=True)
class Run:
    """A finished simulation.

    Public attributes:
        information: nats gathered by all sensors. With a sliding window, the integral of the rate.
        forecast_error: the RMS error of one component of V over the window. With a sliding window
            it covers the forecasts made all through the run, and with a fixed one the last.
        expected_error: what the filter's covariance says that error should be.
        nees: the filter's normalised squared error per state. It is 1 for a consistent filter.
    """

    information: float
    forecast_error: float
    expected_error: float
    nees: float
    error_floor: float  # The model's RMS error with the state known exactly: what no sensing can remove.
    frames: list[Record]
    truths: list[Targets]
    gathered: Array  # (frames, 2): by the network, and by the vehicles given the network.
    errors: Array  # (forecasts, 4): when it was made, and its mean square errors: realised, expected, floor.

    def summary(self) -> str:
        lines = [f"information gathered  {self.information:.4g} nats in {self.frames[-1].belief.time:g} s"]
        if self.gathered[-1].all():
            lines[0] += f", {self.gathered[-1, 1]:.4g} of them by the vehicle" + "s" * (len(self.frames[0].poses) > 1)
        if math.isnan(self.forecast_error):
            return "\n".join([*lines, "forecast error        unknown: no target that matters lasts until the window"])
        expected = f"the filter expects {self.expected_error:.3g}"
        lines.append(f"forecast error        {self.forecast_error:.3g} RMS over the window; {expected}")
        return "\n".join([*lines, f"tracker NEES          {self.nees:.2f} per state; 1 is consistent"])


def score(problem: Problem, seed: int, frames: list[Record]) -> Run:
    step = problem.simulation.step
    picks = np.unique(np.linspace(0, len(frames) - 1, _FORECASTS).round().astype(int))
    beliefs = [frames[pick].belief.only(problem.task.matters) for pick in picks]
    plans = [_verification_times(problem, belief.time) for belief in beliefs]
    # The truth is drawn again from its seed, and on past the run's end to cover the windows.
    truth = make_truth(problem, seed)
    needed = {*range(round(frames[-1].belief.time / step) + 1), *(index for plan in plans for index, _ in plan)}
    truths = {index: truth.at(index * step) for index in sorted(needed)}

    errors = [
        (belief.time, *squares)
        for belief, plan in zip(beliefs, plans, strict=True)
        if (squares := _forecast_squares(problem, belief, plan, truths))
    ]
    table = np.reshape(errors, (-1, 4))
    counted = table if problem.task.sliding else table[table[:, 0] <= max(problem.task.windows[0].start, 0.0)][-1:]
    realised, expected, floor = np.sqrt(counted[:, 1:].mean(axis=0)) if len(counted) else [math.nan] * 3
    nees = np.concatenate([normalised_errors(belief, truths[round(belief.time / step)]) for belief in beliefs])
    gathered = _gathered(problem, frames)
    return Run(
        information=float(gathered[-1].sum()),
        forecast_error=float(realised),
        expected_error=float(expected),
        nees=float(nees.mean()) if len(nees) else math.nan,
        error_floor=float(floor),
        frames=frames,
        truths=[truths[round(frame.belief.time / step)] for frame in frames],
        gathered=gathered,
        errors=table,
    )


def normalised_errors(belief: Belief, truth: Targets) -> Array:
    """e' Q⁻¹ e / n for each target that exists."""
    belief, states = _paired(belief, truth)
    scaled, deviations = correlation(belief.covariances)
    errors = (belief.means - states) / (deviations + (deviations == 0.0))
    solved = np.linalg.solve(scaled + 1e-12 * np.eye(errors.shape[1]), errors[..., None])[..., 0]
    return (errors * solved).mean(axis=1)


def _paired(belief: Belief, truth: Targets) -> tuple[Belief, Array]:
    rows = {name: row for row, name in enumerate(truth.ids)}
    belief = belief.only(rows.__contains__)
    return belief, truth.states[[rows[name] for name in belief.ids]]


def _verification_times(problem: Problem, now: float) -> list[tuple[int, Array]]:
    """Steps across the windows that lie ahead, each with its M."""
    delay, step = now if problem.task.sliding else 0.0, problem.simulation.step
    return [
        (round((time + delay) / step), window.matrix_at(time))
        for window in problem.task.windows
        for time in np.linspace(window.start, window.end, _TIMES_PER_WINDOW).tolist()
        if time + delay >= now
    ]


def _forecast_squares(
    problem: Problem, belief: Belief, plan: list[tuple[int, Array]], truths: dict[int, Targets]
) -> list[float]:
    realised, expected, floor = [], [], []
    for index, M in plan:
        known, states = _paired(belief, truths[index])
        time = max(index * problem.simulation.step, belief.time)
        transition, noise = problem.task.smoother.motion.between(belief.time, time)
        realised += (((known.means @ transition.T - states) @ M.T) ** 2).ravel().tolist()
        expected += ((M @ moved(known.covariances, transition, noise)) * M).sum(axis=-1).ravel().tolist()
        floor += ((M @ noise) * M).sum(axis=-1).tolist() * len(known.ids)
    return [float(np.mean(squares)) for squares in (realised, expected, floor) if squares]


def _gathered(problem: Problem, frames: list[Record]) -> Array:
    """What each step's readings add to the filter's belief before them."""
    smoother, sensors = problem.task.smoother, problem.unit_sensors()
    sites = problem.network.sites if problem.network else ()
    propagator, gains = BeliefPropagator(problem.task), np.zeros((len(frames), 2))
    for index, (before, frame) in enumerate(pairwise(frames), start=1):
        time = frame.belief.time
        if smoother.has_passed(time):
            break
        windowed = smoother.predict(propagator.take(before.belief, smoother.predict), time)
        means = windowed.belief.means
        rows = [
            sensors[VEHICLE].rows(place, means)
            if number == VEHICLE
            else sites[number].rows(sensors[number], means, problem.model.position)
            for number, place in frame.sensors[::-1]
        ]
        if rows and windowed.belief.ids:
            by_row = smoother.read(windowed, np.concatenate(rows, axis=1), time - before.belief.time, count=True)[1]
            of_vehicles = sum(sensors[VEHICLE].readings for number, _ in frame.sensors if number == VEHICLE)
            gains[index] = [part.sum() for part in np.split(np.array(by_row), [len(by_row) - of_vehicles])]
    return gains.cumsum(axis=0)
