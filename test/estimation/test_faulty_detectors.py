"""Tracking when the detector does not behave as the problem says."""

import itertools

import numpy as np
import pytest
from nameless import ORIGIN, PEOPLE, camera_problem, floor_of, scan, times

from miwf_ros.estimation.nameless import association, correction
from miwf_ros.estimation.nameless.close_detections import CloseDetections
from miwf_ros.models.coverage import to_world
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.models.vehicle import Pose

CAMERA = {"sensor": "range_bearing", "sigma": [0.1, 0.02], "reach": 6, "field_of_view": 1.2, "clutter": 0.3}


def rooms(*spans):
    """Side by side, each 18 m wide and between two values of x."""
    return OccupancyMap(floor_of(*[(left, 1, right, 19) for left, right in spans]).cells, 0.1, Pose(-2.0, -12.0))


def tracker_for(walls=None, **sensor):
    tracker = camera_problem(PEOPLE, CAMERA | sensor).make_tracker()
    tracker.set_walls(walls or rooms((-1, 15)))
    return tracker


def ids_over(tracker, scans):
    """What is reported after each scan."""
    reported = []
    for each in scans:
        tracker.update(each)
        reported.append(tracker.forecast(each.time).ids)
    return reported


def everyone(reported):
    return set(itertools.chain(*reported))


def noisy(random, *places):
    return random.normal(np.reshape(places, (-1, 2)), 0.06)


@pytest.mark.parametrize(
    ("place", "walls"),
    [((7.5, 0), rooms((-1, 15))), ((4.5, 0), rooms((-1, 4))), ((5, 0), rooms((-1, 4), (4.2, 9)))],
    ids=["beyond the reach", "in a wall", "behind a wall"],
)
def test_a_ghost_where_the_sensor_cannot_see_lasts_no_longer_than_one_in_view(place, walls):
    def lasts(place, walls):
        tracker = tracker_for(walls)
        reported = ids_over(tracker, [scan(time, [place] if time < 0.45 else []) for time in times(0, 5)])
        return sum(map(len, reported)), tracker.figures()["detections_out_of_view"]

    in_view, beyond = lasts((3.5, 0), rooms((-1, 15))), lasts(place, walls)
    assert beyond[0] <= in_view[0] + 2 < 15
    assert (in_view[1], beyond[1]) == (0, 5)


@pytest.mark.parametrize(("distance", "chance"), [(5.95, 0.4), (6.0, 0.8), (6.15, 0.4)])
def test_someone_who_sits_at_the_edge_of_the_reach_is_one_track(distance, chance):
    random = np.random.default_rng(0)
    scans = [scan(time, noisy(random, (distance, 0)) if random.random() < chance else []) for time in times(0, 40)]
    reported = ids_over(tracker_for(), scans)
    assert len(everyone(reported)) <= 2
    assert np.mean([len(ids) == 1 for ids in reported]) > 0.8


def test_the_pairs_of_a_flood_grow_only_as_its_detections_do(monkeypatch):
    sizes = []

    def counted(pairs, *others):
        sizes.append(len(pairs.tracks))
        return association.marginals(pairs, *others)

    monkeypatch.setattr(correction, "marginals", counted)
    tracker, random = camera_problem(sensor={"clutter": 0}).make_tracker(), np.random.default_rng(0)
    for time in times(0, 0.3):
        tracker.update(scan(time, random.uniform(1, 4, (1000, 2))))
    assert 1000 < max(sizes) <= 6000


def test_someone_who_is_behind_another_for_seconds_stays_in_the_forecast_with_their_id():
    def people(time):
        """The near one walks into the line of sight, stands there for 2.5 s, and walks on."""
        aside = min(time - 2.0, 0.0) + max(time - 4.5, 0.0)
        return [(3.0, 0.6 * aside), *([(5.0, 0.0)] if abs(aside) > 0.4 else [])]

    random = np.random.default_rng(0)
    reported = ids_over(tracker_for(), [scan(time, noisy(random, *people(time))) for time in times(0, 6.5)])
    assert len(everyone(reported)) == 2
    assert all(len(ids) == 2 for ids in reported[10:])


def test_someone_whom_the_detector_loses_for_two_seconds_gets_their_id_back():
    random = np.random.default_rng(0)
    scans = [scan(time, [] if 2 < time < 4 else noisy(random, (3, 0))) for time in times(0, 5)]
    reported = ids_over(tracker_for(), scans)
    assert (reported[39], reported[-1]) == ((), ("t1",))


@pytest.mark.parametrize(
    ("offsets", "people"),
    [
        (lambda time: [(0, 0), (0, 0)], 1),
        (lambda time: [(0.08, 0.25 * np.sin(5 * time)), (-0.08, -0.25 * np.sin(5 * time))], 1),
        (lambda time: [(0.3, 0), (-0.3, 0)], 2),
    ],
    ids=["doubled", "legs", "couple"],
)
def test_detections_on_one_body_are_one_person(offsets, people):
    random = np.random.default_rng(0)
    scans = [scan(time, random.normal(np.add((4.5, time - 2.5), offsets(time)), 0.03)) for time in times(0, 5)]
    counts = [len(ids) for ids in ids_over(tracker_for(), scans)]
    assert np.mean(np.equal(counts[10:], people)) > 0.9


@pytest.mark.parametrize("kind", ["new at each scan", "new each second", "place in the list"])
def test_ids_that_prove_poor_stop_counting(kind):
    random, numbers, scans = np.random.default_rng(0), itertools.count(), []
    for time in times(0, 8):
        order = random.permutation(2)
        ids = {
            "new at each scan": (next(numbers), next(numbers)),
            "new each second": order + 2 * int(time),
            "place in the list": (0, 1),
        }[kind]
        scans.append(scan(time, noisy(random, (3, 0.1 * time), (5, -1))[order], ids=tuple(map(str, ids))))
    tracker = tracker_for()
    reported = ids_over(tracker, scans)
    assert len(everyone(reported[30:])) == len(reported[-1]) == 2
    assert tracker.figures()["id_error"] > 0.05


def test_a_name_that_comes_only_now_and_then_stays_with_its_track():
    random = np.random.default_rng(0)
    scans = [
        scan(time, noisy(random, (3, 0.1 * time), (5, -1)), ids=("ann" if step % 20 == 10 else "", ""))
        for step, time in enumerate(times(0, 6))
    ]
    assert all("ann" in ids and len(ids) == 2 for ids in ids_over(tracker_for(), scans)[10:])


@pytest.mark.parametrize("jump", [(0, 0.6, 0), (0, 0, 0.3), (6, -2, 1.0)])
def test_tracks_keep_their_ids_through_a_jump_of_the_pose(jump):
    """The robot drives on meanwhile, and the scan at the jump is empty."""
    random, scans = np.random.default_rng(0), []
    for step, time in enumerate(times(0, 4)):
        pose = Pose(*np.add((0.3 * time, 0, 0), jump if step >= 20 else 0))
        local = noisy(random, (4 - 0.3 * time, 1), (5, -0.3 * time))[: 0 if step == 20 else 2]
        scans.append(scan(time, to_world(pose, local), pose))
    tracker = tracker_for()
    assert set(ids_over(tracker, scans)[10:]) == {("t1", "t2")}
    assert tracker.figures()["pose_jumps"] == 1


def test_a_real_jolt_is_no_jump():
    random, tracker = np.random.default_rng(0), tracker_for()
    for time in times(0, 4):
        tracker.update(scan(time, noisy(random, (4, 0)), ORIGIN if time < 2 else Pose(0.0, 0.0, 0.3)))
    assert tracker.figures()["pose_jumps"] == 0
    assert tracker.forecast(4.0).positions == pytest.approx(np.array([[4, 0]]), abs=0.2)


@pytest.mark.parametrize("scale", [lambda z: z, lambda z: 1 / (1 + np.exp(-z))], ids=["logits", "0 to 1"])
def test_a_poster_is_a_decoy_and_someone_who_sits_is_not(scale):
    random, tracker, scans = np.random.default_rng(0), tracker_for(clutter=1), []
    for time in times(0, 30):
        ghost = random.uniform((2, -1), (5.5, 1))
        points = np.array([*noisy(random, (4, 1.8), (4, -1.8)), ghost])
        scores = scale(random.normal((2.0, 0.3, 0.0)))
        seen = random.random(3) < (0.8, 0.5, 1.0)
        scans.append(scan(time, points[seen], scores=scores[seen]))
    ids_over(tracker, scans[:100])
    sides = []
    for each in scans[100:]:
        tracker.update(each)
        sides.append(tracker.forecast(each.time).positions[:, 1])
    assert np.mean([(side > 1.5).any() for side in sides]) > 0.9
    assert np.mean([(side < -1.5).any() for side in sides]) < 0.15


def test_a_walker_leaves_no_trail_that_would_hold_a_follower_off():
    tracker, trail = tracker_for(), []
    for step, time in enumerate(times(0.0, 3.0)):
        walker, double = [1.0 + time, 0.0], [0.5 + time, 0.1]
        tracker.update(scan(time, [] if 12 <= step < 16 else [walker, double] if step == 20 else [walker]))
        trail.append(len(tracker.report().close_detections))
    assert not any(trail[17:20] + trail[25:])


def test_something_with_no_track_holds_the_robot_off_through_a_run_of_misses_while_someone_walks_by():
    close = CloseDetections()
    for time in times(0.0, 2.0):
        walker = np.array([[3.0, time - 1.0]])
        close.add(scan(time, [*walker, [2.0, 0.0]] if time < 0.5 else walker))
        close.note_walkers(walker)
    assert close.beyond(walker).tolist() == [[2.0, 0.0]]


def test_a_decoy_that_proves_to_be_someone_has_a_covariance_that_can_be_inverted():
    tracker, random, least = tracker_for(), np.random.default_rng(0), []
    for time in times(0.0, 40.0):
        if time < 15.0:  # A walker shows how people score, and false detections how things do.
            points = [[4.0, 1.5 * np.sin(0.6 * time)], random.uniform([1.0, -0.5], [5.0, 0.5])]
            scores = [random.uniform(0.7, 1.0), random.uniform(0.1, 0.5)]
        else:
            points, scores = [[2.0, 0.5]], [random.uniform(0.1, 0.5) if time < 22.0 else random.uniform(0.8, 1.0)]
        tracker.update(scan(time, points, scores=scores))
        if 21.0 < time < 22.0:
            assert tracker.figures()["decoys"] == 1
        least += [np.linalg.eigvalsh(covariance)[0] for covariance in tracker.belief().covariances if time > 22.0]
    assert least
    assert min(least) > 1e-7


def test_the_unseen_are_not_put_round_the_outside_of_a_building():
    """As on a map whose unmapped cells were read as free."""
    walls = floor_of((-2, -2, 22, 8), (-2, 14, 22, 22), (-2, -2, 8, 22), (14, -2, 22, 22), (8.5, 8.5, 13.5, 13.5))
    tracker = tracker_for(walls)
    tracker.update(scan(0.0, pose=Pose(9.0, 9.0, np.pi)))
    unseen = tracker.unseen()
    assert (np.abs(unseen.places - 11.0) < 2.6).all()
    assert unseen.weights.sum() == pytest.approx(2.0, abs=0.2)
