"""Goals for a stack that drives the robot itself."""

import math

import numpy as np
import pytest
from support import case

from miwf_ros.models.vehicle import Pose
from miwf_ros.planning.goals import Goals, Tolerance
from miwf_ros.planning.planner import Planner
from miwf_ros.planning.setpoint import Setpoint
from miwf_ros.planning.status import Status
from miwf_ros.planning.strategies.strategy import Proposal
from miwf_ros.planning.trajectory import Trajectory

HERE = Pose(30.0, 30.0, 3.0)
STOP = "stop"
TIMES = np.linspace(0.0, 4.0, 9)


class Steady:
    """Goes east at one speed, while it turns at one rate."""

    def __init__(self, speed, turn_rate):
        self._speed, self._turn_rate = speed, turn_rate

    def steer(self, state):
        places = HERE[:2] + self._speed * TIMES[:, None] * [1.0, 0.0]
        yaws = np.angle(np.exp(1j * (HERE.yaw + self._turn_rate * TIMES)))
        trajectory = Trajectory(state.windowed.belief.time, TIMES, places, yaws)
        return Proposal(Setpoint(0.0, self._speed, Status.FOLLOWING), trajectory=trajectory)


def goals_of(speed, turn_rate, times, meddle=lambda planner, now: None, **changes):
    """What follows each tick: a goal, STOP or None. The robot stays where it is."""
    problem = case("steer", "singer_velocity", **changes)
    planner = Planner(problem.mission, problem.planner, strategy=Steady(speed, turn_rate))
    planner.sends_velocities = False
    goals, sent = Goals(planner, 1.0, Tolerance(0.25, 0.25)), []
    for now in times:
        planner.receive_belief(problem.prior._replace(time=now), now)
        planner.receive_pose(now, HERE, now)
        meddle(planner, now)
        was_under_way = goals.under_way
        goal = goals.due(planner.tick(now), now)
        sent.append(STOP if was_under_way and not goals.under_way else goal)
    return sent


def someone_at(x, y):
    def meddle(planner, now):
        belief = case("steer", "singer_velocity").prior._replace(time=now)
        belief.means[0] = [x, 0.0, 0.0, y, 0.0, 0.0]
        planner.receive_belief(belief, now)

    return meddle


def after(start, meddle):
    return lambda planner, now: now > start and meddle(planner, now)


def test_a_goal_has_the_plans_yaw_and_comes_once_a_period():
    ahead = pytest.approx((32.0, 30.0, 4.0 - math.tau))
    assert goals_of(1.0, 0.5, [10.0, 10.5, 11.0]) == [ahead, None, ahead]


@pytest.mark.parametrize("vehicle", [{}, {"drive": "fixed_wing", "min_speed": 1, "max_turn_rate": 0.5}])
@pytest.mark.parametrize(
    "stop",
    [
        lambda planner, now: setattr(planner, "paused", True),
        lambda planner, now: planner.refuse("pose", "holds NaN"),
        lambda planner, now: planner.receive_report(planner._inputs.report._replace(fault="it is dark"), now),
    ],
)
def test_every_kind_of_stop_withdraws_the_goal_once(stop, vehicle):
    first, *rest = goals_of(1.0, 0.0, [10.0, 10.1, 10.2, 12.0], after(10.0, stop), vehicle=vehicle)
    assert (first.x, rest) == (pytest.approx(32.0), [STOP, None, None])


def test_someone_who_steps_into_the_way_withdraws_the_goal_but_the_robot_may_turn_and_leave():
    times, area = [10.0, 10.1, 10.2], {"standoff": 0.8}
    ahead, behind = after(10.0, someone_at(30.7, 30.0)), after(10.0, someone_at(29.3, 30.0))
    assert goals_of(1.0, 0.0, times, ahead, area=area)[1:] == [STOP, None]
    assert goals_of(1.0, -0.5, times, ahead, area=area)[1:] == [STOP, pytest.approx((30.0, 30.0, 2.0))]
    assert goals_of(1.0, 0.0, times, behind, area=area)[1:] == [None, None]


@pytest.mark.parametrize(
    ("speed", "turn_rate", "goal"),
    [
        (0.05, 0.05, None),
        (0.12, 0.0, (30.48, 30.0, 3.0)),  # The end of the plan, since two periods ahead is too near.
        (0.0, -0.1, (30.0, 30.0, 2.6)),
        (0.15, -0.5, (30.0, 30.0, 2.0)),  # Nav2 would turn toward a place 0.3 m off, and then turn back.
    ],
)
def test_no_goal_is_so_near_that_nav2_would_ignore_it(speed, turn_rate, goal):
    assert goals_of(speed, turn_rate, [10.0]) == [goal and pytest.approx(goal)]


def test_turning_starts_afresh_before_nav2_takes_it_for_being_stuck():
    times = np.arange(10.0, 40.0, 0.25)
    stops = [time for time, sent in zip(times, goals_of(0.0, 0.5, times), strict=True) if sent == STOP]
    assert 5.0 < np.diff([10.0, *stops]).min() <= np.diff([10.0, *stops, 40.0]).max() < 9.0
    assert STOP not in goals_of(1.0, 0.0, times)  # This robot really is stuck, and Nav2 should know.


def test_a_whole_turn_is_asked_for_in_parts():
    (goal,) = goals_of(0.0, math.pi, [10.0])
    assert 2.5 < (goal.yaw - HERE.yaw) % math.tau < math.pi


def test_a_goal_stops_short_of_the_fence():
    (goal,) = goals_of(4.0, 0.0, [10.0], area={"fence": [[0, 0], [35, 0], [35, 60], [0, 60]], "margin": 1})
    assert 33.0 < goal.x <= 34.0
