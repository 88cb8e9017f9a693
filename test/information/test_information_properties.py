"""What must hold for every system, on seeded random ones."""

from itertools import pairwise

import numpy as np
import pytest
from support import random_covariance, random_system

from miwf_ros.information import Snapshot, evaluate
from miwf_ros.information.quadrature import gauss_nodes
from miwf_ros.models import Leg, LinearModel, Verification

seeds = pytest.mark.parametrize("seed", range(25))


def nats(*problem):
    return evaluate(*problem).information


@seeds
def test_more_sensing_a_longer_window_or_more_rows_never_lose(seed):
    model, prior, window, legs = random_system(seed)
    row = np.random.default_rng([seed, 1]).standard_normal((1, model.size))
    result = evaluate(model, prior, window, legs)
    floor = result.information - 1e-9
    assert min(result.per_interval) > 0.0
    assert nats(model, prior, window, [*legs, Leg(4.0, row, 0.5)]) >= floor
    assert nats(model, prior, window, [Leg(leg.until, leg.C, 0.5 * leg.noise) for leg in legs]) >= floor
    assert nats(model, prior, Verification(window.matrix, (window.start - 0.1, window.end + 0.5)), legs) >= floor
    assert nats(model, prior, Verification(np.vstack([window.matrix, row]), (window.start, window.end)), legs) >= floor


@seeds
@pytest.mark.parametrize("singular", [False, True])
def test_coordinates_units_and_mixing_of_rows_change_nothing(seed, singular):
    model, prior, window, legs = random_system(seed)
    random, rows = np.random.default_rng([seed, 2]), len(window.matrix)
    prior = random_covariance(random, model.size, rank=1) if singular else prior
    turn = np.linalg.qr(random.standard_normal(prior.shape))[0] * random.uniform(0.5, 2.0, model.size)
    units = 10.0 ** random.uniform(-6, 6, model.size)
    forth, back = units[:, None] * turn, np.linalg.inv(turn) / units
    mixing = 10.0 ** random.uniform(-4, 4, (rows + 1, 1)) * random.standard_normal((rows + 1, rows))
    changed = nats(
        LinearModel(forth @ model.A @ back, forth @ model.B, model.process_noise),
        forth @ prior @ forth.T,
        Verification(mixing @ window.matrix @ back, (window.start, window.end)),
        [Leg(leg.until, leg.C @ back, leg.noise) for leg in legs],
    )
    assert changed == pytest.approx(nats(model, prior, window, legs), rel=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_information_is_the_integral_of_its_rate(seed):
    problem = _, _, window, _ = random_system(seed)
    edges = sorted({0.0, 0.7, 1.5, *(time for time in (window.start, window.end) if time < 1.5)})
    panels = np.unique([np.linspace(start, end, 17) for start, end in pairwise(edges)])
    integral = sum(weight * Snapshot(*problem, time).rate for time, weight in zip(*gauss_nodes(panels, 8), strict=True))
    assert integral == pytest.approx(nats(*problem), rel=1e-6)


@seeds
def test_corollary_1_the_whole_state_over_a_window_is_the_state_at_its_opening(seed):
    model, prior, window, legs = random_system(seed, overlap=False)
    over, at = (Verification(np.eye(model.size), (window.start, end)) for end in (window.end, window.start))
    assert nats(model, prior, over, legs) == pytest.approx(nats(model, prior, at, legs), rel=1e-8)


@seeds
def test_splitting_a_window_or_a_leg_changes_nothing(seed):
    model, prior, window, (first, second) = problem = random_system(seed)
    middle = 0.5 * (window.start + window.end)
    halves = [Verification(window.matrix, ends) for ends in ((window.start, middle), (middle, window.end))]
    legs = [Leg(0.3, first.C, first.noise), first, second]
    assert nats(model, prior, halves, legs) == pytest.approx(nats(*problem), rel=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_a_factor_on_the_rows_that_varies_with_time_changes_nothing(seed):
    model, prior, window, legs = problem = random_system(seed)
    varying = Verification(lambda time: (2.0 + np.sin(time)) * window.matrix, (window.start, window.end))
    assert nats(model, prior, varying, legs) == pytest.approx(nats(*problem), rel=1e-7)
