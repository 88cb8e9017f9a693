"""Fences, zones, limits and teams. `./run bench safety team` runs the same over many more seeds."""

from itertools import product

import numpy as np
import pytest
from driving import FIXED_WING, MULTIROTOR, ROVER, STEP, Drive, box, distances_to, exactly, heading, square
from safety import DRIVES, STRATEGIES, allowed, breaches, fenced_problem, flown
from scipy.spatial.distance import pdist
from support import example

from miwf_ros.models.area import Area
from miwf_ros.models.free_space import ConfigurationSpace, least_on_steps, step_lengths
from miwf_ros.models.vehicle import Pose, Velocity
from miwf_ros.planning.safety.check import SafetyCheck
from miwf_ros.planning.safety.mates import MateSpace
from miwf_ros.planning.safety.response import CommandHistory
from miwf_ros.planning.safety.scene import Scene
from miwf_ros.planning.safety.stopping import Option, StoppingRegion
from miwf_ros.planning.safety.surroundings import Surroundings
from miwf_ros.planning.team import Team, TeamPlan
from miwf_ros.simulation.loop import Loop
from miwf_ros.simulation.score import score


@pytest.mark.parametrize(("drive", "strategy", "seed"), list(product(DRIVES, STRATEGIES, range(2))))
def test_no_rule_is_broken(drive, strategy, seed):
    problem = fenced_problem(drive, strategy, seed)
    poses, commands = (part[:, 0] for part in flown(problem, seed))
    assert breaches(problem, poses, commands) == []
    assert np.hypot(*poses[:, :2].T).max() > 10.0


def test_the_check_notices_a_vehicle_that_ignores_the_area():
    problem = fenced_problem("holonomic", "gradient", 0)
    poses = np.linspace([0.0, 0.0, 0.0], [60.0, 0.0, 0.0], 3)
    assert breaches(problem, poses, np.array([[0.0, 0, 0], [9.0, 0, 0], [0, 9.0, 0]])) == [
        "area",
        "speed",
        "acceleration",
        "turn rate",
    ]


@pytest.mark.parametrize(("drive", "seed"), list(product(DRIVES, range(3))))
def test_a_vehicle_that_starts_outside_is_led_back(drive, seed):
    problem = fenced_problem(drive, "gradient", seed, starts=[55.0, 10.0, 0.0], duration=40.0)
    inside = allowed(problem, next(flown(problem, seed))[:, 0, :2])
    assert not inside[0]
    assert inside[-100:].all()


@pytest.mark.parametrize("drive", DRIVES)
def test_team_mates_keep_their_distance(drive):
    starts = [[-9.0, 0.0, 0.0], [9.0, 0.0, np.pi]]
    problem = fenced_problem(drive, "gradient", 0, starts)
    poses, commands = flown(problem, 0)
    assert min(pdist(step[:, :2])[0] for step in poses) >= problem.planner.separation
    assert breaches(problem, poses[:, 0], commands[:, 0]) == []


def test_robots_that_share_plans_gather_more():
    problem = example("team", simulation={"duration": 15})
    sharing, alone = (
        sum(score(problem, seed, list(Loop(problem, seed, coordinate=coordinate))).information for seed in range(3))
        for coordinate in (True, False)
    )
    assert sharing > alone


def test_a_silent_team_mates_plan_expires():
    team = Team()
    team.hear(
        "other",
        TeamPlan(
            np.array([0.0, 4.0]), np.array([[0.0, 0.0], [4.0, 0.0]]), StoppingRegion(np.zeros(2), np.zeros(2), 0.0)
        ),
        now=10.0,
    )
    assert team.plans(11.0, timeout=2.0)[0].places_at(np.zeros(1)).tolist() == [[1.0, 0.0]]
    assert team.plans(12.5, timeout=2.0) == []


def test_clearance_in_a_concave_fence_at_utm_coordinates():
    origin = np.array([612_000.0, 5_630_000.0])
    area = Area(np.add(origin, [[0, 0], [10, 0], [10, 10], [6, 10], [6, 4], [4, 4], [4, 10], [0, 10]]))
    left, notch, right = origin + np.array([[2.0, 8.0], [5.0, 8.0], [8.0, 8.0]])
    assert area.distances(np.array([left, notch]))[:, 0] == pytest.approx([2.0, -1.0])
    assert ConfigurationSpace([(area, 0.1)]).clearance_between(np.array([left, right])) < 0.0


def test_the_bound_between_samples_is_never_above_the_true_distance():
    area = fenced_problem("holonomic", "gradient", 0).mission.area
    random = np.random.default_rng(0)
    steps = random.uniform(-25.0, 25.0, (300, 1, 2)) + random.normal(0.0, 3.0, (300, 2, 2))
    bound = least_on_steps(area.distances(steps), step_lengths(steps))[:, 0]
    true = area.distances(np.linspace(steps[:, 0], steps[:, 1], 100)).min(axis=0)
    assert (np.maximum(bound, 0.0) <= np.maximum(true, 0.0) + 1e-9).all()
    assert np.median(true - bound) < 0.1


@pytest.mark.parametrize("vehicle", [ROVER, MULTIROTOR, FIXED_WING])
@pytest.mark.parametrize(("margin", "radius"), [(2.0, 0.0), (0.0, 2.0)])
def test_it_keeps_the_margin_and_its_radius_from_an_edge(vehicle, margin, radius):
    area = {"fence": square(15.0), "margin": margin}
    drive = Drive(vehicle | {"radius": radius}, (5.0, 0.0), exactly(6.0), area=area).run(10.0)
    assert 11.5 < np.abs(drive.places).max() < 13.0


def test_it_cannot_jump_a_thin_zone_between_two_ticks():
    area = {"keep_out": [box(20.0, -50.0, 20.01, 50.0)]}
    for start in np.linspace(0.0, 2.0, 4):
        assert Drive({"speed": 20.0}, (start, 0.0), exactly(20.0), area=area).run(2.0).places[:, 0].max() < 20.0


def test_a_corner_between_the_ends_of_two_stopping_paths_is_seen():
    spike = Area(None, [[[9.0, 0.0], [30.0, 0.1], [30.0, -0.1]]])
    fan = np.linspace(0.0, [[10.0, 3.0], [10.0, -3.0]], 12).swapaxes(0, 1)
    assert Surroundings(ConfigurationSpace([(spike, 0.0)]), np.zeros(2)).least_distances(fan[None]) <= 0.0


def test_an_error_in_the_measured_yaw_is_allowed_for():
    """The robot believes that it brakes along the wall, while it brakes toward it."""
    area = {"keep_out": [box(-9.0, 0.0, 99.0, 9.0)], "margin": 2.0}
    drive = Drive(ROVER | {"speed": 4.0, "max_acceleration": 1.0}, (0.0, -3.2, 0.04), exactly(4.0), area=area)
    drive.sensed = lambda: (drive.time, drive.body.pose._replace(yaw=drive.body.pose.yaw - 0.04))
    assert drive.run(10.0).places[:, 1].max() < -2.25


def test_a_vehicle_within_the_margin_may_leave_but_not_come_nearer():
    area = {"fence": square(5.0), "margin": 1.0}
    assert Drive(ROVER, (4.0, 0.0), exactly(1.0), area=area).run(1.0).body.pose.x == 4.0
    assert Drive(ROVER, (4.0, 0.0), exactly(-1.0), area=area).run(3.0).body.pose.x < 2.0


def test_on_its_way_back_it_keeps_out_of_a_zone():
    zone = (6.0, -1.0, 7.0, 1.0)
    drive = Drive(ROVER, (9.0, 0.0, np.pi), exactly(0.0), area={"fence": square(5.0), "keep_out": [box(*zone)]})
    assert distances_to(zone, drive.run(15.0).places).min() > 0.25
    assert np.abs(drive.places[-1]).max() < 5.0


def test_a_fixed_wing_that_starts_beside_an_edge_circles_on_the_side_that_fits():
    """Its circle to the left crosses the fence. That to the right only comes within the margin of a zone."""
    area = {"fence": square(20.0), "keep_out": [box(-9.0, 5.0, 9.0, 8.5)], "margin": 1.0}
    drive = Drive(FIXED_WING, (0.0, 17.0), heading(0.0, 0.0), area=area)
    drive.planner.paused = True
    north = drive.run(8.0).places[:, 1]
    assert 8.5 < north.min() < north.max() < 20.0


@pytest.mark.parametrize(("gap", "may_change"), [(6.0, False), (14.0, True)])
def test_a_fixed_wing_changes_side_only_if_a_team_mate_could_do_so_too(gap, may_change):
    vehicle = Drive(FIXED_WING, (0.0, 0.0)).planner.mission.vehicle
    centre = np.array([0.0, -8.0 - gap - 4.0])  # Both circles have a radius of 4.
    mate = MateSpace([StoppingRegion(centre, centre, 4.0)])
    command = Velocity(4.0)
    scene = Scene.of(0.0, Pose(0.0, 0.0), Option(command, 1.0), [(mate, 1.0)], np.inf)
    options = [Option(command, 1.0), Option(command, -1.0)]
    safe = SafetyCheck(vehicle, STEP, 0.0).shortfalls(scene, CommandHistory(command), options) == 0.0
    assert safe.tolist() == [True, may_change]


@pytest.mark.parametrize(
    ("vehicle", "separation", "least"),
    [
        ({"speed": 5.0}, 3.0, 3.0),
        (ROVER, 1.0, 1.0),
        (ROVER | {"radius": 1.5}, 0.1, 3.0),
        (MULTIROTOR, 1.0, 1.0),
        (FIXED_WING, 1.0, 1.0),
    ],
)
def test_late_team_mates_that_charge_at_each_other_on_late_news_stay_apart(vehicle, separation, least):
    gap = 5.0 * vehicle["speed"]
    keys = {"planner": {"separation": separation}, "late": (vehicle.get("response_time", 0.0) + 2.0 * STEP, 0.0)}
    west = Drive(vehicle, (-gap, 0.0), exactly(9.0), **keys)
    east = Drive(vehicle, (gap, 0.0, np.pi), exactly(9.0 if "drive" in vehicle else -9.0), **keys)
    plans = []
    for _ in range(100):
        plans.append([drive.run(STEP).planner.plan() for drive in (west, east)])
        for drive, plan in zip((east, west), plans[max(len(plans) - 2, 0)], strict=True):
            drive.planner.team.hear("other", plan, drive.time)
    assert least <= np.hypot(*(west.places - east.places).T).min() < gap
