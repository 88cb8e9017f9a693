"""Vehicles that answer late: they stay inside, steer calmly, and are noticed. Limits may change in flight."""

from dataclasses import replace

import numpy as np
import pytest
from driving import FIXED_WING, MULTIROTOR, ROVER, STEP, Drive, exactly, heading, square
from safety import DRIVES, breaches, late_problem, lured

from miwf_ros.errors import InputError
from miwf_ros.models.vehicle import Drive as DriveKind
from miwf_ros.models.vehicle import Pose, Vehicle, Velocity
from miwf_ros.planning.safety.filter import SafetyFilter
from miwf_ros.planning.safety.response import CommandHistory, Responses
from miwf_ros.planning.safety.stopping import Option, StoppingModel
from miwf_ros.planning.setpoint import Setpoint
from miwf_ros.planning.status import Status
from miwf_ros.simulation.late_vehicle import LateVehicle

FENCE = {"fence": square(20.0)}
VEHICLES = {
    "holonomic": Vehicle(4.0, max_acceleration=2.5, response_time=0.8),
    "differential": Vehicle(3.0, DriveKind.DIFFERENTIAL, 0.0, 2.0, 1.5, response_time=0.8),
    "fixed_wing": Vehicle(6.0, DriveKind.FIXED_WING, 4.0, 2.0, 1.0, response_time=0.8),
}


@pytest.mark.parametrize("drive", DRIVES)
def test_no_rule_is_broken_by_a_late_vehicle(drive):
    problem = late_problem(drive, "gradient", 0)
    assert breaches(problem, *lured(problem)) == []


@pytest.mark.parametrize("late", [(0.15, 0.6), (0.75, 0.0), (0.0, 0.75), (0.2, 0.75), (0.95, 0.0), (0.0, 0.0)])
def test_a_multirotor_flown_at_its_fence_stops_just_inside_however_its_response_splits(late):
    drive = Drive(MULTIROTOR, (0.0, 0.0), exactly(4.0), late=late, area=FENCE).run(10.0)
    assert 19.0 < drive.places[:, 0].max() < 19.801


@pytest.mark.parametrize(("response_time", "late"), [(0.0, (0.2, 0.0)), (1.1, (0.3, 0.8)), (1.1, (0.0, 0.0))])
def test_a_late_fixed_wing_flown_at_its_fence_stays_inside(response_time, late):
    vehicle = FIXED_WING | {"response_time": response_time}
    drive = Drive(vehicle, (-5.0, 0.0), exactly(6.0, 0.0, -0.05), late=late, area=FENCE).run(15.0)
    assert 17.0 < np.abs(drive.places).max() < 19.7


@pytest.mark.parametrize("drive", DRIVES)
@pytest.mark.parametrize("seed", range(4))
def test_the_stopping_region_holds_the_true_stop_after_any_commands(drive, seed):
    vehicle, random = VEHICLES[drive], np.random.default_rng(seed)
    delay = random.uniform(0.0, 1.0)
    body = LateVehicle(vehicle, Pose(0.0, 0.0), delay, random.uniform(0.0, min(1.0 - delay, 0.8)))
    command = Velocity(vehicle.min_speed)
    history = CommandHistory(command)
    for step in range(30):
        if step % 8 == 0:
            wanted = Velocity(*random.uniform([2.0, -4.0, -2.0], [6.0, 4.0, 2.0]))
        command = vehicle.limited(command, wanted, STEP)
        history.record(step * STEP, command, vehicle, STEP)
        region = StoppingModel(vehicle, STEP).region(step * STEP, body.pose, history, Option(command, 1.0))
        body.step(command, STEP)
    places = []
    for _ in range(100):
        command = vehicle.escape(command, 1.0, STEP)
        places.append(body.step(command, STEP)[:2])
    axis = np.linspace(region.start, region.end, 500)
    furthest = np.linalg.norm(np.array(places)[:, None] - axis, axis=2).min(axis=1).max()
    assert furthest < region.radius + 0.02 * np.linalg.norm(region.end - region.start)


def test_a_long_history_keeps_its_recent_commands():
    vehicle, history = Vehicle(1e5), CommandHistory(Velocity())
    for step in range(9000):
        history.record(float(step), Velocity(float(step)), vehicle, 1.0)
    travel = history.travel(Responses([(1000.0, 0.0)]), 8999.0, np.array([0.0, 2.0]))
    assert travel[0, 1, 0] == pytest.approx(7999.0 + 8000.0)


def test_the_expected_velocity_follows_the_history_on_a_clock_that_stalls_and_slips_back():
    safety = SafetyFilter(Drive(ROVER | {"response_time": 0.15}, (0.0, 0.0)).planner.mission, STEP)
    typical = Responses.typical([0.15])
    random = np.random.default_rng(0)
    for now in np.cumsum(random.choice([STEP, STEP, 0.0, -0.3 * STEP], 60)):
        safety.fly(now, Pose(0.0, 0.0), Setpoint(random.normal(), 1.0, Status.SEEKING), None)
        if random.random() < 0.2:
            safety.halt()
        expected = safety.record(now)
        travel = safety.history.travel(typical, now, np.array([0.0, STEP]))[0, 1]
        assert expected == pytest.approx(travel / STEP)


def test_a_halt_is_not_taken_to_have_stopped_a_vehicle_that_still_brakes():
    drive = Drive(MULTIROTOR | {"response_time": 0.0}, (0.0, 0.0), exactly(4.0), late=(0.0, 0.0, 2.5), area=FENCE)
    drive.run(10.0, until=lambda drive: drive.body.pose.x > 15.0)
    drive.planner.refuse("belief", "a glitch")
    drive.planner.receive_belief, resume = lambda belief, now: None, drive.planner.receive_belief
    drive.run(0.4)
    assert drive.decisions[-1].velocity == Velocity()
    region = drive.planner.plan().stopping_region
    drive.planner.receive_belief, drive.strategy.script = resume, exactly(0.0)
    assert region.end[0] >= drive.run(3.0).places[:, 0].max()


def test_late_poses_are_carried_forward_by_the_late_response():
    drive = Drive(MULTIROTOR, (0.0, 0.0), exactly(4.0), area=FENCE)
    drive.sensed = lambda: (drive.time - 0.5, drive.poses[-5]) if len(drive.poses) >= 5 else (0.0, Pose(0.0, 0.0))
    errors = [drive.run(STEP).planner.dead_reckoning.pose.x - drive.poses[-1].x for _ in range(90)]
    assert np.abs(errors).max() < 0.02
    assert 19.0 < drive.places[:, 0].max() < 19.85


@pytest.mark.parametrize("vehicle", [ROVER, FIXED_WING])
@pytest.mark.parametrize("late", [(0.3, 0.8), (0.0, 1.1), (0.8, 0.3), (0.0, 0.0)])
def test_it_turns_onto_a_heading_without_swinging(vehicle, late):
    drive = Drive(vehicle | {"response_time": 1.1}, (0.0, 0.0), heading(1.5), late=late).run(12.0)
    yaws = np.array(drive.poses)[:, 2]
    assert yaws.max() < 1.7
    assert np.abs(yaws[-30:] - 1.5).max() < 0.05


def test_a_late_vehicle_settles_on_a_crest():
    drive = Drive(MULTIROTOR | {"speed": 1.0}, (0.0, 0.0), late=(0.15, 0.6))
    drive.targets = lambda time: [(4.0, 0.0, 0.0, 0.0)]
    assert max(velocity.speed for velocity in drive.run(25.0).velocities[-30:]) < 0.01


def weaving(vehicle, late):
    """With 2 cm of noise on the poses."""
    random = np.random.default_rng(0)
    drive = Drive(vehicle, (0.0, 0.0), lambda state: heading(2.0 * (state.windowed.belief.time // 3))(state), late=late)
    drive.sensed = lambda: (drive.time, Pose(*random.normal(drive.body.pose, 0.02)))
    return drive.run(12.0)


@pytest.mark.parametrize("vehicle", [MULTIROTOR, ROVER, FIXED_WING])
def test_only_a_vehicle_slower_than_stated_is_reported(vehicle):
    slow = weaving(vehicle | {"response_time": 0.1}, (0.2, 0.6))
    assert "slower than it was said to be: it answers in 0.8 s, not 0.1 s" in slow.warnings[-1]
    for late in ((0.8, 0.0), (0.0, 0.8), (0.0, 0.0)):
        assert weaving(vehicle | {"response_time": 0.8}, late).warnings == []


@pytest.mark.parametrize("vehicle", [MULTIROTOR, ROVER])
def test_a_vehicle_that_hears_no_commands_is_not_called_slow(vehicle):
    random = np.random.default_rng(0)
    drive = Drive(vehicle | {"response_time": 0.1}, (0.0, 0.0), heading(0.0))
    drive.sensed = lambda: (drive.time, Pose(*random.normal(0.0, 0.02, 3)))
    assert {warning.partition(":")[0] for warning in drive.run(8.0).warnings} == {
        "the vehicle does not move as commanded"
    }


def at_full_speed(vehicle, x):
    drive = Drive(vehicle, (-38.0, 0.0), heading(0.0), area={"fence": square(50.0)})
    return drive.run(30.0, until=lambda drive: drive.body.pose.x > x)


CHANGES = [
    ({"speed": 6.0, "max_acceleration": 2.0}, {"max_acceleration": 1.0}),
    (FIXED_WING, {"max_turn_rate": 0.4}),
    (FIXED_WING, {"speed": 15.0, "min_speed": 14.0}),
]


@pytest.mark.parametrize(("vehicle", "change"), CHANGES)
def test_a_change_that_takes_away_the_escape_is_refused(vehicle, change):
    drive = at_full_speed(vehicle, 37.0)
    mission = drive.planner.mission
    with pytest.raises(InputError, match="could no longer stop or turn in time"):
        drive.change(**change)
    assert drive.planner.mission is mission
    assert np.abs(drive.run(6.0).places).max() < 50.0


@pytest.mark.parametrize(("vehicle", "change"), CHANGES)
def test_the_same_change_is_accepted_with_room(vehicle, change):
    drive = at_full_speed(vehicle, 0.0)
    drive.change(**change)
    assert 45.0 < np.abs(drive.run(14.0).places).max() < 50.0


def test_near_an_edge_slower_ticks_are_refused_and_a_longer_response_time_is_believed():
    drive = at_full_speed(CHANGES[0][0], 40.0)
    with pytest.raises(InputError, match="could no longer stop"):
        drive.planner.configure(drive.planner.mission, replace(drive.planner.settings, rate=1.0))
    drive.change(response_time=1.0, speed=3.0)
    assert drive.planner.mission.vehicle.response_time == 1.0


def test_the_circle_of_a_fixed_wing_that_has_lost_its_pose_may_not_grow():
    drive = at_full_speed(FIXED_WING, 0.0)
    drive.sensed = lambda: None
    assert drive.run(2.0).statuses[-1] is Status.STALE_POSE
    with pytest.raises(InputError, match="could no longer"):
        drive.change(max_turn_rate=0.9)
    drive.change(max_turn_rate=1.1)


def test_a_fixed_wing_whose_speed_is_lowered_is_still_guarded_at_the_speed_that_it_has():
    drive = Drive(FIXED_WING | {"min_speed": 6.0, "max_acceleration": 0.01}, (0.0, 0.0), exactly(6.0), area=FENCE)
    drive.run(0.2).change(speed=1.0, min_speed=1.0)
    assert np.abs(drive.run(8.0).places).max() < 20.0


def test_a_slider_that_moves_at_every_tick_does_not_make_it_forget_commands_in_flight():
    drive = Drive(MULTIROTOR, (0.0, 0.0), exactly(4.0), area=FENCE)
    drive.run(10.0, until=lambda drive: drive.change(speed=4.0 - 1e-3 * drive.time))
    assert 19.0 < drive.places[:, 0].max() < 19.81
