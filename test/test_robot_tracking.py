"""`Robot.observe` and `Robot.forecast`."""

import numpy as np
import pytest
from association_scenes import problem_keys

from miwf_ros.api import Robot
from miwf_ros.errors import InputError
from miwf_ros.problem import load_problem

FACING_Y = (1.0, 2.0, 0.5 * np.pi)


def robot(warn=lambda text: None, **sensor):
    return Robot(load_problem(problem_keys(**{"sensor": "range_bearing", "sigma": [0.1, 0.02], **sensor})), warn)


def test_detections_are_ahead_and_to_the_left_of_the_pose():
    subject = robot()
    assert subject.forecast(0.0).positions.shape == (0, 2)
    for step in range(20):
        subject.observe(0.1 * step, FACING_Y, [[3.0 + 0.1 * step, 1.0]], ids=[7])
    forecast = subject.forecast(3.0)
    assert forecast.ids == ("7",)
    assert forecast.positions == pytest.approx(np.array([[0.0, 8.0]]), abs=0.1)
    assert forecast.covariances.shape == (1, 2, 2)


@pytest.mark.parametrize(("mount_yaw", "believed"), [(0.0, 1), (np.pi, 0)])
def test_an_empty_scan_counts_where_the_mounted_sensor_looks(mount_yaw, believed):
    subject = robot(field_of_view=1.5, mount=[0.2, 0.0, mount_yaw])
    facing_it = np.add(FACING_Y, (0.0, 0.0, np.pi - mount_yaw))
    for step in range(10):
        subject.observe(0.1 * step, facing_it, [[3.0 * np.cos(mount_yaw), 0.0]])
    for step in range(10, 20):
        subject.observe(0.1 * step, FACING_Y, [])
    assert len(subject.forecast(2.0).ids) == believed


def test_failed_depth_is_named_and_makes_no_track_beside_a_mounted_sensor():
    warnings = []
    subject = robot(warnings.append, mount=[0.5, 0.0, 0.0])
    for step in range(10):
        subject.observe(0.1 * step, FACING_Y, [[0.0, 0.0], [np.nan, np.inf]])
    assert not subject.forecast(1.0).ids
    assert "(0, 0, 0)" in warnings[0]


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ((np.nan, FACING_Y, []), "time: holds NaN"),
        (([0, 1], FACING_Y, []), "time: must be one number"),
        ((0.0, (1, 2), []), r"pose: must be \(x, y, yaw\)"),
        ((0.0, FACING_Y, [[1, 2, 3]]), "detections: must be n × 2"),
        ((0.0, FACING_Y, [[1, 2], [3]]), "detections: must be numbers"),
        ((0.0, FACING_Y, [[1, 2]], ["a", "b"]), "ids: must be a list with one for each"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, reason):
    with pytest.raises(InputError, match=reason):
        robot().observe(*arguments)


def test_a_forecast_on_another_clock_is_refused():
    subject = robot()
    subject.observe(0.0, FACING_Y, [])
    with pytest.raises(InputError, match="after the newest scan"):
        subject.forecast(1.7e9)


def test_a_problem_with_no_detector_is_refused():
    with pytest.raises(InputError, match="range_bearing"):
        Robot(load_problem("tracking"))
