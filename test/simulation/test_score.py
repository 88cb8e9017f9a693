"""The scores count everyone, and the loop knows only what its sensors tell it."""

import numpy as np
import pytest
from support import example

from miwf_ros.api import simulate
from miwf_ros.estimation.nameless.forecasting import Forecast
from miwf_ros.models.belief import Belief
from miwf_ros.simulation.loop import Loop
from miwf_ros.simulation.record import Prospects, Record
from miwf_ros.simulation.score import score
from miwf_ros.simulation.world import World


@pytest.fixture(scope="module")
def tracking():
    problem = example("tracking", simulation={"duration": 8, "step": 0.2})
    return problem, list(Loop(problem, 0))


def rescored(tracking, change):
    problem, records = tracking
    return score(problem, 0, [record._replace(belief=change(record.belief)) for record in records])


def test_deleting_a_track_can_improve_the_error_but_not_the_skill(tracking):
    whole = rescored(tracking, lambda belief: belief)
    deleted = [rescored(tracking, lambda belief, name=name: belief.only(name.__ne__)) for name in "ABC"]
    assert min(run.forecast_error for run in deleted) < whole.forecast_error
    assert max(run.skill for run in deleted) < whole.skill
    assert min(run.gospa for run in deleted) > whole.gospa
    assert min(run.missed_targets for run in deleted) >= 1.0


def test_a_false_track_costs_half_the_cutoff(tracking):
    def with_ghost(belief):
        first = belief.only("A".__eq__)
        return belief.joined(first._replace(ids=("ghost",), means=first.means + 100.0))

    whole, haunted = rescored(tracking, lambda belief: belief), rescored(tracking, with_ghost)
    assert haunted.gospa == pytest.approx(whole.gospa + 0.5 * whole.cutoff)
    assert haunted.false_targets == pytest.approx(whole.false_targets + 1.0)


def test_reporting_nobody_has_no_skill(tracking):
    run = rescored(tracking, lambda belief: belief.only(lambda name: False))
    assert (run.skill, run.missed_targets) == pytest.approx((0.0, 3.0))
    assert "no target that matters was tracked" in run.summary()


@pytest.mark.parametrize(("given", "cutoff"), [({}, 3.0 * np.sqrt(2 * 0.25)), ({"cutoff": 4}, 4.0)])
def test_the_cutoff_is_the_files_or_three_errors_of_the_prior(given, cutoff):
    targets = [{"mean": [9, 1, 0, 30, 0, 0], "covariance": np.diag([1, 0.25, 0] * 2)}]
    problem = example("tracking", targets=targets, model={"process_noise": 0}, simulation={"duration": 0.2} | given)
    assert simulate(problem).cutoff == pytest.approx(cutoff)


def test_the_loop_takes_nothing_from_the_cues(tracking, monkeypatch):
    problem, records = tracking
    monkeypatch.setattr(World, "_cues", lambda world: problem.prior._replace(means=problem.prior.means + 50.0))
    *_, last = Loop(problem, 0)
    np.testing.assert_array_equal(last.belief.means, records[-1].belief.means)


def test_a_scan_that_sees_nobody_gathers_nothing():
    problem = example("tracking", network=None, vehicle={"reach": 2}, simulation={"duration": 0.5})
    assert simulate(problem).information == 0.0


def test_a_trackers_own_forecast_is_scored_whole_whatever_its_belief_holds():
    """One report is 0.5 m from the only target, and one is nowhere near."""
    target = {"mean": [7, 0, 0, 9, 0, 0], "covariance": 0}
    problem = example("search", search=None, targets=[target], model={"acceleration_sigma": 0})
    places = np.array([[7.3, 9.4], [20.0, 3.0]])
    forecasts = {step: Forecast(0.1 * step, ("a", "b"), places, np.ones((2, 2, 2)), np.ones(2)) for step in range(21)}
    run = score(problem, 0, [Record(Belief.empty(0.0, 6), [], prospects=Prospects(forecasts))])
    assert (run.gospa, run.missed_targets, run.false_targets) == pytest.approx((0.5 + 1.5, 0.0, 1.0))


def test_recorded_people_are_tracked_without_names_by_a_fixed_camera(tmp_path):
    """One walks through the view, and one stays in another room."""
    (tmp_path / "t.csv").write_text("time,id,x,y\n0,a,1,4\n12,a,7,4\n0,b,18,18\n12,b,18,17\n")
    site = {"position": [5, 2], "yaw": 1.57, "sensor": "position", "sigma": 0.05, "period": 0.2, "reach": 12}
    problem = example(
        "search",
        vehicle=None,
        network={"sensors": [site | {"clutter": 0.2}]},
        tracks={"file": str(tmp_path / "t.csv")},
        simulation={"duration": 6, "detector": None},
    )
    run = simulate(problem)
    assert 0.3 < run.skill < 0.5
    assert run.missed_targets == pytest.approx(1.1, abs=0.1)
    assert run.forecast_error < 0.3
    assert run.information > 0.0
