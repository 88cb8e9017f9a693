"""The scores of guarding, on forecasts whose errors are known by hand."""

import math

import numpy as np
import pytest
from support import example

from miwf_ros.api import simulate
from miwf_ros.estimation.entering.forecast import Entries
from miwf_ros.models.belief import Belief
from miwf_ros.simulation.record import Record
from miwf_ros.simulation.score import score

REGION = [[10, -1], [12, -1], [12, 1], [10, 1]]
CUTOFF = 3.0
# x, vx and y. In the window from 2 to 3 s, only the first two are inside.
TARGETS = {"walks in": (8.5, 1.0, 0.0), "stands in": (11.0, 0.0, 0.9), "too early": (11.0, 2.0, -0.5), "far": (0, 0, 9)}


def state(x, vx, y):
    return [x, vx, 0.0, y, 0.0, 0.0]


def scored(tracks, warnings, targets=TARGETS, nameless=True, coasting=(), chosen=None):
    """One forecast at time 0. Those that are `coasting` have a warning and a place, but are not in the belief."""
    chosen_keys = {"targets": chosen} if chosen else {}
    problem = example(
        "guard" if nameless else "tracking",
        model={"acceleration_sigma": 0} if nameless else {"process_noise": 0},
        search=None,
        targets=[{"id": name, "mean": state(*own), "covariance": 0} for name, own in targets.items()],
        verification={"quantity": "position", "window": [2, 3], "region": REGION} | chosen_keys,
        simulation={"cutoff": CUTOFF, "step": 0.05},
    )
    means = np.reshape([state(*own) for own in tracks.values()], (-1, 6))
    belief = Belief(0.0, tuple(tracks), means, np.tile(np.eye(6), (len(tracks), 1, 1)))
    chances = np.array([warnings.get(name, 0.0) for name in tracks])
    entries = Entries(0.0, belief.ids, means[:, [0, 3]], chances, np.zeros((len(tracks), 3)), chances)
    return score(problem, 0, [Record(belief.only(lambda name: name not in coasting), [], entries=entries)])


@pytest.mark.parametrize("nameless", [True, False])
def test_only_the_entrants_errors_count_and_every_warning_does(nameless):
    tracks = TARGETS | {"walks in": (8.5, 1.0, -0.4), "far": (1.0, 0.0, 9.0)}
    run = scored(tracks, {"walks in": 0.7, "stands in": 1.0, "too early": 0.2}, nameless=nameless)
    assert (run.entrants, run.entrant_error) == pytest.approx((2.0, 0.4 / 2))
    assert (run.brier, run.brier_unwarned) == pytest.approx(((0.3**2 + 0.2**2) / 4, 0.5))


@pytest.mark.parametrize("nameless", [True, False])
def test_with_no_tracks_an_entrant_costs_the_cutoff_and_nobody_is_warned_of(nameless):
    run = scored({}, {}, nameless=nameless)
    assert (run.entrant_error, run.brier) == (CUTOFF, run.brier_unwarned)


def test_deleting_even_a_wild_track_does_not_lower_the_error():
    wild = scored({"a": (8.5, -9.0, 0.0), "b": TARGETS["stands in"]}, {})
    assert wild.entrant_error == scored({"b": TARGETS["stands in"]}, {}).entrant_error == pytest.approx(CUTOFF / 2)


def test_false_tracks_cannot_dilute_the_brier_score_and_their_warnings_cost():
    ghosts = {f"ghost {number}": (30.0 + number, 0.0, 0.0) for number in range(20)}
    plain = scored(TARGETS, {"walks in": 0.5})
    assert scored(TARGETS | ghosts, {"walks in": 0.5}).brier == plain.brier
    assert scored(TARGETS | ghosts, {"walks in": 0.5, "ghost 0": 0.6}).brier == pytest.approx(plain.brier + 0.36 / 4)


def test_a_false_track_that_ends_up_beside_an_entrant_earns_nothing():
    run = scored({"ghost": (21.0, -4.0, 0.0)}, {"ghost": 1.0})
    assert (run.entrant_error, run.brier) == (CUTOFF, 3 / 4)


def test_two_tracks_of_one_entrant_are_not_both_right():
    alone = {"stands in": TARGETS["stands in"]}
    assert scored({"a": (11.0, 0.0, 0.8), "b": (11.1, 0.0, 0.9)}, {"a": 1.0, "b": 1.0}, alone).brier == 1.0


def test_a_track_too_vague_for_the_belief_still_warns_of_its_target():
    run = scored({"a": TARGETS["walks in"]}, {"a": 0.9}, coasting=["a"])
    assert run.brier == pytest.approx((0.1**2 + 1.0) / 4)


def test_a_target_that_crosses_between_two_verified_times_is_an_entrant():
    assert scored({}, {}, {"fast": (11.0 - 20.0 * 2.1, 20.0, 0.0)}).entrants == 1.0


def test_a_target_that_does_not_matter_is_no_entrant_and_its_warning_is_free():
    run = scored(TARGETS, {"walks in": 1.0, "far": 1.0}, nameless=False, chosen=["walks in", "too early"])
    assert (run.entrants, run.brier) == (1.0, 0.0)


def test_a_run_with_no_entrant_says_so():
    run = scored({}, {}, {"far": TARGETS["far"]})
    assert math.isnan(run.entrant_error)
    assert "no target entered" in run.summary()


def test_in_the_loop_a_person_who_walks_through_the_door_is_warned_of(tmp_path):
    """Another appears in the doorway only once the run is over. Nobody could have known."""
    (tmp_path / "t.csv").write_text("time,id,x,y\n0,a,24.4,14\n9,a,17.2,14\n3.5,b,21,15\n9,b,21,15\n")
    problem = example(
        "guard",
        tracks={"file": str(tmp_path / "t.csv")},
        vehicle={"period": 0.2},
        simulation={"duration": 3, "step": 0.2},
    )
    run = simulate(problem)
    assert run.entrants == pytest.approx(run.brier_unwarned) == pytest.approx(1.0)
    assert run.brier < 0.5
    assert run.entrant_error < 0.6 * run.cutoff
