"""Who enters the region, and when, against targets that are simulated in small steps."""

import math

import numpy as np
import pytest
from matplotlib.path import Path
from nameless import PEOPLE, camera_problem, corner, floor_of, round_the_corner, scan, times, watch
from scipy.linalg import expm
from scipy.stats import norm

from miwf_ros.errors import InputError
from miwf_ros.estimation.entering.forecast import forecast_entries
from miwf_ros.estimation.entering.steps import steps_through
from miwf_ros.information.task import Task
from miwf_ros.models import LinearModel, Verification
from miwf_ros.models.belief import Belief
from miwf_ros.models.dynamics import singer
from miwf_ros.models.region import Region
from miwf_ros.models.vehicle import Pose
from miwf_ros.robot import Robot

RUNS = 4000
TOLERANCE = 0.035  # Three of the simulation's own deviations, and 0.01 for the forecast.
SINGER = singer(0.5, 0.05)
TURNING = LinearModel([[0, 1, 0, 0], [0, 0, 0, -2], [0, 0, 0, 1], [0, 2, 0, 0]], np.eye(4)[:, 1::2], 0.01, (0, 2))
HORSESHOE = [[3, -2], [8, -2], [8, 2], [3, 2], [3, 1], [7, 1], [7, -1], [3, -1]]


def box(left, bottom, right, top):
    return [[left, bottom], [right, bottom], [right, top], [left, top]]


def task_of(model, corners, *windows, sliding=True):
    verified = [Verification(np.eye(model.size)[list(model.position)], window) for window in windows]
    return Task(model, verified, sliding).with_region(Region(corners))


def one_target(mean, deviations, time=0.0):
    return Belief(time, ("a",), np.array([mean], dtype=float), np.diag(np.square(deviations, dtype=float))[None])


def simulated(model, belief, corners, windows, step):
    """Each run's first time inside, and its share of the time inside. It shares no code with the forecast."""
    random = np.random.default_rng(0)
    polygon = Path(corners)
    states = random.multivariate_normal(belief.means[0], belief.covariances[0], RUNS)
    transition = expm(model.A * step)
    kicks = model.B @ np.linalg.cholesky(model.process_noise * step)
    first = np.full(RUNS, np.inf)
    looks = []
    for time in step * np.arange(round(windows[-1][1] / step) + 1):
        if any(start - 1e-9 <= time <= end + 1e-9 for start, end in windows):
            looks.append(polygon.contains_points(states[:, model.position]))
            first[looks[-1] & (first > time)] = time
        states = states @ transition.T + random.standard_normal((RUNS, kicks.shape[1])) @ kicks.T
    return first, np.mean(looks, axis=0)


WALKER = one_target([0, 1, 0, 0, 0, 0], [0.5, 0.3, 0.1, 0.5, 0.3, 0.1])
SCENES = {
    "square": (SINGER, WALKER, box(4, -1, 6, 1), [(2, 5)], 0.02),
    "horseshoe": (SINGER, WALKER, HORSESHOE, [(3, 6)], 0.02),
    "two windows": (SINGER, WALKER, box(2, -1, 4, 1), [(1, 2), (4, 5)], 0.02),
    "one time": (SINGER, WALKER, box(2, -1, 4, 1), [(3, 3)], 0.02),
    "thin and fast": (
        SINGER,
        one_target([0, 30, 0, 0, 0, 0], [3, 3, 0, 1, 1, 0]),
        box(15, -1, 15.1, 2),
        [(0.1, 0.6)],
        0.002,
    ),
    "circling": (TURNING, one_target([0, 2, 0, 0], [0.2, 0.2, 0.2, 0.2]), box(-0.3, 2, 0.3, 3), [(2, 8)], 0.02),
    "no velocity": (
        LinearModel(np.zeros((2, 2)), None, 1.0, (0, 1)),
        one_target([0, 0], [0.3, 0.3]),
        box(1, -2, 4, 2),
        [(1, 2)],
        0.004,
    ),
}


@pytest.mark.parametrize("scene", SCENES)
def test_the_probability_the_times_and_the_share_are_those_of_simulated_targets(scene):
    model, belief, corners, windows, step = SCENES[scene]
    first, shares = simulated(model, belief, corners, windows, step)
    entered = first[first < np.inf]
    entries = forecast_entries(task_of(model, corners, *windows), belief)
    assert 0.1 < len(entered) / RUNS < 0.9
    assert entries.probabilities[0] == pytest.approx(len(entered) / RUNS, abs=TOLERANCE)
    assert entries.shares[0] == pytest.approx(shares.mean(), rel=0.12)
    for level, time in zip((0.1, 0.5, 0.9), entries.times[0], strict=True):
        assert np.mean(entered < time - step) - 0.05 < level < np.mean(entered <= time + step) + 0.05


def test_a_line_that_is_crossed_between_any_two_instants_is_entered():
    model = singer(1.0, 0.0)
    belief = one_target([0, 300, 0, 0, 0, 0], [0, 30, 0, 0, 0, 0], time=1.7e9)
    entries = forecast_entries(task_of(model, box(1000, -5, 1000.001, 5), (0, 3.5)), belief)
    assert entries.probabilities[0] == pytest.approx(norm.sf(1000 / 3.5, 300, 30), abs=0.005)
    assert entries.times[0, 1] - 1.7e9 == pytest.approx(
        1000 / norm.isf(entries.probabilities[0] / 2, 300, 30), abs=0.01
    )
    assert entries.shares[0] == pytest.approx(0.001 / 300 / 3.5 * entries.probabilities[0], rel=0.1)


@pytest.mark.parametrize("seed", range(5))
def test_the_share_is_the_importance_that_the_planner_gives_and_the_same_at_every_call(seed):
    random = np.random.default_rng(seed)
    means = random.normal(0.0, [3, 1, 0.1, 3, 1, 0.1], (8, 6))
    belief = Belief(0.0, tuple("abcdefgh"), means, np.tile(WALKER.covariances, (8, 1, 1)))
    task = task_of(SINGER, np.subtract(HORSESHOE, [5, 0]), (1, 4))
    entries = forecast_entries(task, belief)
    np.testing.assert_allclose(entries.shares, task.smoother.importance(belief), atol=0.015)
    np.testing.assert_equal(forecast_entries(task, belief), entries)


@pytest.mark.parametrize(
    ("now", "entry", "share"), [(100, 104, 0.5), (105, 105, 0.5), (106.5, None, 0), (108, None, 0)]
)
def test_of_a_fixed_window_only_what_is_left_counts(now, entry, share):
    task = task_of(singer(1.0, 0.0), box(4, -1, 6, 1), (3, 7), sliding=False)
    entries = forecast_entries(task, one_target([now - 100, 1, 0, 0, 0, 0], [0] * 6, now), origin=100.0)
    assert (entries.probabilities[0], entries.shares[0]) == pytest.approx((float(entry is not None), share))
    np.testing.assert_allclose(entries.times[0], [entry or np.nan] * 3)


def test_one_that_stands_inside_enters_as_the_window_opens_and_no_targets_give_no_entries():
    task = task_of(singer(1.0, 0.0), box(-1, -1, 1, 1), (3, 7))
    entries = forecast_entries(task, one_target([0] * 6, [0] * 6))
    assert [*entries.probabilities, *entries.shares, *entries.times[0]] == pytest.approx([1, 1, 3, 3, 3])
    assert forecast_entries(task, Belief.empty(0.0, 6)).times.shape == (0, 3)
    with pytest.raises(InputError, match="region: is missing"):
        forecast_entries(task.with_region(None), WALKER)


def entries_in(tracker, problem, corners, window=(1, 2)):
    task = problem.task.with_times(window, True).with_region(Region(corners))
    return tracker.entries(task, tracker.time)


@pytest.mark.parametrize("search", [None, PEOPLE])
def test_a_nameless_track_is_on_either_side_of_its_own_forecast_by_halves(search):
    problem = camera_problem(search)
    tracker = problem.make_tracker()
    watch(tracker, problem, lambda time: (1.0 + time, 0.3 * time), times(0, 3))
    forecast = tracker.forecast(tracker.time + 1.5)
    x, y = forecast.positions[0]
    above = entries_in(tracker, problem, box(-50, y, 50, 50), (1.5, 1.5))
    assert above.ids == forecast.ids
    np.testing.assert_allclose(above.positions, tracker.forecast(tracker.time).positions)
    assert above.probabilities == pytest.approx(0.5 * forecast.existence, abs=0.08)
    assert entries_in(tracker, problem, box(-50, -50, 50, 50)).probabilities == pytest.approx(forecast.existence)
    line = entries_in(tracker, problem, box(x, -50, x + 0.01, 50), (0, 4))
    assert line.times[0, 1] == pytest.approx(tracker.time + 1.5, abs=0.3)


@pytest.mark.parametrize("until", [4.0, 8.0], ids=["in sight", "coasting"])
def test_someone_in_a_corridor_turns_its_corner_and_goes_through_no_wall(until):
    problem = camera_problem(PEOPLE)
    tracker = problem.make_tracker()
    # The room behind the wall is small, so that most goals lie in the corridor and their luck averages out.
    # Over draws of the goals, the probability is then 0.70 ± 0.03 in sight and 0.87 ± 0.06 coasting.
    walls = floor_of((-1, -1, 8, 1), (6, -1, 8, 20), (8.3, -1, 12, 4))
    tracker.set_walls(walls)
    watch(tracker, problem, round_the_corner, times(0, until), walls=walls)
    window = (0, 14 - until)
    up_the_corridor = entries_in(tracker, problem, box(6, 4, 8, 4.1), window)
    assert up_the_corridor.probabilities[0] > 0.5  # The others pause, or stop short of it.
    assert up_the_corridor.times[0, 0] < 10.0 < up_the_corridor.times[0, 2]
    assert entries_in(tracker, problem, box(8.3, -1, 20, 20), window).probabilities[0] == 0.0


def test_the_unseen_are_expected_by_the_floors_area_and_not_where_it_has_just_looked():
    crowd = {"expected": 10, "arrival_rate": 0.5, "speed": 1.0}
    problem = camera_problem(crowd, {"field_of_view": math.tau, "reach": 5})
    tracker = problem.make_tracker()
    tracker.set_walls(floor_of((0, 0, 20, 20)))
    everywhere = box(-1, -1, 21, 21)
    tracker.update(scan(0.0, pose=Pose(-100.0, 0.0)))
    assert entries_in(tracker, problem, box(-1, -1, 10, 21), (0, 0)).unseen == pytest.approx(5.0, abs=0.4)
    # Those that are there, and those that arrive within the window.
    assert entries_in(tracker, problem, everywhere, (0, 4)).unseen == pytest.approx(10.0 + 0.5 * 4, abs=0.2)
    before = entries_in(tracker, problem, box(9, 9, 11, 11)).unseen
    watch(tracker, problem, lambda time: [], times(0.1, 1), Pose(10.0, 10.0))
    assert entries_in(tracker, problem, box(9, 9, 11, 11)).unseen < 0.2 * before


def test_asking_changes_nothing():
    problem = camera_problem(PEOPLE | {"arrival_rate": 0.1})
    asked, quiet = problem.make_tracker(), problem.make_tracker()
    for tracker in (asked, quiet):
        tracker.set_walls(corner())
        for time in times(5, 9):
            watch(tracker, problem, round_the_corner, [time], walls=corner())
            if tracker is asked and round(10 * time) % 10 == 0:
                entries_in(tracker, problem, box(6, 2, 8, 4))
    np.testing.assert_equal(asked.unseen(), quiet.unseen())


def test_a_robot_warns_of_the_region_that_it_was_last_given():
    robot = Robot(camera_problem())
    robot.set_region(box(5, -2, 6, 2))
    assert robot.entries(0.0).ids == ()
    for time in times(0, 3):
        robot.observe(time, (0, 0, 0), [[1.0 + time, 0.0]])
    assert robot.entries(2.9).probabilities[0] > 0.7
    with pytest.raises(InputError, match="region"):
        robot.set_region([[0, 0], [1, 1], [1, 0], [0, 1]])
    assert robot.entries(2.9).probabilities[0] > 0.7
    robot.set_region(box(-6, -2, -5, 2))
    assert robot.entries(2.9).probabilities[0] == 0.0
    robot.set_region(None)
    with pytest.raises(InputError, match="region: is missing"):
        robot.entries(2.9)


def test_a_hundred_windows_take_few_steps_and_are_each_counted():
    spans = [(2.0 * start + 1.0, 2.0 * start + 2.0) for start in range(100)]
    steps = steps_through(spans, 0.0, per_window=128, longest=0.1)
    assert len(steps.times) < 500
    assert np.diff(steps.times)[steps.in_window].sum() == pytest.approx(100.0)


@pytest.mark.parametrize("side", [1.0, -1.0])
def test_a_searching_robot_makes_for_a_region_that_moves_at_every_scan(side):
    problem = camera_problem(PEOPLE, {"reach": 4}, area={"fence": box(-12, -4, 12, 4)})
    robot = Robot(problem)
    place = np.zeros(2)
    for time in times(0, 5):
        robot.observe(time, (*place, 0.0), [])
        place += 0.1 * np.array(robot.command(time, (*place, 0.0))[:2])
        robot.set_region(np.add(box(-1, -1, 1, 1), [10.0 * side, math.sin(time)]))
    assert side * place[0] > 2.0
