"""How a person moves while nobody looks: along the shortest route to some goal, with a pause now and then."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.estimation.routes import GOALS, Routes

STANDING = -1  # In place of a goal.
LONGEST_STEP = 0.3  # Seconds.
_MOST_STEPS = 100
_TURN_SECONDS = 0.25  # The time constant with which a velocity follows the route, beside a wall.
_TURN_SECONDS_PER_METRE = 0.4  # In the open, people have less reason to turn.
_OPEN_FROM = 2.0  # Metres from a wall.
_PAUSE_SECONDS = 6.0
_WALK_SECONDS = 40.0  # Between pauses that are not at a goal.
_STANDING_BELOW = 0.3  # Of the usual speed.
_HEADING_SPREAD = 0.3  # Radians, between a walker's course and the route that they follow.
_PACE_SPREAD = 0.25  # Of the usual speed.


class Walkers(NamedTuple):
    """n particles."""

    places: Array  # (n, 2)
    velocities: Array  # (n, 2)
    paces: Array  # (n,): the speed at which each walks, when it does.
    goals: Array  # (n,): the number of its goal, or STANDING.

    def take(self, rows: Array) -> Walkers:
        """A copy with these rows."""
        return Walkers(*[column.take(rows, axis=0) for column in self])

    def joined(self, other: Walkers) -> Walkers:
        """A copy with the rows of both."""
        return Walkers(*map(np.concatenate, zip(self, other, strict=True)))


def goal_likelihoods(routes: Routes, places: Array, velocities: Array) -> Array:
    """How well each goal explains the course of walkers at `places` with `velocities` (n, 2): (n, GOALS)."""
    courses = velocities / np.maximum(np.hypot(velocities[:, :1], velocities[:, 1:]), 1e-9)
    headings = routes.headings[routes.nodes(routes.floor.index(places))]
    alignment = (headings @ courses.astype(np.float32)[..., None])[..., 0]
    return np.exp((alignment - 1.0) / _HEADING_SPREAD**2)


def walkers_at(routes: Routes, places: Array, velocities: Array, speed: float, random: np.random.Generator) -> Walkers:
    """Walkers with these places and velocities (n, 2), each with a goal drawn from those that explain its course.

    `speed` is the usual one, which those who stand will have when they walk on.
    """
    speeds = np.hypot(velocities[:, 0], velocities[:, 1])
    cumulative = goal_likelihoods(routes, places, velocities).cumsum(axis=1)
    goals = (cumulative >= cumulative[:, -1:] * random.random((len(places), 1), dtype=np.float32)).argmax(axis=1)
    standing = speeds <= _STANDING_BELOW * speed
    paces = np.where(standing, _draw_paces(len(places), speed, random), speeds)
    return Walkers(places, velocities, paces, np.where(standing, STANDING, goals))


def walkers_near(routes: Routes, means: Array, offsets: Array, speed: float, random: np.random.Generator) -> Walkers:
    """n × k walkers: at each of the places and velocities `means` (n, 4), moved by its `offsets` (n, k, 4).

    One that would be beyond a wall is put at the mean's place.
    """
    centres = means[:, None]
    on_the_way = centres[..., :2] + np.linspace(0.125, 1.0, 8)[:, None, None, None] * offsets[..., :2]
    reachable = np.all(routes.serves(on_the_way), axis=0)
    places = centres[..., :2] + offsets[..., :2] * reachable[..., None]
    velocities = centres[..., 2:] + offsets[..., 2:]
    return walkers_at(routes, places.reshape(-1, 2), velocities.reshape(-1, 2), speed, random)


def walkers_anywhere(routes: Routes, places: Array, speed: float, random: np.random.Generator) -> Walkers:
    """Walkers at `places` (n, 2) of whom nothing else is known."""
    count = len(places)
    goals = np.where(random.random(count) < 0.2, STANDING, random.integers(GOALS, size=count))
    paces = _draw_paces(count, speed, random)
    headings = routes.headings[routes.nodes(routes.floor.index(places)), goals]
    return Walkers(places, headings * (paces * (goals != STANDING))[:, None], paces, goals)


def walk(routes: Routes, walkers: Walkers, duration: float, random: np.random.Generator | None) -> Walkers:
    """The walkers `duration` seconds later, or 30 s at most. None passes through a wall.

    With no `random`, nobody pauses on the way or starts anew.
    """
    steps = math.ceil(duration / LONGEST_STEP - 1e-6)
    floor = routes.floor
    places, velocities, paces, goals = walkers
    cells = floor.index(places)
    for _ in range(min(steps, _MOST_STEPS)):
        step = duration / steps
        room = floor.wall_distance.take(cells)
        headings = routes.headings.reshape(-1, 2).take(routes.nodes(cells) * GOALS + goals, axis=0)
        standing = goals == STANDING
        wanted = headings * np.where(standing, 0.0, paces)[:, None]
        turn_seconds = _TURN_SECONDS + _TURN_SECONDS_PER_METRE * np.minimum(room, _OPEN_FROM)
        turned = wanted + (velocities - wanted) * np.exp(-step / turn_seconds)[:, None]
        moves = (0.5 * step) * (velocities + turned)

        next_cells = floor.index(places + moves)
        clear = _are_clear(moves, room, floor.wall_distance.take(next_cells), floor.resolution)
        places = places + moves * clear[:, None]
        cells = np.where(clear, next_cells, cells)
        velocities = turned * clear[:, None]

        if random:
            luck = random.random(len(goals))
            arrived = (headings[:, 0] == 0.0) & (headings[:, 1] == 0.0)
            goals = np.where(arrived | (luck < step / _WALK_SECONDS), STANDING, goals)
            leaving = (standing & (luck < step / _PAUSE_SECONDS)).nonzero()[0]
            goals[leaving] = random.integers(GOALS, size=len(leaving))
    return Walkers(places, velocities, paces, goals)


def draw_futures(
    routes: Routes, places: Array, velocities: Array, speed: float, times: Array, random: np.random.Generator
) -> Array:
    """One path (times, n, 2) from each of `places` with `velocities` (n, 2), at rising `times` from now."""
    return paths_of(routes, walkers_at(routes, places, velocities, speed, random), times, random)


def paths_of(routes: Routes, walkers: Walkers, times: Array, random: np.random.Generator) -> Array:
    """The walkers' places (times, n, 2), at rising `times` from now."""
    paths = []
    for duration in np.diff(times, prepend=0.0):
        walkers = walk(routes, walkers, duration, random)
        paths.append(walkers.places)
    return np.stack(paths)


def stays_clear(routes: Routes, paths: Array) -> Array:
    """Which of the paths (times, n, 2) keep off the walls, as a walker's does, (n,)."""
    floor = routes.floor
    room = floor.wall_distance.take(floor.index(paths))
    clear = _are_clear(np.diff(paths, axis=0), room[:-1], room[1:], floor.resolution)
    return np.asarray(clear.all(axis=0))


def resampled(weights: Array, count: int, random: np.random.Generator) -> Array:
    """The rows of `count` particles, drawn systematically in proportion to `weights` (n,)."""
    cumulative = weights.cumsum()
    return cumulative.searchsorted((np.arange(count) + random.random()) * (cumulative[-1] / count * (1.0 - 1e-12)))


def _are_clear(moves: Array, room: Array, next_room: Array, resolution: float) -> Array:
    """The discs of free space round a move's two ends must cover it."""
    return (next_room > 0.0) & (room + next_room > np.hypot(moves[..., 0], moves[..., 1]) + resolution)


def _draw_paces(count: int, speed: float, random: np.random.Generator) -> Array:
    return speed * np.abs(random.normal(1.0, _PACE_SPREAD, count))
