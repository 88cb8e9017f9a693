"""Claims about a chosen target are held against that target, and nobody else."""

import numpy as np
import pytest
from support import example

from miwf_ros.models.belief import Belief
from miwf_ros.models.chosen import Chosen, Sighting
from miwf_ros.simulation.following import Claim, Loss, judged, losses
from miwf_ros.simulation.record import Record
from miwf_ros.simulation.truth import Targets
from miwf_ros.simulation.verdict import Judge

SEEN, LOST = Sighting.SEEN, Sighting.LOST


def states(*xs):
    return np.array([[x, 0, 0, 8, 0, 0] for x in xs], dtype=float)


@pytest.mark.parametrize(
    ("sighting", "x", "others", "is_right"),
    [
        (SEEN, 10.2, [14], True),
        (SEEN, 10.3, [10.4], True),  # Too close to tell apart.
        (SEEN, 10.9, [11], False),
        (SEEN, 14, [20], False),  # A false track.
        (LOST, 10.9, [11], True),  # Only a place is claimed.
        (LOST, 14, [20], False),
    ],
)
def test_a_guess_is_right_only_if_it_is_of_the_target(sighting, x, others, is_right):
    nobody = np.zeros((0, 2))
    place = np.array([x, 8.0])
    chosen = Chosen("alice", sighting, 0.9, place, np.zeros(2), np.eye(2), 0.0, (), nobody, nobody, nobody[:, 0], 0, 0)
    claim = judged(example("follow"), 1.0, chosen, Targets(("alice", "bob"), states(10, *others)))
    assert (claim.is_right, claim.is_mistaken) == (is_right, sighting is SEEN and not is_right)


def test_a_loss_lasts_until_the_right_target_is_seen_again():
    story = [(LOST, True), (SEEN, True), (LOST, True), (SEEN, False), (SEEN, True), (SEEN, False), (LOST, False)]
    claims = [Claim(float(time), sighting, 0.9, is_right) for time, (sighting, is_right) in enumerate(story)]
    assert losses(claims) == [Loss(2.0, 2.0, True), Loss(5.0, 1.0, False)]


def test_a_good_forecast_of_a_stranger_under_the_chosen_name_is_no_forecast():
    truth = Targets(("alice", "bob"), states(10, 20))
    judge = Judge(example("follow"), dict.fromkeys(range(21), truth))
    verdict = judge.verdict(Record(Belief(0.0, ("alice",), states(20), np.eye(6)[None]), []))
    assert (verdict.tracks, len(verdict.squares)) == ({}, 0)
    assert verdict.sets[0] == pytest.approx(3.0)
