"""A head: its joint, the search that turns it, and the rule that a vehicle stops within what it has lately seen."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support import example

from miwf_ros.api import Robot
from miwf_ros.errors import InputError
from miwf_ros.models.belief import Belief
from miwf_ros.models.coverage import Coverage, View, to_local
from miwf_ros.models.head import Head
from miwf_ros.models.occupancy import OCCUPIED, UNKNOWN, OccupancyMap
from miwf_ros.models.vehicle import Pose, Velocity, wrapped
from miwf_ros.planning.planner import Planner
from miwf_ros.planning.safety.head_control import COURSES, HeadState
from miwf_ros.planning.safety.seen_space import LATELY, SeenSpace
from miwf_ros.planning.search.constants import LOOK_STEPS, STEPS
from miwf_ros.planning.search.head_rollout import HeadModel
from miwf_ros.planning.search.roadmap import Roadmap
from miwf_ros.planning.search.rollout import VehicleModel
from miwf_ros.planning.setpoint import Setpoint
from miwf_ros.planning.status import Status
from miwf_ros.planning.strategies.strategy import Proposal
from miwf_ros.simulation.late_head import LateHead
from miwf_ros.simulation.late_vehicle import LateVehicle
from miwf_ros.simulation.loop import Loop

STEP = 0.1
PAN = {"limits": [-2.5, 2.5], "rate": 2.0}
LOOKING_DOWN = {"height": 4, "target_height": 1, "vertical_field_of_view": math.radians(30)}
SQUARE = [[-5, -5], [5, -5], [5, 5], [-5, 5]]


def with_head(area=None, **vehicle):
    keys = {"pan": PAN, "reach": 6, "clutter": 0, "detection_probability": 1} | vehicle
    return example("search", area=area, vehicle=keys, search={"expected": 1, "arrival_rate": 0})


class Rig:
    """A planner whose strategy always asks for one velocity and one pan, on a late vehicle with a late head."""

    def __init__(self, velocity, look, **vehicle):
        problem = with_head(**vehicle)
        self.setpoint = Setpoint(0.0, velocity.speed, Status.SEARCHING, velocity, pan=look)
        self.planner = Planner(problem.mission, problem.planner, self._warn, strategy=self)
        self.body = LateVehicle(problem.mission.vehicle, Pose(0.0, 0.0))
        self.head = LateHead(problem.mission.vehicle.pan, 0.1, 0.2)
        self.time, self.warning = 0.0, ""

    def _warn(self, text):
        self.warning = text

    def steer(self, _state):
        return Proposal(self.setpoint)

    def run(self, seconds, jammed=False, costmap=None, scans=True, angles=True):
        """For each tick: the commanded speed, the pan's command, and where the sensor looks."""
        rows, planner = [], self.planner
        for _ in range(round(seconds / STEP)):
            now = self.time = self.time + STEP
            planner.receive_pose(now, self.body.pose, now)
            if scans:
                planner.receive_belief(Belief.empty(now, 6), now)
            if angles:
                planner.receive_pan(now, self.head.pan, now)
            if costmap:
                planner.receive_costmap(costmap)
            decision = planner.tick(now)
            rows.append((decision.velocity.speed, decision.pan, self.body.pose.yaw + self.head.pan))
            self.body.step(decision.velocity, STEP)
            self.head.step(None if jammed else decision.pan, STEP)
        return np.array(rows, dtype=float).T


def open_costmap(value=0):
    return OccupancyMap(np.full((40, 40), value), 1.0, Pose(-20.0, -20.0))


def test_a_joint_with_limits_goes_the_long_way_round_and_one_without_the_short_way():
    assert Head(1.0, -3.0, 3.0).toward(2.9, -2.9) == pytest.approx(-2.9)
    assert Head(1.0).toward(2.9, -2.9) == pytest.approx(math.tau - 2.9)
    assert Head(1.0, -4.0, 4.0).toward(2.9, -2.9) == pytest.approx(math.tau - 2.9)
    assert Head(1.0, -1.0, 2.0).toward(0.0, np.array([2.5, -3.0, -2.0])) == pytest.approx([2.0, 2.0, -1.0])


def test_a_wrapped_reading_is_put_in_the_joints_own_turn_and_an_impossible_one_is_refused():
    assert Head(1.0, 0.0, 6.0).reading(-2.0, 0.0) == pytest.approx(math.tau - 2.0)
    assert Head(1.0, -4.0, 4.0).reading(-3.0, 3.1) == pytest.approx(math.tau - 3.0)
    assert Head(1.0, -4.0, 4.0).reading(-3.0, -2.9) == -3.0
    with pytest.raises(InputError, match=r"pan: the head's angle is 45, beyond `vehicle\.pan\.limits`"):
        Robot(with_head()).observe(0.0, (0, 0, 0), [], pan=45)


def test_the_simulated_head_is_late_and_keeps_to_its_rate_and_limits():
    head = LateHead(Head(2.0, -1.0, 1.0), 0.1, 0.2)
    pans = [head.step(5.0, STEP) for _ in range(30)]
    assert pans[:4] == pytest.approx([0.0, 0.2, 0.4, 0.6])
    assert pans[5] == pytest.approx(1.0 - 0.4 / math.e)
    assert 0.999 < pans[-1] <= 1.0


@pytest.mark.parametrize(
    ("vehicle", "cause"),
    [
        ({"pan": {"limits": [-90, 90], "rate": 1}}, r"vehicle\.pan\.limits: must be in radians"),
        ({"pan": {"limits": [1, -1], "rate": 1}}, "low below high"),
        ({"pan": {"rate": 90}}, r"vehicle\.pan\.rate: must be in radians per second"),
        ({"pan": {"limits": [-1, 1]}}, r"vehicle\.pan\.rate: is missing"),
        ({"pan": {"limits": None, "rate": 1}}, r"vehicle\.pan\.limits: has no value"),
        ({"pan": {"limit": [-1, 1], "rate": 1}}, "did you mean `limits`"),
        (LOOKING_DOWN | {"tilt": 30}, r"vehicle\.tilt: must be in radians"),
        (LOOKING_DOWN | {"tilt": -0.5}, "down is positive"),
        (LOOKING_DOWN | {"tilt": 0.5, "height": 1}, "needs a `height`"),
        (LOOKING_DOWN | {"tilt": 0.0}, "sees from 11.2 to inf away"),
        ({"tilt": 0.5, "height": 3}, "vertical_field_of_view: is missing"),
        ({"pan": None, "speed": 0}, r"vehicle\.speed: .* needs `pan`"),
    ],
)
def test_a_bad_head_is_refused(vehicle, cause):
    with pytest.raises(InputError, match=cause):
        with_head(**vehicle)


@pytest.mark.parametrize(
    ("keys", "ranges"),
    [
        ({"tilt": math.radians(45)}, (math.sqrt(3.0), 3.0 * math.sqrt(3.0))),
        ({"tilt": math.radians(45), "min_range": 2, "reach": 4}, (2.0, 4.0)),
        ({"tilt": math.radians(15)}, (3.0 * math.sqrt(3.0), 6.0)),
        ({"tilt": math.radians(90)}, (0.0, 3.0 * math.tan(math.radians(15)))),
    ],
)
def test_a_camera_that_looks_down_gets_its_ranges_from_its_tilt(keys, ranges):
    coverage = with_head(**LOOKING_DOWN | keys).mission.coverage
    assert (coverage.min_range, coverage.reach) == pytest.approx(ranges)


def test_a_head_makes_search_the_default_and_the_other_strategies_refuse_it():
    problem = example("tracking", vehicle={"pan": PAN})
    assert problem.planner.strategy == "search"
    with pytest.raises(InputError, match="only `search` can turn a head"):
        Planner(problem.mission, replace(problem.planner, strategy="gradient"))


@pytest.mark.parametrize(
    ("drive", "velocity"), [("differential", Velocity(1.3)), ("holonomic", Velocity(-0.9, 0.9))], ids=str
)
def test_a_vehicle_that_is_told_to_look_away_glances_ahead_or_else_does_not_drive(drive, velocity):
    rig = Rig(velocity, -1.8, drive=drive, pan={"limits": [-2.0, 1.0], "rate": 2.0})
    speeds, commands, looks = rig.run(15.0)
    course = math.atan2(velocity.y, velocity.x)
    looks_ahead = np.abs([wrapped(look - course) for look in looks]) <= 0.75
    for tick in np.flatnonzero(np.diff(speeds, prepend=0.0) > 0.0):
        assert looks_ahead[max(tick - round(LATELY / STEP), 0) : tick + 1].sum() >= 3
    assert math.hypot(*rig.body.pose[:2]) > 3.0
    assert -2.0 <= commands.min() < -1.0
    assert commands.max() <= 1.0
    assert np.abs(np.diff(commands)).max() <= 2.0 * STEP + 1e-9


def test_a_vehicle_whose_head_jams_while_it_looks_aside_stops_within_what_it_saw_and_says_why():
    rig = Rig(Velocity(1.3), 0.0, reach=3)
    assert rig.run(3.0)[0][-1] == pytest.approx(1.3)
    seen_up_to = rig.body.pose.x + 3.0
    rig.head = LateHead(Head(2.0, 1.5, 1.6), 0.0, 0.0)
    speeds, _, _ = rig.run(9.0, jammed=True)
    assert not speeds[-50:].any()
    assert rig.body.pose.x + 0.25 < seen_up_to
    assert "the head does not turn as commanded" in rig.warning


def test_a_vehicle_that_cannot_look_where_it_drives_stays_and_says_why():
    rig = Rig(Velocity(1.3), 0.0, mount=[0, 0, 1.6], pan={"limits": [-0.5, 0.5], "rate": 2})
    assert not rig.run(4.0)[0].any()
    assert "waits to see the way ahead" in rig.warning


def test_a_vehicle_whose_speed_is_set_to_0_brakes():
    rig = Rig(Velocity(1.3), 0.0)
    rig.run(2.0)
    mission = rig.planner.mission
    rig.planner.configure(replace(mission, vehicle=replace(mission.vehicle, speed=0.0)), rig.planner.settings)
    assert rig.run(1.0)[0][[0, -1]] == pytest.approx([1.15, 0.0])


def test_a_short_reach_caps_the_speed():
    speeds, _, _ = Rig(Velocity(1.3), 0.0, reach=1).run(4.0)
    assert 0.2 < speeds.max() < 0.8


def test_looks_count_only_while_scans_come():
    rig = Rig(Velocity(1.3), 1.6)
    rig.planner.configure(rig.planner.mission, replace(rig.planner.settings, belief_timeout=60.0))
    rig.run(0.1)
    assert not rig.run(3.0, scans=False)[0].any()


def test_a_costmap_stands_in_for_a_look_while_it_is_fresh_and_its_cells_are_known():
    rig = Rig(Velocity(1.3), 1.6)
    speeds, commands, _ = rig.run(5.0, costmap=open_costmap())
    assert speeds[15:] == pytest.approx(1.3)
    assert commands[15:] == pytest.approx(1.6)
    assert not rig.run(4.0, jammed=True)[0][-1]
    assert not rig.run(1.0, jammed=True, costmap=open_costmap(UNKNOWN))[0].any()


def test_what_is_behind_a_wall_has_not_been_seen():
    cells = np.zeros((60, 60))
    cells[:30, 40] = OCCUPIED
    walls, seen = OccupancyMap(cells, 0.1, Pose(-3.0, -3.0)), SeenSpace(Coverage(6.0, 1.5), 0.25, 5.0, STEP)
    for now in (0.0, 0.1, 0.2):
        seen.look(now, Pose(0.0, 0.0), 0.0, now, walls)
    assert seen.ages(np.array([2.0 + 0.5j, 2.0 - 0.5j, 1.0j])).tolist() == [0.2, np.inf, np.inf]


@pytest.mark.parametrize("cause", ["pause", "stale belief", "stale angle"])
def test_a_stop_holds_the_head(cause):
    rig = Rig(Velocity(), 2.5, pan={"limits": [-2.5, 2.5], "rate": 0.3})
    rig.run(1.0)
    rig.planner.paused = cause == "pause"
    _, commands, _ = rig.run(5.0, scans=cause != "stale belief", angles=cause != "stale angle")
    assert np.ptp(commands[25:]) == 0.0
    assert commands[-1] < 1.0
    expected = {"pause": Status.PAUSED, "stale belief": Status.STALE_BELIEF, "stale angle": Status.NO_PAN}
    assert rig.planner.decision.status is expected[cause]


def test_a_vehicle_does_not_set_off_before_its_heads_angle_is_known():
    rig = Rig(Velocity(1.3), 0.0)
    speeds, commands, _ = rig.run(1.0, angles=False)
    assert not speeds.any()
    assert np.isnan(commands).all()
    assert rig.planner.reason == "the head's angle is missing or stale"
    assert not rig.planner.decision.status.healthy


def test_a_rollout_glances_ahead_in_time_so_that_the_filter_lets_it_drive_on():
    mission = with_head().mission
    roadmap = Roadmap(lambda points: np.full(points.shape[:-1], np.inf), np.full(2, -200.0), 1.0, 5.0)
    state = HeadState(0.0, 0.0, np.zeros(len(COURSES)), LATELY)
    head = HeadModel(mission.vehicle.pan, mission.coverage, state, 0.3, 0.2)
    model = VehicleModel(mission.vehicle, roadmap, Pose(0.0, 0.0), Velocity(), 0.2, head)
    rollouts = model.replay(np.tile([1.3, 0.0, 0.0], (1, STEPS, 1)), np.full((1, STEPS), 1.8))
    assert rollouts.head.pans.max() > 1.2

    rig, speeds = Rig(Velocity(1.3), 0.0), []
    for command in rollouts.head.commands[0]:
        rig.setpoint = rig.setpoint._replace(pan=command)
        speeds += rig.run(0.2)[0].tolist()
    assert speeds[15:] == pytest.approx([1.3] * len(speeds[15:]))

    places, yaws = model.looks(rollouts)
    body = Pose(*rollouts.places[0, LOOK_STEPS[4]], rollouts.yaws[0, LOOK_STEPS[4]])
    sensor = mission.coverage.sensor_pose(body, rollouts.head.pans[0, LOOK_STEPS[4]])
    assert mission.coverage.sensor_pose(Pose(*places[0, 4], yaws[0, 4])) == pytest.approx(sensor)


@pytest.mark.parametrize(("area", "silent"), [(None, False), ({"map": None, "fence": SQUARE}, True)])
def test_a_camera_that_stays_where_it_is_finds_someone_behind_it_and_keeps_them_in_view(area, silent):
    problem = with_head(area, speed=0, pan={"rate": 2.0}, silent_when_empty=silent)
    robot, coverage, pose = Robot(problem), problem.mission.coverage, Pose(0.0, 0.0, 1.0)
    head, in_view = LateHead(problem.mission.vehicle.pan, 0.1, 0.2), []
    for time in STEP * np.arange(120):
        person = 3.0 * np.array([[math.cos(3.5 + 0.25 * time), math.sin(3.5 + 0.25 * time)]])
        seen = View(coverage, coverage.sensor_pose(pose, head.pan)).contains(person)
        if seen.any() or not silent:
            robot.observe(time, pose, to_local(pose, person[seen]), pan=wrapped(head.pan))
        assert robot.command(time, pose) == (0.0, 0.0, 0.0)
        head.step(robot.pan_command, STEP)
        in_view.append(seen[0])
    assert np.mean(in_view[60:]) > 0.5
    assert np.linalg.norm(robot.forecast(time).positions - person, axis=1).min() < 1.0


def test_the_simulator_scans_and_team_mates_are_told_where_the_head_points():
    problem = with_head({"map": None, "fence": SQUARE}, start=[0, 0, 0], mount=[0, 0, 0.2])
    loop = Loop(replace(problem, simulation=replace(problem.simulation, duration=2.5)), 0)
    records = list(loop)
    assert max(abs(record.pans[0]) for record in records) > 0.3
    for record in records[1:]:
        assert wrapped(record.detections[0].pose.yaw - record.poses[0].yaw - record.pans[0]) == pytest.approx(0.2)
        assert record.sensor_poses(problem.mission.coverage) == [record.detections[0].pose]
    planner = loop.planners[0]
    pans = planner.plan().yaws - planner.plan(with_pan=False).yaws
    assert pans[0] == pytest.approx(records[-1].pans[0])
    assert pans[-1] == pytest.approx(planner.proposal.trajectory.pans[-1])
