"""Simulated people: they come in, walk from place to place, linger, and leave."""

from __future__ import annotations

import math

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_SIMULATED_PEOPLE
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.models.population import Population
from miwf_ros.problem.problem import Problem
from miwf_ros.recordings.tracks.source import Track
from miwf_ros.simulation.walkways import Walkways, open_ground

_BODY = 0.3  # Metres that a person keeps from walls.
_DESTINATIONS = 80
_WISHES = 8  # Destinations that a person considers, before giving up for lack of time.
_SPEED_SPREAD = 0.15  # Of the logarithm of a person's own speed.
_MEAN_PAUSE = 5.0  # Seconds, at a destination.
_SETTING_OFF = 0.6  # Metres in which a person gets up to speed, or stops.
_HEAD_START = 30.0  # Seconds for which those present at time 0 have already walked.
_OPEN_GROUND_MARGIN = 15.0  # Metres round the sensors, where their reach sets no scale.


def floor_of(problem: Problem) -> OccupancyMap:
    """Where people can be: on the map, or else within the fence, or else in a rectangle round the sensors."""
    if problem.walls:
        return problem.walls
    if (fence := problem.fence) is not None:
        return open_ground(fence.min(axis=0), fence.max(axis=0), fence)
    sites = problem.network.sites if problem.network else ()
    places = np.array([start[:2] for start in problem.starts] + [site.position for site in sites])
    reach = max((coverage.reach for _, coverage in problem.detectors().values()), default=math.inf)
    margin = 2.0 * reach if reach < math.inf else _OPEN_GROUND_MARGIN
    return open_ground(places.min(axis=0) - margin, places.max(axis=0) + margin)


def walking_people(problem: Problem, seed: int) -> list[Track]:
    """Everyone who is there at some time of the run, or of its last window.

    The file's `targets` are among those present at the start. Arrivals are a Poisson process, and stays are
    exponential, so `expected` people are present on average. They come and go by the map's openings. Where it has
    none, or a stay is too short to reach one, they appear and vanish on the spot.
    """
    population = problem.need(problem.population, "search")
    end = problem.simulation.duration + problem.task.windows[-1].end + problem.simulation.step
    if population.arrival_rate * end > MAX_SIMULATED_PEOPLE:
        raise InputError(f"search.arrival_rate: brings more than the limit of {MAX_SIMULATED_PEOPLE:,} people in a run")
    random = np.random.default_rng([seed, 0])
    walkways = Walkways(floor_of(problem), _BODY)
    destinations = random.integers(len(walkways.places), size=_DESTINATIONS)
    mean_stay = population.expected / population.arrival_rate if population.arrival_rate else math.inf

    entries: list[tuple[str, float, int]] = []  # Each one's id, and when and where they start.
    if problem.prior and problem.model.position:
        starts = walkways.nearest(problem.prior.means[:, list(problem.model.position)])
        entries += [(name, 0.0, start) for name, start in zip(problem.prior.ids, starts, strict=True)]
    present = int(population.expected + random.random())
    while len(entries) < present:
        entries.append((f"person {len(entries) + 1}", -_HEAD_START, random.choice(destinations)))
    entrances = walkways.openings if len(walkways.openings) else destinations
    for time in np.sort(random.uniform(0.0, end, random.poisson(population.arrival_rate * end))).tolist():
        entries.append((f"person {len(entries) + 1}", time, random.choice(entrances)))

    people = []
    for name, time, start in entries:
        leaves = max(time, 0.0) + mean_stay * random.exponential()
        person = _Person(walkways, population, time, start, random)
        person.live(destinations, leaves, end)
        people.append(person.track(name, leaves))
    return people


class _Person:
    def __init__(
        self, walkways: Walkways, population: Population, time: float, place: int, random: np.random.Generator
    ) -> None:
        self._walkways = walkways
        self._random = random
        self._speed = population.speed * math.exp(_SPEED_SPREAD * random.standard_normal())
        self._place = place
        self._times = [time]
        self._points = [walkways.places[place]]

    def live(self, destinations: Array, leaves: float, end: float) -> None:
        """Visit destinations until the `end`, or until it is time to make for an exit."""
        exits = self._walkways.openings
        way_out = self._random.choice(exits) if len(exits) and leaves < math.inf else None
        while self._speed and self._times[-1] < min(leaves, end):
            pause = self._random.gamma(3.0, _MEAN_PAUSE / 3.0)
            time_left = leaves - self._times[-1]
            wishes = self._random.choice(destinations, _WISHES)
            in_time = (wish for wish in wishes if way_out is None or self._time_by(wish, way_out) + pause < time_left)
            goal = next(in_time, None)
            if goal is not None:
                self._walk(goal, *self._trip(goal))
                self._wait(pause)
            elif way_out is not None:
                durations, route = self._trip(way_out)
                self._wait(time_left - durations[-1])
                self._walk(way_out, durations, route)
                break
        self._wait(min(leaves, end) + 1.0 - self._times[-1])

    def track(self, name: str, leaves: float) -> Track:
        """Their way, cut at the time at which they leave."""
        times = np.array(self._times)
        points = np.array(self._points)
        if leaves < times[-1]:
            last = [np.interp(leaves, times, points[:, axis]) for axis in range(2)]
            points = np.vstack([points[times < leaves], last])
            times = np.append(times[times < leaves], leaves)
        return Track(name, times, points)

    def _time_by(self, goal: int, way_out: int) -> float:
        """At most how long it takes to go out by way of a goal."""
        cost = self._walkways.costs_to(goal)[self._place] + self._walkways.costs_to(way_out)[goal]
        return (float(cost) + 4.0 * _SETTING_OFF) / self._speed  # Each start and each stop costs that much way.

    def _trip(self, goal: int) -> tuple[Array, Array]:
        """The route to a goal, and the seconds to each of its points."""
        route = self._walkways.route(self._place, goal)
        lengths = np.linalg.norm(np.diff(route, axis=0), axis=1)
        gone = lengths.cumsum() - 0.5 * lengths
        from_an_end = np.minimum(gone, lengths.sum() - gone)
        speeds = self._speed * np.sqrt(np.minimum(from_an_end / _SETTING_OFF, 1.0))  # At a constant acceleration.
        return np.append(0.0, (lengths / speeds).cumsum()), route

    def _walk(self, goal: int, durations: Array, route: Array) -> None:
        self._times += (self._times[-1] + durations[1:]).tolist()
        self._points += list(route[1:])
        self._place = goal

    def _wait(self, duration: float) -> None:
        if duration > 1e-3:
            self._times.append(self._times[-1] + duration)
            self._points.append(self._points[-1])
