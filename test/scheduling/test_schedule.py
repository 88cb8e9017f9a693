"""Schedules against known optima and against enumeration."""

from concurrent.futures import Executor, Future
from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from support import case, example, expected

from miwf_ros.api import evaluate_problem, plan_schedule
from miwf_ros.errors import InputError
from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.problem import load_problem
from miwf_ros.scheduling.best_schedule import METHODS
from miwf_ros.scheduling.objective import ScheduleObjective
from miwf_ros.scheduling.weighted_targets import WeightedTargets
from miwf_ros.simulation.loop import Loop

KNOWN = expected("schedule")
SENSORS, ACTIVE, INTERVALS = 6, 2, 3


def small_problem(seed):
    """Odd seeds have constraints, and one in three senses inside its window."""
    random = np.random.default_rng(seed)
    sites = [{"position": random.uniform(0, 40, 2), "noise": random.uniform(0.03, 0.2)} for _ in range(SENSORS)]
    if seed % 2:
        sites[0] |= {"sensor": "range", "noise": 1.0, "battery": 1}
        sites[1] |= {"sensor": "bearing", "noise": 0.003, "battery": 2}
        sites[2] |= {"reach": 20, "battery": 1}
        sites[3] |= {"always_on": seed % 4 == 1, "battery": 3 if seed % 4 == 1 else 1}
        sites[4] |= {"out_of_service": seed % 8 < 4}
        sites[5] |= {"battery": 1}
    means = random.standard_normal((2, 6)) * [8, 2, 0, 8, 2, 0] + [20, 0, 0, 20, 0, 0]
    return load_problem(
        {
            "model": {"type": "singer", "kappa": 0.4, "process_noise": 0.0049},
            "targets": [{"mean": mean, "covariance": np.diag([1, 0.1, 0.01] * 2)} for mean in means],
            "network": {"alpha": 2000, "beta": 100, "active": ACTIVE, "sensors": sites},
            "verification": {"quantity": "velocity", "window": [5, 7] if seed % 3 else [1.4, 2.6]},
            "horizon": 3,
            "intervals": INTERVALS,
        }
    )


def is_allowed(problem, schedule):
    uses = np.bincount(np.ravel(schedule), minlength=SENSORS)
    return all(len(set(row)) == ACTIVE for row in schedule) and all(
        INTERVALS * site.always_on <= used <= (0 if site.out_of_service else site.battery or INTERVALS)
        for site, used in zip(problem.network.sites, uses, strict=True)
    )


def enumerated(problem):
    schedules = [
        rows for rows in product(combinations(range(SENSORS), ACTIVE), repeat=INTERVALS) if is_allowed(problem, rows)
    ]
    objective = ScheduleObjective(
        problem.task.smoother,
        WeightedTargets.of(problem.task.smoother, WindowedBelief(problem.prior)),
        problem.network,
        3.0,
        INTERVALS,
        40,
        1e-8,
    )
    return objective.values(np.eye(SENSORS)[np.array(schedules)].sum(axis=2)).max()


@pytest.mark.parametrize("name", [name for name in KNOWN if KNOWN[name]["proven"]])
def test_known_optima(name):
    plan = plan_schedule(case("schedule", name), time_limit=np.inf)
    assert plan.proven
    assert plan.information == pytest.approx(KNOWN[name]["information"], rel=1e-5)
    assert sum(plan.per_interval) == pytest.approx(plan.information)


def test_the_large_case_is_certified_within_half_a_percent():
    plan = plan_schedule(case("schedule", "large"), gap=0.005, time_limit=120.0)
    assert KNOWN["large"]["information"] <= plan.information <= KNOWN["large"]["upper_bound"]
    assert 0.0 < plan.gap < 0.00501


@pytest.mark.parametrize("seed", range(36))
def test_equals_enumeration_and_the_bound_always_holds(seed):
    problem, bounds = small_problem(seed), []
    optimum = enumerated(problem)
    plan = plan_schedule(problem, time_limit=np.inf, progress=lambda value, bound: bounds.append(bound))
    assert plan.proven
    assert plan.information == pytest.approx(optimum, rel=1e-5)
    assert min(bounds) >= optimum * (1.0 - 1e-5)
    early = [plan_schedule(problem, time_limit=0.0), plan_schedule(problem, gap=0.02)]
    for other in [plan, *early, *(plan_schedule(problem, method=method) for method in METHODS[1:])]:
        assert is_allowed(problem, other.schedule)
        assert other.information <= optimum * (1.0 + 1e-5)
        assert other.upper_bound >= optimum * (1.0 - 1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_its_information_is_that_of_the_differential_equations(seed):
    problem = small_problem(seed)
    plan = plan_schedule(problem)
    exact = evaluate_problem(replace(problem, schedule=plan.schedule))
    assert plan.per_interval == pytest.approx(exact.per_interval, rel=1e-5)


def test_the_gradient_agrees_with_finite_differences():
    problem = small_problem(3)
    objective = ScheduleObjective(
        problem.task.smoother,
        WeightedTargets.of(problem.task.smoother, WindowedBelief(problem.prior)),
        problem.network,
        3.0,
        INTERVALS,
        4,
        1e-6,
    )
    weights = np.random.default_rng(0).random((1, INTERVALS, SENSORS))
    steps = 1e-6 * np.eye(weights.size).reshape(-1, INTERVALS, SENSORS)
    differences = (objective.values(weights + steps) - objective.values(weights - steps)) / 2e-6
    np.testing.assert_allclose(objective.values_and_gradients(weights)[1].ravel(), differences, rtol=1e-5, atol=1e-8)


def test_sensors_that_see_nothing_give_a_proof_of_zero():
    plan = plan_schedule(case("schedule", "small", network={"reach": 0.01}))
    assert (plan.information, plan.proven, plan.gap) == (pytest.approx(0.0, abs=1e-12), True, 0.0)


@pytest.mark.parametrize(
    ("site", "cause"),
    [
        ({"always_on": True}, "network.active: is 2, but sensors 0, 1, 2 are always_on"),
        ({"out_of_service": True}, "sensors 0, 1, 2 are out_of_service"),
        ({"battery": 1}, "network.battery: .* last 3 intervals in all, .* need 6"),
    ],
)
def test_impossible_constraints_are_named(site, cause):
    with pytest.raises(InputError, match=cause):
        plan_schedule(case("schedule", "small", network={"sensors": [{"position": [x, 0]} | site for x in range(3)]}))


def sensors_by_second(problem):
    return [[number for number, _ in frame.sensors] for frame in list(Loop(problem, 0))[5::10]]


def test_receding_horizon_plans_around_a_silent_sensor():
    favourite = sensors_by_second(example("network", simulation={"duration": 1, "failures": None}))[0][0]
    seconds = sensors_by_second(
        example("network", simulation={"duration": 5, "failures": [{"sensor": favourite, "at": 0}]})
    )
    assert [len(active) for active in seconds] == [4, 5, 5, 5, 5]


def test_receding_horizon_keeps_to_batteries_until_they_are_flat():
    seconds = sensors_by_second(
        example("network", network={"battery": 2}, simulation={"duration": 22, "failures": None})
    )
    assert np.bincount([number for active in seconds for number in active]).max() == 2
    assert len(seconds[0]) == 5


def test_a_search_that_never_ends_blocks_nothing():
    class Stuck(Executor):
        def submit(self, job):
            future = Future()
            if not jobs:
                future.set_result(job())
            jobs.append(job)
            return future

    problem, jobs, warnings = example("network"), [], []
    scheduler, shifts = problem.make_scheduler(warnings.append, Stuck()), []
    for now in np.arange(25) / 10.0:
        scheduler.receive_belief(problem.prior._replace(time=now), now)
        shifts += filter(None, [scheduler.tick(now)])
    assert [activation.active for activation in shifts] == list(shifts[0].plan.schedule[:3])
    assert "missed its interval" in warnings[0]
