"""The rival strategies, and the statistics that judge them."""

import numpy as np
import pytest
from support import example

from miwf_ros.api import simulate
from miwf_ros.simulation.loop import Loop
from miwf_ros.simulation.score import score
from miwf_ros.studies.baselines import make_strategy, strategy_names
from miwf_ros.studies.comparison import Interval, Trial, outcomes


def flown(problem, strategy):
    return score(problem, 0, list(Loop(problem, 0, make_planner=make_strategy(problem, strategy, 0))))


def test_only_a_problem_that_singles_something_out_has_a_chosen_rival():
    names = ("tracking", "escort", "plume")
    assert ["present_chosen_gradient" in strategy_names(example(name)) for name in names] == [False, True, True]


@pytest.mark.parametrize(("name", "changes"), [("escort", {"duration": 15, "step": 0.1}), ("plume", {"step": 1})])
def test_each_objective_wins_by_its_own_measure(name, changes):
    problem = example(name, simulation=changes)
    windowed, present, chosen = (flown(problem, f"{aim}_gradient") for aim in ("windowed", "present", "present_chosen"))
    M = problem.verification[0].matrix

    def variance_now(run):
        beliefs = [record.belief.only(problem.task.matters) for record in run.records]
        return np.mean([((M @ belief.covariances) * M).sum() for belief in beliefs])

    assert windowed.expected_error < present.expected_error
    assert variance_now(chosen) < variance_now(present)


def test_the_error_floor_is_the_error_of_an_all_seeing_network():
    points = example("plume").field.points
    problem = example("plume", network={"sensors": points, "noise": 1e-9}, simulation={"step": 1})
    seen, usual = simulate(problem), simulate(example("plume", simulation={"step": 1}))
    assert seen.error_floor == pytest.approx(usual.error_floor)
    assert seen.errors[1:, 2].mean() ** 0.5 == pytest.approx(seen.error_floor, rel=1e-4)  # Once it has read.
    assert usual.errors[-1, 2] ** 0.5 > 1.05 * usual.error_floor


def test_the_interval_of_a_ratio_covers_the_truth():
    """Squared errors are skewed, and those of one seed are correlated."""
    random = np.random.default_rng(0)
    luck, first, second = random.chisquare(4, (3, 3000, 200))
    intervals = [Interval.of_ratio(*pair).root() for pair in zip(0.49 * luck * first, luck * second, strict=True)]
    assert 0.92 < np.mean([low < 0.7 < high for _, low, high in intervals]) < 0.975


def test_the_interval_of_a_rare_loss_stops_at_zero():
    results = [Trial(1.0, 1.0, 1.0, lost, 0.5, 1.0, 0.5, 0.0, 0.0) for lost in (0, 0, 0, 1)]
    (outcome,) = outcomes(["nearest"], results, "nearest")
    assert outcome.lost_tracks[:2] == (0.25, 0.0)
    assert outcome.lost_tracks.high > 0.25
