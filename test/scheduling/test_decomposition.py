"""The decomposition's bound and the search within one interval, against enumeration."""

from itertools import combinations, product

import numpy as np
import pytest

from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.problem import load_problem
from miwf_ros.scheduling import decomposition
from miwf_ros.scheduling.branch_and_bound import ScheduleSearch
from miwf_ros.scheduling.constraints import Constraints
from miwf_ros.scheduling.decomposition import Decomposition
from miwf_ros.scheduling.interval_search import IntervalObjective, best_row
from miwf_ros.scheduling.objective import ScheduleObjective
from miwf_ros.scheduling.relaxation import Subproblems, relax
from miwf_ros.scheduling.weighted_targets import WeightedTargets

SENSORS, ACTIVE, INTERVALS = 6, 2, 3
ALL_ROWS = np.eye(SENSORS)[np.array(list(combinations(range(SENSORS), ACTIVE)))].sum(axis=1)
RULES = [
    {},
    {0: {"battery": 1}, 1: {"battery": 1}, 2: {"battery": 2}, 3: {"battery": 1}, 4: {"battery": 1}, 5: {"battery": 1}},
    {0: {"always_on": True}, 1: {"out_of_service": True}, 2: {"reach": 15}, 3: {"battery": 1}},
    {0: {"field_of_view": 3.0, "battery": 2}, 1: {"battery": 0}},
]


def small(seed):
    """An objective and its constraints. Odd seeds weigh the targets, one by zero; some sense inside the window."""
    random = np.random.default_rng(seed)
    rules = RULES[seed // 2 % len(RULES)]
    sites = [{"position": random.uniform(0, 40, 2)} | rules.get(number, {}) for number in range(SENSORS)]
    means = random.standard_normal((4, 6)) * [9, 2, 0, 9, 2, 0] + [20, 0, 0, 20, 0, 0]
    problem = load_problem(
        {
            "model": {"type": "singer", "kappa": 0.4, "process_noise": 0.0049},
            "targets": [{"mean": mean, "covariance": np.diag([1, 0.1, 0.01] * 2)} for mean in means],
            "network": {"alpha": 2000, "beta": 100, "noise": 0.06, "active": ACTIVE, "sensors": sites},
            "verification": {"quantity": "velocity", "window": [5, 7] if seed % 3 else [1.4, 2.6]},
        }
    )
    importance = random.random(4) * [1, 1, 0, 1] if seed % 2 else np.ones(4)
    weighted = WeightedTargets(WindowedBelief(problem.prior), importance)
    objective = ScheduleObjective(problem.task.smoother, weighted, problem.network, 3.0, INTERVALS, 3, 1e-4)
    return objective, Constraints(problem.network, INTERVALS)


def optimum_of(objective, constraints):
    schedules = np.array(list(product(ALL_ROWS, repeat=INTERVALS)))
    within = ((schedules >= constraints.lower) & (schedules <= constraints.upper)).all(axis=(1, 2))
    return objective.values(schedules[within & constraints.allows(schedules)]).max()


@pytest.mark.parametrize("seed", range(24))
def test_the_bound_holds_from_any_start_and_comes_close_from_the_relaxation(seed, monkeypatch):
    monkeypatch.setattr(decomposition, "_WHOLE_WEIGHTS", (6, 2, 8)[seed // 8])
    objective, constraints = small(seed)
    optimum = optimum_of(objective, constraints)

    def least_bound(weights, battery_prices):
        parts = Decomposition(objective, constraints, weights, battery_prices, 0.05 * optimum)
        for _ in range(40):
            parts.tighten()
        return parts.bound

    random = np.random.default_rng(seed)
    lower, upper = constraints.lower, constraints.upper
    weights = np.clip(random.uniform(0.1, 0.6, lower.shape), lower, upper)
    assert least_bound(weights, 0.01 * random.random(SENSORS)) >= optimum * (1.0 - 1e-9)

    root = Subproblems(lower[None], upper[None], weights[None], np.zeros((1, SENSORS)), np.ones(1), np.full(1, np.inf))
    relaxed = relax(objective, constraints, root, 0.0, 30, np.inf, to_convergence=True)
    assert optimum * (1.0 - 1e-9) <= least_bound(relaxed.weights[0], relaxed.prices[0]) <= 1.01 * relaxed.bounds[0]


@pytest.mark.parametrize("seed", range(8))
def test_a_search_that_decomposes_proves_the_optimum(seed):
    objective, constraints = small(seed)
    optimum = optimum_of(objective, constraints)
    search = ScheduleSearch(objective, constraints, np.inf, decompose=True)
    assert min(search.bound for _ in search.run()) >= optimum * (1.0 - 1e-6)
    assert search.value == pytest.approx(optimum, rel=1e-6)
    assert constraints.allows(search.best)


@pytest.mark.parametrize("seed", [0, 1, 5, 7])
def test_one_interval_is_valued_exactly_and_one_of_its_best_rows_is_found(seed):
    objective, _ = small(seed)
    weights = np.random.default_rng(seed).uniform(0.1, 0.6, (INTERVALS, SENSORS))
    interval = IntervalObjective(objective, weights, 1)
    trials = np.tile(weights, (len(ALL_ROWS), 1, 1))
    trials[:, 1] = ALL_ROWS
    gains = objective.values(trials) - objective.values(weights[None])
    np.testing.assert_allclose(interval.gains(ALL_ROWS), gains, atol=1e-9)

    slopes, curvature = interval.quadratic(np.arange(SENSORS))
    nudged = weights + 1e-4 * np.outer([0, 1, 0], np.arange(SENSORS))
    gradient = objective.values_and_gradients(nudged[None])[1][0, 1]
    np.testing.assert_allclose(slopes - curvature @ nudged[1], gradient, atol=1e-6)

    found = best_row(interval, ALL_ROWS[gains.argmin()], np.ones(SENSORS, dtype=bool), np.zeros(SENSORS))
    # The search is a heuristic: on about one problem in twenty, it ends just short of the best row.
    assert found.tolist() in ALL_ROWS[gains.argsort()[-3:]].tolist()
