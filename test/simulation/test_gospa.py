from itertools import permutations

import numpy as np
import pytest

from miwf_ros.simulation.gospa import gospa

NOBODY = np.zeros((0, 2))


def test_the_parts_of_a_case_worked_by_hand():
    targets = np.array([[0.0, 0.0], [10.0, 0.0], [20.0, 0.0]])
    estimates = np.array([[10.0, 2.5], [0.3, 0.4]])
    result = gospa(estimates, targets, cutoff=2.0)
    assert result[:3] == pytest.approx((0.5, 2.0, 1.0))
    assert result.pairs.tolist() == [[1, 0]]
    assert gospa(estimates, targets, cutoff=2.0, order=2.0).total == pytest.approx(2.5)


def test_empty_sets():
    assert gospa(NOBODY, NOBODY, 2.0).total == 0.0
    assert gospa(NOBODY, np.ones((3, 2)), 2.0)[:3] == (0.0, 3.0, 0.0)
    assert gospa(np.ones((3, 2)), NOBODY, 2.0)[:3] == (0.0, 0.0, 3.0)


@pytest.mark.parametrize("order", [1.0, 2.0])
def test_it_equals_the_definition_tried_on_every_pairing(order):
    random, cutoff = np.random.default_rng(0), 1.0
    for _ in range(30):
        few, many = (random.uniform(0.0, 2.0, (count, 2)) for count in sorted(random.integers(1, 6, 2)))
        least = min(
            (np.minimum(np.linalg.norm(few - many[list(chosen)], axis=1), cutoff) ** order).sum()
            for chosen in permutations(range(len(many)), len(few))
        )
        expected = (least + 0.5 * cutoff**order * (len(many) - len(few))) ** (1.0 / order)
        assert gospa(few, many, cutoff, order).total == pytest.approx(expected)
        assert gospa(many, few, cutoff, order).total == pytest.approx(expected)
