"""From a setpoint to a command within the limits, for a vehicle that may answer late."""

from __future__ import annotations

import numpy as np

from miwf_ros.models.vehicle import Drive, Pose, Vehicle, Velocity
from miwf_ros.planning.safety.response import CommandHistory, Responses
from miwf_ros.planning.safety.stopping import Option
from miwf_ros.planning.setpoint import Setpoint


class Steering:
    """It takes the vehicle to be a typical one of its response time. Safety does not rest on that."""

    def __init__(self, vehicle: Vehicle, period: float) -> None:
        self._vehicle = vehicle
        self._period = period
        self._typical = Responses.typical([vehicle.response_time])
        self._tick = np.array([0.0, period])
        self._until_settled = np.array([0.0, self._typical.memory])
        self._settled_travel = float(self._typical.step_travel(self._until_settled)[0, 1])

    def command(self, now: float, pose: Pose, current: Option, history: CommandHistory, setpoint: Setpoint) -> Velocity:
        """The command that follows the setpoint best, with no thought of what is in the way."""
        vehicle = self._vehicle
        if setpoint.velocity is not None:
            return vehicle.limited(current.command, setpoint.velocity, self._period)
        if not setpoint.speed:
            return vehicle.escape(current.command, current.side, self._period)
        if vehicle.response_time and vehicle.drive is not Drive.HOLONOMIC:
            pose = pose._replace(yaw=pose.yaw + self._turn_to_come(now, history))
        return vehicle.toward(pose, current.command, setpoint.heading, setpoint.speed, self._period)

    def expected_velocity(self, now: float, history: CommandHistory) -> Velocity:
        """The mean over the tick from `now`."""
        travel = history.travel(self._typical, now, self._tick)[0, 1]
        return Velocity(*(travel / self._period).tolist())

    def _turn_to_come(self, now: float, history: CommandHistory) -> float:
        """Radians that were commanded and are not yet turned. Steering that ignores them oscillates."""
        if_held = history.travel(self._typical, now, self._until_settled)[0, 1, 2]
        from_now_on = history.last.turn_rate * self._settled_travel
        return float(if_held - from_now_on)
