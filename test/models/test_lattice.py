"""The route finder, against a plain relaxation of every link."""

import itertools

import numpy as np
import pytest
from scipy import ndimage

from miwf_ros.models.lattice import Lattice


@pytest.mark.parametrize("seed", range(4))
def test_a_way_is_connected_and_as_cheap_as_any(seed):
    random = np.random.default_rng(seed)
    labels = ndimage.label(random.random((8, 11)) < 0.7, np.ones((3, 3)))[0]
    is_open = labels == 1 + np.bincount(labels.ravel())[1:].argmax()
    cells = np.argwhere(is_open)
    tolls = random.uniform(1.0, 4.0, len(cells))

    def link_costs(starts, ends):
        return np.linalg.norm(cells[starts] - cells[ends], axis=-1) * (tolls[starts] + tolls[ends])

    first, last = random.choice(len(cells), 2)
    links = [pair for pair in itertools.permutations(range(len(cells)), 2) if np.ptp(cells[[*pair]], 0).max() == 1]
    starts, ends = np.transpose(links)
    least = np.where(np.arange(len(cells)) == last, 0.0, np.inf)
    for _ in cells:
        np.minimum.at(least, starts, least[ends] + link_costs(starts, ends))

    way = Lattice(is_open, link_costs).way(first, last)
    assert (way[0], way[-1]) == (first, last)
    assert (np.abs(np.diff(cells[way], axis=0)) <= 1).all()
    assert link_costs(way[:-1], way[1:]).sum() == pytest.approx(least[first])
