"""Tracking without names, in the open."""

from itertools import islice

import numpy as np
import pytest
from association_checks import held_bytes
from association_scenes import crossing_targets, crowd, ghosts_in_a_building, matching_world
from association_scores import consistency, gospa_and_switches, our_reports
from nameless import PEOPLE, camera_problem, scan, times, watch

from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_DETECTIONS
from miwf_ros.models.vehicle import Pose
from miwf_ros.problem import load_problem

WITH_AND_WITHOUT_SEARCH = pytest.mark.parametrize("search", [None, PEOPLE], ids=["plain", "search"])


def walker(time):
    return 3.0, time


def tracking(search=None, warn=lambda text: None, **sensor):
    """A tracker that has watched `walker` for two seconds."""
    problem = camera_problem(search, sensor)
    tracker = problem.make_tracker(warn)
    watch(tracker, problem, walker, times(0, 2))
    return tracker, problem


@WITH_AND_WITHOUT_SEARCH
def test_a_target_is_confirmed_in_three_scans_and_a_ghost_never(search):
    tracker = camera_problem(search).make_tracker()
    for time in times(0, 3):
        tracker.update(scan(time, [[-5, 0]] if time == 2.0 else []))
        assert not tracker.belief().ids
    for time in times(3, 3.3):
        tracker.update(scan(time, walker(time)))
    assert tracker.belief().ids == ("t1",)


@WITH_AND_WITHOUT_SEARCH
def test_misses_count_only_where_the_track_could_be_seen(search):
    looking, _ = tracking(search, field_of_view=2.5)
    turned_away, _ = tracking(search, field_of_view=2.5)
    for time in times(2, 3):
        looking.update(scan(time))
        turned_away.update(scan(time, pose=Pose(0.0, 0.0, np.pi)))
    assert not looking.belief().ids
    assert turned_away.forecast(4.0).positions == pytest.approx(np.array([walker(4.0)]), abs=0.3)


def test_a_track_that_walks_out_of_view_coasts_and_at_last_ends():
    tracker, problem = tracking(field_of_view=1.5)
    watch(tracker, problem, walker, times(2, 4.5))
    assert tracker.forecast(4.5).existence == pytest.approx([1.0], abs=0.1)
    watch(tracker, problem, walker, times(4.5, 30))
    assert tracker.figures()["tracks"] == 0


@WITH_AND_WITHOUT_SEARCH
def test_scans_out_of_order_give_nearly_what_they_give_in_order(search):
    sites = {"sensor": "position", "sigma": 0.1, "period": 0.1, "reach": 10, "sensors": [{"position": [0, 5]}]}
    problem, random = camera_problem(search, network=sites), np.random.default_rng(0)
    prompt = [scan(time, random.normal(walker(time), 0.1)) for time in times(0, 3)]
    slow = [
        scan(time + 0.05, random.normal(walker(time + 0.05), 0.1), Pose(0.0, 5.0), sensor=0) for time in times(0, 2.7)
    ]
    beliefs = []
    for delay in (0.0, 0.22):
        tracker = problem.make_tracker()
        for each in sorted(prompt + slow, key=lambda each: each.time + delay * (each.sensor == 0)):
            tracker.update(each)
        beliefs.append(tracker.belief())
    assert tracker.figures()["late_scans"] == len(slow)
    assert len(beliefs[1].ids) == 1
    assert beliefs[1].means[0, ::3] == pytest.approx(beliefs[0].means[0, ::3], abs=0.015)
    assert beliefs[1].covariances[0, 0, 0] == pytest.approx(beliefs[0].covariances[0, 0, 0], rel=0.15)


def test_ids_tell_apart_two_who_meet_and_turn_back():
    tracker = camera_problem().make_tracker()
    for time in times(0, 4):
        gap = 0.3 * abs(time - 2.0)
        tracker.update(scan(time, [[3, gap], [3, -gap]], ids=("ann", "bob")))
    forecast = tracker.forecast(4.0)
    assert dict(zip(forecast.ids, np.sign(forecast.positions[:, 1]), strict=True)) == {"ann": 1, "bob": -1}


def test_an_id_names_a_track_that_had_none_and_moves_with_its_target():
    tracker, _ = tracking(field_of_view=3)
    tracker.update(scan(2.0, walker(2.0), ids=("ann",)))
    assert tracker.belief().ids == ("ann",)
    for time in times(2.1, 2.5):
        tracker.update(scan(time, [-6, 0], Pose(0.0, 0.0, np.pi), ids=("ann",)))
    assert tracker.belief().ids == ("ann",)
    assert tracker.belief().means[0, 0] == pytest.approx(-6, abs=0.1)


def test_an_id_that_is_repeated_names_nothing():
    tracker = camera_problem().make_tracker()
    for time in times(0, 1):
        tracker.update(scan(time, [[3, 0], [5, 0]], ids=("person", "person")))
    assert tracker.belief().ids == ("t1", "t2")


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (scan(1.9, np.ones((MAX_DETECTIONS + 1, 2))), "limit of 1000"),
        (scan(0.5, [3, 0.5]), "older than the newest"),
    ],
)
def test_a_flood_or_a_stale_scan_is_named_and_changes_nothing(bad, reason):
    warnings = []
    tracker, _ = tracking(warn=warnings.append)
    before = tracker.forecast(3.0)
    tracker.update(bad)
    assert reason in warnings[0]
    assert tracker.figures()["dropped_scans"] == 1
    np.testing.assert_equal(tracker.forecast(3.0), before)


def test_nan_and_zero_detections_are_named_and_the_rest_are_used():
    warnings = []
    tracker, clean = camera_problem().make_tracker(warnings.append), tracking()[0]
    for time in times(0, 2):
        tracker.update(scan(time, [[np.nan, 1], [0, 0], walker(time), [np.inf, 0]]))
    assert "NaN" in warnings[0]
    assert tracker.figures()["dropped_detections"] == 60
    np.testing.assert_equal(tracker.belief(), clean.belief())


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (scan(2.0, sensor=4), "sensor 4"),
        (scan(np.nan), "NaN"),
        (scan(2.0, pose=Pose(0.0, np.inf)), "pose"),
        (scan(2.0, [1, 1], ids=("a", "b")), "2 ids for 1"),
    ],
)
def test_an_unusable_scan_is_refused(bad, reason):
    with pytest.raises(InputError, match=reason):
        tracking()[0].update(bad)


@WITH_AND_WITHOUT_SEARCH
def test_it_recovers_from_one_scan_with_a_time_far_ahead(search):
    problem = camera_problem(search, area={"fence": [[-9, -9], [9, -9], [9, 9], [-9, 9]]})
    tracker = problem.make_tracker()
    watch(tracker, problem, walker, [*times(0, 1), 1.7e9, *times(1, 5)])
    assert tracker.forecast(5.0).positions == pytest.approx(np.array([walker(5.0)]), abs=0.2)


@pytest.mark.parametrize(
    ("A", "B", "speed"),
    [(np.zeros((2, 2)), np.eye(2), 0.3), (np.eye(4, k=2), np.eye(4)[:, 2:], 8.0)],
    ids=["random walk", "constant velocity"],
)
def test_any_model_with_a_position_serves(A, B, speed):
    model = {"type": "linear", "A": A.tolist(), "B": B.tolist(), "process_noise": 0.05, "position": [0, 1]}
    verification = {"matrix": np.eye(2, len(A)).tolist(), "window": [1, 2], "sliding": True}
    tracker = camera_problem(model=model, verification=verification, sensor={"reach": 50}).make_tracker()
    for time in (*times(0, 2), 1.75):
        tracker.update(scan(time, [5, speed * time]))
    assert tracker.belief().means[:, :2] == pytest.approx(np.array([[5, 1.9 * speed]]), abs=0.1)


def test_someone_who_stands_is_forecast_better_than_the_model_alone_can():
    errors = {}
    for name, search in {"plain": None, "search": PEOPLE}.items():
        tracker, random, errors[name] = camera_problem(search).make_tracker(), np.random.default_rng(0), []
        for time in times(0, 8):
            tracker.update(scan(time, random.normal([3, 0], 0.1)))
            errors[name] += list(np.linalg.norm(tracker.forecast(time + 1.5).positions - [3, 0], axis=1))
    assert np.mean(errors["search"][20:]) < 0.5 * np.mean(errors["plain"][20:])


def test_crossing_targets_are_held_in_heavy_clutter():
    scenes = [crossing_targets(seed) for seed in range(3)]
    scores = [gospa_and_switches(scene, our_reports(scene))[0] for scene in scenes]
    assert np.mean(scores) < 1.2  # Reporting nobody scores 3.


def test_five_hundred_targets_each_get_one_track():
    scene = crowd(500, 12)
    tracker = load_problem(scene.keys).make_tracker()
    for each in scene.scans:
        tracker.update(each)
    assert len(tracker.belief().ids) == pytest.approx(500, abs=5)


@pytest.mark.parametrize("search", [False, True], ids=["plain", "search"])
def test_existence_is_calibrated_and_nees_is_near_one(search):
    runs = [consistency(matching_world(seed, 300 if search else 80, search), 150 * search) for seed in range(4)]
    claims, now, later, _ = map(np.concatenate, zip(*runs, strict=True))
    for low, high, tolerance in ((0.0, 0.1, 0.01), (0.1, 0.9, 0.15), (0.9, 1.0, 0.02)):
        claimed, actual = claims[(low < claims[:, 0]) & (claims[:, 0] <= high)].mean(axis=0)
        assert actual == pytest.approx(claimed, abs=tolerance)
    assert now.mean() == pytest.approx(1.0, abs=0.15)
    assert later.mean() == pytest.approx(1.0, abs=0.25)


def test_memory_is_flat_in_clutter():
    tracker, scans = ghosts_in_a_building(0, size=1)
    peaks = []
    for _ in range(2):
        sizes = []
        for step, each in enumerate(islice(scans, 800)):
            tracker.update(each)
            sizes += [held_bytes(tracker)] if step % 25 == 0 else []
        peaks.append(max(sizes))
    assert peaks[1] < 1.05 * peaks[0]
