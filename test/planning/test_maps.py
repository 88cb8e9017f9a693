"""Maps and costmaps: the body keeps off walls, fits through doors, finds its way round, and gets out of bad starts."""

from concurrent.futures import Executor, Future

import numpy as np
import pytest
from driving import FIXED_WING, ROVER, Drive, box, distances_to, exactly, floor, heading, square, toward

from miwf_ros.models.free_space import ConfigurationSpace
from miwf_ros.models.grid_space import GridSpace
from miwf_ros.models.occupancy import UNKNOWN, OccupancyMap
from miwf_ros.models.vehicle import Pose
from miwf_ros.planning.route import find_route
from miwf_ros.planning.status import Status

OMNI = ROVER | {"drive": "holonomic"}
WALL = [(6.0, 0.0, 6.1, 8.0)]
DOOR = [(6.0, 0.0, 6.1, 3.55), (6.0, 4.45, 6.1, 8.0)]
DEAD_END = [(6.0, 2.0, 6.2, 6.0), (3.0, 2.0, 6.0, 2.2), (3.0, 5.8, 6.0, 6.0)]
SIDE_DOOR = [*DEAD_END, (6.0, 0.0, 6.2, 2.0), (6.0, 6.0, 6.2, 6.6), (6.0, 7.5, 6.2, 8.0)]


@pytest.mark.parametrize("vehicle", [ROVER, OMNI])
@pytest.mark.parametrize("late", [(0.3, 0.0), (0.0, 0.3), (0.0, 0.0)])
def test_reckless_commands_never_bring_the_body_to_a_wall(vehicle, late):
    commands = np.random.default_rng(0).uniform([-0.5, -2.0, -2.0], [2.5, 2.0, 2.0], (20, 3))
    script = lambda state: exactly(*commands[int(state.windowed.belief.time)])(state)  # noqa: E731
    drive = Drive(vehicle, (4.5, 4.0), script, walls=floor(*DEAD_END), late=late).run(15.0)
    assert 0.25 < distances_to(DEAD_END, drive.places).min() < 0.5
    sent = np.array([decision.velocity for decision in drive.decisions])
    assert np.hypot(*sent[:, :2].T).max() <= 1.3 + 1e-9
    assert np.hypot(*np.diff(sent[:, :2], axis=0).T).max() <= 0.15 + 1e-9
    assert np.abs(sent[:, 2]).max() <= 1.5


def test_it_passes_a_door_of_90_cm_at_a_sensible_speed():
    drive = Drive(ROVER, (3.0, 4.0), exactly(1.3), walls=floor(*DOOR))
    drive.run(6.0, until=lambda drive: drive.body.pose.x > 7.0)
    assert drive.body.pose.x > 7.0
    assert min(velocity.x for velocity in drive.velocities[15:]) > 0.9


@pytest.mark.parametrize("margin", [0.0, 0.4])
def test_it_keeps_the_margin_from_a_maps_wall(margin):
    area = {"standoff": 0.1, "margin": margin}
    drive = Drive(ROVER, (3.0, 4.0), exactly(1.3), walls=floor(*WALL), area=area).run(8.0)
    assert 0.25 + margin < 6.0 - drive.places[:, 0].max() < 0.35 + margin


def test_a_safe_command_is_passed_on_unchanged_and_a_holonomic_vehicle_yaws_by_it():
    drive = Drive(OMNI, (2.0, 2.0), exactly(0.3, 0.4, -1.0), walls=floor(*WALL)).run(2.0)
    assert drive.decisions[-1].velocity == pytest.approx((0.3, 0.4, -1.0))
    assert drive.body.pose.yaw == pytest.approx(-1.7, abs=0.01)


def test_it_first_slows_along_the_same_arc():
    drive = Drive(ROVER, (2.0, 2.0), exactly(1.3, 0.0, 0.1), walls=floor(*WALL)).run(1.5)
    slowed = drive.run(5.0, until=lambda drive: drive.decisions[-1].velocity.x < 1.3).decisions[-1].velocity
    assert slowed.x < 1.3
    assert slowed.turn_rate / slowed.x == pytest.approx(0.1 / 1.3)


def test_surprised_by_a_wall_it_turns_on_the_spot_as_soon_as_it_is_at_rest():
    drive = Drive(ROVER | {"max_acceleration": 100.0}, (4.97, 4.0), exactly(0.4), walls=floor()).run(2.0)
    drive.planner.receive_map(floor(*WALL))
    drive.strategy.script = exactly(0.0, 0.0, 1.5)
    turn_rates = [decision.velocity.turn_rate for decision in drive.run(1.5).decisions[20:]]
    assert turn_rates[0] == 0.0
    assert turn_rates[-3:] == [1.5] * 3


def test_a_command_that_grazes_a_wall_slides_along_it():
    drive = Drive(ROVER, (5.71, 1.0, 1.0), exactly(1.0), walls=floor(*WALL)).run(6.0)
    assert drive.body.pose.y > 3.0
    assert drive.places[:, 0].max() < 5.75


@pytest.mark.parametrize("vehicle", [ROVER, OMNI])
@pytest.mark.parametrize("strategy", ["gradient", "horizon", "to a goal"])
def test_every_strategy_gets_out_of_a_dead_end_and_through_a_door(vehicle, strategy):
    script, planner = (toward(10.0, 4.0), {}) if strategy == "to a goal" else (None, {"strategy": strategy})
    drive = Drive(vehicle, (5.0, 4.0), script, walls=floor(*SIDE_DOOR), planner=planner | {"replan_period": 2.0})
    drive.targets = lambda time: [(10.0, 4.0, 0.0, 0.0)]
    drive.run(20.0, until=lambda drive: np.hypot(*(drive.places[-1] - [10.0, 4.0])) < 1.5)
    assert drive.time < 19.0
    assert Status.DETOUR in drive.statuses
    assert distances_to(SIDE_DOOR, drive.places).min() > 0.25


@pytest.mark.parametrize(("vehicle", "scale"), [(ROVER, 1.0), (FIXED_WING, 15.0)])
def test_it_gets_out_of_a_dead_end_of_keep_out_zones(vehicle, scale):
    zones = scale * np.array(DEAD_END)
    area = {"keep_out": [box(*zone) for zone in zones.tolist()]}
    drive = Drive(vehicle, (4.5 * scale, 4.0 * scale), area=area)
    drive.targets = lambda time: [(10.0 * scale, 4.0 * scale, 0.0, 0.0)]
    drive.run(50.0, until=lambda drive: drive.body.pose.x > 8.0 * scale)
    assert drive.body.pose.x > 8.0 * scale
    assert distances_to(zones, drive.places).min() > vehicle.get("radius", 0.0)


def test_it_waits_at_the_nearest_place_to_a_goal_that_cannot_be_reached():
    drive = Drive(ROVER, (2.0, 4.0), toward(9.0, 4.0), walls=floor(*WALL)).run(12.0)
    assert Status.DETOUR not in drive.statuses
    assert drive.body.pose[:2] == pytest.approx((5.7, 4.0), abs=0.4)


def test_a_map_of_ten_times_the_area_is_searched_no_further():
    def search(size):
        space = ConfigurationSpace([(GridSpace.of_map(floor(*SIDE_DOOR, size=size)), 0.33)])
        return find_route(space, np.array([5.0, 4.0]), np.array([10.0, 4.0]))

    small, large = search((12.0, 8.0)), search((40.0, 24.0))
    assert large.places[-1] == pytest.approx([10.0, 4.0], abs=0.1)
    assert large.searched == small.searched


def test_a_live_map_that_shuts_a_door_leads_to_another():
    both = [(6.0, 0.0, 6.1, 1.0), (6.0, 2.0, 6.1, 4.6), (6.0, 5.6, 6.1, 8.0)]
    drive = Drive(ROVER, (1.0, 4.0), toward(9.0, 4.0), walls=floor(*both)).run(1.0)
    shut = [*both, (6.0, 4.6, 6.1, 5.6)]
    drive.planner.receive_map(floor(*shut))
    assert drive.run(14.0).body.pose[:2] == pytest.approx((9.0, 4.0), abs=0.3)
    assert distances_to(shut, drive.places).min() > 0.25


def test_a_large_map_is_prepared_on_the_worker_while_the_old_one_serves():
    class Manual(Executor):
        def submit(self, function, *arguments):
            jobs.append((lambda: function(*arguments), Future()))
            return jobs[-1][1]

    jobs, seen, old = [], [], floor(*WALL)
    script = lambda state: seen.append(state.walls) or exactly(1.3)(state)  # noqa: E731
    drive = Drive(ROVER, (3.0, 4.0), script, walls=old, worker=Manual())
    maps = [OccupancyMap(np.zeros((400, 400)), 0.05, Pose(-0.1 * shift, 0.0)) for shift in range(3)]
    for walls in maps:
        drive.planner.receive_map(walls)
        drive.run(1.5)
    assert len(jobs) == 1
    assert seen[-1] is old
    assert drive.places[:, 0].max() < 5.75
    for index in range(2):
        jobs[index][1].set_result(jobs[index][0]())
        drive.run(1.0)
    assert seen[-1].origin == maps[2].origin
    assert drive.body.pose.x > 6.1


def costmap(obstacle):
    """As Nav2 makes it for a robot of radius 0.4, over a window that is unknown but round the obstacle."""
    y, x = (np.mgrid[:60, :60] + 0.5) * 0.05
    distances = distances_to(obstacle, np.stack([x.ravel() + 4.0, y.ravel() + 2.5], axis=1)).reshape(60, 60)
    cells = np.select([distances == 0.0, distances < 0.4, distances < 0.8], [100, 99, 98], UNKNOWN)
    return OccupancyMap(cells, 0.05, Pose(4.0, 2.5))


@pytest.mark.parametrize(("radius", "kept"), [(0.5, 0.5), (0.0, 0.37)])
def test_only_a_costmaps_obstacles_stop_it_and_only_while_they_are_there(radius, kept):
    drive = Drive(ROVER | {"radius": radius}, (2.0, 4.0), exactly(1.3))
    drive.planner.receive_costmap(costmap((6.0, 2.5, 6.2, 5.5)))
    assert kept < 6.0 - drive.run(6.0).places[:, 0].max() < kept + 0.15
    drive.planner.receive_costmap(costmap((60.0, 0.0, 61.0, 1.0)))
    assert drive.run(3.0).body.pose.x > 7.5


def test_a_turned_map_at_utm_coordinates():
    origin = Pose(612_000.0, 5_630_000.0, np.pi / 2)
    walls = OccupancyMap(floor(*WALL).cells, 0.05, origin)
    drive = Drive(ROVER, (origin.x - 4.0, origin.y + 3.0, np.pi / 2), exactly(1.3), walls=walls).run(6.0)
    assert 5.6 < drive.places[:, 1].max() - origin.y < 5.75


@pytest.mark.parametrize("vehicle", [ROVER, OMNI])
@pytest.mark.parametrize(
    "walls",
    [
        floor((4.0, 0.0, 12.0, 8.0), value=0, background=UNKNOWN),
        floor((3.45, 3.95, 3.55, 4.05)),
        floor((0.0, 0.0, 3.6, 8.0)),
    ],
    ids=["unknown", "on a speck", "just in a thick wall"],
)
def test_it_creeps_out_of_a_blocked_cell(vehicle, walls):
    drive = Drive(vehicle, (3.5, 4.0, 2.5), heading(0.0), walls=walls).run(12.0)
    assert drive.statuses[0] is Status.CREEPING
    assert max(decision.velocity.speed for decision in drive.decisions if decision.status is Status.CREEPING) < 0.2
    assert drive.statuses[-1] is Status.SEEKING
    assert drive.body.pose.x > 5.0


def test_a_robot_whose_cell_turns_unknown_brakes_in_a_line_and_aims_before_it_creeps():
    drive = Drive(ROVER, (1.0, 4.0), exactly(1.3), walls=floor()).run(2.0)
    drive.planner.receive_map(floor((0.0, 4.6, 12.0, 8.0), value=0, background=UNKNOWN))
    commands = np.array([decision.velocity for decision in drive.run(4.0).decisions[20:]])
    assert not commands[commands[:, 0] > 0.3, 2].any()
    yaws = np.array(drive.poses)[20:, 2]
    assert commands[(yaws > 0.3) & (yaws < 1.0), 0].max() < 1e-3
    assert drive.body.pose.y > 4.1


def unknown_behind(*walls):
    cells = floor((4.0, 0.0, 12.0, 8.0), value=0, background=UNKNOWN).cells
    return OccupancyMap(np.where(floor(*walls).cells > 0, 100, cells), 0.05, Pose(0.0, 0.0))


@pytest.mark.parametrize(
    "walls",
    [
        floor((3.4, 0.0, 3.6, 8.0)),
        floor((0.0, 0.0, 4.0, 8.0)),
        floor((8.0, 0.0, 12.0, 8.0), value=0, background=UNKNOWN),
        unknown_behind((3.9, 0.0, 4.0, 8.0)),
        unknown_behind((3.9, 0.0, 4.0, 3.85), (3.9, 4.15, 4.0, 8.0)),
        floor(background=UNKNOWN),
    ],
    ids=["thin wall", "deep in a wall", "far from the known", "behind a wall", "behind a slit", "nothing is known"],
)
def test_it_stays_and_says_why_where_no_way_out_is_safe(walls):
    drive = Drive(ROVER, (3.5, 4.0), exactly(1.0), walls=walls).run(0.5)
    assert drive.body.pose == (3.5, 4.0, 0.0)
    assert not drive.decisions[-1].status.healthy
    assert "unknown or occupied" in drive.planner.reason


def test_a_paused_robot_is_not_led_back():
    drive = Drive(ROVER, (6.0, 0.0), heading(0.0), area={"fence": square(5.0)})
    drive.planner.paused = True
    assert drive.run(1.0).body.pose == (6.0, 0.0, 0.0)


def test_a_path_for_goals_is_cut_before_a_wall_or_a_target():
    drive = Drive(ROVER, (3.0, 4.0), heading(0.0), walls=floor(*WALL), area={"standoff": 1.0})
    drive.targets = lambda time: [(3.0, 7.0, 0.0, 0.0)]
    planner = drive.run(0.1).planner
    assert planner.clear_part(np.linspace([3.0, 4.0], [9.0, 4.0], 61))[-1] == pytest.approx([5.7, 4.0])
    assert planner.clear_part(np.linspace([3.0, 4.0], [3.0, 7.0], 41))[-1] == pytest.approx([3.0, 5.95])
