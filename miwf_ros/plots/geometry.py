"""Shapes that both the figures and rviz draw."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array, square_root
from miwf_ros.estimation.entering.forecast import Entries
from miwf_ros.information.rate_field import NEGLIGIBLE_RATE, RateField
from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.information.task import Task
from miwf_ros.models.belief import Belief
from miwf_ros.problem.problem import Problem
from miwf_ros.scheduling.network_field import network_field

SIGMAS = 3.0
MOST_ENTRANTS = 10  # That are marked at one time.
CANDIDATE_FROM = 0.05  # The probability of being the chosen target, from which a track is marked.
_LIKELY_FROM = 0.1
_ANGLES = np.linspace(0.0, 2.0 * np.pi, 33)
_CIRCLE = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=-1)


class Grid(NamedTuple):
    """Square cells over a rectangle."""

    corner: Array  # The south-west one.
    cell: float
    columns: int
    rows: int

    @classmethod
    def around(cls, points: Array, cells: int, padding: float = 0.12, aspect: float | None = None) -> Grid:
        """With `cells` along its longer side, round the points (n, 2) and a share of their extent as `padding`.

        `aspect` is its width over its height. Without one, neither side is under half the other.
        """
        low = points.min(axis=0)
        high = points.max(axis=0)
        extent = (high - low).max()
        width, height = high - low + 2.0 * (padding * extent if extent else 1.0)
        least_size = [height * aspect, width / aspect] if aspect else [0.5 * height, 0.5 * width]
        size = np.maximum([width, height], least_size)
        cell = float(size.max()) / cells
        columns, rows = np.round(size / cell).astype(int).tolist()
        return cls(0.5 * (low + high - cell * np.array([columns, rows])), cell, columns, rows)

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Its west, east, south and north edges."""
        x, y = self.corner.tolist()
        return x, x + self.cell * self.columns, y, y + self.cell * self.rows

    def centres(self) -> Array:
        """Of the cells, (rows, columns, 2), south first."""
        x = self.corner[0] + self.cell * (np.arange(self.columns) + 0.5)
        y = self.corner[1] + self.cell * (np.arange(self.rows) + 0.5)
        return np.stack(np.meshgrid(x, y), axis=-1)

    def rates(self, field: RateField) -> Array:
        """Nats per second in each cell, (rows, columns), south first."""
        rates = field.rate(self.centres().reshape(-1, 2)).reshape(self.rows, self.columns)
        return rates * (rates.max() > NEGLIGIBLE_RATE)


def scenery(problem: Problem, starts: bool = True) -> Array:
    """The fixed places that a picture should hold, (any, 2)."""
    parts = [np.reshape([start[:2] for start in problem.starts if starts], (-1, 2))]
    if problem.network:
        parts.append(problem.network.positions)
    if problem.field:
        parts.append(problem.field.points)
    return np.concatenate([*parts, *outlines(problem), region_outline(problem.task)])


def outlines(problem: Problem) -> list[Array]:
    """The closed outlines of the fence, if there is one, and then of the zones."""
    area = problem.mission and problem.mission.area
    return [np.vstack([corners, corners[0]]) for corners in area.corners] if area else []


def region_outline(task: Task) -> Array:
    """Closed, (any, 2). It is empty if there is no region."""
    return np.vstack([task.region.corners, task.region.corners[0]]) if task.region else np.zeros((0, 2))


class Entrant(NamedTuple):
    """A target that is marked as likely to enter the region."""

    position: Array  # (2,): where it is now.
    probability: float
    seconds: float  # Until it enters: the median.

    @property
    def seconds_text(self) -> str:
        """To a tenth while they are few."""
        return f"{self.seconds:.1f}" if self.seconds < 9.95 else f"{self.seconds:.0f}"


def likely_entrants(entries: Entries | None) -> list[Entrant]:
    """The likeliest first, and MOST_ENTRANTS at most."""
    if entries is None:
        return []
    likeliest = np.argsort(-entries.probabilities, kind="stable")[:MOST_ENTRANTS]
    return [
        Entrant(entries.positions[row], entries.probabilities[row], entries.times[row, 1] - entries.time)
        for row in likeliest
        if entries.probabilities[row] >= _LIKELY_FROM
    ]


def positions(task: Task, states: Array) -> Array:
    """(targets, 2), or none if the model's states have no position."""
    return states[:, list(task.model.position)] if task.model.position else np.zeros((0, 2))


def ellipses(task: Task, belief: Belief) -> Array:
    """Closed outlines at SIGMAS standard deviations, (targets, points, 2)."""
    if task.model.position is None or not belief.ids:
        return np.zeros((0, len(_CIRCLE), 2))
    states = list(task.model.position)
    return rings(belief.means[:, states], belief.covariances[:, states][:, :, states], SIGMAS)


def rings(centres: Array, covariances: Array, sigmas: float) -> Array:
    """Closed outlines, (n, points, 2), at so many standard deviations of the covariances (n, 2, 2)."""
    return centres[:, None] + sigmas * _CIRCLE @ square_root(covariances).swapaxes(1, 2)


def forecast(task: Task, belief: Belief) -> Belief:
    """The belief as it will stand when the window closes, if nothing more is measured."""
    return task.smoother.motion.predict(belief, max(task.smoother.window(belief.time)[1], belief.time))


def rate_field(problem: Problem, belief: Belief) -> RateField:
    """Where one more sensor, like the vehicle's, would learn most. With no vehicle, it is the network's field."""
    windowed = WindowedBelief(belief.only(problem.task.matters))
    if problem.mission:
        return problem.task.smoother.field(windowed, problem.mission.sensor)
    return network_field(problem.task.smoother, windowed, problem.need(problem.network, "network"))


def percent(probability: float) -> str:
    """Rounded down, so that doubt never reads as 100%."""
    return f"{math.floor(100.0 * probability + 1e-9)}%"
