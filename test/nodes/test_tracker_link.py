"""What the tracker has learnt reaches the planner whole, over real topics."""

import miwf_ros.msg as msg
import numpy as np
import pytest
from camera import SEARCH, camera_problem, park

from miwf_ros.errors import InputError
from miwf_ros.nodes.tracker_link import calibration_from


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
