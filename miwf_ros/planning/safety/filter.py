"""Turns a setpoint into a velocity that breaks no limit, fence, zone or separation.

The guarantee rests on one rule: a command is given only if, after it, the vehicle's escape (braking
in a line, or circling) still fits in the free space. If no command passes, the escape that passed
last time is flown.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from miwf_ros.models.area import Area
from miwf_ros.models.vehicle import Drive, Pose, Vehicle, Velocity
from miwf_ros.planning.safety.deflection import deflected
from miwf_ros.planning.safety.recovery import WayBack
from miwf_ros.planning.safety.stopping import StoppingRegion, braking_distance, stopping_region, turning_radius
from miwf_ros.planning.safety.surroundings import Surroundings
from miwf_ros.planning.setpoint import Setpoint
from miwf_ros.planning.status import Status

_LATENCY_TICKS = 2.0


class SafetyFilter:
    """Flies one vehicle. `velocity` is its last command."""

    def __init__(self, vehicle: Vehicle, area: Area | None, period: float, separation: float = 0.0) -> None:
        self.vehicle = vehicle
        self.velocity = Velocity(vehicle.min_speed)
        self.side = 1.0
        self.margin = vehicle.speed * (_LATENCY_TICKS * period) + (area.margin if area else 0.0)
        self._area = area
        self._period = period
        self._separation = separation
        self._circles = vehicle.drive is Drive.FIXED_WING
        self._turning_radius = turning_radius(vehicle, vehicle.speed)
        self._braking = 0.0 if self._circles else braking_distance(vehicle, vehicle.speed)
        self._way_back = area and WayBack(area, 2.0 * (self.margin + self._turning_radius))

    def halt(self) -> Velocity:
        """Stop at once, or circle. This needs no pose."""
        self.velocity = self.vehicle.escape(self.velocity, self.side, math.inf)
        return self.velocity

    def stopping_region(self, pose: Pose) -> StoppingRegion:
        return stopping_region(self.vehicle, pose, self.velocity, self.side, self._period)

    def fly(self, pose: Pose, setpoint: Setpoint, mates: Sequence[StoppingRegion] = (), hold: bool = False) -> Setpoint:
        """Set `velocity`, and return the setpoint as it had to be changed. `hold` asks for the escape."""
        mates = mates if self._separation else ()
        if not (self._area or mates):
            self.velocity = self._wanted(pose, setpoint)
            return setpoint
        here = complex(pose.x, pose.y)
        surroundings = Surroundings(here, self._area, self.margin, mates, self._separation + self._mate_margin())
        nearest = surroundings.distances.min(initial=math.inf)
        if self._way_back and not hold and nearest < 0.5 * self.margin:
            status = Status.RETURNING if nearest < 0.0 else setpoint.status
            setpoint = Setpoint(self._way_back.heading(here), self.vehicle.speed, status)

        reach = 2.0 * self.margin + self._braking + 2.0 * self._turning_radius
        if not mates and nearest > reach:
            self.velocity = self._wanted(pose, setpoint)
            return setpoint
        if setpoint.speed:
            run = self.margin + self._turning_radius + braking_distance(self.vehicle, self.velocity.speed)
            setpoint = deflected(setpoint, surroundings, run)
        self.velocity, self.side = self._first_safe(pose, self._wanted(pose, setpoint), surroundings)
        return setpoint

    def _wanted(self, pose: Pose, setpoint: Setpoint) -> Velocity:
        if setpoint.speed:
            return self.vehicle.toward(pose, self.velocity, setpoint.heading, setpoint.speed, self._period)
        return self.vehicle.escape(self.velocity, self.side, self._period)

    def _first_safe(self, pose: Pose, wanted: Velocity, surroundings: Surroundings) -> tuple[Velocity, float]:
        """The first command, and side to circle on, whose stopping region is clear or no worse than the escape's."""
        sides = (self.side, -self.side) if self._circles else (self.side,)
        escapes = [(self.vehicle.escape(self.velocity, side, self._period), side) for side in sides]
        compromise = escapes[0][0]._replace(turn_rate=0.0 if self._circles else wanted.turn_rate)
        options = [(velocity, side) for velocity in (wanted, compromise) for side in sides] + escapes
        regions = [stopping_region(self.vehicle, pose, velocity, side, self._period) for velocity, side in options]

        # A team-mate may change its circle's side at the same moment as we do.
        changes_side = np.array([[side != self.side] for _, side in options])
        from_mates = surroundings.room_from_mates(regions) - changes_side * 2.0 * self._turning_radius
        room = np.hstack([surroundings.room_from_edges(regions), from_mates])

        escape_room = room[options.index(escapes[0])]
        other_side_room = room[-1]
        if escape_room.min() < min(other_side_room.min(), 0.0):
            escape_room = other_side_room
        allowed = (room >= np.minimum(escape_room, 0.0)).all(axis=1)
        return options[int(allowed.argmax())]

    def _mate_margin(self) -> float:
        """How far a team-mate's stopping region can shift before its next message is acted on."""
        vehicle = self.vehicle
        latency = _LATENCY_TICKS * self._period
        shift = 2.0 * vehicle.speed * latency
        if vehicle.drive is Drive.DIFFERENTIAL:
            return shift + self._braking * min(vehicle.max_turn_rate * latency, 1.0)
        speed_gain = min(vehicle.max_acceleration * latency, vehicle.speed - vehicle.min_speed)
        return shift + 2.0 * turning_radius(vehicle, speed_gain)
