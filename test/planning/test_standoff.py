"""Keeping a distance from targets, which may be people who walk up to the robot."""

import numpy as np
import pytest
from driving import FIXED_WING, ROVER, STEP, Drive, exactly, heading, targets_at

from miwf_ros.planning.status import Status


def beside(walker, script, vehicle=ROVER, standoff=0.8, **keys):
    """The robot starts at the origin. `walker` is a place at time 0 and a velocity."""
    x, y, vx, vy = walker
    drive = Drive(vehicle, (0.0, 0.0), script, area={"standoff": standoff}, **keys)
    drive.targets = lambda time: [(1e3, 0.0, 0.0, 0.0), (x + vx * time, y + vy * time, vx, vy)]
    return drive


def gaps(drive):
    walked = np.array([drive.targets(STEP * step)[1][:2] for step in range(len(drive.poses))])
    return np.hypot(*(walked - drive.places).T)


@pytest.mark.parametrize("matters", [{}, {"targets": ["0"]}])
def test_it_stops_short_of_someone_who_stands_whether_or_not_they_matter(matters):
    verification = {"quantity": "position", "window": [3, 5], "sliding": True} | matters
    assert 0.8 <= gaps(beside((4.0, 0.0, 0.0, 0.0), exactly(1.3), verification=verification).run(8.0)).min() < 1.0


@pytest.mark.parametrize("walker", [(8.0, 0.3, -1.2, 0.0), (4.0, -4.0, 0.0, 1.1), (5.0, 3.0, -0.5, -1.0)])
def test_it_has_slowed_to_a_creep_when_a_walker_comes_within_the_standoff(walker):
    drive = beside(walker, exactly(1.3)).run(8.0)
    speeds = np.array([velocity.speed for velocity in drive.velocities])
    assert speeds[gaps(drive) < 0.75].max(initial=0.0) < 0.25
    assert gaps(drive).min() < 1.5
    assert speeds[-1] > 1.0


def test_beside_someone_it_may_turn_and_creep_away_but_not_come_nearer():
    person = (0.4, 0.2, 0.0, 0.0)
    assert beside(person, exactly(1.3)).run(1.0).body.pose == (0.0, 0.0, 0.0)
    assert beside(person, exactly(0.0, 0.0, 1.5)).run(1.0).decisions[-1].velocity == (0.0, 0.0, 1.5)
    leaving = beside(person, exactly(-1.3)).run(4.0)
    speeds = np.array([decision.velocity.speed for decision in leaving.decisions])
    assert speeds[gaps(leaving) < 0.8].max() <= 0.2
    assert speeds[-1] > 1.0


def test_a_command_just_above_a_creep_is_slowed():
    drive = beside((0.4, 0.0, 0.0, 0.0), exactly(-0.21), ROVER | {"response_time": 1.0}).run(1.0)
    assert 0.1 < max(decision.velocity.speed for decision in drive.decisions) <= 0.2


def test_a_late_belief_is_carried_forward():
    drive = beside((0.0, 0.0, 0.0, 0.0), exactly(1.3))
    drive.planner.receive_belief(targets_at(8.5, (0.5, -3.0, 0.0, 2.0)), 10.0)
    drive.planner.receive_pose(10.0, drive.body.pose, 10.0)
    decision = drive.planner.tick(10.0)
    assert (decision.status, decision.velocity.speed) == (Status.SEEKING, 0.0)


def test_it_turns_to_watch_someone_who_appears_while_it_brakes():
    drive = beside((1e2, 0.0, 0.0, 0.0), exactly(1.3)).run(2.0)
    person = (drive.body.pose.x + 0.7, 0.4, 0.0, 0.0)
    drive.targets, drive.strategy.script = lambda time: [person], exactly(1.3, 0.0, 1.0)
    command = drive.run(STEP).decisions[-1].velocity
    assert command.x == pytest.approx(1.15)
    assert command.turn_rate > 0.8


@pytest.mark.parametrize(("vehicle", "standoff"), [(ROVER, 0.8), (FIXED_WING, 5.0)])
def test_a_heading_leads_round_a_target(vehicle, standoff):
    drive = beside((5.0 * standoff, 0.1, 0.0, 0.0), heading(0.0), vehicle, standoff).run(12.0)
    assert gaps(drive).min() >= standoff
    assert drive.body.pose.x > 7.0 * standoff
