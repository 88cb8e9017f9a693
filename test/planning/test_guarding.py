"""Each strategy, when the targets that matter are those that will be in a region."""

import math

import numpy as np
import pytest
from driving import ROVER, Drive, box, targets_at
from support import example
from test_search import CAMERA, crowd, plan_for, together

from miwf_ros.api import evaluate_problem, plan_path
from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.models.region import Region
from miwf_ros.models.vehicle import Pose
from miwf_ros.planning.paths.objective import PathObjective
from miwf_ros.planning.search.futures import Draws
from miwf_ros.planning.search.guarding import guarded_futures
from miwf_ros.planning.status import Status

NORTH, SOUTH = box(-25, 25, 25, 60), box(-25, -60, 25, -25)


def guard(strategy, region):
    """Two like targets, of which one walks north and the other south. Both start outside the regions."""
    verification = {"quantity": "position", "window": [3, 5], "sliding": True, "region": region}
    drive = Drive({"speed": 3.0}, (0, 0, 0), verification=verification, planner={"strategy": strategy})
    drive.targets = lambda time: [(10.0, 20.0 + time, 0.0, 3.0), (10.0, -20.0 - time, 0.0, -3.0)]
    return drive


@pytest.mark.parametrize("strategy", ["gradient", "horizon"])
def test_it_goes_to_the_target_that_will_enter_and_turns_when_the_region_moves(strategy):
    drive = guard(strategy, NORTH).run(1.5)
    assert drive.places[-1, 1] > 1.0
    for step in range(40):
        drive.planner.receive_region(Region(np.add(SOUTH, 0.01 * step)))
        drive.step()
    assert drive.places[-1, 1] < -1.0
    assert drive.statuses[-1] is (Status.FOLLOWING if strategy == "horizon" else Status.CLIMBING)


@pytest.mark.parametrize("strategy", ["gradient", "horizon"])
@pytest.mark.parametrize("targets", [[(500.0, 0.0, 1.0, 0.0)], []])
def test_with_nobody_to_expect_it_waits_beside_the_region(strategy, targets):
    verification = {"quantity": "position", "window": [3, 5], "sliding": True, "region": box(-6, 2, -3, 5)}
    drive = Drive(ROVER, (0, 0, 0), verification=verification, planner={"strategy": strategy})
    drive.targets = lambda time: targets
    drive.run(10.0)
    assert drive.places[-1] == pytest.approx([-3, 2], abs=0.3)
    assert drive.statuses[-1] is Status.GUARDING


def test_the_rate_is_each_targets_times_its_importance():
    mission = guard("gradient", NORTH).planner.mission
    windowed = WindowedBelief(targets_at(0.0, (0, 15, 0, 2), (9, 40, 0, 0), (0, -90, 0, 0)))
    importance, places = mission.task.smoother.importance(windowed.belief), np.array([[3.0, 4.0]])
    plain = mission.task.with_region(None).smoother.field(windowed, mission.sensor).rate_by_target(places)
    assert 0.1 < importance[0] < 0.9
    assert mission.task.smoother.field(windowed, mission.sensor).rate(places) == pytest.approx(importance @ plain)


def test_a_weighted_paths_gradient_is_exact():
    mission, random = guard("horizon", NORTH).planner.mission, np.random.default_rng(0)
    objective = PathObjective(mission, WindowedBelief(targets_at(0.0, (0, 15, 0, 2), (9, 23, 0, 0))), 2.0, 2)
    places, change = random.standard_normal((2, 1, len(objective.times), 2))
    values = objective(np.concatenate([places + 1e-5 * change, places - 1e-5 * change]))[0]
    assert (objective(places)[1] * change).sum() == pytest.approx((values[0] - values[1]) / 2e-5, rel=1e-5)


def test_path_and_evaluate_agree_on_a_region_and_two_halves_of_the_plane_add_up():
    def problem(region, **keys):
        return example("tracking", network=None, verification={"region": region}, **keys)

    east, west = box(15, -1e4, 1e4, 1e4), box(-1e4, -1e4, 15, 1e4)
    path = plan_path(problem(east), starts=4)
    in_east, in_west, plain = (
        evaluate_problem(problem(region, headings=list(path.headings))).information for region in (east, west, None)
    )
    assert in_east == pytest.approx(path.information, rel=1e-3)
    assert in_east > in_west > 0.01
    assert in_east + in_west == pytest.approx(plain)


class Straight:
    def paths(self, states, start, times, random):
        return states[:, :2] + times[:, None, None] * states[:, 2:]


@pytest.mark.parametrize(
    ("windows", "expected"),
    [
        ([[(2, 6)]] * 3, [0.0, 0.5, 0.25]),  # Sliding.
        ([[(4.5, 4.5)]] * 3, [0.0, 1.0, 0.0]),
        ([[(5, 9)], [(1, 5)], []], [0.5, 0.5, 0.0]),  # Fixed, and over by the last look.
    ],
)
def test_a_draw_counts_for_the_share_of_the_window_that_its_path_spends_inside(windows, expected):
    """It is inside from 8 s to 10 s."""
    draws = Draws(np.array([[0.0, 0.0, 1.0, 0.0]]), np.ones(1), np.zeros(1), np.zeros(1, dtype=int), np.zeros(1, bool))
    looks, random = np.array([1.0, 5.0, 7.0]), np.random.default_rng(0)
    futures = guarded_futures(draws, Straight(), 0.0, looks, windows, Region(box(8, -1, 10, 1)), random)
    assert futures.importance[:, 0] == pytest.approx(expected, abs=0.04)
    assert futures.places[:, 0, 0] == pytest.approx(looks)


def test_sifting_the_unseen_keeps_their_worth():
    random = np.random.default_rng(0)
    places, weights = random.uniform(-20, 20, (1000, 2)), random.random(1000)
    states = np.column_stack([places, np.zeros((1000, 2))])
    draws = Draws(states, weights, np.full(1000, np.inf), np.full(1000, -1), np.zeros(1000, bool))
    region = Region(box(0, 0, 20, 20))
    futures = guarded_futures(draws, Straight(), 0.0, np.array([1.0]), [[(1, 2)]], region, random)
    assert len(futures.weights) < 250
    assert futures.worth.sum() == pytest.approx(weights[(places > 0).all(axis=1)].sum(), rel=1e-4)


def searching(region):
    return example("search", area=None, vehicle=CAMERA, verification={"region": region, "window": [3, 5]})


def test_a_search_looks_for_the_few_who_will_enter_and_not_for_the_many_who_will_not():
    few = crowd([-9.0, 0.0], 0.3)
    unseen = together(crowd([9.0, 0.0], 2.0), few._replace(velocities=np.tile([0.0, 0.6], (50, 1))))
    ends = [
        plan_for(searching(region), Pose(0.0, 0.0, np.pi / 2), unseen).proposal.trajectory.places[-1, 0]
        for region in (None, box(-13, 2, -5, 9))
    ]
    assert ends[0] > 2.0
    assert ends[1] < -2.0


def test_a_search_that_expects_nobody_watches_the_region_wherever_it_is_moved():
    planner = plan_for(searching(box(20, -1, 22, 1)), Pose(0.0, 0.0, np.pi / 2), crowd([3.0, 0.0], 0.0))
    assert planner.proposal.trajectory.places[-1, 0] > 4.0
    planner.receive_region(Region(box(-22, -1, -20, 1)))
    planner.receive_belief(targets_at(1.5), 1.5)
    planner.receive_pose(1.5, Pose(0.0, 0.0, np.pi / 2), 1.5)
    planner.tick(1.5)
    assert planner.proposal.trajectory.places[-1, 0] < -4.0


def test_a_search_that_starts_in_the_region_makes_for_a_lookout_outside():
    problem = searching(box(-1, -1, 1, 1))
    trajectory = plan_for(problem, Pose(0.0, 0.0, 0.0), crowd([1.0, 0.0], 0.3)).proposal.trajectory
    x, y = trajectory.places[-1]
    assert math.hypot(x, y) > 2.0
