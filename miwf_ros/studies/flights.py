"""Whole flights, each judged by the windowed information that it gathers on the way."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from miwf_ros.api import plan_path
from miwf_ros.arrays import Array
from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.planning.paths.objective import flatters
from miwf_ros.problem import Problem
from miwf_ros.problem.legs import evaluate_path, places_along

_STEPS = 300
_EXACT_STEPS = 20


class Flight(NamedTuple):
    """A path, and what it has gathered at each of its times."""

    name: str
    times: Array
    places: Array  # (times, 2)
    information: Array  # Nats about the window, (times,).


def four_flights(problem: Problem) -> list[Flight]:
    """The paper's comparison: optimal and gradient-ascent paths for the windowed and the pointwise objective."""
    mission = problem.need(problem.mission, "vehicle")
    flights = []
    for objective, task in (("windowed", problem.task), ("pointwise", problem.task.at_middle())):
        aimed = replace(problem, task=task, mission=replace(mission, task=task))
        flights.append(flight_of(problem, f"{objective}, optimal", plan_path(aimed).headings))
        flights.append(_judged(problem, f"{objective}, gradient", _ascent(aimed, _times(problem))))
    return flights


def flight_of(problem: Problem, name: str, headings: Sequence[float]) -> Flight:
    """The flight on these headings, which are radians at equal times."""
    times = _times(problem)
    places = places_along(problem, np.array(headings), times)
    if not flatters(problem.need(problem.mission, "vehicle")):
        return _judged(problem, name, places)
    gathered = np.cumsum([0.0, *evaluate_path(problem, headings, _EXACT_STEPS).per_interval])
    return Flight(name, times, places, np.interp(times, np.linspace(0.0, times[-1], len(gathered)), gathered))


def _times(problem: Problem) -> Array:
    return np.linspace(0.0, problem.need(problem.horizon, "horizon"), _STEPS + 1)


def _judged(problem: Problem, name: str, places: Array) -> Flight:
    sensor = problem.need(problem.mission, "vehicle").sensor
    smoother = problem.task.held().smoother
    times = _times(problem)
    windowed = WindowedBelief(problem.verified_prior())
    gains = [0.0]
    for time, middle in zip(times[1:], 0.5 * (places[:-1] + places[1:]), strict=True):
        windowed, gain = smoother.sense(windowed, time, sensor, _at(middle), longest_step=time)
        gains.append(gain)
    return Flight(name, times, places, np.cumsum(gains))


def _ascent(problem: Problem, times: Array) -> Array:
    """The paper's gradient law as it stands: always at full speed, straight up the slope of equation 19."""
    mission = problem.need(problem.mission, "vehicle")
    smoother = problem.task.smoother
    stride = mission.vehicle.speed * times[1]
    windowed = WindowedBelief(problem.verified_prior())
    places = [np.array(problem.starts[0][:2])]
    for time in times[1:]:
        _, (slope,) = smoother.field(windowed, mission.sensor).rate_and_gradient(places[-1][None])
        heading = np.arctan2(slope[1], slope[0])
        places.append(places[-1] + stride * np.array([np.cos(heading), np.sin(heading)]))
        middle = 0.5 * (places[-2] + places[-1])
        windowed, _ = smoother.sense(windowed, time, mission.sensor, _at(middle), longest_step=time, count=False)
    return np.array(places)


def _at(place: Array) -> Callable[[float], Array]:
    return lambda time: place
