"""The tracker learns its detector from its own tracks, and learns nothing false."""

import numpy as np
import pytest
import yaml
from association_scenes import in_sector
from nameless import PEOPLE, camera_problem, scan, times

TRUE = {"sigma": [0.1, 0.02], "detection_probability": 0.8, "clutter": 0.5}
SECTOR = {"sensor": "range_bearing", "reach": 8, "field_of_view": 2.0}


def walkers(time):
    """Three who walk in circles, side by side."""
    angles = 0.6 * time + np.arange(3)
    return np.array([[4.5, -3.2], [6.0, 0.0], [4.5, 3.2]]) + np.stack([np.cos(angles), np.sin(angles)], axis=1)


def scans_of(people, seconds, run=None, range_sigma=lambda ranges: 0.1, start=0.0):
    """By the TRUE detector. With `run`, its misses come that many in a row, on average."""
    random = np.random.default_rng(0)
    missing = np.zeros(len(people(0.0)), dtype=bool)
    for time in times(start, start + seconds):
        luck = random.random(len(missing))
        missing = np.where(missing, luck > 1 / run, luck < 0.25 / run) if run else luck > 0.8
        x, y = people(time)[~missing].T
        ranges = random.normal(np.hypot(x, y), range_sigma(np.hypot(x, y)))
        bearings = random.normal(np.arctan2(y, x), 0.02)
        points = ranges[:, None] * np.stack([np.cos(bearings), np.sin(bearings)], axis=1)
        yield scan(time, np.concatenate([points, in_sector(random.poisson(0.5), 8, 2.0, random)]))


def taught(scans, stated=TRUE, tracker=None):
    if tracker is None:
        problem = camera_problem(PEOPLE, SECTOR | stated)
        tracker = problem.make_tracker()
    for each in scans:
        tracker.update(each)
    return tracker


def assert_is_true(tracker):
    """The bounds are four standard errors of a minute's scans."""
    learnt = yaml.safe_load(tracker.figures()["learnt"])
    assert learnt["sigma"] == pytest.approx(TRUE["sigma"], rel=0.3)
    assert learnt["detection_probability"] == pytest.approx(0.8, abs=0.08)
    assert learnt["clutter"] == pytest.approx(0.5, abs=0.2)
    return learnt


@pytest.mark.parametrize(
    "stated",
    [
        TRUE,
        {"sigma": [0.02, 0.004], "detection_probability": 1, "clutter": 0.1},
        {"sigma": [0.5, 0.1], "detection_probability": 0.4, "clutter": 2.5},
    ],
    ids=["true", "five times too good", "five times too poor"],
)
def test_it_ends_near_the_true_values_and_its_lines_make_a_problem(stated):
    tracker = taught(scans_of(walkers, 60), stated)
    assert camera_problem(PEOPLE, SECTOR | assert_is_true(tracker)).mission.coverage.clutter > 0.0
    assert tracker.report().calibration.dropout_share < 0.05


def test_it_learns_runs_of_misses_and_noise_that_grows_with_range():
    def near_and_far(time):
        return walkers(time) * [[0.5], [1.1], [0.5]]

    tracker = taught(scans_of(near_and_far, 60, run=8, range_sigma=lambda ranges: 0.04 * ranges))
    calibration = tracker.report().calibration
    assert 0.08 < calibration.dropout_share < 0.35
    near, far = np.interp([2.7, 6.6], calibration.ranges, calibration.along_scales)
    assert far > 1.6 * near


def test_it_learns_that_its_detector_sees_past_people_as_one_on_a_ceiling_does():
    def in_line(time):
        return np.array([[3.0, 0.0], [6.0, 0.3 * np.sin(time)]])

    assert taught(scans_of(in_line, 1)).report().calibration.opacity > 0.6
    assert taught(scans_of(in_line, 30)).report().calibration.opacity < 0.35


@pytest.mark.parametrize("people", [np.zeros((0, 2)), np.array([[4.0, 1.0]])], ids=["an empty room", "one who sits"])
def test_nothing_false_is_learnt_and_a_walker_is_then_caught_at_once(people):
    tracker = taught(scans_of(lambda time: people, 90))
    assert_is_true(tracker)
    taught(scans_of(lambda time: np.array([[6.0, time - 93.0]]), 2.5, start=90.0), tracker=tracker)
    assert np.linalg.norm(tracker.forecast(93.5).positions - [6.0, 0.5], axis=1).min() < 0.7


def test_a_covered_lens_teaches_nothing():
    tracker = taught(scans_of(walkers, 40))
    assert_is_true(taught((scan(time) for time in times(40, 140)), tracker=tracker))


def test_learning_can_be_turned_off():
    tracker = taught(scans_of(walkers, 5), {"sigma": [0.5, 0.1], "clutter": 2.5, "learning": False})
    calibration = tracker.report().calibration
    assert (calibration.along_scales == 1.0).all()
    assert calibration.clutter == 2.5
    assert "learnt" not in tracker.figures()
