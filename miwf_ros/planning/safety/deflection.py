"""Turns a heading aside, so that the vehicle slides along what is in its way."""

from __future__ import annotations

import math

import numpy as np

from miwf_ros.arrays import plane
from miwf_ros.planning.safety.surroundings import Surroundings
from miwf_ros.planning.setpoint import Setpoint
from miwf_ros.planning.status import Status

_TURNS = np.radians([0, *(side * angle for angle in range(15, 91, 15) for side in (1, -1))])
_SAMPLES = np.linspace(0.0, 1.0, 8) ** 1.5


def turn_aside(heading: float, surroundings: Surroundings, run: float) -> float:
    """The least turn from `heading` after which a straight `run` is clear, or 0 if there is none."""
    directions = plane(np.exp(1j * (heading + _TURNS)))
    rays = surroundings.here + run * _SAMPLES[:, None] * directions[:, None, None]
    clear = surroundings.shortfalls(surroundings.least_distances(rays), surroundings.distances) == 0.0
    return float(_TURNS[clear.argmax()])


def deflected(setpoint: Setpoint, surroundings: Surroundings, run: float) -> Setpoint:
    """The setpoint turned aside, and the slower for it."""
    turn = turn_aside(setpoint.heading, surroundings, run)
    share = 1.0 if setpoint.status is Status.RETURNING else max(math.cos(turn), 0.05)
    return setpoint._replace(heading=setpoint.heading + turn, speed=share * setpoint.speed)
