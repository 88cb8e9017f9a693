"""How the rivals move where there are no walls to go round."""

from __future__ import annotations

import math

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.setpoint import Setpoint
from miwf_ros.planning.status import Status
from miwf_ros.planning.strategies.strategy import PlanningState, Proposal

_ORBIT_LEAD = 0.4  # Radians ahead on the circle.


def toward(state: PlanningState, offset: Array, mission: Mission, rate: float) -> Proposal:
    """Make for the place at this offset from the vehicle, slowly enough not to overshoot it at this tick `rate`."""
    x, y = offset.tolist()
    settling_time = max(1.0 / rate, 3.0 * mission.vehicle.response_time)
    speed = min(mission.vehicle.speed, math.hypot(x, y) / settling_time)
    return Proposal(Setpoint(math.atan2(y, x), speed, Status.SEEKING, goal=offset + state.pose[:2]))


def circle(state: PlanningState, offset: Array, radius: float, mission: Mission, rate: float) -> Proposal:
    """Go round the place at this offset from the vehicle."""
    angle = math.atan2(offset[1], offset[0]) + _ORBIT_LEAD
    aim = offset - radius / math.cos(_ORBIT_LEAD) * np.array([math.cos(angle), math.sin(angle)])
    return toward(state, aim, mission, rate)


def best_range(mission: Mission, rate: float) -> float:
    """The least distance from which the sensor sees its best. A pseudo-range sensor is blind on top of its target."""
    sensor = mission.sensor
    radii = mission.vehicle.speed / rate * np.geomspace(3.0, 3e3, 200)
    gains = np.linalg.norm(sensor.jacobian(np.outer(radii, [1.0, 0.0]), np.zeros(len(sensor.states))), axis=(1, 2))
    return float(radii[(gains > 0.99 * gains.max()).argmax()])
