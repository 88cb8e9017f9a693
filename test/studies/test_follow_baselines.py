"""Each simple follower does its own job well, or beating it would show nothing."""

import math

import numpy as np
from support import example

from miwf_ros.simulation.following import judged
from miwf_ros.simulation.loop import Loop
from miwf_ros.studies.baselines import make_strategy, strategy_names, usual_strategies
from miwf_ros.studies.comparison import columns, outcomes, reference_of, trial


def driven(name, tmp_path, table, duration, detector):
    """The robot's poses, and whether it ends with alice in sight."""
    (tmp_path / "t.csv").write_text("time,id,x,y\n" + table)
    problem = example(
        "follow",
        targets=None,
        tracks={"file": str(tmp_path / "t.csv")},
        search={"expected": 2},
        vehicle={"start": [2, 8, 0], "period": 0.2, "clutter": 0},
        simulation={"duration": duration, "step": 0.2, "detector": detector},
    )
    loop = Loop(problem, 0, make_planner=make_strategy(problem, name, 0))
    poses = np.array([record.poses[0] for record in loop])
    return poses, judged(problem, duration, loop.tracker.chosen(), loop.world.targets).holds


def test_chase_goes_up_to_a_stranger_and_then_on_to_the_target(tmp_path):
    table = "0,bob,6,6.5\n99,bob,6,6.5\n0,alice,8.5,11\n99,alice,8.5,11\n"
    poses, holds = driven("chase", tmp_path, table, 11, {"id_range": 2.5})
    assert np.hypot(*(poses[:, :2] - [6, 6.5]).T).min() < 2.7
    assert holds
    assert math.dist(poses[-1, :2], (8.5, 11)) < 2.7


def test_spin_turns_on_the_spot_until_it_sees_the_target(tmp_path):
    poses, holds = driven("spin", tmp_path, "0,alice,1,9.5\n99,alice,1,9.5\n", 5, None)
    assert holds
    assert np.hypot(*(poses[:, :2] - [2, 8]).T).max() < 0.1


def test_a_comparison_scores_the_chosen_target_alone_and_holds_it_against_chase():
    problem = example("follow", simulation={"duration": 0.5})
    names = usual_strategies(problem)
    assert names == ["search", "chase", "spin"]
    assert "patrol" in strategy_names(problem)
    results = [trial(problem, "spin", 0)] * len(names)
    assert reference_of(problem, names, results) == "chase"
    outcome = outcomes(names, results, "chase")[0]
    assert outcome.missed_targets.value <= 1.0  # Of twelve people.
    assert outcome.held.value > 0.0
    assert {"held", "mistaken"} <= {column.field for column in columns(problem, "chase")}
