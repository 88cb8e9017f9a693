"""The rule that completes a report of position and velocity."""

import numpy as np
import pytest
from scipy.linalg import solve_continuous_are
from scipy.spatial.transform import Rotation
from support import example
from transform_trees import OPTICAL

from miwf_ros.estimation.reports import Reports, planar_covariance

POSITION, VELOCITY = np.ix_([0, 3], [0, 3]), np.ix_([1, 4], [1, 4])


@pytest.fixture(scope="module")
def task():
    return example("tracking").task


def completed(task, of_position, of_velocity):
    reports = Reports(task)
    reports.add("t", 0.0, np.array([1.0, 2.0]), np.array([3.0, 4.0]), [of_position, of_velocity])
    return reports.belief(0.0, 1.0)


def test_what_was_reported_is_kept(task):
    of_position, of_velocity = np.array([[2.0, 0.7], [0.7, 0.5]]), np.array([[0.01, -0.02], [-0.02, 0.3]])
    _, _, (mean,), (covariance,) = completed(task, of_position, of_velocity)
    assert mean.tolist() == [1.0, 3.0, 0.0, 2.0, 4.0, 0.0]
    np.testing.assert_allclose([covariance[POSITION], covariance[VELOCITY]], [of_position, of_velocity])
    assert np.linalg.eigvalsh(covariance).min() > 0.0


def test_a_steady_filters_report_gives_back_its_whole_covariance(task):
    A, B = task.model.A, task.model.noise_input
    steady = solve_continuous_are(A.T, np.eye(6)[:, [0, 3]], B @ B.T, 0.37 * np.eye(2))
    for of_velocity in (steady[VELOCITY], None):
        np.testing.assert_allclose(
            completed(task, steady[POSITION], of_velocity).covariances[0], steady, rtol=0.02, atol=1e-9
        )


def test_reports_are_brought_to_one_time_and_expire(task):
    reports = Reports(task)
    reports.add("early", 0.0, np.zeros(2), np.array([2.0, 0.0]), [None, None])
    reports.add("late", 0.5, np.zeros(2), None, [None, None])
    assert reports.belief(0.5, 1.0).means[:, 0] == pytest.approx([1.0, 0.0])
    assert reports.belief(1.2, 1.0).ids == ("late",)


def test_depth_in_an_optical_frame_is_the_variance_ahead():
    turned = planar_covariance(np.diag([0.01, 0.02, 4.0]), OPTICAL.rotation, "camera", pytest.fail)
    np.testing.assert_allclose(turned, np.diag([4.0, 0.01]))
    assert planar_covariance(np.diag([0.01, 0.02, 1e6]), OPTICAL.rotation, "camera", pytest.fail) is None


@pytest.mark.parametrize("unknown", [1e6, 1.797e308, np.nan, -1.0])
def test_an_unknown_height_does_not_leak_into_the_plane_of_a_tilted_robot(unknown):
    tilt = Rotation.from_euler("y", 0.05).as_matrix()
    turned = planar_covariance(np.diag([1.0, 0.5, unknown]), tilt, "odometry", pytest.fail)
    np.testing.assert_allclose(turned, np.diag([1.0, 0.5]), atol=0.01)
