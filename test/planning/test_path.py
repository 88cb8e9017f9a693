"""Paths, and the strategy that follows them."""

from concurrent.futures import Executor, Future
from dataclasses import replace

import numpy as np
import pytest
from safety import allowed, fenced_problem
from support import case, example, expected

from miwf_ros.api import evaluate_problem, plan_path
from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.models.free_space import ConfigurationSpace
from miwf_ros.models.vehicle import Velocity
from miwf_ros.planning.paths.optimizer import PathOptimizer
from miwf_ros.planning.planner import Planner
from miwf_ros.planning.safety.stopping import StoppingRegion
from miwf_ros.planning.settings import PlannerSettings
from miwf_ros.planning.status import Status
from miwf_ros.planning.team import TeamPlan
from miwf_ros.studies.flights import four_flights

HORIZON = PlannerSettings(strategy="horizon")


def exact(problem, headings):
    return evaluate_problem(replace(problem, headings=np.array(headings))).information


@pytest.mark.parametrize(("name", "known"), expected("path").items())
def test_known_paths(name, known):
    problem = case("path", name)
    path = plan_path(problem)
    assert path.information >= 0.999 * known["best_known"]
    assert path.information == pytest.approx(exact(problem, path.headings), rel=1e-5)
    assert exact(problem, [0.0] * 7) == pytest.approx(known["due_east"], rel=1e-5)


@pytest.mark.parametrize("window", [[8, 10], [1.3, 2.2]])
def test_singer_targets(window):
    problem = case("steer", "singer_velocity", horizon=3, verification={"window": window})
    path = plan_path(problem)
    assert path.information == pytest.approx(exact(problem, path.headings), rel=1e-4)
    assert path.information > max(exact(problem, [heading] * 7) for heading in (0.0, 3.0))


@pytest.mark.parametrize("kind", ["field", "singer", "limited"])
def test_the_gradient_agrees_with_finite_differences(kind):
    problem = {
        "field": case("path", "weather_20_8"),
        "singer": example("tracking"),
        "limited": fenced_problem("fixed_wing", "horizon", 0, starts=[10.0, 5.0, 0.5]),
    }[kind]
    start = np.array(problem.starts[0][:2])
    mate = TeamPlan(np.array([0.0, problem.horizon]), start + np.eye(2), StoppingRegion(np.zeros(2), np.zeros(2), 0.0))
    search = PathOptimizer(
        problem.mission,
        WindowedBelief(problem.prior),
        problem.starts[0],
        Velocity(2.5),
        problem.horizon,
        3,
        problem.mission.area and ConfigurationSpace([(problem.mission.area, 4.0)]),
        [mate],
    )
    search.best(search.straight(2), 1.0)  # This sets the area's penalty.
    point, steps = np.random.default_rng(0).uniform(-0.6, 0.6, (1, 7)), 1e-6 * np.eye(7)
    differences = (search.objective(point + steps)[0] - search.objective(point - steps)[0]) / 2e-6
    np.testing.assert_allclose(search.objective(point)[1][0], differences, rtol=1e-5, atol=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_a_path_keeps_to_the_turn_rate_and_the_area(seed):
    problem = replace(fenced_problem("fixed_wing", "horizon", seed), horizon=12.0)
    path = plan_path(problem)
    assert np.cos(path.headings[0] - problem.starts[0].yaw) == pytest.approx(1.0)
    assert np.abs(np.diff(path.headings)).max() <= 2.0 * problem.mission.vehicle.max_turn_rate + 1e-9
    assert allowed(problem, path.places).all()


def test_no_flight_beats_the_windowed_optimum():
    problem = example("weather")
    best, *others = (flight.information[-1] for flight in four_flights(problem))
    assert best == pytest.approx(plan_path(problem).information, rel=1e-4)
    assert best >= max(others)


def test_commands_never_wait_for_a_path():
    class Manual(Executor):
        def submit(self, job):
            jobs.append((job, Future()))
            return jobs[-1][1]

    def status_at(now):
        planner.receive_belief(problem.prior._replace(time=now), now)
        planner.receive_pose(now, problem.starts[0], now)
        return planner.tick(now).status

    problem, jobs = case("steer", "singer_velocity", horizon=5), []
    planner = Planner(problem.mission, HORIZON, worker=Manual())
    assert status_at(0.0) is Status.CLIMBING
    jobs[0][1].set_result(jobs[0][0]())
    assert [status_at(now) for now in (0.1, 0.6, 1.4, 1.6)] == [Status.FOLLOWING] * 3 + [Status.CLIMBING]
    assert len(jobs) == 2
