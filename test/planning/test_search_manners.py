"""What a searching or following `Robot` does, as people would judge it, and what it shows of itself."""

from dataclasses import replace

import numpy as np
import pytest
from support import example
from test_search import CAMERA, building, drive, in_the_open

from miwf_ros.api import Robot
from miwf_ros.errors import InputError
from miwf_ros.models.belief import Belief
from miwf_ros.models.coverage import View, to_local
from miwf_ros.models.vehicle import Pose
from miwf_ros.simulation.late_vehicle import LateVehicle


def following(**search):
    return example("search", area=None, vehicle=CAMERA, search=search)


def gaps(poses, people):
    return np.array([np.hypot(*(np.array(people(0.1 * step))[0] - pose[:2])) for step, pose in enumerate(poses)])


@pytest.mark.parametrize("distance", [1.5, 3.0])
def test_it_follows_the_chosen_one_at_the_follow_distance_and_lets_a_group_go(distance):
    def people(time):
        return [[3.0 + 0.6 * time, 0.0], *([4.0, side * (1.5 + 0.6 * time)] for side in (1.0, 1.5))]

    problem = following(follow_distance=distance)
    poses, _, seen = drive(problem, Pose(0.0, 0.0), people, 12.0, lambda robot: robot.follow(place=(3.0, 0.0)))
    assert seen[:, 0].mean() > 0.95
    assert np.median(gaps(poses, people)[-50:]) == pytest.approx(distance, rel=0.25)


def test_in_doubt_it_goes_near_enough_for_a_name_and_leaves_a_stranger_for_the_other(tmp_path):
    problem = building(tmp_path)
    problem = replace(problem, population=problem.population._replace(expected=2.0))
    robot, body = Robot(problem), LateVehicle(problem.mission.vehicle, Pose(1.0, 3.5))
    robot.follow("ada")
    places, names, checked = np.array([[5.0, 4.5], [6.0, 2.0]]), np.array(["bo", "ada"]), np.zeros(2, dtype=bool)
    for step in range(300):
        pose = body.pose
        seen = View(problem.mission.coverage, pose, problem.walls).contains(places)
        is_named = seen & (np.hypot(*(places - pose[:2]).T) < 2.2) & (step % 5 == 0)
        checked |= is_named
        robot.observe(0.1 * step, pose, to_local(pose, places[seen]), list(np.where(is_named, names, "")[seen]))
        body.step(robot.command(0.1 * step, pose), 0.1)
        if checked[1]:
            break
    assert checked[1]
    assert robot.chosen().probability > 0.9
    assert robot.chosen().position == pytest.approx(places[1], abs=0.3)


def test_it_does_not_creep_up_to_someone_who_keeps_still():
    poses, commands, _ = drive(following(follow_distance=2.5), Pose(0.0, 0.0), lambda time: [[4.0, 0.0]], 15.0)
    assert np.hypot(*(poses[:, :2] - [4.0, 0.0]).T).min() > 2.0
    assert np.abs(commands[-50:]).mean() < 0.03


def test_it_drives_round_someone_who_stands_in_its_way():
    """The safety filter would hold a plan that leads through them for ever."""

    def people(time):
        return [[3.6 + 0.5 * time, 3.4], [2.2, 3.4]]

    problem = said_to_be_about(example("search", area={"map": None}, vehicle=CAMERA), (3.6, 3.4), 0.1)
    poses, _, _ = drive(problem, Pose(1.0, 3.4), people, 10.0, lambda robot: robot.follow("ada"))
    assert poses[-1, 0] > 5.0
    assert np.hypot(*(poses[:, :2] - [2.2, 3.4]).T).min() > problem.mission.standoff


def said_to_be_about(problem, place, sigma):
    covariance = np.diag([sigma**2, 0.5, 0.1, sigma**2, 0.5, 0.1])
    return replace(
        problem, prior=Belief(0.0, ("ada",), np.array([[place[0], 0, 0, place[1], 0, 0.0]]), covariance[None])
    )


def test_a_target_that_is_somewhere_about_stays_there_until_looks_rule_it_out(tmp_path):
    robot = Robot(said_to_be_about(building(tmp_path), (12.0, 3.0), 1.5))

    def expected_there():
        places, weights = robot.unseen()
        return weights[np.hypot(*(places - [12.0, 3.0]).T) < 3.5].sum()

    for step in range(100):
        robot.observe(0.3 * step, (2.0, 4.0, np.pi), [])
    assert expected_there() > 0.75
    for step in range(100):
        robot.observe(30.0 + 0.1 * step, (12.0, 3.0, 0.15 * step), [])
    assert expected_there() < 0.1


def test_it_goes_to_look_for_a_target_that_is_somewhere_about_and_knows_it_by_its_name(tmp_path):
    problem, robots = said_to_be_about(building(tmp_path, length=24.0), (19.0, 3.0), 2.0), []
    _, _, seen = drive(problem, Pose(5.0, 4.0, np.pi), lambda time: [[20.5, 4.5]], 22.0, robots.append)
    assert seen.any()
    assert robots[0].forecast(22.0).ids == ("ada",)


@pytest.mark.parametrize("response_time", [0.0, 0.3])
def test_commands_do_not_swing_in_a_simulator_with_steps_of_half_a_second(response_time):
    problem = in_the_open(period=0.5, response_time=response_time)
    robot, body = Robot(problem), LateVehicle(problem.mission.vehicle, Pose(0.0, 0.0))
    commands, seen = [], []
    for time in 0.5 * np.arange(50):
        pose, person = body.pose, np.array([[3.0 + 0.6 * time, 1.0 + 0.2 * time]])
        seen.append(View(problem.mission.coverage, pose, None).contains(person)[0])
        robot.observe(time, pose, to_local(pose, person[: int(seen[-1])]))
        commands.append(robot.command(time, pose))
        for _ in range(5):
            body.step(commands[-1], 0.1)
    assert all(seen)
    assert np.abs(np.diff(commands[10:], axis=0)).mean(axis=0).max() < 0.3


def test_a_robot_shows_its_state_its_plan_and_the_unseen(tmp_path):
    robot, pose = Robot(building(tmp_path)), (2.0, 1.0, 0.0)
    assert not robot.state().healthy
    assert len(robot.plan().times) == 0
    for time in 100.0 + 0.1 * np.arange(10):
        robot.observe(time, pose, [])
        robot.command(time, pose)
    assert (robot.state().name, robot.state().healthy) == ("SEARCHING", True)
    times, places, yaws = robot.plan()
    assert (times[0], len(times)) == (time, len(yaws))
    assert places[0] == pytest.approx(pose[:2], abs=0.1)
    places, weights = robot.unseen()
    in_view = View(robot._mission.coverage, Pose(*pose), robot._mission.walls).contains(places)
    assert weights.sum() == pytest.approx(1.0, abs=0.3)
    assert weights[in_view].mean() < 0.3 * weights[~in_view].mean()
    robot.command(200.0, pose)
    assert robot.state() == ("STALE_BELIEF", "the belief is stale", False)


def test_a_new_map_holds_at_once_and_a_bad_one_changes_nothing():
    cells = np.full((60, 60), 100)
    cells[5:-5, 5:-5] = 0

    def give_maps(robot):
        robot.set_map(cells, 0.1, (-3.0, -3.0, 0.0))
        for bad in [(cells[0], 0.1), (cells, 0.0), (cells + 200, 0.1), (cells > 0, 0.1), (cells, 0.1, (0.0, 0.0))]:
            with pytest.raises(InputError):
                robot.set_map(*bad)
        assert np.abs(robot.unseen().places).max() < 2.5

    poses, _, _ = drive(in_the_open(), Pose(-1.0, 0.0), lambda time: [[1.0 + 0.8 * time, 0.0]], 8.0, give_maps)
    assert np.abs(poses[:, :2]).max() < 2.5 - 0.25
