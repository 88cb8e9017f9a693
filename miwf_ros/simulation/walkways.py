"""The places that a person or a robot fits, as a lattice, and the ways between them."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.models.occupancy import FREE, OCCUPIED, OccupancyMap
from miwf_ros.models.vehicle import Pose

_SPACING = 0.2  # Metres.
_MOST_PLACES = 250_000
_COMFORT = 0.8  # Metres from a wall, within which a way costs more.
_SMOOTHING_PASSES = 30
_CELLS_ACROSS_OPEN_GROUND = 150


class Walkways:
    """The largest connected part of a map in which a body keeps `clearance` from the walls.

    Attributes:
        places: (places, 2), in the world frame. A place's row is its number.
        spacing: between neighbours.
        openings: the numbers of the places beside which the free space runs off the map.
    """

    def __init__(self, walls: OccupancyMap, clearance: float) -> None:
        self._walls = walls
        fewest = math.ceil(math.sqrt(np.count_nonzero(~walls.blocked) / _MOST_PLACES))
        stride = max(round(_SPACING / walls.resolution), fewest, 1)
        self.spacing = stride * walls.resolution
        self._clearance = max(clearance, self.spacing + 0.5 * walls.resolution)  # So no step can cross a wall.
        room = walls.wall_distance[::stride, ::stride]
        rows, columns = np.nonzero(room >= self._clearance)
        if len(rows) < 2:
            raise InputError("area: has no free space that is wide enough to walk in")
        graph = _lattice(rows, columns, 1.0 + np.maximum(1.0 - room[rows, columns] / _COMFORT, 0.0) * 4.0)
        parts = connected_components(graph, directed=False)[1]
        kept = np.flatnonzero(parts == np.bincount(parts).argmax())
        self._graph = graph[kept][:, kept] * self.spacing
        cells = np.ravel_multi_index((rows[kept] * stride, columns[kept] * stride), walls.blocked.shape)
        self.places = walls.centres(cells)
        self._tree = KDTree(self.places)
        self.openings = self._openings()
        self._ways_to = lru_cache(maxsize=100)(self._find_ways_to)

    def nearest(self, points: Array) -> Array:
        """The number of the place nearest to each point (..., 2)."""
        return self._tree.query(points)[1]

    def costs_to(self, goal: int) -> Array:
        """From each place: the way's length, with a surcharge where it runs close to walls."""
        return self._ways_to(goal)[0]

    def route(self, start: int, goal: int) -> Array:
        """The places along the cheapest way, with its corners rounded, (any, 2)."""
        following = self._ways_to(goal)[1]
        numbers = [start]
        while numbers[-1] != goal:
            numbers.append(following[numbers[-1]])
        route = self.places[numbers]
        for _ in range(_SMOOTHING_PASSES):
            rounded = 0.25 * route[:-2] + 0.5 * route[1:-1] + 0.25 * route[2:]
            fits = self._walls.wall_distance.take(self._walls.index(rounded)) >= self._clearance
            route[1:-1][fits] = rounded[fits]
        return route

    def _find_ways_to(self, goal: int) -> tuple[Array, Array]:
        return dijkstra(self._graph, indices=goal, return_predecessors=True)

    def _openings(self) -> Array:
        """One place for each stretch of free cells along the map's edge."""
        edge = ~self._walls.blocked
        edge[2:-2, 2:-2] = False  # `blocked` has a border of its own.
        stretches, count = ndimage.label(edge)
        cells = [np.flatnonzero(stretches == label) for label in range(1, min(count, 16) + 1)]
        middles = np.array([stretch[len(stretch) // 2] for stretch in cells], dtype=int)
        distances, numbers = self._tree.query(self._walls.centres(middles))
        return numbers[distances < 2.0 * self._clearance + self.spacing]


def open_ground(low: Array, high: Array, inside: Array | None = None) -> OccupancyMap:
    """A map of the rectangle between two corners, walled at its edge; or just of the polygon `inside` (n, 2)."""
    resolution = float((high - low).max()) / _CELLS_ACROSS_OPEN_GROUND
    columns, rows = np.ceil((high - low) / resolution).astype(int)
    free = np.zeros((rows, columns), dtype=bool)
    free[1:-1, 1:-1] = True
    if inside is not None:
        from matplotlib.path import Path  # It is slow to import, and seldom needed.

        centres = low + resolution * (np.argwhere(free)[:, ::-1] + 0.5)
        free[free.copy()] = Path(inside).contains_points(centres)
    return OccupancyMap(np.where(free, FREE, OCCUPIED), resolution, Pose(*low.tolist()))


def _lattice(rows: Array, columns: Array, surcharges: Array) -> sparse.csr_matrix:
    """Join each place to its eight neighbours. Costs are in spacings."""
    numbers = np.full((rows.max() + 2, columns.max() + 2), -1)
    numbers[rows, columns] = np.arange(len(rows))
    graph = sparse.csr_matrix((len(rows), len(rows)))
    for up, right in ((0, 1), (1, -1), (1, 0), (1, 1)):
        neighbours = numbers[rows + up, columns + right]
        starts = np.flatnonzero(neighbours >= 0)
        ends = neighbours[starts]
        costs = math.hypot(up, right) * 0.5 * (surcharges[starts] + surcharges[ends])
        graph = graph + sparse.csr_matrix((costs, (starts, ends)), shape=graph.shape)
    return graph + graph.T
