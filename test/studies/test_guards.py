"""Each guard does its own job well, or beating it would show nothing."""

import json
import math

import numpy as np
import pytest
import yaml
from support import ROOT, example, keys_of

from miwf_ros.cli.main import main
from miwf_ros.models.coverage import View
from miwf_ros.models.region import Region
from miwf_ros.problem import load_problem
from miwf_ros.simulation.loop import Loop
from miwf_ros.studies.baselines import make_strategy
from miwf_ros.studies.comparison import Trial, outcomes, reference_of
from miwf_ros.studies.guards.approaches import Tuning, grown

SQUARE = np.array([[-2, -2], [2, -2], [2, 2], [-2, 2]])
WEST_HALL = (SQUARE / 2 + [5, 8.5]).tolist()


def flown(problem, name, tuning=None):
    """The loop's records, less the forecasts, which take longer than the drive."""
    loop = Loop(problem, 0, make_planner=make_strategy(problem, name, 0, tuning))
    loop._scored = set()
    return list(loop)


def views_on_the_floor(name, tmp_path, table, duration, start, tuning=None):
    (tmp_path / "t.csv").write_text("time,id,x,y\n" + table)
    problem = example(
        "guard",
        verification={"region": WEST_HALL},
        vehicle={"period": 0.25, "start": start, "clutter": 0},
        tracks={"file": str(tmp_path / "t.csv")},
        simulation={"duration": duration, "step": 0.25},
    )
    coverage = problem.mission.coverage
    poses = [record.poses[0] for record in flown(problem, name, tuning)]
    return [View(coverage, coverage.sensor_pose(pose), problem.walls) for pose in poses]


NOBODY = "0,a,29,19\n99,a,29,19\n"


def test_wait_leaves_a_room_and_turns_to_face_the_region(tmp_path):
    *_, before, last = views_on_the_floor("wait", tmp_path, NOBODY, 20, [3, 17.5, 0])
    assert last.contains(np.array(WEST_HALL)).all()
    assert last.pose == pytest.approx(before.pose, abs=0.01)


@pytest.mark.parametrize("name", ["turn", "patrol_near"])
def test_the_restless_guards_see_every_side_of_the_region(tmp_path, name):
    views = views_on_the_floor(name, tmp_path, NOBODY, 14, [5, 8.5, 0])
    assert np.any([view.contains(SQUARE + np.array([5, 8.5])) for view in views], axis=0).all()


def test_chase_stays_with_the_one_who_is_nearer_to_the_region(tmp_path):
    table = "0,near,5,8\n2,near,5,8\n8,near,2,9\n0,far,6,12\n8,far,6,13\n"
    last = views_on_the_floor("chase", tmp_path, table, 8, [5, 6, 1.4], Tuning(extent=2.0, distance=0.5))[-1]
    assert last.contains(np.array([[2, 9], [6, 13]])).tolist() == [True, False]


def places_in_the_open(name, tuning=None):
    """One target is on its way to the region from the south, and one stands much nearer to the vehicle's start."""
    means = [[60, 0, 0, -4, 0.4, 0], [0, 0, 0, 5, 0, 0]]
    problem = example(
        "tracking",
        model={"process_noise": 1e-6},
        targets=[{"mean": mean, "covariance": np.diag([0.25, 0.01, 1e-6] * 2)} for mean in means],
        verification={"quantity": "position", "region": (SQUARE + np.array([60, 0])).tolist()},
        vehicle={"start": [10, 0], "speed": 10},
        simulation={"duration": 20, "step": 0.2},
    )
    return np.array([record.poses[0][:2] for record in flown(problem, name, tuning)])[50:]


@pytest.mark.parametrize("name", ["wait", "chase", "present_near_gradient", "windowed_gradient"])
def test_those_that_know_the_region_go_there(name):
    assert np.linalg.norm(places_in_the_open(name) - [60, 0], axis=1).max() < 15.0


def test_the_planner_that_does_not_know_it_stays_with_the_nearer_target():
    assert places_in_the_open("no_region_gradient")[:, 0].min() < 30.0


def test_the_patrol_runs_along_the_traffic():
    east_west, north_south = np.ptp(places_in_the_open("patrol_near", Tuning(extent=5.0, distance=0.2)), axis=0)
    assert north_south > 2.0 * east_west


def test_a_grown_region_reaches_about_that_far_on_every_side():
    bent = Region([[0, 0], [4, 0], [4, 1], [1, 1], [1, 4], [0, 4]])
    larger = grown(bent, 2.0)
    assert bent.distances(larger.corners) == pytest.approx(2.0)
    assert (larger.distances(bent.corners) < -2.0 * math.cos(math.tau / 16)).all()  # Its sides are chords.


def test_the_reference_is_the_best_rival_and_a_run_counts_by_its_entrants():
    names = ["search", "no_region_search", "wait", "chase"]
    seeds = [(3.0, [0.1, 0.2, 1.0, 2.0]), (1.0, [0.1, 0.2, 3.0, 1.0]), (0.0, [math.nan] * 4)]
    results = [Trial(*[1.0] * 9, entrants, error, 0.1, 0.2) for entrants, errors in seeds for error in errors]
    assert reference_of(example("guard"), names, results) == "wait"
    search, _, wait, _ = outcomes(names, results, "wait")
    assert (wait.entrant_error.value, search.entrant_error_ratio.value) == pytest.approx((1.5, 0.1 / 1.5))
    _, _, from_one_seed, _ = outcomes(names, results[4:], "wait")
    assert math.isnan(from_one_seed.entrant_error.high)


def test_compare_picks_the_guards_for_a_problem_with_a_region(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    everywhere = {"region": (100 * SQUARE).tolist()}
    keys = keys_of(ROOT / "miwf_ros/examples/tracking.yaml", verification=everywhere, simulation={"duration": 0.2})
    (tmp_path / "my.yaml").write_text(yaml.safe_dump(keys))
    assert main(["compare", "my.yaml", "--json", "--seeds", "2", "--jobs", "1"]) == 0
    result = json.loads(capsys.readouterr().out)
    scores = result["strategies"]
    assert {"windowed_gradient", "no_region_gradient", "present_near_gradient", "wait", "chase"} < set(scores)
    assert scores[result["reference"]]["entrant_error_ratio"]["value"] == 1.0
    assert scores["wait"]["brier"]["value"] < 0.01 < scores["wait"]["brier_unwarned"]["value"]


def test_a_copy_of_the_example_loads_from_another_folder(tmp_path, capsys):
    assert main(["examples", "guard"]) == 0
    (tmp_path / "my.yaml").write_text(capsys.readouterr().out)
    assert load_problem(tmp_path / "my.yaml").task.region == example("guard").task.region
