"""A large lattice is searched in short calls, for a way as cheap as scipy's."""

import numpy as np
import pytest
from scipy import ndimage

from miwf_ros.planning import lattice


def cost_of(way, costs):
    steps = np.diff(np.unravel_index(way, costs.shape))
    assert (np.abs(steps) <= 1).all()
    on_way = costs.take(way)
    return np.hypot(*steps) @ (0.5 * (on_way[1:] + on_way[:-1]))


@pytest.mark.parametrize("seed", range(8))
def test_the_search_in_waves_finds_as_cheap_a_way(seed, monkeypatch):
    random = np.random.default_rng(seed)
    labels = ndimage.label(random.random((30, 45)) < 0.6, np.ones((3, 3)))[0]
    is_open = labels == 1 + np.bincount(labels.ravel())[1:].argmax()
    costs = np.where(is_open, np.maximum(random.uniform(0.0, 4.0, is_open.shape), 1.0), np.inf)
    first, last = random.choice(np.flatnonzero(is_open), 2)
    by_scipy = lattice.cheapest_way(costs, first, last)

    monkeypatch.setattr(lattice, "_MOST_AT_ONCE", 0)
    monkeypatch.delattr(lattice, "dijkstra")
    way = lattice.cheapest_way(costs, first, last)
    assert (way[0], way[-1]) == (first, last)
    assert cost_of(way, costs) == pytest.approx(cost_of(by_scipy, costs))
    assert lattice.cheapest_way(costs, first, first).tolist() == [first]
