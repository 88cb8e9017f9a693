"""Shapes that both the figures and rviz draw."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array, plane, square_root
from miwf_ros.information.rate_field import NEGLIGIBLE_RATE, RateField
from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.information.task import Task
from miwf_ros.models.belief import Belief
from miwf_ros.problem.problem import Problem

SIGMAS = 3.0
_CIRCLE = np.exp(1j * np.linspace(0.0, 2.0 * np.pi, 33))


class Grid(NamedTuple):
    """Square cells over a rectangle."""

    corner: Array  # The south-west one.
    cell: float
    columns: int
    rows: int

    @classmethod
    def around(cls, points: Array, cells: int, padding: float = 0.12, aspect: float | None = None) -> Grid:
        low, high = points.min(axis=0), points.max(axis=0)
        size = high - low + 2.0 * padding * ((high - low).max() or 1.0 / padding)
        size = np.maximum(size, size[::-1] * ([aspect, 1.0 / aspect] if aspect else 0.5))
        cell = float(size.max()) / cells
        columns, rows = np.round(size / cell).astype(int).tolist()
        return cls(0.5 * (low + high - cell * np.array([columns, rows])), cell, columns, rows)

    @property
    def extent(self) -> tuple[float, float, float, float]:
        x, y = self.corner.tolist()
        return x, x + self.cell * self.columns, y, y + self.cell * self.rows

    def rates(self, field: RateField) -> Array:
        """(rows, columns), south first."""
        x = self.corner[0] + self.cell * (np.arange(self.columns) + 0.5)
        y = self.corner[1] + self.cell * (np.arange(self.rows) + 0.5)
        centres = np.reshape(np.meshgrid(x, y, copy=False), (2, -1)).T
        rates = field.rate(centres).reshape(self.rows, self.columns)
        return rates * (rates.max() > NEGLIGIBLE_RATE)


def scenery(problem: Problem, starts: bool = True) -> Array:
    """The fixed places that a picture should hold, (any, 2)."""
    parts = [np.reshape([start[:2] for start in problem.starts if starts], (-1, 2))]
    if problem.network:
        parts.append(problem.network.positions)
    if problem.field:
        parts.append(problem.field.points)
    return np.concatenate([*parts, *outlines(problem)])


def outlines(problem: Problem) -> list[Array]:
    """The closed outlines of the fence, if there is one, and then of the zones."""
    area = problem.mission and problem.mission.area
    return [plane(np.append(polygon, polygon[0])) for polygon in area.polygons] if area else []


def positions(task: Task, states: Array) -> Array:
    """(targets, 2), or none if the model's states have no position."""
    return states[:, list(task.model.position)] if task.model.position else np.zeros((0, 2))


def ellipses(task: Task, belief: Belief) -> Array:
    """Closed outlines at SIGMAS standard deviations, (targets, points, 2)."""
    if task.model.position is None or not belief.ids:
        return np.zeros((0, len(_CIRCLE), 2))
    states = list(task.model.position)
    root = square_root(belief.covariances[:, states][:, :, states])
    return belief.means[:, None, states] + SIGMAS * plane(_CIRCLE) @ root.swapaxes(1, 2)


def forecast(task: Task, belief: Belief) -> Belief:
    """The belief as it will stand when the window closes, if nothing more is measured."""
    return task.smoother.motion.predict(belief, max(task.smoother.window(belief.time)[1], belief.time))


def rate_field(problem: Problem, belief: Belief) -> RateField:
    """Where one more sensor, like the vehicle's or else the network's first, would learn most."""
    sensors = problem.unit_sensors()
    return problem.task.smoother.field(WindowedBelief(belief.only(problem.task.matters)), sensors[min(sensors)])
