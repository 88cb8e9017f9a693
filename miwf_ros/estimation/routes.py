"""The ways that people take through a building: from every place, the direction of the shortest route to each goal."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from scipy import ndimage

from miwf_ros.arrays import Array, plane
from miwf_ros.models.lattice import Lattice
from miwf_ros.models.occupancy import FREE, OCCUPIED, OccupancyMap
from miwf_ros.models.vehicle import Pose

GOALS = 64  # Spread over the floor, so that every corridor leads to some.
_FINEST_CELL = 0.1  # Metres: fine enough for a door.
_NODE_SPACING = 0.2  # Metres, at least. A door then has a few nodes across.
_MOST_NODES = 20_000  # Their routes take 10 MB.
_BODY_RADIUS = 0.3  # Metres from a wall cell's centre: half a pair of shoulders, and half a cell.
# These two were tuned in a simulator, and only repeat its people: the metres that they like to keep from walls,
_COMFORT = 0.8
_WALL_TOLL = 3.0  # and how many more a metre along a wall costs them.
_LEAST_REGION = 0.2  # Of the largest. Smaller ones are taken for flaws of the map.
_FENCE_CELLS = 120  # Along the longer side. A fence has no doors to resolve.


class Routes:
    """A roadmap of the floor. The map is cut into square blocks, and the roomiest cell of each is a node.

    The goals' routes are found a few at a time, by `extend`, so that a new map need not hold up a scan.

    Attributes:
        floor: the map, at the resolution at which people move in it.
        places: the nodes where people may be, (nodes, 2).
        area: the floor that they stand for, in m².
        headings: (nodes + 1, GOALS, 2), unit vectors. They are zero at the goal, and where no route leads to it.
    """

    def __init__(self, walls: OccupancyMap, random: np.random.Generator) -> None:
        self.floor = floor = walls.coarsened(_FINEST_CELL)
        free_cells = floor.blocked.size - np.count_nonzero(floor.blocked)
        side = max(round(_NODE_SPACING / floor.resolution), math.ceil(math.sqrt(free_cells / _MOST_NODES)), 1)
        self.spacing = side * floor.resolution
        cells = _roomiest_cells(floor.wall_distance, side)
        roomy = floor.wall_distance.take(cells) >= min(_BODY_RADIUS, max(floor.wall_distance.max(), 1e-9))
        self._lattice = Lattice(roomy, partial(self._link_costs, floor.centres(cells[roomy])))
        kept = self._lattice.keep_large_regions(_LEAST_REGION)
        self.places = floor.centres(cells[roomy][kept])
        self.area = len(self.places) * self.spacing**2
        self._nodes = _nearest_nodes(floor, cells[roomy][kept], side)
        self._goals = _spread_out(self.places, random) if len(self.places) else []
        self.headings = np.zeros((len(self.places) + 1, GOALS, 2), dtype=np.float32)
        self._found = 0

    def extend(self, count: int | None = None) -> bool:
        """Find the routes to `count` more goals, or to all. Returns whether every goal has its routes."""
        room = self.floor.wall_distance.take(self.floor.index(self.places)) - 0.5 * _BODY_RADIUS
        spots = self.places @ [1.0, 1.0j]
        for goal in self._goals[self._found :][:count]:
            following = self._lattice.toward(goal)[1]
            ahead = np.where(following < 0, np.arange(len(following)), following)
            aim = ahead
            # Aim up to 16 links ahead where there is room, which hides the lattice's eight directions.
            for _ in range(4):
                ahead = ahead[ahead]
                in_the_open = np.abs(spots[ahead] - spots) < room + room[ahead]
                aim = np.where(in_the_open, ahead, aim)
            offsets = spots[aim] - spots
            self.headings[:-1, self._found] = plane(offsets / np.maximum(np.abs(offsets), 1e-9))
            self._found += 1
        return self._found == len(self._goals)

    def nodes(self, cells: Array) -> Array:
        """The node that serves each of the floor's cells. It is -1 where people cannot be."""
        return self._nodes.take(cells)

    def serves(self, places: Array) -> Array:
        """Whether people can be at each of `places` (..., 2)."""
        return self.nodes(self.floor.index(places)) >= 0

    def draw_places(self, count: int, random: np.random.Generator) -> Array:
        """Places (count, 2), uniform over the floor."""
        nodes = self.places[random.integers(len(self.places), size=count)]
        places = nodes + self.spacing * random.uniform(-0.5, 0.5, (count, 2))
        return np.where(self.floor.is_free(places)[:, None], places, nodes)

    def _link_costs(self, places: Array, starts: Array, ends: Array) -> Array:
        """Of walking between the nodes at `places`, where no wall is between them."""
        offsets = places[ends] - places[starts]
        room = np.full(len(starts), np.inf)
        for share in np.linspace(0.0, 1.0, 2 + math.ceil(self.spacing / self.floor.resolution)):
            room = np.minimum(room, self.floor.wall_distance.take(self.floor.index(places[starts] + share * offsets)))
        costs = np.hypot(*offsets.T) * (1.0 + _WALL_TOLL * np.maximum(1.0 - room / _COMFORT, 0.0))
        return np.where(room >= 0.6 * _BODY_RADIUS, costs, np.inf)


def without_outside(walls: OccupancyMap, inside: Array) -> OccupancyMap:
    """The map without free space that runs off its edge and cannot be reached from the place `inside`.

    A map whose unmapped cells were read as free has far more of that than of the building. It is the same map if
    there is none.
    """
    floor = walls.coarsened(_FINEST_CELL)
    if floor.blocked[[1, -2]].all() and floor.blocked[:, [1, -2]].all():
        return walls
    regions = ndimage.label(floor.wall_distance >= min(_BODY_RADIUS, 2.0 * floor.resolution))[0]
    own = regions.take(floor.index(inside))
    edge = math.ceil(_BODY_RADIUS / floor.resolution) + 1
    at_edge = np.union1d(regions[np.r_[:edge, -edge:0]], regions[:, np.r_[:edge, -edge:0]])
    outside = np.isin(regions, np.setdiff1d(at_edge, [0, own]))
    if not (own and outside.any()):
        return walls
    return OccupancyMap(np.where(floor.blocked | outside, OCCUPIED, FREE)[1:-1, 1:-1], floor.resolution, floor.origin)


def fenced_floor(fence: Array) -> OccupancyMap:
    """A map that is free inside a polygon (corners, 2)."""
    low = fence.min(axis=0)
    size = fence.max(axis=0) - low
    resolution = float(size.max()) / _FENCE_CELLS
    columns, rows = np.ceil(size / resolution).astype(int)
    x = low[0] + resolution * (np.arange(columns) + 0.5)
    y = low[1] + resolution * (np.arange(rows)[:, None] + 0.5)
    inside = np.zeros((rows, columns), dtype=bool)
    for (x0, y0), (x1, y1) in zip(fence, np.roll(fence, 1, axis=0), strict=True):
        if y0 != y1:  # Count the edges that cross each row to the right of a cell.
            inside ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return OccupancyMap(np.where(inside, FREE, OCCUPIED), resolution, Pose(*low.tolist()))


def _roomiest_cells(room: Array, side: int) -> Array:
    """For each block of side × side cells, the flat index of its middle if that is roomy, or else of its roomiest."""
    padded = np.pad(np.minimum(room, _COMFORT), [(0, -size % side) for size in room.shape], constant_values=-1.0)
    rows, columns = padded.shape[0] // side, padded.shape[1] // side
    blocks = padded.reshape(rows, side, columns, side).swapaxes(1, 2).reshape(rows, columns, side * side)
    up, right = np.divmod(np.arange(side * side), side)
    off_centre = np.hypot(up - side // 2, right - side // 2).astype(np.float32)
    best = (blocks - 1e-4 * off_centre).argmax(axis=2)
    return (side * np.arange(rows)[:, None] + up[best]) * room.shape[1] + side * np.arange(columns) + right[best]


def _nearest_nodes(floor: OccupancyMap, node_cells: Array, side: int) -> Array:
    """Number the free cells by growing out from the nodes, so that none is served from beyond a wall."""
    nodes = np.full(floor.blocked.size, -1, dtype=np.int32)
    nodes[node_cells] = np.arange(len(node_cells))
    width = floor.blocked.shape[1]
    frontier = node_cells
    for _ in range(2 * side + 4):
        reached = []
        for step in (1, -1, width, -width):
            beside = frontier + step
            new = (nodes[beside] < 0) & ~floor.blocked.take(beside)
            nodes[beside[new]] = nodes[frontier[new]]
            reached.append(beside[new])
        frontier = np.concatenate(reached)
    return nodes


def _spread_out(places: Array, random: np.random.Generator) -> list[int]:
    """GOALS of the places, each the furthest of a few candidates from those before it."""
    chosen = [int(random.integers(len(places)))]
    while len(chosen) < GOALS:
        candidates = random.integers(len(places), size=8)
        gaps = np.linalg.norm(places[candidates, None] - places[chosen], axis=-1).min(axis=1)
        chosen.append(int(candidates[gaps.argmax()]))
    return chosen
