"""A `Robot` whose input is faulty keeps off people, or stops and says why."""

import numpy as np
import pytest
from PIL import Image
from support import example

from miwf_ros.api import Robot
from miwf_ros.models.belief import Belief
from miwf_ros.models.coverage import View, to_local
from miwf_ros.models.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap
from miwf_ros.models.vehicle import Pose
from miwf_ros.planning.map_advice import BARELY_MAPPED, UNMAPPED_IS_FREE
from miwf_ros.planning.planner import Planner
from miwf_ros.simulation.late_vehicle import LateVehicle

PERSON = np.array([[5.0, 0.9]])


def corridor(folder, **vehicle):
    """It is 1.4 m wide, so the way to its far end leads past anyone in it."""
    free = np.zeros((18, 200), dtype=np.uint8)
    free[2:-2, 2:-2] = 254
    Image.fromarray(free).save(folder / "corridor.png")
    keys = "resolution: 0.1\norigin: [0, 0, 0]\nfree_thresh: 0.196\noccupied_thresh: 0.65\nnegate: 0\n"
    (folder / "corridor.yaml").write_text("image: corridor.png\n" + keys)
    camera = {"reach": 5, "mount": [0, 0, 0], "speed": 0.8} | vehicle
    return example("search", area={"map": str(folder / "corridor.yaml")}, vehicle=camera)


def drive(problem, observe, seconds):
    """The poses, the commands and the warnings. `observe(robot, time, pose, seen)` gets the detections of PERSON."""
    warnings, poses, commands = [], [], []
    robot, body = Robot(problem, warnings.append), LateVehicle(problem.mission.vehicle, Pose(1.5, 0.9))
    random = np.random.default_rng(0)
    for time in 0.1 * np.arange(10 * seconds):
        pose = body.pose
        seen = to_local(pose, PERSON[View(problem.mission.coverage, pose).contains(PERSON)])
        observe(robot, time, pose, random.normal(seen, 0.03))
        poses.append(pose)
        commands.append(robot.command(time, pose))
        body.step(commands[-1], 0.1)
    return np.array(poses), np.array(commands), " ".join(warnings), robot


def test_detections_that_keep_coming_hold_it_off_even_if_no_track_comes_of_them(tmp_path, monkeypatch):
    """The tracker is made to believe in nobody, and the planner to drive straight on."""
    monkeypatch.setattr("miwf_ros.estimation.nameless.constants.CONFIRMED_FROM", 2.0)
    problem = corridor(tmp_path)
    straight_on = Planner._filter

    def heedless(planner, proposal, state):
        setpoint = proposal.setpoint._replace(heading=0.0, speed=0.8, velocity=None)
        return straight_on(planner, proposal._replace(setpoint=setpoint), state)

    monkeypatch.setattr(Planner, "_filter", heedless)
    poses, _, _, robot = drive(problem, lambda robot, time, pose, seen: robot.observe(time, pose, seen), 8)
    assert not robot.forecast(8.0).ids
    assert 0.65 < np.linalg.norm(poses[:, :2] - PERSON, axis=1).min() < 1.5


@pytest.mark.parametrize(
    ("spoilt", "cause"),
    [
        (lambda seen: 1000.0 * seen, "millimetres"),
        (lambda seen: 100.0 * seen, "millimetres"),
        (lambda seen: 0.001 * seen, "kilometres"),
        (lambda seen: [[0.0, 0.0]], "depth"),
        (lambda seen: np.column_stack([-seen[:, 1], 0.5 + 0.0 * seen[:, 0]]) if len(seen) else [[0.0, 0.5]], "frame"),
        (lambda seen: [[3.5, 0.0]], "frozen"),
    ],
    ids=["millimetres", "centimetres", "kilometres", "no depth", "optical axes", "frozen"],
)
def test_input_that_cannot_be_right_stops_it_with_the_likely_cause(tmp_path, spoilt, cause):
    observe = lambda robot, time, pose, seen: robot.observe(time, pose, spoilt(seen))  # noqa: E731
    _, commands, warnings, _ = drive(corridor(tmp_path), observe, 5)
    assert not commands[-10:].any()
    assert cause in warnings.partition("the robot stops")[2]


def test_one_wild_depth_now_and_then_does_not_stop_it(tmp_path):
    def observe(robot, time, pose, seen):
        robot.observe(time, pose, [[65.5, 0.0]] if round(10 * time) % 4 == 0 else seen)

    _, _, warnings, robot = drive(corridor(tmp_path), observe, 3)
    assert "stops" not in warnings
    assert robot.diagnostics()["dropped_detections"] == 8


@pytest.mark.parametrize("seen_by", ["itself", "a team-mate"])
def test_it_does_not_track_its_own_body(tmp_path, seen_by):
    def observe(robot, time, pose, seen):
        if seen_by == "a team-mate":
            robot.observe(time, (pose.x + 3.0, pose.y, np.pi), [[3.0 + 0.1 * np.sin(20 * time), 0.05]])
        robot.observe(time, pose, [[0.2, 0.05]] if seen_by == "itself" else [])

    _, commands, _, robot = drive(corridor(tmp_path), observe, 3)
    assert robot.diagnostics()["own_body_detections"] >= 29
    assert not robot.forecast(3.0).ids
    assert commands[10:].any()


def test_a_part_that_sticks_out_beyond_the_radius_is_named(tmp_path):
    _, _, warnings, _ = drive(corridor(tmp_path), lambda robot, time, pose, _: robot.observe(time, pose, [[0.4, 0]]), 3)
    assert "raise `vehicle.radius`" in warnings


def test_it_stops_when_its_own_scans_end_although_a_team_mates_go_on(tmp_path):
    def observe(robot, time, pose, seen):
        robot.observe(time, (18.0, 0.9, 0.0), [])
        if time < 1.0:
            robot.observe(time, pose, [])

    _, commands, warnings, _ = drive(corridor(tmp_path), observe, 4)
    assert commands[:20].any()
    assert not commands[-5:].any()
    assert "own pose" in warnings


@pytest.mark.parametrize("silent", [True, False])
def test_silence_counts_as_empty_scans_only_if_the_problem_says_so(tmp_path, silent):
    _, commands, _, robot = drive(corridor(tmp_path, silent_when_empty=silent), lambda *_: None, 2)
    assert commands.any() == silent
    assert robot.diagnostics()["scans"] == 20 * silent


def room(side, outside, walled):
    cells = np.full((200, 200), outside)
    inner = slice(100 - side, 100 + side)
    if walled:
        cells[99 - side : 101 + side, 99 - side : 101 + side] = OCCUPIED
    cells[inner, inner] = FREE
    return OccupancyMap(cells, 0.1, Pose(-10.0, -10.0))


@pytest.mark.parametrize(
    ("walls", "advice"),
    [
        (room(15, UNKNOWN, walled=False), [BARELY_MAPPED]),
        (room(1, UNKNOWN, walled=False), [BARELY_MAPPED]),
        (room(30, FREE, walled=False), [UNMAPPED_IS_FREE]),
        (room(30, FREE, walled=True), []),
        (room(15, UNKNOWN, walled=True), []),
        (room(90, UNKNOWN, walled=False), []),
    ],
    ids=[
        "SLAM has just begun",
        "only its own spot",
        "grey read as free",
        "but out of reach",
        "a small room",
        "a large floor",
    ],
)
def test_a_map_that_would_spoil_the_search_is_named_with_what_to_do(walls, advice):
    problem, warnings = example("search", area=None, vehicle={"reach": 6}), []
    planner = Planner(problem.mission, problem.planner, warnings.append)
    planner.receive_map(walls)
    planner.receive_belief(Belief.empty(0.0, 6), 0.0)
    planner.receive_pose(0.0, Pose(0.0, 0.0), 0.0)
    planner.tick(0.0)
    assert warnings == advice
