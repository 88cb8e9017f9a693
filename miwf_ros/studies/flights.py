"""Whole flights, each judged by the windowed information that it gathers on the way."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from miwf_ros.api import plan_path
from miwf_ros.arrays import Array
from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.problem import Problem
from miwf_ros.problem.legs import places_along

_STEPS = 300


class Flight(NamedTuple):
    name: str
    times: Array
    places: Array
    information: Array  # Windowed, up to each time.


def four_flights(problem: Problem) -> list[Flight]:
    """The paper's comparison: optimal and gradient-ascent paths for the windowed and the pointwise objective."""
    mission, flights = problem.need(problem.mission, "vehicle"), []
    for objective, task in (("windowed", problem.task), ("pointwise", problem.task.at_middle())):
        aimed = replace(problem, task=task, mission=replace(mission, task=task))
        flights.append(flight_of(problem, f"{objective}, optimal", plan_path(aimed).headings))
        flights.append(_judged(problem, f"{objective}, gradient", _ascent(aimed, _times(problem))))
    return flights


def flight_of(problem: Problem, name: str, headings: Sequence[float]) -> Flight:
    return _judged(problem, name, places_along(problem, np.array(headings), _times(problem)))


def _times(problem: Problem) -> Array:
    return np.linspace(0.0, problem.need(problem.horizon, "horizon"), _STEPS + 1)


def _judged(problem: Problem, name: str, places: Array) -> Flight:
    sensor, smoother = problem.need(problem.mission, "vehicle").sensor, problem.task.held().smoother
    times = _times(problem)
    windowed, gains = WindowedBelief(problem.verified_prior()), [0.0]
    for time, middle in zip(times[1:], 0.5 * (places[:-1] + places[1:]), strict=True):
        windowed, gain = smoother.sense(windowed, time, sensor, _at(middle), time)
        gains.append(gain)
    return Flight(name, times, places, np.cumsum(gains))


def _ascent(problem: Problem, times: Array) -> Array:
    """The paper's law as it stands: always at full speed, straight up the slope."""
    mission, smoother = problem.need(problem.mission, "vehicle"), problem.task.smoother
    windowed, places = WindowedBelief(problem.verified_prior()), [np.array(problem.starts[0][:2])]
    for time in times[1:]:
        slope = smoother.field(windowed, mission.sensor).rate_and_gradient(places[-1][None])[1][0]
        heading = np.arctan2(slope[1], slope[0])
        places.append(places[-1] + mission.vehicle.speed * times[1] * np.array([np.cos(heading), np.sin(heading)]))
        windowed = smoother.sense(windowed, time, mission.sensor, _at(0.5 * (places[-2] + places[-1])), time, False)[0]
    return np.array(places)


def _at(place: Array) -> Callable[[float], Array]:
    return lambda time: place
