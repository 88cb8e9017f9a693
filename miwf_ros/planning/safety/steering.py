"""From a setpoint to a command within the limits, for a vehicle that may answer late."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from miwf_ros.models.vehicle import Drive, Pose, Vehicle, Velocity
from miwf_ros.planning.safety.response import CommandHistory, Responses
from miwf_ros.planning.safety.stopping import Option
from miwf_ros.planning.setpoint import Setpoint


class _Coasting(NamedTuple):
    """What the vehicle does from a tick on, if its last command holds."""

    velocity: Velocity  # The mean over one tick.
    turn_to_come: float  # Radians that were commanded and are not yet turned. Steering that ignores them oscillates.


class Steering:
    """It takes the vehicle to be a typical one of its response time. Safety does not rest on that."""

    def __init__(self, vehicle: Vehicle, period: float) -> None:
        self._vehicle = vehicle
        self._period = period
        self._typical = Responses.typical([vehicle.response_time])
        self._times = np.array([0.0, period, self._typical.memory])
        _, self._travel_in_a_tick, self._travel_until_settled = self._typical.step_travel(self._times)[0].tolist()
        self._latest: tuple[tuple[float, CommandHistory, int], _Coasting] | None = None

    def command(self, now: float, pose: Pose, current: Option, history: CommandHistory, setpoint: Setpoint) -> Velocity:
        """The command that follows the setpoint best, with no thought of what is in the way."""
        vehicle = self._vehicle
        if setpoint.velocity is not None:
            return vehicle.limited(current.command, setpoint.velocity, self._period)
        if not setpoint.speed:
            return vehicle.escape(current.command, current.side, self._period)
        if vehicle.response_time and vehicle.drive is not Drive.HOLONOMIC:
            pose = pose._replace(yaw=pose.yaw + self._coasting(now, history).turn_to_come)
        return vehicle.toward(pose, current.command, setpoint.heading, setpoint.speed, self._period)

    def expected_velocity(self, now: float, history: CommandHistory, command: Velocity) -> Velocity:
        """The mean over the tick from `now`, if the `command` is then added to the `history`."""
        coasting = self._coasting(now, history).velocity
        last = history.last
        followed = self._vehicle.accelerated(last, command, self._period)
        share = self._travel_in_a_tick / self._period
        return Velocity(
            coasting.x + share * (followed.x - last.x),
            coasting.y + share * (followed.y - last.y),
            coasting.turn_rate + share * (followed.turn_rate - last.turn_rate),
        )

    def _coasting(self, now: float, history: CommandHistory) -> _Coasting:
        """A tick asks for it before it chooses its command, and again after."""
        asked = now, history, history.revision
        if self._latest is None or self._latest[0] != asked:
            _, (x, y, turn), (_, _, whole_turn) = history.travel(self._typical, now, self._times)[0].tolist()
            velocity = Velocity(x / self._period, y / self._period, turn / self._period)
            turn_from_now_on = history.last.turn_rate * self._travel_until_settled
            self._latest = asked, _Coasting(velocity, whole_turn - turn_from_now_on)
        return self._latest[1]
