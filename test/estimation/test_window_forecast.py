"""The forecast across the window."""

import numpy as np
import pytest
from scipy.integrate import quad_vec
from scipy.linalg import expm
from support import case

from miwf_ros.estimation.nameless.forecasting import Forecast
from miwf_ros.estimation.window_forecast import window_forecast

POSITION = np.ix_([0, 3], [0, 3])


def test_it_is_the_models_prediction_of_the_verified_quantity():
    problem = case("steer", "singer_velocity")
    A, B = problem.model.A, problem.model.noise_input
    predictions = window_forecast(problem.task, problem.prior._replace(time=100.0), origin=40.0)
    assert [prediction.states.time for prediction in predictions] == [103.0, 103.5, 104.0, 104.5, 105.0]
    noise = quad_vec(lambda time: expm(A * time) @ B @ B.T @ expm(A * time).T, 0.0, 5.0)[0]
    covariance = expm(5.0 * A) @ problem.prior.covariances[1] @ expm(5.0 * A).T + noise
    np.testing.assert_allclose(predictions[-1].means[1], (expm(5.0 * A) @ problem.prior.means[1])[[1, 4]])
    np.testing.assert_allclose(predictions[-1].covariances[1], covariance[np.ix_([1, 4], [1, 4])], atol=1e-9)


@pytest.mark.parametrize(("now", "times"), [(40.0, [43.0, 43.5, 44.0, 44.5, 45.0]), (44.2, [44.5, 45.0]), (46.0, [])])
def test_a_fixed_window_counts_from_the_missions_start_and_what_has_passed_is_left_out(now, times):
    problem = case("steer", "singer_velocity", verification={"sliding": False})
    predictions = window_forecast(problem.task, problem.prior._replace(time=now), origin=40.0)
    assert [prediction.states.time for prediction in predictions] == times


def test_a_trackers_own_forecast_decides_who_is_reported_and_where():
    problem = case("steer", "singer_position")
    spread = np.array([[2.0, 0.5], [0.5, 1.0]])

    def places(time):
        return Forecast(time, ("2", "0"), np.array([[time, 1.0], [7.0, 8.0]]), np.array([spread] * 2), np.r_[0.6, 0.9])

    last = window_forecast(problem.task, problem.prior, 0.0, places)[-1]
    assert (last.states.ids, last.existence.tolist(), last.means.tolist()) == (("0", "2"), [0.9, 0.6], [[7, 8], [5, 1]])
    np.testing.assert_allclose([last.covariances[0], last.states.covariances[1][POSITION]], [spread, spread])
    assert np.linalg.eigvalsh(last.states.covariances).min() > 0.0
