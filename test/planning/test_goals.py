"""Goals for a stack that drives the robot itself."""

import math

import numpy as np
import pytest
from support import case

from miwf_ros.models.vehicle import Pose
from miwf_ros.planning.goals import Goals
from miwf_ros.planning.planner import Planner
from miwf_ros.planning.setpoint import Setpoint
from miwf_ros.planning.status import Status
from miwf_ros.planning.strategies.strategy import Proposal
from miwf_ros.planning.trajectory import Trajectory

HERE = Pose(30.0, 30.0, 3.0)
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


def goals_of(speed, turn_rate, times, paused_from=math.inf, **changes):
    problem = case("steer", "singer_velocity", **changes)
    planner = Planner(problem.mission, problem.planner, strategy=Steady(speed, turn_rate))
    planner.sends_velocities = False
    goals, sent = Goals(planner, 1.0), []
    for now in times:
        planner.paused = now >= paused_from
        planner.receive_belief(problem.prior._replace(time=now), now)
        planner.receive_pose(now, HERE, now)
        sent.append(goals.due(planner.tick(now), now))
    return sent


def test_a_goal_has_the_plans_yaw_and_comes_once_a_period():
    ahead = pytest.approx((32.0, 30.0, 4.0 - math.tau))
    assert goals_of(1.0, 0.5, [10.0, 10.5, 11.0]) == [ahead, None, ahead]


def test_a_turn_on_the_spot_is_a_goal_and_a_pause_ends_it_once():
    turned = pytest.approx((30.0, 30.0, 2.0))
    assert goals_of(0.0, -0.5, [10.0, 10.1, 10.2], paused_from=10.1) == [turned, HERE, None]


def test_a_whole_turn_is_asked_for_in_parts():
    (goal,) = goals_of(0.0, math.pi, [10.0])
    assert 2.5 < (goal.yaw - HERE.yaw) % math.tau < math.pi


def test_a_goal_stops_short_of_the_fence():
    (goal,) = goals_of(4.0, 0.0, [10.0], area={"fence": [[0, 0], [35, 0], [35, 60], [0, 60]], "margin": 1})
    assert 33.0 < goal.x <= 34.0
