"""A Singer model from tracks."""

import numpy as np
import pytest
from singer_tracks import singer_tracks
from support import data_file
from track_model import EXAMPLE_MODEL, kalman_nees, problem

from miwf_ros.fitting.singer import fit_singer
from miwf_ros.recordings.tracks.source import Track


@pytest.mark.parametrize(
    ("time_constant", "sigma", "noise", "step"),
    [(2.0, 0.5, 0.03, 0.4), (20.0, 0.05, 3.0, 10.0), (60.0, 2.0, 100.0, 10.0), (3.0, 0.3, 0.01, 0.02)],
    ids=["people", "ships", "aircraft", "a robot at 50 Hz"],
)
def test_it_recovers_known_values_through_noise_and_uneven_reports(time_constant, sigma, noise, step):
    tracks = singer_tracks(time_constant, sigma, noise, step, np.random.default_rng(0), 20, 200 if step > 0.1 else 2500)
    fit = fit_singer(tracks, pytest.fail)
    assert fit.time_constant == pytest.approx(time_constant, rel=0.2)
    assert fit[1:3] == pytest.approx((sigma, noise), rel=0.12)


@pytest.mark.parametrize(("leap", "lasts"), [(8.0, None), (0.5, None), (500.0, None), (8.0, 1), (8.0, 30)])
def test_a_leap_of_the_pose_is_named_and_leaves_the_model_alone(leap, lasts):
    times = np.arange(600) / 10
    places = 3.0 * np.transpose([np.cos(times / 5), np.sin(times / 5)])
    places += np.random.default_rng(0).normal(0.0, 0.002, places.shape)
    clean, warnings = fit_singer([Track("a", times, places)], pytest.fail), []
    places[200:][:lasts, 0] += leap
    fit = fit_singer([Track("a", times, places)], warnings.append)
    assert fit.acceleration_sigma == pytest.approx(clean.acceleration_sigma, rel=0.3)
    assert fit.velocity_variance == pytest.approx(clean.velocity_variance, rel=0.1)
    assert ["'a' leaps" in text for text in warnings] == [True]


def test_exact_positions_need_no_noise():
    fit = fit_singer(singer_tracks(5.0, 1.0, 0.0, 1.0, np.random.default_rng(0), 20, 100))
    assert fit[:2] == pytest.approx((5.0, 1.0), rel=0.2)
    assert (fit.position_sigma < 0.03, fit.smoothing) == (True, 0.0)  # The estimate scatters up to about 0.02.


@pytest.mark.parametrize(("reports", "noise"), [(300, 0.0), (5, 1.0), (2, 0.0)])
def test_straight_or_short_tracks_give_no_estimate(reports, noise):
    times = np.arange(float(reports))
    places = np.outer(times, [1.2, 0.5]) + np.random.default_rng(0).normal(0.0, noise, (reports, 2))
    assert fit_singer([Track("a", times, places)]) is None


def test_noise_on_a_straight_track_is_seldom_taken_for_acceleration():
    """Now and then, noise alone is evidence enough."""
    times = np.arange(100.0)
    noisy = np.outer(times, [1.2, 0.5]) + np.random.default_rng(0).standard_normal((8, 100, 2))
    assert sum(fit_singer([Track("a", times, places)]) is not None for places in noisy) <= 2


def test_the_estimate_makes_a_filter_consistent_on_real_people():
    keys = {"file": str(data_file("people/thor1.csv"))}
    calm = problem(EXAMPLE_MODEL, keys, 0.1, 100.0)
    fit = fit_singer(calm.tracks.read().reported)
    model = {"time_constant": fit.time_constant, "acceleration_sigma": fit.acceleration_sigma}
    assert 0.5 < kalman_nees(problem(model, keys | {"smoothing": fit.smoothing}, 0.1, 100.0), 0.1) < 2.0
    assert kalman_nees(calm, 0.1) > 10.0
