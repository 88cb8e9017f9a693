"""What the commands do, as functions of a problem from `miwf_ros.problem.load_problem`. All are public."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace

from miwf_ros.errors import InputError
from miwf_ros.information import Evaluation
from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.planning.paths.best_path import Path, find_path
from miwf_ros.planning.paths.objective import check_coverage, flatters
from miwf_ros.problem import Problem
from miwf_ros.problem.legs import evaluate_path, evaluate_plan
from miwf_ros.robot import Robot
from miwf_ros.scheduling.best_schedule import Schedule, find_schedule
from miwf_ros.scheduling.constraints import Constraints
from miwf_ros.simulation.loop import Loop
from miwf_ros.simulation.score import Run, score

__all__ = ["Path", "Robot", "Run", "Schedule", "evaluate_problem", "plan_path", "plan_schedule", "simulate"]


def evaluate_problem(problem: Problem) -> Evaluation:
    """The information of the file's `measurements`, or else of its `schedule` and `headings`."""
    with problem.blamed():
        return evaluate_plan(problem)


def plan_schedule(
    problem: Problem,
    *,
    method: str = "optimal",
    time_limit: float = 10.0,
    gap: float = 0.0,
    seed: int = 0,
    progress: Callable[[float, float], None] | None = None,
) -> Schedule:
    """Choose the network's active sensors for each interval.

    Args:
        method: `optimal`, or one of the baselines `greedy`, `nearest` and `random`.
        time_limit: seconds after which the search returns what it has.
        gap: it also stops once the optimum is at most this fraction above the best schedule found.
        seed: for `random`.
        progress: called often, with the best value and the upper bound so far.
    """
    if not (time_limit >= 0.0 and gap >= 0.0):
        raise InputError("time_limit and gap: must be 0 or more")
    network, horizon = problem.need(problem.network, "network"), problem.need(problem.horizon, "horizon")
    intervals, windowed = problem.need(problem.intervals, "intervals"), WindowedBelief(problem.verified_prior())
    with problem.blamed("network."):
        Constraints(network, intervals)
    with problem.blamed():
        return find_schedule(
            problem.task.smoother, windowed, network, horizon, intervals, method, time_limit, gap, seed, progress
        )


def plan_path(problem: Problem, *, starts: int = 36) -> Path:
    """The vehicle's best path over the horizon, climbing from this many straight `starts`.

    The search does not know that walls hide targets, but the path's `information` allows for it.
    A sensor with a reach, a field of view or a chance of missing is refused.
    """
    started = time.perf_counter()
    if not 1 <= starts <= 1000:
        raise InputError(f"starts: must be from 1 to 1000, not {starts}")
    mission, horizon = problem.need(problem.mission, "vehicle"), problem.need(problem.horizon, "horizon")
    with problem.blamed():
        check_coverage(mission)
        path = find_path(mission, WindowedBelief(problem.verified_prior()), problem.starts[0], horizon, starts)
        if flatters(mission):
            path = replace(path, information=evaluate_path(problem, path.headings).information)
    return replace(path, seconds=time.perf_counter() - started)


def simulate(problem: Problem, *, seed: int | None = None) -> Run:
    """Run the closed loop, with the file's seed unless another is given."""
    seed = problem.simulation.seed if seed is None else seed
    return score(problem, seed, list(Loop(problem, seed)))
