"""How a person moves on a known floor while nobody looks: they walk the shortest route to some goal, pause, or sit."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array, sampling_root
from miwf_ros.estimation.routes import GOALS, Routes, without_outside
from miwf_ros.information.motion import Motion
from miwf_ros.information.target_motion import LinearMotion, TargetMotion
from miwf_ros.models.dynamics import LinearModel
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.models.population import Behaviour

Place = tuple[float, float]

# In place of a goal:
PAUSING = -1
SITTING = -2

# Seconds. In a longer step, a walker would overshoot a door.
LONGEST_STEP = 0.3
# After so many steps a walker could be anywhere, so more would change nothing.
_MOST_STEPS = 100
# The time constant with which a velocity follows the route: beside a wall, and more for each metre of room, up to
# `_OPEN_FROM` metres. In the open, people have less reason to turn. Set by hand.
_TURN_SECONDS = 0.25
_TURN_SECONDS_PER_METRE = 0.4
_OPEN_FROM = 2.0
# These two were tuned in a simulator, and only repeat its people: the seconds of walking between pauses on the way,
_WALK_SECONDS = 40.0
_LEG_SECONDS = 24.0  # and between pauses of any kind, those at goals too.
# A guess: between a coffee and a meeting.
SIT_SECONDS = 900.0
# Of the usual speed. A filter's estimate of someone who stands stays below it.
STILL_BELOW = 0.3
# Radians between a walker's course and their route. It covers the error of an estimated course too.
_HEADING_SPREAD = 0.3
# Of the usual speed. Free walking speeds spread by about a fifth, and indoors by more.
_PACE_SPREAD = 0.25
# Draws for each walker that is wanted, since most of a wide Gaussian may lie outside the building.
_TRIES = 20


class Walkers(NamedTuple):
    """n particles."""

    places: Array  # (n, 2)
    velocities: Array  # (n, 2)
    paces: Array  # (n,): the speed at which each walks, when it does.
    goals: Array  # (n,): the number of its goal, or PAUSING, or SITTING.

    @classmethod
    def none(cls) -> Walkers:
        """No particles."""
        return cls(np.zeros((0, 2)), np.zeros((0, 2)), np.zeros(0), np.zeros(0, dtype=int))

    def take(self, rows: Array) -> Walkers:
        """A copy with these rows."""
        return Walkers(*[column.take(rows, axis=0) for column in self])

    def joined(self, other: Walkers) -> Walkers:
        """A copy with the rows of both."""
        return Walkers(*map(np.concatenate, zip(self, other, strict=True)))

    def marked_velocities(self) -> Array:
        """As `Unseen` holds them: exactly zero for those who sit, and for nobody else."""
        return np.where((self.goals == SITTING)[:, None], 0.0, self.velocities + 1e-6)


class Walking:
    """The `TargetMotion` of people on a floor. `planar` names the states that are x and y, and then their rates."""

    def __init__(self, routes: Routes, behaviour: Behaviour, planar: list[list[int]]) -> None:
        self.routes = routes
        self.behaviour = behaviour
        self._planar = planar

    def paths(self, states: Array, start: float, times: Array, random: np.random.Generator) -> Array:
        """One whose velocity is exactly zero sits."""
        position, *rates = self._planar
        places = states[..., position].reshape(-1, 2)
        velocities = states[..., rates[0]].reshape(-1, 2) if rates else np.full_like(places, 1e-6)
        walkers = self.walkers_at(places, velocities, random, sitting=np.asarray(~velocities.any(axis=1)))
        return self.paths_of(walkers, times, random).reshape(len(times), *states.shape[:-1], 2)

    def paths_of(self, walkers: Walkers, times: Array, random: np.random.Generator) -> Array:
        """The walkers' places (times, n, 2), at rising `times` from now."""
        paths = []
        for duration in np.diff(times, prepend=0.0):
            walkers = self.walk(walkers, duration, random)
            paths.append(walkers.places)
        return np.stack(paths)

    def walk(self, walkers: Walkers, duration: float, random: np.random.Generator | None) -> Walkers:
        """The walkers `duration` seconds later, or 30 s at most. None passes through a wall.

        With no `random`, nobody stops on the way or starts anew.
        """
        steps = math.ceil(duration / LONGEST_STEP - 1e-6)
        routes, floor = self.routes, self.routes.floor
        places, velocities, paces, goals = walkers
        cells = floor.index(places)
        for _ in range(min(steps, _MOST_STEPS)):
            step = duration / steps
            room = floor.wall_distance.take(cells)
            headings = routes.headings.reshape(-1, 2).take(routes.nodes(cells) * GOALS + goals, axis=0)
            wanted = headings * np.where(goals < 0, 0.0, paces)[:, None]
            turn_seconds = _TURN_SECONDS + _TURN_SECONDS_PER_METRE * np.minimum(room, _OPEN_FROM)
            turned = wanted + (velocities - wanted) * np.exp(-step / turn_seconds)[:, None]
            moves = (0.5 * step) * (velocities + turned)

            next_cells = floor.index(places + moves)
            clear = _are_clear(moves, room, floor.wall_distance.take(next_cells), floor.resolution)
            places = places + moves * clear[:, None]
            cells = np.where(clear, next_cells, cells)
            velocities = turned * clear[:, None]
            if random:
                goals = self._next_goals(goals, (headings[:, 0] == 0.0) & (headings[:, 1] == 0.0), step, random)
        return Walkers(places, velocities, paces, goals)

    def walkers_at(
        self, places: Array, velocities: Array, random: np.random.Generator, sitting: Array | None = None
    ) -> Walkers:
        """Walkers with these places and velocities (n, 2). Each has a goal drawn from those that explain its course."""
        speeds = np.hypot(velocities[:, 0], velocities[:, 1])
        cumulative = self.goal_likelihoods(places, velocities).cumsum(axis=1)
        goals = (cumulative >= cumulative[:, -1:] * random.random((len(places), 1), dtype=np.float32)).argmax(axis=1)
        still = speeds <= STILL_BELOW * self.behaviour.speed
        paces = np.where(still, self._draw_paces(len(places), random), speeds)
        goals = np.where(still, PAUSING, goals)
        if sitting is None:
            return Walkers(places, velocities, paces, goals)
        return Walkers(places, velocities * ~sitting[:, None], paces, np.where(sitting, SITTING, goals))

    def walkers_near(
        self, means: Array, offsets: Array, random: np.random.Generator, sitting: Array | None = None
    ) -> Walkers:
        """n × k walkers: at each of the places and velocities `means` (n, 4), moved by its `offsets` (n, k, 4).

        One that would be beyond a wall is put at the mean's place.
        """
        centres = means[:, None]
        on_the_way = centres[..., :2] + np.linspace(0.125, 1.0, 8)[:, None, None, None] * offsets[..., :2]
        reachable = np.all(self.routes.serves(on_the_way), axis=0)
        places = centres[..., :2] + offsets[..., :2] * reachable[..., None]
        velocities = centres[..., 2:] + offsets[..., 2:]
        return self.walkers_at(places.reshape(-1, 2), velocities.reshape(-1, 2), random, sitting)

    def walkers_about(
        self, place: Array, covariance: Array, staying: float, count: int, random: np.random.Generator
    ) -> Walkers | None:
        """Walkers on the floor, from a Gaussian of place. The share `staying` sit. None if it misses the floor."""
        places = place + random.standard_normal((_TRIES * count, 2)) @ sampling_root(covariance).T
        places = places[self.routes.serves(places)]
        if not len(places):
            return None
        sitting = (np.arange(count) + 0.5) / count < staying
        return self.walkers_at(np.resize(places, (count, 2)), np.zeros((count, 2)), random, sitting)

    def walkers_anywhere(self, count: int, random: np.random.Generator, may_sit: bool = True) -> Walkers:
        """Walkers of whom nothing is known."""
        routes = self.routes
        places = routes.draw_places(count, random)
        goals = np.where(random.random(count) < self._pausing_share(), PAUSING, random.integers(GOALS, size=count))
        goals[random.random(count) < self.behaviour.sitting_share * may_sit] = SITTING
        paces = self._draw_paces(count, random)
        headings = routes.headings[routes.nodes(routes.floor.index(places)), goals]
        return Walkers(places, headings * (paces * (goals >= 0))[:, None], paces, goals)

    def chance_of_sitting(self, still_seconds: Array, has_walked: Array) -> Array:
        """That someone who has been seen to keep still for so long sits, and does not merely pause.

        Far fewer of those who are seen to stop will sit than of those who are found still.
        """
        odds = self._odds_of_sitting() * np.where(has_walked, self.behaviour.pause_time / SIT_SECONDS, 1.0)
        return odds / (odds + np.exp(-still_seconds / self.behaviour.pause_time) + 1e-300)

    def goal_likelihoods(self, places: Array, velocities: Array) -> Array:
        """How well each goal explains the course of walkers at `places` with `velocities` (n, 2): (n, GOALS)."""
        courses = velocities / np.maximum(np.hypot(velocities[:, :1], velocities[:, 1:]), 1e-9)
        headings = self.routes.headings[self.routes.nodes(self.routes.floor.index(places))]
        alignment = (headings @ courses.astype(np.float32)[..., None])[..., 0]
        return np.exp((alignment - 1.0) / _HEADING_SPREAD**2)

    def stays_clear(self, paths: Array) -> Array:
        """Which of the paths (times, n, 2) keep off the walls, as a walker's does, (n,)."""
        floor = self.routes.floor
        room = floor.wall_distance.take(floor.index(paths))
        clear = _are_clear(np.diff(paths, axis=0), room[:-1], room[1:], floor.resolution)
        return np.asarray(clear.all(axis=0))

    def _next_goals(self, goals: Array, arrived: Array, step: float, random: np.random.Generator) -> Array:
        """Some who walk pause. Some who pause walk on, or sit down as often as others get up."""
        luck = random.random(len(goals))
        pausing = goals == PAUSING
        setting_off = np.flatnonzero(
            (goals < 0) & (luck < step / np.where(pausing, self.behaviour.pause_time, SIT_SECONDS))
        )
        goals = np.where((goals >= 0) & (arrived | (luck < step / _WALK_SECONDS)), PAUSING, goals)
        goals[pausing & (1.0 - luck < self._odds_of_sitting() * step / SIT_SECONDS)] = SITTING
        goals[setting_off] = random.integers(GOALS, size=len(setting_off))
        return goals

    def _pausing_share(self) -> float:
        """Of the time of those who do not sit."""
        return self.behaviour.pause_time / (self.behaviour.pause_time + _LEG_SECONDS)

    def _odds_of_sitting(self) -> float:
        """Against pausing, for one who is still at a given moment."""
        share = self.behaviour.sitting_share
        return share / ((1.0 - share) * self._pausing_share())

    def _draw_paces(self, count: int, random: np.random.Generator) -> Array:
        return self.behaviour.speed * np.abs(random.normal(1.0, _PACE_SPREAD, count))


def target_motion(
    model: LinearModel, motion: Motion, walls: OccupancyMap | None, behaviour: Behaviour | None, inside: Place
) -> TargetMotion:
    """People, who have a `behaviour`, walk where there are walls. All other targets move by the model.

    `inside` is a place in the building, such as a sensor's.
    """
    assert model.position
    if behaviour and walls and (routes := routes_of(walls, inside)):
        return Walking(routes, behaviour, model.planar_states())
    return LinearMotion(motion, model.position, walls, behaviour.noise_share if behaviour else 1.0)


@lru_cache(maxsize=1)
def routes_of(walls: OccupancyMap, inside: Place) -> Routes | None:
    """All routes of the building, or None if it has no room for a person."""
    routes = Routes(without_outside(walls, np.array(inside)), np.random.default_rng(0))
    routes.extend()
    return routes if routes.area else None


def resampled(weights: Array, count: int, random: np.random.Generator) -> Array:
    """The rows of `count` particles, drawn systematically in proportion to `weights` (n,)."""
    cumulative = weights.cumsum()
    return cumulative.searchsorted((np.arange(count) + random.random()) * (cumulative[-1] / count * (1.0 - 1e-12)))


def _are_clear(moves: Array, room: Array, next_room: Array, resolution: float) -> Array:
    """The discs of free space round a move's two ends must cover it."""
    return (next_room > 0.0) & (room + next_room > np.hypot(moves[..., 0], moves[..., 1]) + resolution)
