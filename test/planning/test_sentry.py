"""Where a guard stands, and when it leaves. The search is a score that each test gives."""

import math
from dataclasses import replace

import numpy as np
import pytest
from driving import box, floor
from support import example

from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.models.belief import Belief
from miwf_ros.models.coverage import View
from miwf_ros.models.detection_model import DetectionModel
from miwf_ros.models.region import Region
from miwf_ros.models.vehicle import Pose, Velocity
from miwf_ros.planning.planner import Planner
from miwf_ros.planning.search.approaches import Approaches
from miwf_ros.planning.search.cache import MapCache
from miwf_ros.planning.search.horizon import Horizon
from miwf_ros.planning.search.lookouts import Lookouts
from miwf_ros.planning.search.rollout import VehicleModel
from miwf_ros.planning.search.sentry import Sentry
from miwf_ros.planning.strategies.strategy import PlanningState
from miwf_ros.planning.team import TeamPlan

HORIZON = Horizon(duration=8.0, travel=10.4, reach=10.0, cell=0.1)
HALL = floor(size=(24.0, 6.0))
MIDDLE = box(11, 2, 13, 4)


class Guard:
    """It drives one second of each motion exactly. The lookout scores 1, and the search `best_score`."""

    def __init__(self, start, region=MIDDLE, walls=HALL, **changes):
        problem = example("guard", area=None, **changes)
        self.mission = replace(problem.mission, walls=walls)
        self.space = Planner(self.mission, problem.planner).free_space
        self.maps = MapCache(self.mission.coverage, HORIZON.reach, HORIZON.cell)
        self.sentry = Sentry(self.mission, HORIZON, self.maps, 1.0)
        self.region, self.pose, self.time, self.mates = Region(region), Pose(*start), 0.0, []

    def step(self, best_score=1.0, may_move=True):
        windowed = WindowedBelief(Belief.empty(self.time, 6))
        state = PlanningState(windowed, self.pose, Velocity(), self.mates, None, self.mission.walls, self.space)
        self.maps.update(state)
        vehicle = VehicleModel(self.mission.vehicle, self.maps.roadmap, self.pose, Velocity(), HORIZON.step)
        self.motion = self.sentry.overrule(state, self.region, vehicle, lambda _: np.ones(1), best_score, 1e-3)
        if self.motion and may_move:
            self.pose = Pose(*self.motion.places[0, 3].tolist(), float(self.motion.yaws[0, 3]))
        self.time += 1.0
        return self.motion

    def settle(self):
        for _ in range(40):
            if not self.step().commands.any():
                return self
        raise AssertionError("it has not come to rest")

    def sees(self, places):
        coverage = self.mission.coverage
        return View(coverage, coverage.sensor_pose(self.pose), self.mission.walls).contains(np.array(places))


@pytest.mark.parametrize("vehicle", [{}, {"drive": "holonomic", "mount": [0, 0, 1.5]}])
def test_it_leaves_the_region_for_a_view_of_both_approaches_and_then_keeps_still(vehicle):
    guard = Guard((12, 3, 1.5), vehicle=vehicle).settle()
    assert guard.sees([[9.5, 3], *MIDDLE, [14.5, 3]]).all()
    x, y, yaw = guard.pose
    for jitter in np.random.default_rng(0).uniform(-1.0, 1.0, (9, 3)):
        guard.pose = Pose(x + 0.1 * jitter[0], y + 0.1 * jitter[1], yaw + 0.001 * jitter[2])
        guard.region = Region(MIDDLE + 0.05 * jitter[:2])
        assert not guard.step().commands[..., :2].any()
        assert abs(guard.pose.yaw - yaw) < 0.05


def test_with_a_longer_lead_it_watches_further_out():
    near, far = (Guard((12, 3, 0), verification={"window": window}) for window in ([0, 1], [4, 5]))
    near_gap, far_gap = (abs(guard.step().places[0, -1, 0] - 12) for guard in (near, far))
    assert far_gap > near_gap + 1.0


def test_a_door_and_the_region_are_no_lookouts_though_they_have_as_good_a_view():
    walls = floor((5.9, 0, 6.1, 2.4), (5.9, 3.6, 6.1, 6), size=(14.0, 6.0))
    guard = Guard((3, 3, 0), walls=walls)
    guard.step()
    approaches, sensor = Approaches(np.array([[9.0, 3.0]]), np.ones(1)), DetectionModel(guard.mission.coverage)
    lookouts = Lookouts(guard.region, approaches, sensor, guard.maps, 10.0, 0.25)
    in_corner, in_door, before_door, in_region = lookouts.weigh(np.array([[6.7, 5.4], [6, 3], [6.7, 3], [12, 3]]))[0]
    assert in_corner > 0.7
    assert max(in_door, before_door) < 0.1
    assert in_region == 0.0


def test_it_leaves_for_a_lasting_gain_but_not_for_a_small_or_a_lucky_one():
    guard = Guard((8, 3, 0))
    assert all(guard.step(score) for score in [4.0, 1.0, 4.0, 1.0] + [1.5] * 4)
    assert [guard.step(4.0) for _ in range(2)][-1] is None
    assert not any(guard.step(1.5) for _ in range(8))
    assert [guard.step(1.0) for _ in range(5)][-1]


def test_a_region_that_moves_is_left_to_the_search_until_it_rests():
    guard = Guard((8, 3, 0))
    guard.step()
    for shift in range(1, 7):
        guard.region = Region(np.add(MIDDLE, [shift, 0]))
        assert guard.step() is None
    guard.step()
    assert guard.settle().sees(guard.region.corners).all()


def test_it_watches_what_a_team_mate_who_stands_does_not():
    first, second = Guard((8, 3, 0)).settle(), Guard((8, 3, 0))
    second.mates = [TeamPlan(np.arange(2.0), np.array([first.pose[:2]] * 2), None, np.full(2, first.pose.yaw))]
    approaches = np.column_stack([np.linspace(6, 18, 25), np.full(25, 3)])
    assert (second.settle().sees(approaches) & ~first.sees(approaches)).sum() >= 2


@pytest.mark.parametrize(("seconds_under_way", "gives_up"), [(3, True), (0, False)])
def test_it_gives_up_a_lookout_if_it_is_held_up_on_the_way_but_not_if_it_never_set_out(seconds_under_way, gives_up):
    guard = Guard((1, 3, 0))
    ends = [guard.step(may_move=second < seconds_under_way).places[0, -1] for second in range(18)]
    assert (math.dist(ends[0], ends[-1]) > 0.8) == gives_up


@pytest.mark.parametrize("verification", [{"sliding": False}, {"targets": ["a"]}])
def test_one_moment_or_one_person_is_left_to_the_search(verification):
    assert Guard((8, 3, 0), verification=verification).step() is None
