"""What the tracker has learnt reaches the planner whole, over real topics."""

import math
from types import SimpleNamespace

import miwf_ros.msg as msg
import numpy as np
import pytest
from camera import SEARCH, camera_problem, park

from miwf_ros.errors import InputError
from miwf_ros.estimation.placing.transform import IDENTITY, Transform
from miwf_ros.models.chosen import Chosen, Sighting
from miwf_ros.models.population import Unseen
from miwf_ros.nodes.base import BaseNode
from miwf_ros.nodes.inputs.frames import FramedInputs
from miwf_ros.nodes.tracker_link import FromTracker, calibration_from
from miwf_ros.nodes.unseen import chosen_from, chosen_message, unseen_message
from miwf_ros.problem import load_problem

ALICE = Chosen(
    id="alice",
    sighting=Sighting.LOST,
    probability=0.75,
    position=np.array([4.0, 1.0]),
    velocity=np.array([0.5, 0.0]),
    covariance=np.diag([0.04, 0.01]),
    unseen_for=math.inf,
    tracks=(("t1", 0.75),),
    places=np.array([[6.0, 1.0]]),
    velocities=np.array([[0.0, 1.0]]),
    weights=np.array([0.25]),
    naming_range=3.0,
    naming_rate=2.0,
)


def test_the_tracker_publishes_what_it_has_learnt_and_the_planner_checks_it(rig):
    problem = camera_problem(rig, **SEARCH)
    rig.start("tracker", problem)
    rig.listen(msg.Unseen, "unseen")
    rig.listen(msg.DetectorReport, "detector_report")
    rig.listen(msg.TargetBehaviour, "target_behaviour")
    park(rig, [(4.0, 1.0)])  # The rig's camera has no noise, misses or clutter.
    report = rig.next("detector_report", lambda report: report.along_scales and report.along_scales[1] < 0.5)
    calibration = calibration_from(report)
    assert np.interp(4.0, calibration.ranges, calibration.probabilities) > 0.85
    assert calibration.clutter < 0.15
    behaviour = rig.next("target_behaviour", lambda behaviour: behaviour.ids)
    assert (behaviour.ids, behaviour.speed) == (["t1"], 1.0)
    assert behaviour.sitting_chances[0] > 0.3
    rig.says("learnt=sigma: [", "tracker")

    report.dropout_time = 0.0
    with pytest.raises(InputError, match="out of range"):
        calibration_from(report)


def test_a_choice_is_turned_into_the_planners_frame_and_checked():
    quarter_turn = Transform(np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 1]]), np.array([10.0, 0, 0]))
    turned = ALICE._replace(
        position=np.array([9.0, 4.0]),
        velocity=np.array([0.0, 0.5]),
        covariance=np.diag([0.01, 0.04]),
        places=np.array([[9.0, 6.0]]),
        velocities=np.array([[-1.0, 0.0]]),
    )
    np.testing.assert_equal(tuple(chosen_from(chosen_message(ALICE, 1.0, "odom"), quarter_turn)), tuple(turned))
    for field, value in [("probability", math.nan), ("sighting", 3), ("track_ids", []), ("naming_rate", -1.0)]:
        message = chosen_message(ALICE, 1.0, "map")
        setattr(message, field, value)
        with pytest.raises(InputError):
            chosen_from(message, IDENTITY)


def test_a_choice_joins_the_unseen_of_its_stamp_and_does_not_linger(rig):
    node, received = BaseNode("link"), []
    planner = SimpleNamespace(receive_unseen=lambda unseen, now: received.append(unseen))
    FromTracker(node, FramedInputs(node), load_problem("search"), planner)
    rig.node.executor.add_node(node)
    rig.connect(msg.Unseen, "/unseen")
    rig.connect(msg.Chosen, "/chosen")
    start = rig.now() - 2.0

    def names_after(time, *order, chosen=ALICE):
        """Whom the planner is told to follow as these topics bring their messages, one by one."""
        received.clear()
        messages = {"/unseen": unseen_message(Unseen.empty(start + time), "map")}
        messages["/chosen"] = chosen_message(chosen, start + time, "map")
        for topic in order:
            rig.publish(topic, messages[topic])
            rig.wait(0.03)
        rig.until(lambda: received)
        return [unseen.chosen and unseen.chosen.id for unseen in received]

    try:
        rig.feeds["/unseen"] = lambda: unseen_message(Unseen.empty(start - 1.0), "map")
        rig.feeds["/chosen"] = lambda: chosen_message(ALICE, start - 1.0, "map")
        rig.until(lambda: received and received[-1].chosen)
        rig.feeds.clear()
        rig.wait(0.1)
        assert names_after(0.0, "/chosen", "/unseen") == ["alice"]
        assert names_after(0.2, "/unseen", "/chosen") == ["alice"]
        assert names_after(0.4, "/unseen", "/chosen", chosen=None) == [None]
        assert names_after(0.6, "/chosen", "/unseen") == ["alice"]
        assert names_after(1.8, "/unseen") == [None]
    finally:
        node.destroy_node()
