"""The cheapest way across a lattice of cells, each of which has eight neighbours."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from miwf_ros.arrays import Array

# scipy's search lets no other thread run until it ends, and so holds up the commands. This many cells take about 3 ms.
_MOST_AT_ONCE = 20_000
_NEIGHBOURS = ((0, 1), (1, 0), (1, 1), (1, -1))  # Rows and columns. Each link counts both ways.


def cheapest_way(costs: Array, first: int, last: int) -> Array:
    """The cells from `first` to `last`, which must be connected. Cells are counted row by row.

    `costs` (rows, columns) are per cell of length: at least 1, or infinite where there is no way.
    A step costs its length times the mean of the costs at its ends.
    """
    search = _at_once if np.isfinite(costs).sum() <= _MOST_AT_ONCE else _in_waves
    return search(costs, first, last)


def _at_once(costs: Array, first: int, last: int) -> Array:
    is_open = np.isfinite(costs)
    cells = np.flatnonzero(is_open)
    nodes = np.full(costs.shape, -1)
    nodes[is_open] = np.arange(len(cells))
    following = dijkstra(_graph(nodes, costs[is_open]), False, nodes.flat[last], return_predecessors=True)[1]
    visited = [nodes.flat[first]]
    while following[visited[-1]] >= 0:
        visited.append(following[visited[-1]])
    return cells[visited]


def _graph(nodes: Array, costs: Array) -> sparse.csr_matrix:
    """Links each node of a lattice, where −1 is none, to its neighbours."""
    bordered = np.pad(nodes, 1, constant_values=-1)
    starts, ends, weights = [], [], []
    for rows, columns in _NEIGHBOURS:
        neighbours = np.roll(bordered, (-rows, -columns), axis=(0, 1))
        linked = (bordered >= 0) & (neighbours >= 0)
        starts.append(bordered[linked])
        ends.append(neighbours[linked])
        weights.append(math.hypot(rows, columns) * 0.5 * (costs[starts[-1]] + costs[ends[-1]]))
    links = np.concatenate(starts), np.concatenate(ends)
    return sparse.csr_matrix((np.concatenate(weights), links), shape=(len(costs), len(costs)))


def _in_waves(costs: Array, first: int, last: int) -> Array:
    """Dijkstra's search, in short calls. No step costs under 1, so all within 1 of the cheapest are settled at once."""
    bordered = np.pad(costs, 1, constant_values=np.inf)
    rows, columns = np.divmod([first, last], costs.shape[1])
    start, goal = np.ravel_multi_index((rows + 1, columns + 1), bordered.shape)
    moves = np.concatenate([_NEIGHBOURS, np.negative(_NEIGHBOURS)])
    offsets = moves @ [bordered.shape[1], 1]
    half_lengths = 0.5 * np.hypot(*moves.T)

    to_go = np.full(bordered.size, np.inf)
    following = np.full(bordered.size, -1)
    to_go[goal] = 0.0
    front = np.array([goal])
    while (least := to_go[front].min()) + 1.0 <= to_go[start]:
        is_settled = to_go[front] < least + 1.0
        settled = front[is_settled, None]
        around = settled + offsets
        offers = to_go[settled] + half_lengths * (bordered.take(settled) + bordered.take(around))
        is_better = offers < to_go[around]
        cells, offers = around[is_better], offers[is_better]
        newly_reached = np.unique(cells[np.isinf(to_go[cells])])
        np.minimum.at(to_go, cells, offers)
        won = offers == to_go[cells]
        following[cells[won]] = np.broadcast_to(settled, around.shape)[is_better][won]
        front = np.concatenate([front[~is_settled], newly_reached])

    visited = [start]
    while following[visited[-1]] >= 0:
        visited.append(following[visited[-1]])
    rows, columns = np.divmod(visited, bordered.shape[1])
    return np.ravel_multi_index((rows - 1, columns - 1), costs.shape)
