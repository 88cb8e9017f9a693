"""The search strategy: its sight against direct computations, and its behaviour in small buildings."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from support import example

from miwf_ros.api import Robot
from miwf_ros.errors import InputError
from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.models.belief import Belief
from miwf_ros.models.coverage import View, to_local
from miwf_ros.models.detection_model import Calibration, DetectionModel
from miwf_ros.models.population import Unseen
from miwf_ros.models.vehicle import Pose, Velocity
from miwf_ros.planning.planner import Planner
from miwf_ros.planning.search.cache import MapCache
from miwf_ros.planning.search.constants import NODES_PER_SIDE, STEPS
from miwf_ros.planning.search.costs import Costs, Distances
from miwf_ros.planning.search.futures import Futures
from miwf_ros.planning.search.horizon import choose_horizon
from miwf_ros.planning.search.looks import Look, Looks
from miwf_ros.planning.search.roadmap import Roadmap
from miwf_ros.planning.search.rollout import VehicleModel
from miwf_ros.planning.search.sight import Sight
from miwf_ros.planning.search.value import TrackValue
from miwf_ros.planning.status import Status
from miwf_ros.planning.strategies.strategy import PlanningState
from miwf_ros.simulation.late_vehicle import LateVehicle

STEP = 0.1
CAMERA = {"reach": 6, "mount": [0, 0, 0], "clutter": 0, "detection_probability": 1}


def building(folder, length=16.0, door=(0.5, 1.5), **vehicle):
    """Two rooms, 6 m deep, parted at x = 8 by a wall with a door between these values of y."""
    free = np.zeros((60, round(10 * length)), dtype=bool)
    free[2:-2, 2:-2] = True
    free[:, 79:81] = False
    free[round(10 * door[0]) : round(10 * door[1]), 79:81] = True
    Image.fromarray(254 * free[::-1].astype(np.uint8)).save(folder / "rooms.png")
    keys = "image: rooms.png\nresolution: 0.1\norigin: [0, 0, 0]\nfree_thresh: 0.2\noccupied_thresh: 0.65\nnegate: 0\n"
    (folder / "rooms.yaml").write_text(keys)
    area = {"map": str(folder / "rooms.yaml")}
    return example("search", area=area, search={"expected": 1, "arrival_rate": 0}, vehicle=CAMERA | vehicle)


def in_the_open(**vehicle):
    return example("search", area=None, vehicle=CAMERA | vehicle)


def drive(problem, start, people, seconds, keep=lambda robot: None):
    """Poses and commands, and whether each person is in view. `people` gives their places (n, 2) at a time."""
    robot, mission = Robot(problem), problem.mission
    keep(robot)
    body, noise, rows = LateVehicle(mission.vehicle, start), np.random.default_rng(0), []
    for time in STEP * np.arange(round(seconds / STEP)):
        pose, places = body.pose, np.array(people(time), dtype=float)
        seen = View(mission.coverage, mission.coverage.sensor_pose(pose), problem.walls).contains(places)
        robot.observe(time, pose, to_local(pose, places[seen] + noise.normal(0.0, 0.05, (seen.sum(), 2))))
        command = robot.command(time, pose)
        rows.append((pose, command, seen))
        body.step(command, STEP)
    return [np.array(column) for column in zip(*rows, strict=True)]


def crowd(place, weight, count=50):
    """Unseen targets that stand about a place."""
    places = place + np.random.default_rng(0).normal(0.0, 0.3, (count, 2))
    return Unseen(0.0, places, np.full((count, 2), 0.01), np.full(count, weight / count), np.full(count, -1))


def together(*crowds):
    return Unseen(0.0, *(np.concatenate(parts) for parts in zip(*(each[1:5] for each in crowds), strict=True)))


def unseen_futures(places, weights):
    """Of unseen targets that do not sit. `places` is (times, draws, 2)."""
    count = len(weights)
    return Futures(places, np.array(weights), np.full(count, np.inf), np.full(count, -1), np.zeros(count, dtype=bool))


def plan_for(problem, pose, unseen, mate=None):
    planner = Planner(problem.mission, problem.planner)
    planner.receive_belief(Belief.empty(0.0, 6), 0.0)
    planner.receive_unseen(unseen, 0.0)
    planner.receive_pose(0.0, pose, 0.0)
    if mate:
        planner.team.hear("mate", mate, 0.0)
    planner.tick(0.0)
    return planner


def test_the_search_key_makes_search_the_default_and_the_papers_problems_keep_the_gradient():
    assert example("search").planner.strategy == "search"
    assert example("search", planner={"strategy": "gradient"}).planner.strategy == "gradient"
    assert example("tracking").planner.strategy == "gradient"


def test_a_field_cannot_be_searched():
    problem = example("plume")
    with pytest.raises(InputError, match="search needs targets that have a position"):
        Planner(problem.mission, replace(problem.planner, strategy="search"))


def share_seen(problem, poses, places, weights, tracks=None, calibration=None):
    """Of a robot that stays at each pose, about targets that stay at their places, and are unseen by default."""
    mission = problem.mission
    horizon = choose_horizon(mission, TrackValue(mission, 6.0).lost_after, indoors=True)
    times = len(horizon.look_times)
    futures = unseen_futures(np.tile(places, (times, 1, 1)), weights)
    futures = futures if tracks is None else futures._replace(tracks=np.array(tracks))
    sensor = DetectionModel(mission.coverage, calibration=calibration)
    poses = np.repeat(np.array(poses, dtype=float)[:, None], times, axis=1)
    looks = Looks(futures, sensor, Sight(problem.walls, 6.0), horizon, poses[0, 0, :2], np.random.default_rng(0))
    detected = np.zeros((times, len(poses), len(weights)))
    for look, sighting in enumerate(looks.along(poses[..., :2], poses[..., 2])):
        detected[look].put(sighting.pairs, 1.0)
    return detected.mean(axis=0) @ weights


def test_walls_reach_and_the_field_of_view_hide_targets(tmp_path):
    poses = [(11, 4, np.pi), (7, 4, 0), (14, 4, 0), (15.5, 4, np.pi), (7, 0.6, 1.2)]
    seen = share_seen(building(tmp_path), poses, [[9.0, 4.0]], [1.0])
    assert seen == pytest.approx([1, 0, 0, 0, 0])
    assert share_seen(building(tmp_path), [(6, 1, 0)], [[10.0, 1.0]], [1.0]) == pytest.approx([1.0])  # By the door.


def test_a_tracked_person_hides_those_behind_them(tmp_path):
    """For the whole horizon, or the robot would wait for ever for a shadow to pass."""
    places, weights, tracks = [[4.0, 3.0], *[[6.0, 3.0]] * 200], [0.0, *[0.005] * 200], [0, *[-1] * 200]
    problem = building(tmp_path)
    opaque = Calibration.stated(problem.mission.coverage)._replace(opacity=0.95)
    behind, aside = share_seen(problem, [(2, 3, 0), (2, 1.5, 0.3)], places, weights, tracks, opaque)
    assert behind < 0.15 < 0.99 < aside


def test_fewer_are_detected_from_where_the_tracker_has_found_the_detector_to_miss(tmp_path):
    ones = np.ones(2)
    learnt = Calibration(np.array([2.0, 5.0]), np.array([0.9, 0.01]), ones, ones, 0.0, 1.0, 0.0)
    places, weights = [[7.0, 3.0]] * 200, [0.005] * 200
    near, far = share_seen(building(tmp_path), [(5.5, 3, 0), (1.8, 3, 0)], places, weights, calibration=learnt)
    assert far < 0.5 < 0.9 < near


@pytest.mark.parametrize("mount", [[0, 0, 0], [0.2, 0.1, 2.0]])
def test_the_planners_sight_agrees_with_the_sensors_own(tmp_path, mount):
    problem, random = building(tmp_path, mount=mount), np.random.default_rng(1)
    coverage = problem.mission.coverage
    core = replace(coverage, reach=0.92 * coverage.reach, field_of_view=0.92 * coverage.field_of_view)
    places = random.uniform([0.5, 0.5], [15.5, 5.5], (2000, 2))
    poses = random.uniform([1, 1, -3], [7, 5, 3], (30, 3))
    shares = [View(core, core.sensor_pose(Pose(*pose)), problem.walls).contains(places).mean() for pose in poses]
    np.testing.assert_allclose(share_seen(problem, poses, places, np.full(2000, 5e-4)), shares, atol=0.01)


def test_what_a_wall_hides_from_the_sensor_is_not_in_sight_for_the_planner(tmp_path):
    """Empty looks leave the belief just there, so a robot that expected to see it would stare for ever."""
    problem, random = building(tmp_path), np.random.default_rng(2)
    coverage = replace(problem.mission.coverage, field_of_view=2.0 * np.pi)
    places = random.uniform([8.2, 0.3], [11.0, 5.7], (5000, 2))
    maps, wrong, right = MapCache(coverage, 6.0, 0.1), 0, 0
    nobody = WindowedBelief(Belief.empty(0.0, 6))
    for eye in random.uniform([7.0, 0.8], [7.5, 1.3], (40, 2)):
        maps.update(PlanningState(nobody, Pose(*eye), Velocity(), [], walls=problem.walls))
        sight = maps.sight
        offsets = (places - eye) @ [1.0, 1.0j]
        expected = np.abs(offsets) < sight.free_range(sight.rows(eye[None]), np.angle(offsets))
        seen = View(coverage, Pose(*eye), problem.walls).contains(places)
        wrong, right = wrong + (expected & ~seen).sum(), right + (expected & seen).sum()
    assert wrong < 0.001 * right, (wrong, right)


def test_a_route_takes_the_door_and_stops_short_of_what_it_cannot_reach():
    def room(points):
        x, y = np.moveaxis(points, -1, 0)
        wall = np.hypot(x, np.maximum(0.5 - np.abs(y - 5.0), 0.0)) - 0.3
        return np.minimum(wall, np.abs(np.hypot(x + 8.0, y) - 2.0) - 0.3)  # And a closed ring.

    roadmap = Roadmap(room, np.full(2, -0.1 * NODES_PER_SIDE), 0.1, 0.5)
    through, toward = roadmap.routes(np.array([-2.0, 0.0]), np.array([[2.0, 0.0], [-8.0, 0.0]]), 200)
    assert through[-1] == pytest.approx([2.0, 0.0], abs=0.2)
    assert (room(np.linspace(through[:-1], through[1:], 10)) > 0.0).all()
    assert np.hypot(*(toward[-1] - [-8.0, 0.0])) == pytest.approx(2.4, abs=0.15)


@pytest.mark.parametrize("kind", ["differential", "holonomic"])
def test_it_goes_through_a_door_to_find_someone_and_then_keeps_them_in_view(tmp_path, kind):
    """They pace up and down. One who sat would need no watching."""
    problem = building(tmp_path, drive=kind)
    poses, _, seen = drive(problem, Pose(2.0, 4.5, np.pi), lambda time: [[10.5 + 1.5 * np.sin(0.5 * time), 5.0]], 35.0)
    assert poses[:, 0].max() > 8.0
    assert seen[-80:].mean() > 0.7
    assert problem.walls.wall_distance.take(problem.walls.index(poses[:, :2])).min() >= 0.25


@pytest.mark.parametrize(
    "vehicle",
    [
        {},
        {"drive": "holonomic"},
        {"drive": "fixed_wing", "min_speed": 0.9, "field_of_view": 3.0},
        {"drive": "holonomic", "mount": [0, 0, 1.5]},
    ],
)
def test_every_drive_follows_a_walker_far_beyond_its_first_view(vehicle):
    start = Pose(0.0, 0.0, -vehicle.get("mount", [0, 0, 0])[2])
    poses, _, seen = drive(in_the_open(**vehicle), start, lambda time: [[3.0 + 0.8 * time, 0.2 * time]], 20.0)
    assert seen.mean() > 0.8
    assert poses[-1, 0] > 11.0


def test_a_holonomic_vehicle_turns_its_sensor_apart_from_its_course():
    problem = in_the_open(drive="holonomic", mount=[0, 0, np.pi / 2])
    poses, commands, _ = drive(problem, Pose(0.0, 0.0, -np.pi / 2), lambda time: [[3.0 + 0.9 * time, 0.0]], 12.0)
    moving = np.hypot(*commands[:, :2].T) > 0.5
    off_course = np.angle((commands[moving, :2] @ [1, 1j]) * np.exp(-1j * poses[moving, 2]))
    assert np.median(off_course) == pytest.approx(np.pi / 2, abs=0.6)


@pytest.mark.parametrize("apart", [1.65, 1.8, -1.8])
def test_it_swaps_between_two_targets_that_it_cannot_see_at_once(apart):
    def people(time):
        """The second slows to a halt. One last seen walking would be expected to go on, to where no swap pays."""
        bearing = apart - (apart - np.sign(apart)) * np.exp(-time / 4.0)
        return [[4.0, 0.0], [4.0 * np.cos(bearing), 4.0 * np.sin(bearing)]]

    _, _, seen = drive(in_the_open(speed=0.05), Pose(0.0, 0.0, 0.5 * np.sign(apart)), people, 24.0)
    late = seen[-100:]
    assert not late.all(axis=1).any()
    assert (late.mean(axis=0) > 0.15).all()


def test_it_sets_out_for_targets_that_are_beyond_its_horizon(tmp_path):
    planner = plan_for(building(tmp_path, length=60.0), Pose(2.0, 4.0, np.pi), crowd([50.0, 3.0], 1.0))
    assert planner.decision.status is Status.SEARCHING
    assert planner.proposal.trajectory.places[-1, 0] > 6.0


def test_it_remembers_someone_who_sits_and_goes_on_to_find_another_in_the_next_room(tmp_path):
    problem = building(tmp_path, speed=0.8)
    problem = replace(problem, population=problem.population._replace(expected=3.0))
    robots = []
    _, _, seen = drive(problem, Pose(2.0, 3.0), lambda time: [[5.0, 4.5], [14.5, 5.0]], 70.0, robots.append)
    assert seen.any(axis=0).all()
    assert seen[:, 0].mean() < 0.5
    places = np.array(sorted(robots[0].forecast(70.0).positions.tolist()))
    assert places == pytest.approx(np.array([[5.0, 4.5], [14.5, 5.0]]), abs=0.5)


def test_a_robot_leaves_to_its_mate_what_the_mate_will_see():
    problem = in_the_open()
    unseen = together(crowd([9.0, 0.0], 1.0), crowd([-9.0, 0.0], 0.6))
    alone = plan_for(problem, Pose(0.0, 0.0, np.pi / 2), unseen)
    mate = plan_for(problem, Pose(6.0, 0.0), unseen).plan()
    with_mate = plan_for(problem, Pose(0.0, 0.0, np.pi / 2), unseen, mate)
    assert alone.proposal.trajectory.places[-1, 0] > 2.0
    assert with_mate.proposal.trajectory.places[-1, 0] < -2.0


def test_speed_costs_more_toward_a_target_that_has_not_been_seen():
    mission = in_the_open().mission
    horizon = choose_horizon(mission, TrackValue(mission, 6.0).lost_after, indoors=False)
    state = PlanningState(WindowedBelief(Belief.empty(0.0, 6)), Pose(0.0, 0.0), Velocity(), [])
    roadmap = Roadmap(lambda points: np.full(points.shape[:-1], np.inf), np.full(2, -0.1 * NODES_PER_SIDE), 0.1, 0.5)
    model = VehicleModel(mission.vehicle, roadmap, state.pose, Velocity(), horizon.step)
    rollouts = model.replay(np.array([0.0, 0.5, 1.0])[:, None, None] * np.tile([1.0, 0.0, 0.0], (STEPS, 1)))

    def costs(aside, last_seen, seeking=False, ahead=0.3):
        """Of standing, and of two speeds, while someone walks alongside at the higher one."""
        path = np.stack([ahead + horizon.look_times, np.full(len(horizon.look_times), aside)], axis=1)
        futures = unseen_futures(path[:, None], [1.0])
        sightings = [Look(np.arange(3 * (last_seen >= 0)), None, None)] * len(path)
        return -Costs(state, futures, horizon, Distances(0.8, 1.6, 0.0), seeking).net(
            rollouts, sightings, np.zeros(3), 1.0
        )

    standing, slow, fast = costs(aside=0.7, last_seen=-1)
    assert 0.0 == standing < slow < fast
    assert costs(aside=0.7, last_seen=0)[2] < 0.1 * fast
    assert 0.0 < costs(aside=0.7, last_seen=-1, seeking=True)[2] < 0.2 * fast
    assert not costs(aside=3.0, last_seen=-1).any()
    assert costs(aside=0.0, last_seen=-1, ahead=-1.2)[2] == 0.0


def test_grazing_an_edge_costs_a_share_of_the_information_and_most_when_it_is_soon():
    mission = in_the_open().mission
    horizon = choose_horizon(mission, TrackValue(mission, 6.0).lost_after, indoors=True)
    state = PlanningState(WindowedBelief(Belief.empty(0.0, 6)), Pose(0.0, 0.0), Velocity(), [])
    times = len(horizon.look_times)
    far_off = unseen_futures(np.full((times, 1, 2), 50.0), [1.0])
    costs = Costs(state, far_off, horizon, Distances(0.8, 1.6, 0.0), seeking=True)

    def net(post, information=1.0):
        """Of driving straight past a post, which takes up all room within 0.35 m."""
        roadmap = Roadmap(
            lambda points: np.linalg.norm(points - post, axis=-1) - 0.35, np.full(2, -0.1 * NODES_PER_SIDE), 0.1, 0.5
        )
        model = VehicleModel(mission.vehicle, roadmap, state.pose, Velocity(), horizon.step)
        rollouts = model.replay(np.tile([0.5, 0.0, 0.0], (1, STEPS, 1)))
        return costs.net(rollouts, [Look(np.arange(0), None, None)] * times, np.full(1, information), 1.0)[0]

    assert 0.0 < net([0.5, 0.4]) < net([2.5, 0.4]) < net([0.5, 1.0]) == net([0.5, 5.0])
    assert net([0.5, 0.4], information=1e-3) == pytest.approx(1e-3 * net([0.5, 0.4]))


def test_it_passes_a_door_that_it_only_just_fits_for_a_small_chance_of_someone(tmp_path):
    problem = building(tmp_path, door=(0.5, 1.3))
    problem = replace(problem, population=problem.population._replace(expected=0.02))
    poses, _, _ = drive(problem, Pose(6.0, 3.0, np.pi), lambda time: np.zeros((0, 2)), 15.0)
    assert poses[:, 0].max() > 8.5


def test_it_waits_when_there_can_be_nobody():
    planner = plan_for(in_the_open(), Pose(0.0, 0.0), crowd([3.0, 0.0], 0.0))
    assert (planner.decision.status, planner.decision.velocity) == (Status.NO_TARGETS, Velocity())


def test_the_same_calls_give_the_same_commands_at_utm_coordinates_too():
    def commands(east):
        return drive(in_the_open(), Pose(east, 0.0), lambda time: [[east + 4.0 + time, 1.0]], 3.0)[1]

    np.testing.assert_array_equal(commands(0.0), commands(0.0))
    assert commands(5e6)[:, 0].max() > 0.5


def test_a_robot_stands_before_its_first_scan_and_stops_when_scans_stop(tmp_path):
    robot, pose = Robot(building(tmp_path)), (2.0, 1.0, 0.0)
    assert robot.command(0.0, pose) == (0.0, 0.0, 0.0)
    moved = []
    for time in STEP * np.arange(1, 50):
        if time < 2.0:
            robot.observe(time, pose, [])
        moved.append(any(robot.command(time, pose)))
    assert any(moved[:20])
    assert not any(moved[-5:])


@pytest.mark.parametrize("period", [0.05, 0.4])
def test_a_robot_keeps_its_acceleration_limit_at_the_rate_at_which_it_is_asked(period):
    problem = in_the_open()
    robot, speeds = Robot(problem), []
    for time in period * np.arange(round(4.0 / period)):
        robot.observe(time, (0.0, 0.0, 0.0), [[4.5 + 0.3 * time, 0.0]])
        speeds.append(robot.command(time, (0.0, 0.0, 0.0))[0])
    changes = np.abs(np.diff(speeds))
    assert 0.5 < changes.max() / (problem.mission.vehicle.max_acceleration * period) <= 1.0 + 1e-9
