"""The free space round the robot as a raster and a graph. Its size does not depend on the map's."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from miwf_ros.arrays import Array
from miwf_ros.models.lattice import Lattice
from miwf_ros.planning.search.constants import NODES_PER_SIDE, STANDING_TOLL, WALL_TOLL

_BLOCK = 10  # Cells. It divides the window's side.
_BLOCKED_TOLL = 1e4  # Any other way on the roadmap is cheaper. With none, the vehicle drives up and waits.


class Roadmap:
    """A square window. Each 2 × 2 block of its cells has a node at its roomiest cell, so narrow doors keep one.

    Args:
        room: for points (..., 2), how far the vehicle could move from each. It is negative where it may not be.
        corner: of the window, with the least x and y.
        cell: the side of a cell.
        comfort: the room beyond which a route gains nothing by keeping further from an edge.

    Attributes:
        places: of the nodes, (nodes, 2).
        spacing: between them.
    """

    def __init__(self, room: Callable[[Array], Array], corner: Array, cell: float, comfort: float) -> None:
        self.corner = corner
        self.cell = cell
        self.spacing = 2.0 * cell
        self.centre = corner + NODES_PER_SIDE * cell
        self.half_side = NODES_PER_SIDE * cell
        along = (np.arange(2 * NODES_PER_SIDE) + 0.5) * cell
        strips = []
        for points in np.array_split(corner + np.stack(np.meshgrid(along, along), axis=-1), 40):
            strips.append(room(points))
        self._room = np.concatenate(strips).astype(np.float32)
        self._comfort = comfort

        squares = self._room.reshape(NODES_PER_SIDE, 2, NODES_PER_SIDE, 2).swapaxes(1, 2)
        blocks = squares.reshape(NODES_PER_SIDE, NODES_PER_SIDE, 4)
        passable = blocks.max(axis=-1) > 0.0
        rows, columns = np.nonzero(passable)
        row_in_block, column_in_block = np.divmod(blocks[passable].argmax(axis=-1), 2)
        cells = np.stack([2 * columns + column_in_block, 2 * rows + row_in_block], axis=-1)
        self.places = corner + (cells + 0.5) * cell
        self._lattice = Lattice(passable, self._link_costs)
        self._tree = -1, np.zeros(0, dtype=int)  # The last start's node, and each node's next on the way to it.
        self._index = cKDTree(self.places, balanced_tree=False, compact_nodes=False)

    def within(self, room: Callable[[Array], Array], slack: float) -> Roadmap:
        """The same with no more room than this too, and with routes that keep to it where they can.

        It costs a fraction of a new roadmap, since the nodes stay and `room` is asked only where it may be less.
        From place to place, `room` must change by no more than their distance and the `slack`.
        """
        count = len(self._room) // _BLOCK
        rooms = self._room.copy()
        blocks = rooms.reshape(count, _BLOCK, count, _BLOCK).swapaxes(1, 2)
        corners = self.corner + _BLOCK * self.cell * _indices(count)
        least = room(corners + 0.5 * _BLOCK * self.cell) - _BLOCK * self.cell / math.sqrt(2.0) - slack
        rows, columns = np.nonzero(least < blocks.max(axis=(2, 3)))
        cells = (_indices(_BLOCK) + 0.5) * self.cell
        for first in range(0, len(rows), count):
            some = rows[first : first + count], columns[first : first + count]
            blocks[some] = np.minimum(blocks[some], room(corners[some][:, None, None] + cells))
        other = self._with_rooms(rooms)
        before, after = self.room(self.places), other.room(self.places)
        tolls = np.where(after > 0.0, self._tolls(after) / self._tolls(before), _BLOCKED_TOLL)
        other._lattice = self._lattice.tolled(tolls)
        return other

    def round(self, obstacles: Array, radius: float) -> Roadmap:
        """The same with no room within `radius` of the `obstacles` (n, 2), and with routes that avoid them."""
        if not len(obstacles):
            return self
        other = self._with_rooms(self._room.copy())
        tolls = np.ones(len(self.places))
        along = (np.arange(len(self._room)) + 0.5) * self.cell
        for x, y in (obstacles - self.corner).tolist():
            rows, columns = (slice(*along.searchsorted([each - 2.0 * radius, each + 2.0 * radius])) for each in (y, x))
            rooms = np.hypot(along[rows, None] - y, along[columns] - x) - radius
            other._room[rows, columns] = np.minimum(other._room[rows, columns], rooms)
        for nodes in self._index.query_ball_point(obstacles, radius + self.spacing):
            tolls[nodes] = STANDING_TOLL
        other._lattice = self._lattice.tolled(tolls)
        return other

    def room(self, points: Array) -> Array:
        """The raster's value at points (..., 2). Beyond the window it is that at the edge."""
        cells = ((points - self.corner) / self.cell).astype(np.int32)
        cells = np.minimum(np.maximum(cells, 0), len(self._room) - 1)
        return self._room[cells[..., 1], cells[..., 0]]

    def routes(self, start: Array, goals: Array, length: int) -> Array:
        """The first `length` places on the cheapest way toward each goal (goals, 2), as (goals, length, 2).

        A short route repeats its end. A goal that cannot be reached gives way to the nearest node that can.
        """
        if not len(self.places):
            return np.tile(start, (len(goals), length, 1))
        nodes, depths = self._ways_back(start, goals)
        steps_back = np.maximum(depths[:, None] - np.arange(length), 0)
        return self.places[nodes[steps_back, np.arange(len(goals))[:, None]]]

    def distances(self, start: Array, goals: Array) -> Array:
        """The length of the whole way toward each goal, and of what is then left in a straight line, (goals,)."""
        if not len(self.places):
            return np.hypot(*(goals - start).T)
        ways = np.concatenate([goals[None], self.places[self._ways_back(start, goals)[0]]])
        return np.asarray(np.linalg.norm(np.diff(ways, axis=0), axis=-1).sum(axis=0))

    def _with_rooms(self, rooms: Array) -> Roadmap:
        other = copy.copy(self)
        other._room = rooms
        other._tree = -1, np.zeros(0, dtype=int)
        return other

    def _tolls(self, rooms: Array) -> Array:
        return 1.0 + WALL_TOLL * np.clip(1.0 - rooms / self._comfort, 0.0, 1.0) ** 2

    def _ways_back(self, start: Array, goals: Array) -> tuple[Array, Array]:
        """The nodes from each goal's end back to the start's, which is repeated, (steps, goals), and their counts."""
        source = int(self._index.query(start)[1])
        if self._tree[0] != source:
            self._tree = source, self._lattice.toward(source)[1]
        parents = self._tree[1]
        ends = self._index.query(goals)[1]
        for goal in np.flatnonzero(parents[ends] < 0):
            reached = np.flatnonzero(parents >= 0)
            ends[goal] = reached[cdist(goals[goal, None], self.places[reached]).argmin()]

        backward = [ends]
        while (backward[-1] != source).any():
            backward.append(parents[backward[-1]])
        nodes = np.array(backward)
        return nodes, (nodes != source).sum(axis=0)

    def _link_costs(self, starts: Array, ends: Array) -> Array:
        """No link may jump a thin wall."""
        first, last = self.places[starts], self.places[ends]
        room = np.minimum(self.room((2.0 * first + last) / 3.0), self.room((first + 2.0 * last) / 3.0))
        return np.where(room > 0.0, np.hypot(*(last - first).T) * self._tolls(room), np.inf)


def _indices(count: int) -> Array:
    """The column and row of each cell of a square, (count, count, 2)."""
    return np.stack(np.meshgrid(np.arange(count), np.arange(count)), axis=-1)
