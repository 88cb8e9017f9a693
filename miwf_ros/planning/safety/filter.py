"""Turns a setpoint into a velocity that breaks no limit, fence, zone or separation.

The guarantee rests on one rule: a command is given only if, after it, the vehicle's escape (braking
in a line, or circling) still fits in the free space. If no command passes, the escape that passed
last time is flown. Points are complex numbers x + iy.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.area import Area, segment_distance
from miwf_ros.models.vehicle import Drive, Pose, Vehicle, Velocity
from miwf_ros.planning.setpoint import Setpoint
from miwf_ros.planning.status import Status

_LATENCY_TICKS = 2.0
_DEFLECTIONS = np.radians([0, *(side * angle for angle in range(15, 91, 15) for side in (1, -1))])


class StoppingRegion(NamedTuple):
    """The space that an escape needs: all within `radius` of a segment."""

    start: complex
    end: complex
    radius: float


class SafetyFilter:
    """Flies one vehicle. `velocity` is its last command."""

    def __init__(self, vehicle: Vehicle, area: Area | None, period: float, separation: float = 0.0) -> None:
        self.vehicle, self._area, self._period, self._separation = vehicle, area, period, separation
        self.velocity = Velocity(vehicle.min_speed)
        self.side = 1.0
        self._circles = vehicle.drive is Drive.FIXED_WING
        lag = _LATENCY_TICKS * period
        self.margin = vehicle.speed * lag + (area.margin if area else 0.0)
        self._turning_radius = vehicle.speed / vehicle.max_turn_rate if self._circles else 0.0
        self._braking = 0.0 if self._circles else vehicle.speed**2 / (2.0 * vehicle.max_acceleration)
        # How far a team-mate's reserve can shift before its next message is acted on.
        swing = self._braking * min(vehicle.max_turn_rate * lag, 1.0) if vehicle.drive is Drive.DIFFERENTIAL else 0.0
        growth = min(vehicle.max_acceleration * lag, vehicle.speed - vehicle.min_speed) / vehicle.max_turn_rate
        self._mate_margin = 2.0 * vehicle.speed * lag + swing + (2.0 * growth if self._circles else 0.0)

    def halt(self) -> Velocity:
        """Stop at once, or circle. This needs no pose."""
        self.velocity = self.vehicle.escape(self.velocity, self.side, math.inf)
        return self.velocity

    def stopping_region(self, pose: Pose) -> StoppingRegion:
        return self._stopping_region(pose, self.velocity, self.side)

    def fly(self, pose: Pose, setpoint: Setpoint, mates: Sequence[StoppingRegion] = (), hold: bool = False) -> Setpoint:
        """Set `velocity`, and return the setpoint as it had to be changed. `hold` asks for the escape."""
        here = complex(pose.x, pose.y)
        mates = mates if self._separation else ()
        if not (self._area or mates):
            self.velocity = self._wanted(pose, setpoint)
            return setpoint
        clearance = self._area.clearance(np.array(here)) if self._area else np.zeros(0)
        outside = clearance < 0.0
        if not hold and (clearance < 0.5 * self.margin).any():
            setpoint = self._way_back(here, Status.RETURNING if outside.any() else setpoint.status)
        reach = 2.0 * self.margin + self._braking + 2.0 * self._turning_radius
        free = not mates and (clearance > reach).all()
        if not free and setpoint.speed:
            setpoint = self._deflected(here, setpoint, mates, clearance)

        wanted = self._wanted(pose, setpoint)
        self.velocity = wanted if free else self._guarded(pose, wanted, mates, outside)
        return setpoint

    def _wanted(self, pose: Pose, setpoint: Setpoint) -> Velocity:
        if setpoint.speed:
            return self.vehicle.toward(pose, self.velocity, setpoint.heading, setpoint.speed, self._period)
        return self.vehicle.escape(self.velocity, self.side, self._period)

    def _guarded(self, pose: Pose, wanted: Velocity, mates: Sequence[StoppingRegion], outside: Array) -> Velocity:
        """The first option that leaves as much room as is needed, or as there is now."""
        sides = (self.side, -self.side) if self._circles else (self.side,)
        escapes = [self.vehicle.escape(self.velocity, side, self._period) for side in sides]
        compromise = escapes[0]._replace(turn_rate=0.0 if self._circles else wanted.turn_rate)
        options = [(velocity, side) for velocity in (wanted, compromise) for side in sides]
        options += zip(escapes, sides, strict=True)
        regions = [self._stopping_region(pose, velocity, side) for velocity, side in options]
        starts, ends, radii = map(np.array, zip(*regions, strict=True))
        room = self._room(starts, ends, radii, mates)
        if self._circles:
            # A team-mate may change its circle's side at the same moment as we do.
            room[1::2, len(outside) :] -= 2.0 * self._turning_radius
        room[:, : len(outside)][:, outside] = np.inf
        fallback = len(options) - len(sides)
        if self._circles and room[fallback].min() < min(room[-1].min(), 0.0):
            fallback += 1
        allowed = (room >= np.minimum(room[fallback], 0.0)).all(axis=1)
        velocity, self.side = options[int(allowed.argmax())]
        return velocity

    def _stopping_region(self, pose: Pose, velocity: Velocity, side: float) -> StoppingRegion:
        """The space needed to fly `velocity` for one tick and then escape."""
        after = self.vehicle.move(pose, velocity, self._period)
        point = complex(after.x, after.y)
        forward = cmath.rect(1.0, self.vehicle.course(after, velocity) or 0.0)
        if self._circles:
            radius = velocity.speed / self.vehicle.max_turn_rate
            centre = point + 1j * side * radius * forward
            return StoppingRegion(centre, centre, radius)
        braking = velocity.speed**2 / (2.0 * self.vehicle.max_acceleration)
        return StoppingRegion(complex(pose.x, pose.y), point + braking * forward, 0.0)

    def _room(self, starts: Array, ends: Array, radii: Array, mates: Sequence[StoppingRegion]) -> Array:
        """What each reserve has to spare from each polygon, then from each team-mate."""
        columns = [self._area.segment_clearance(starts, ends) - self.margin] if self._area else []
        if mates:
            firsts, lasts, sizes = map(np.array, zip(*mates, strict=True))
            apart = segment_distance(starts[:, None], ends[:, None], firsts, lasts)
            columns.append(apart - sizes - self._separation - self._mate_margin)
        return np.concatenate(columns, axis=1) - radii[:, None]

    def _deflected(
        self, here: complex, setpoint: Setpoint, mates: Sequence[StoppingRegion], clearance: Array
    ) -> Setpoint:
        """The nearest heading with a clear run, so that the vehicle slides along what is in its way."""
        run = self.margin + self._turning_radius + self.velocity.speed**2 / (2.0 * self.vehicle.max_acceleration)
        ends = np.append(here + run * np.exp(1j * (setpoint.heading + _DEFLECTIONS)), here)
        room = self._room(np.full(len(ends), here), ends, np.zeros(len(ends)), mates)
        room[:, : len(clearance)][:, clearance < 0.0] = np.inf
        clear = (room[:-1] >= np.minimum(room[-1], 0.0) - 1e-9).all(axis=1)
        turn = float(_DEFLECTIONS[clear.argmax()])
        speed = setpoint.speed if setpoint.status is Status.RETURNING else setpoint.speed * max(math.cos(turn), 0.05)
        return Setpoint(setpoint.heading + turn, speed, setpoint.status)

    def _way_back(self, here: complex, status: Status) -> Setpoint:
        assert self._area
        needed = 2.0 * (self.margin + self._turning_radius)
        nearby = here + 1.5 * needed * np.exp(1j * np.linspace(0.0, math.tau, 16, endpoint=False))
        havens = np.concatenate([nearby[self._area.clearance(nearby).min(axis=1) >= needed], self._havens])
        offset = havens[np.abs(havens - here).argmin()] - here
        return Setpoint(cmath.phase(offset), self.vehicle.speed, status)

    @cached_property
    def _havens(self) -> Array:
        """Points of a grid with room to manoeuvre, or else those with the most."""
        assert self._area
        needed = 2.0 * (self.margin + self._turning_radius)
        corners = np.concatenate(self._area.polygons)
        x = np.linspace(corners.real.min() - needed, corners.real.max() + needed, 60)
        rows = [x + 1j * y for y in np.linspace(corners.imag.min() - needed, corners.imag.max() + needed, 60)]
        clearance = np.array([self._area.clearance(row).min(axis=1) for row in rows])
        return np.array(rows)[clearance >= min(needed, clearance.max())]
