"""Tracking inside walls: routes, coasting, and the density of unseen targets."""

import numpy as np
import pytest
from association_scenes import rooms
from nameless import ORIGIN, PEOPLE, camera_problem, corner, floor_of, round_the_corner, scan, times, watch

from miwf_ros.estimation.walking import Walking, routes_of
from miwf_ros.models.coverage import View
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.models.population import Behaviour
from miwf_ros.models.vehicle import Pose


def tracker_in(walls, search=PEOPLE, **keys):
    problem = camera_problem(search, {"field_of_view": 1.5}, **keys)
    tracker = problem.make_tracker()
    tracker.set_walls(walls)
    return tracker, problem


def mass(tracker, where):
    unseen = tracker.unseen()
    return unseen.weights[where(unseen.places)].sum()


@pytest.mark.parametrize("speed", [1.0, 3.0])
def test_walkers_never_cross_a_thin_wall(speed):
    walls, random = floor_of((0, 0, 5, 10), (5.1, 0, 10, 10)), np.random.default_rng(0)
    walking = Walking(routes_of(walls, (1.0, 1.0)), Behaviour(speed), [[0, 1], [2, 3]])
    start = walking.walkers_anywhere(500, random)
    end = walking.walk(start._replace(velocities=random.normal(0.0, 2.0 * speed, (500, 2))), 10.0, random)
    assert walls.is_free(end.places).all()
    assert ((end.places[:, 0] < 5) == (start.places[:, 0] < 5)).all()
    assert np.linalg.norm(end.places - start.places, axis=1).mean() > 2.0


def test_routes_lead_through_doors_on_a_turned_map():
    walls, random = OccupancyMap(rooms(2).cells, 0.1, Pose(4.0, -7.0, 0.6)), np.random.default_rng(0)
    walking = Walking(routes_of(walls, (1.0, 1.0)), Behaviour(1.0), [[0, 1], [2, 3]])
    walkers = walking.walkers_anywhere(300, random)
    ends = walking.walk(walkers._replace(goals=np.zeros(300, dtype=int), paces=np.ones(300)), 30.0, None).places
    assert np.mean(np.linalg.norm(ends - np.median(ends, axis=0), axis=1) < 1.0) > 0.95


def test_a_forecast_turns_where_the_corridor_does():
    tracker, problem = tracker_in(corner())
    watch(tracker, problem, round_the_corner, times(0, 5), walls=corner())
    (place,) = tracker.forecast(7.5).positions
    assert corner().is_free(place)
    assert place[1] > 0.5


def test_a_track_coasts_round_a_corner_and_is_found_again_by_its_name():
    walls = corner()
    tracker, problem = tracker_in(walls)
    watch(tracker, problem, round_the_corner, times(0, 10), walls=walls)
    unseen = tracker.unseen()
    assert unseen.ids == ("t1",)
    assert walls.is_free(unseen.places).all()
    assert tracker.forecast(10.0).positions == pytest.approx(np.array([round_the_corner(10.0)]), abs=1.0)

    watch(tracker, problem, round_the_corner, times(10, 11), Pose(7.0, 0.0, 0.5 * np.pi), walls)
    assert tracker.belief().ids == ("t1",)
    assert tracker.unseen().ids == ()


def test_a_lost_track_is_no_longer_reported_and_goes_back_into_the_density():
    walls = corner()
    tracker, problem = tracker_in(walls, {"expected": 1})
    watch(tracker, problem, round_the_corner, times(0, 5), walls=walls)
    assert tracker.unseen().weights.sum() < 0.1
    for time in times(5, 45):
        tracker.update(scan(time, pose=Pose(-0.9, 0.0, np.pi)))
    assert tracker.forecast(45.0).ids == tracker.belief().ids == tracker.unseen().ids == ()
    assert tracker.unseen().weights.sum() == pytest.approx(1.0, abs=0.1)


@pytest.mark.parametrize("learns", [True, False])
def test_who_is_seen_not_to_be_here_is_elsewhere(learns):
    tracker, problem = tracker_in(corner())
    tracker._learns_from_empty_looks = learns
    for time in times(0, 10):
        tracker.update(scan(time))
    in_view = mass(tracker, View(problem.mission.coverage, ORIGIN, corner()).contains)
    assert in_view < 0.05 if learns else in_view > 0.2
    assert tracker.unseen().weights.sum() == pytest.approx(2.0, abs=0.6)


def test_floor_that_nobody_can_reach_holds_nobody():
    tracker, _ = tracker_in(floor_of((0, 0, 10, 10), (15, 15, 17, 17), (10, 5, 20, 5.2)))
    assert mass(tracker, lambda places: places[:, 0] > 11) == 0.0


def test_a_fence_bounds_the_density_where_there_is_no_map():
    tracker = camera_problem(PEOPLE, area={"fence": [[20, 0], [40, 0], [20, 20]]}).make_tracker()
    for time in times(0, 3):
        tracker.update(scan(time))
    x, y = tracker.unseen().places.T
    assert (np.minimum(np.minimum(x - 20, y), 40 - x - y) > -0.2).all()
    assert tracker.unseen().weights.sum() == pytest.approx(2.0, abs=0.01)


def test_a_map_may_come_late_start_empty_and_grow():
    problem = camera_problem(PEOPLE, {"field_of_view": 1.5})
    tracker = problem.make_tracker()
    maps = {1: floor_of(), 2: floor_of((-1, -1, 8, 1)), 3: corner()}
    for second in range(6):
        if second in maps:
            tracker.set_walls(maps[second])
        if second in (0, 1):
            assert not len(tracker.unseen().places)
        watch(tracker, problem, lambda time: (3.0, 0.0), times(second, second + 1))
    assert tracker.belief().ids == ("t1",)
    assert mass(tracker, lambda places: places[:, 1] > 2) > 0.5


def test_the_files_targets_are_tracked_from_the_start():
    target = {"id": "ann", "mean": [7, 0, 0, 5, 1, 0], "covariance": 0.01}
    tracker, problem = tracker_in(corner(), targets=[target])
    assert tracker.forecast(0.0).ids == ("ann",)
    watch(tracker, problem, lambda time: (7.0, 5.0 + time), 100.0 + times(0, 1), walls=corner())
    assert tracker.belief().ids == ("ann",)
    assert tracker.belief().means[0, ::3] == pytest.approx([7.0, 6.0], abs=0.5)


def test_arrivals_are_expected_where_people_have_been_seen():
    walls = floor_of((0, 0, 20, 20))
    shares = []
    for path in (lambda time: (), lambda time: (4.0, 2.0)):
        tracker, problem = tracker_in(walls, {"expected": 3, "arrival_rate": 0.5})
        watch(tracker, problem, path, times(0, 20), Pose(1.0, 1.0), walls)
        watch(tracker, problem, lambda time: (), times(20, 25), Pose(0.1, 0.1, -2.4), walls)
        shares.append(mass(tracker, lambda places: np.linalg.norm(places - [4, 2], axis=1) < 2))
    assert shares[1] > 3.0 * shares[0]


def test_someone_glimpsed_standing_is_no_longer_thought_to_sit_once_only_walkers_are_found():
    walls = floor_of((-1, -1, 21, 21))
    tracker, problem = tracker_in(walls, {"expected": 5})
    watch(tracker, problem, lambda time: (4.0, 1.0), times(0, 1.5), walls=walls)
    away = Pose(12.0, 10.0)
    watch(tracker, problem, lambda time: (), times(1.5, 2.5), away, walls)

    def sitting():
        unseen = tracker.unseen()
        return unseen.weights[unseen.sitting & (unseen.owners == unseen.ids.index("t1"))].sum()

    assert sitting() > 0.5
    watch(tracker, problem, lambda time: [(13.5 + time, y) for y in (8, 10, 12)], times(2.5, 5), away, walls)
    assert sitting() < 0.3


def test_reset_and_asking_change_no_result():
    walls = corner()
    tracker, problem = tracker_in(walls)
    watch(tracker, problem, round_the_corner, times(0, 9), walls=walls)
    first = tracker.forecast(10.0), tracker.unseen()
    tracker.reset()
    for time in times(0, 9):
        watch(tracker, problem, round_the_corner, [time], walls=walls)
        tracker.forecast(time + 1.0)
        tracker.belief()
    np.testing.assert_equal((tracker.forecast(10.0), tracker.unseen()), first)


@pytest.mark.parametrize(("arrival_rate", "least", "most"), [(0.0, 0.6, 1.3), (0.2, 0.1, 0.5)])
def test_someone_who_vanishes_in_view_is_sought_nearby_unless_people_often_leave(arrival_rate, least, most):
    walls = floor_of((-1, -1, 21, 21))
    tracker, problem = tracker_in(walls, {"expected": 1, "arrival_rate": arrival_rate})
    by_the_edge = np.array([4.0, 3.0])
    watch(tracker, problem, lambda time: by_the_edge, times(0, 3), walls=walls)
    for time in times(3, 5):
        tracker.update(scan(time))
    assert tracker.belief().ids == ()
    assert least < mass(tracker, lambda places: np.hypot(*(places - by_the_edge).T) < 3.5) < most
