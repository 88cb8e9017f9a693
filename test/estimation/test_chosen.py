"""The probability that each track is the chosen target."""

import numpy as np
import pytest
from nameless import ORIGIN, camera_problem, corner, floor_of, round_the_corner, scan, times, watch

from miwf_ros.errors import InputError
from miwf_ros.models.chosen import Sighting
from miwf_ros.models.vehicle import Pose

CROWD = {"expected": 4, "arrival_rate": 0, "speed": 1.0}


def tracker_on(walls=None, search=CROWD, **keys):
    problem = camera_problem(search, **keys)
    tracker = problem.make_tracker()
    if walls:
        tracker.set_walls(walls)
    return tracker, problem


def hall():
    return floor_of((-1, -1, 20, 20))


MIDDLE = Pose(1.0, 8.0)


def show(tracker, people, start, end, names=lambda time: None):
    """`people` gives places ahead and to the left of a robot in the hall."""
    for time in times(start, end):
        tracker.update(scan(time, np.reshape(people(time), (-1, 2)) + MIDDLE[:2], MIDDLE, names(time)))


def offset(tracker):
    return tracker.chosen().position - MIDDLE[:2]


def pair(time):
    return [[3.0, 1.0], [3.0, -1.0]]


@pytest.mark.parametrize("walls", [hall(), None])
def test_a_name_that_has_not_been_seen_is_nobodys_until_one_detection_carries_it(walls):
    tracker, _ = tracker_on(walls)
    assert tracker.follow("ada") == "ada"
    assert tracker.chosen().sighting is Sighting.SEARCHING
    show(tracker, pair, 0.0, 1.0)
    assert tracker.chosen().probability < 0.6
    assert "ada" not in tracker.forecast(1.0).ids
    show(tracker, pair, 1.0, 1.1, lambda time: ("", "ada"))
    show(tracker, pair, 1.1, 2.0)
    assert (tracker.chosen().sighting, tracker.chosen().probability > 0.9) == (Sighting.SEEN, True)
    forecast = tracker.forecast(2.0)
    assert len(forecast.ids) == 2
    assert forecast.positions[forecast.ids.index("ada")] - MIDDLE[:2] == pytest.approx([3.0, -1.0], abs=0.2)


def test_a_place_picks_whoever_is_there_and_a_release_ends_it():
    tracker, _ = tracker_on(hall())
    show(tracker, pair, 0.0, 1.0)
    name = tracker.follow(None, np.add([3.2, 1.1], MIDDLE[:2]))
    assert name in tracker.belief().ids
    show(tracker, pair, 1.0, 3.0)
    assert offset(tracker) == pytest.approx([3.0, 1.0], abs=0.2)
    assert tracker.follow(None) is tracker.chosen() is tracker.unseen().chosen is None


def test_someone_alone_in_plain_view_stays_certain_through_misses():
    tracker, _ = tracker_on(hall())
    random = np.random.default_rng(0)

    def stroller(time):
        return [[4.4, 1.5 * np.sin(0.2 * time)]] if time < 1.0 or random.random() < 0.8 else []

    show(tracker, stroller, 0.0, 1.0)
    tracker.follow(tracker.belief().ids[0])
    show(tracker, stroller, 1.0, 25.0)
    assert tracker.chosen().probability > 0.85


def test_motion_tells_two_who_cross_apart():
    def crossing(time):
        return [[4.0, 2.0 - time], [4.6, time - 2.0]]

    tracker, _ = tracker_on(hall())
    show(tracker, crossing, 0.0, 0.6)
    tracker.follow(None, np.add([4.0, 1.5], MIDDLE[:2]))
    show(tracker, crossing, 0.6, 4.0)
    assert offset(tracker) == pytest.approx([4.0, -1.9], abs=0.3)
    assert tracker.chosen().probability > 0.7


def test_a_track_that_goes_on_with_an_oncoming_stranger_is_not_passed_off_as_certain():
    random = np.random.default_rng(0)

    def the_nearer(time):
        """They pass in one lane, so the nearer always hides the other."""
        return np.array([min(2.0 + 0.8 * time, 6.6 - 0.8 * time), 0.0]) + random.normal(0.0, 0.05, 2)

    tracker, _ = tracker_on(hall())
    show(tracker, the_nearer, 0.0, 1.0)
    tracker.follow(tracker.belief().ids[0])
    show(tracker, the_nearer, 1.0, 4.5)
    chosen = tracker.chosen()
    assert chosen.probability < 0.85
    assert chosen.weights[chosen.places[:, 0] - MIDDLE.x > 3.8].sum() > 0.1


def test_a_false_detection_is_no_likelier_to_be_the_chosen_one_than_to_be_anyone():
    tracker, _ = tracker_on(hall())
    show(tracker, lambda time: [], 0.0, 3.0)
    tracker.follow("ada")
    show(tracker, lambda time: [[2.0, 0.0]], 3.0, 3.1)
    assert 0.0 < tracker._tracks.chosen[0] < tracker._tracks.existence[0]


def meeting(time):
    """Two meet, stand as one, and part. Nothing shows who is who."""
    apart = max(abs(time - 3.5) - 1.5, 0.0)
    return [[4.0, apart], [4.0, -apart]] if apart > 0.17 else [[4.0, 0.0]]


def test_after_two_have_stood_as_one_it_is_unsure_until_a_name_settles_it():
    tracker, _ = tracker_on(hall())
    show(tracker, meeting, 0.0, 0.6, lambda time: ("ada", "") if time > 0.4 else None)
    tracker.follow("ada")
    show(tracker, meeting, 0.6, 6.5)
    chances = sorted(dict(tracker.chosen().tracks).values())
    assert 0.05 < chances[-2] <= chances[-1] < 0.9
    likelier_side = np.sign(offset(tracker)[1])
    show(tracker, meeting, 6.5, 6.6, lambda time: ("", "ada") if likelier_side > 0 else ("ada", ""))
    assert np.sign(offset(tracker)[1]) == -likelier_side
    assert tracker.chosen().probability > 0.9
    assert tracker.belief().ids.count("ada") == 1


def test_a_strangers_name_rules_them_out():
    tracker, _ = tracker_on(hall())
    tracker.follow("ada")
    show(tracker, pair, 0.0, 1.0, lambda time: ("bo", "") if time > 0.7 else None)
    chances = dict(tracker.chosen().tracks)
    assert chances.pop("bo") < 0.005 < 0.1 < max(chances.values())


def test_a_detector_that_only_tracks_may_give_the_same_person_a_new_id():
    tracker, _ = tracker_on(hall())
    show(tracker, lambda time: [[3.0, -1.5 + 0.5 * time]], 0.0, 2.0, lambda time: ("7",))
    tracker.follow("7")
    show(tracker, lambda time: [], 2.0, 2.6)
    show(tracker, lambda time: [[3.0, -1.5 + 0.5 * time]], 2.6, 5.0, lambda time: ("8",))
    assert tracker.chosen().probability > 0.8
    assert tracker.belief().ids == ("7",)


def test_the_last_one_left_in_a_small_room_is_not_passed_off_as_the_chosen():
    tracker, _ = tracker_on(floor_of((1.5, 7, 6, 9)))
    tracker.follow("ada")
    show(tracker, lambda time: [[3.0, 0.0]], 0.0, 20.0, lambda time: ("bo",) if round(10 * time) % 20 == 5 else None)
    assert tracker.chosen().sighting is Sighting.SEARCHING
    assert dict(tracker.chosen().tracks)["bo"] < 0.05


def test_one_who_turns_a_corner_is_lost_there_and_found_again():
    walls = corner()
    tracker, problem = tracker_on(walls, CROWD | {"expected": 1})
    watch(tracker, problem, round_the_corner, times(0.0, 2.0), ORIGIN, walls)
    name = tracker.follow(tracker.belief().ids[0])
    watch(tracker, problem, round_the_corner, times(2.0, 9.0), ORIGIN, walls)
    chosen = tracker.chosen()
    assert chosen.sighting is not Sighting.SEEN
    assert chosen.weights[chosen.places[:, 1] > 1.0].sum() > 0.7
    watch(tracker, problem, round_the_corner, times(9.0, 11.0), Pose(7.0, 0.0, 0.5 * np.pi), walls)
    assert tracker.chosen().sighting is Sighting.SEEN
    assert tracker.belief().ids == (name,)


@pytest.mark.parametrize("arguments", [("",), (7,), ("ada", (1.0, 2.0)), (None, (1.0,)), (None, (np.nan, 0.0))])
def test_a_bad_choice_changes_nothing(arguments):
    tracker, _ = tracker_on()
    tracker.follow("bo")
    with pytest.raises(InputError):
        tracker.follow(*arguments)
    assert tracker.chosen().id == "bo"


def test_a_model_with_no_velocity_can_be_followed():
    model = {"type": "linear", "A": np.zeros((2, 2)).tolist(), "B": np.eye(2).tolist(), "process_noise": 0.1}
    verification = {"matrix": np.eye(2).tolist(), "window": [1, 2], "sliding": True}
    tracker, _ = tracker_on(search=None, model=model | {"position": [0, 1]}, verification=verification)
    show(tracker, pair, 0.0, 1.0)
    name = tracker.follow(None, np.add([3.0, 1.0], MIDDLE[:2]))
    show(tracker, pair, 1.0, 2.0)
    show(tracker, lambda time: [], 2.0, 3.0)
    assert tracker.chosen().id == name
    assert offset(tracker) == pytest.approx([3.0, 1.0], abs=0.7)
