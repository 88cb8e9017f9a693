"""The one route finder: cheapest ways across a lattice whose open cells each have eight neighbours.

People's routes, the search's roadmap and detours differ only in where their nodes lie and what a link costs.
"""

from __future__ import annotations

import copy
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from miwf_ros.arrays import Array

_NEIGHBOURS = ((0, 1), (1, -1), (1, 0), (1, 1))  # Rows and columns. Each link counts both ways.


class Lattice:
    """Its nodes are the cells that `is_open` (rows, columns) marks, counted row by row.

    Args:
        link_costs: from the nodes at the two ends of some links, their costs. An infinite one is no link.
    """

    def __init__(self, is_open: Array, link_costs: Callable[[Array, Array], Array]) -> None:
        count = int(is_open.sum())
        numbers = np.full(np.add(is_open.shape, 2), -1)
        numbers[1:-1, 1:-1][is_open] = np.arange(count)
        rows, columns = np.nonzero(numbers >= 0)
        starts = np.tile(np.arange(count), len(_NEIGHBOURS))
        ends = np.concatenate([numbers[rows + up, columns + right] for up, right in _NEIGHBOURS])
        starts, ends = starts[ends >= 0], ends[ends >= 0]
        costs = link_costs(starts, ends)
        linked = np.isfinite(costs)
        one_way = sparse.csr_matrix((costs[linked], (starts[linked], ends[linked])), shape=(count, count))
        self._graph = one_way + one_way.T

    def tolled(self, tolls: Array) -> Lattice:
        """A copy in which each link costs more by the factor (nodes,) of one of its ends."""
        other = copy.copy(self)
        other._graph = graph = self._graph.copy()
        graph.data *= tolls[graph.indices]
        return other

    def toward(self, goal: int) -> tuple[Array, Array]:
        """From each node: the cost of reaching the `goal`, and the next node on the way.

        The goal's next node is itself. Where no way leads to it, the cost is infinite and the node negative.
        """
        costs, following = dijkstra(self._graph, indices=goal, return_predecessors=True)
        following[goal] = goal
        return costs, following

    def way(self, first: int, last: int) -> Array:
        """The nodes from `first` to `last`, which must be connected."""
        following = self.toward(last)[1]
        visited = [first]
        while visited[-1] != last:
            visited.append(int(following[visited[-1]]))
        return np.array(visited)

    def keep_large_regions(self, least_share: float) -> Array:
        """Drop each connected region that is under this share of the largest. Returns which nodes stay."""
        regions = connected_components(self._graph, directed=False)[1]
        sizes = np.bincount(regions, minlength=1)
        kept = sizes[regions] >= least_share * sizes.max()
        self._graph = self._graph[kept][:, kept]
        return np.asarray(kept)
