"""The people of a problem with `search`."""

import numpy as np
import pytest
from matplotlib.path import Path
from support import example

from miwf_ros.simulation.people import walking_people
from miwf_ros.simulation.truth import make_truth

ENTRANCES = np.array([[0.0, 9.7], [30.0, 9.7]])


def states(problem, seed, times):
    truth = make_truth(problem, seed)
    return np.concatenate([truth.at(time).states for time in times])


@pytest.mark.parametrize("seed", range(2))
def test_people_walk_all_over_the_floor_at_their_speed_and_touch_no_wall(seed):
    problem = example("search", search={"expected": 12})
    found = states(problem, seed, np.arange(0.0, 60.0, 0.25))
    places = found[:, [0, 3]]
    for offset in 0.18 * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]]):
        columns, rows = ((places + offset) / 0.1).astype(int).T
        assert (problem.walls.cells[rows, columns] == 0).all()
    assert (np.ptp(places, axis=0) > (22, 14)).all()
    speeds = np.hypot(found[:, 1], found[:, 4])
    assert np.median(speeds[speeds > 0.0]) == pytest.approx(problem.population.speed, rel=0.2)
    assert 0.05 < np.mean(speeds == 0.0) < 0.5


def test_as_many_leave_as_arrive_and_they_use_the_entrances():
    problem = example("search", search={"expected": 80, "arrival_rate": 0.5}, simulation={"duration": 400})
    people = walking_people(problem, 0)
    arrivals = [person for person in people if person.times[0] > 0.0]
    leavers = [person for person in people if person.times[-1] < 400.0]
    assert (len(arrivals), len(leavers)) == pytest.approx((200, 200), abs=60)  # Four deviations.

    def at_an_entrance(place):
        return np.hypot(*(ENTRANCES - place).T).min() < 1.0

    assert all(at_an_entrance(person.places[0]) for person in arrivals)
    assert all(
        at_an_entrance(person.places[-1]) for person in leavers if person.times[-1] - max(person.times[0], 0) > 90
    )


def test_without_a_map_they_keep_inside_the_fence():
    fence = [[0, 0], [20, 0], [20, 6], [8, 6], [8, 18], [0, 18]]
    problem = example("search", area={"map": None, "fence": fence})
    assert Path(fence).contains_points(states(problem, 0, range(60))[:, [0, 3]]).all()


def test_the_files_targets_are_among_them_and_a_speed_of_zero_stands_still():
    host = {"id": "host", "mean": [7, 0, 0, 9, 0, 0], "covariance": 0.1}
    problem = example("search", targets=[host], search={"speed": 0, "arrival_rate": 0})
    last = make_truth(problem, 0).at(60.0)
    assert (last.ids[0], len(last.ids)) == ("host", 6)
    np.testing.assert_allclose(last.states[0], host["mean"], atol=0.2)
