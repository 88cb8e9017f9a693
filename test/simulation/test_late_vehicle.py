"""The simulated vehicle, against the step response worked out by hand."""

import math

import pytest

from miwf_ros.models.vehicle import Pose, Vehicle, Velocity
from miwf_ros.simulation.late_vehicle import LateVehicle


def after_a_second(body, command):
    return [body.step(command, 0.1) for _ in range(10)][-1]


@pytest.mark.parametrize(("delay", "time_constant"), [(0.15, 0.6), (0.0, 0.3), (0.25, 0.05)])
def test_it_waits_and_then_approaches_a_command_exponentially(delay, time_constant):
    pose = after_a_second(LateVehicle(Vehicle(4.0), Pose(0.0, 0.0), delay, time_constant), Velocity(2.0, 0.0, 1.0))
    followed = 1.0 - delay - time_constant * (1.0 - math.exp(-(1.0 - delay) / time_constant))
    assert pose == pytest.approx((2.0 * followed, 0.0, followed), rel=5e-3)


def test_it_keeps_to_its_real_acceleration_limit():
    body = LateVehicle(Vehicle(4.0, max_acceleration=9.0), Pose(0.0, 0.0), max_acceleration=1.0)
    assert after_a_second(body, Velocity(0.0, 4.0)).y == pytest.approx(0.5)


@pytest.mark.parametrize("given", [{}, {"delay": 0.3}, {"time_constant": 0.6}])
def test_what_is_not_given_makes_up_the_response_time(given):
    body = LateVehicle(Vehicle(1.0, response_time=0.9), Pose(0.0, 0.0), **given)
    assert (body.delay, body.time_constant) == pytest.approx((0.3, 0.6))
