"""The shortest route to a place, searched in a window that grows only as far as it must."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from miwf_ros.arrays import Array
from miwf_ros.models.free_space import ConfigurationSpace, step_lengths
from miwf_ros.models.grid_space import GridSpace
from miwf_ros.models.lattice import Lattice

_CELLS_AMONG_POLYGONS = 80  # Along the window's longer side.
_MOST_CELLS = 500
_PADDINGS = (0.5, 1.5, 4.0, 10.0)  # Of the distance to the goal: how far the window reaches beyond both ends.
_LEAST_SPAN = 12.0  # Of the distance that the vehicle keeps from things.
_CHUNK = 2_000  # Points at a time, which bounds the memory among many corners.
_TOLL = 3.0  # The extra cost of a step with nothing to spare, which keeps a route to the middle of a door.


class Route(NamedTuple):
    """A way from the vehicle to a goal, or to the nearest place to it that can be reached."""

    places: Array  # (n, 2)
    lengths: Array  # From the start to each place.
    clearances: Array  # What the vehicle has to spare at each.
    cell: float  # Of the lattice on which it was found.
    searched: int  # Cells, as a measure of the work done.


def find_route(space: ConfigurationSpace, start: Array, goal: Array, spare: float = 0.0) -> Route:
    """Between places (2,), through those with a clearance of at least `spare`. It may be the start alone."""
    comfort = float(space.needed.max()) + spare
    span = max(math.dist(start, goal), _LEAST_SPAN * comfort)
    route = Route(start[None], np.zeros(1), np.zeros(1), comfort, 0)
    searched = 0
    for padding in _PADDINGS:
        window = _Window(
            space, np.minimum(start, goal) - padding * span, np.maximum(start, goal) + padding * span, spare
        )
        searched += window.free.size
        if not window.free.any():
            break
        first = window.nearest(start, window.free)
        reachable = window.connected_to(first)
        last = window.nearest(goal, reachable)
        miss = math.dist(window.places[last], goal)
        if len(route.places) == 1 or miss < math.dist(route.places[-1], goal) - window.cell:
            route = window.route(first, last, reachable, comfort)
        least_miss = math.dist(window.places[window.nearest(goal, window.free)], goal)
        enclosed = not (reachable[[0, -1]].any() or reachable[:, [0, -1]].any())
        if enclosed or miss <= least_miss + 2.0 * window.cell:
            break
    return route._replace(searched=searched)


class _Window:
    """A lattice over a rectangle. Cells are counted row by row."""

    def __init__(self, space: ConfigurationSpace, low: Array, high: Array, spare: float) -> None:
        side = float((high - low).max())
        resolutions = [part.resolution for part, _ in space.parts if isinstance(part, GridSpace)]
        self.cell = max(max(resolutions), side / _MOST_CELLS) if resolutions else side / _CELLS_AMONG_POLYGONS
        x, y = np.meshgrid(np.arange(low[0], high[0], self.cell), np.arange(low[1], high[1], self.cell))
        self.places = np.stack([x.ravel(), y.ravel()], axis=1)
        chunks = np.array_split(self.places, 1 + len(self.places) // _CHUNK)
        distances = np.concatenate([space.distances(chunk) for chunk in chunks])
        self.clearances = (distances - space.needed).min(axis=1) - spare
        no_wall_between = distances.min(axis=1) > math.sqrt(0.5) * self.cell
        self.free = ((self.clearances >= 0.0) & no_wall_between).reshape(x.shape)

    def nearest(self, place: Array, among: Array) -> int:
        """The cell nearest to `place`, of those that `among` marks."""
        cells = np.flatnonzero(among)
        return int(cells[np.hypot(*(self.places[cells] - place).T).argmin()])

    def connected_to(self, cell: int) -> Array:
        labels = ndimage.label(self.free, np.ones((3, 3)))[0]
        return labels == labels.flat[cell]

    def route(self, first: int, last: int, reachable: Array, comfort: float) -> Route:
        """The cheapest way between two cells. Steps with less than `comfort` to spare cost more."""
        costs = 1.0 + _TOLL * np.maximum(1.0 - self.clearances / (comfort + self.cell), 0.0) ** 2
        cells = np.flatnonzero(reachable)

        def link_costs(starts: Array, ends: Array) -> Array:
            lengths = np.hypot(*(self.places[cells[ends]] - self.places[cells[starts]]).T)
            return lengths * (costs[cells[starts]] + costs[cells[ends]])

        visited = cells[Lattice(reachable, link_costs).way(*cells.searchsorted([first, last]).tolist())]
        places = self.places[visited]
        lengths = np.append(0.0, step_lengths(places).cumsum())
        return Route(places, lengths, self.clearances[visited], self.cell, 0)
