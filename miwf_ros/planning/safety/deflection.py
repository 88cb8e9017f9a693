"""Turns a heading aside, so that the vehicle slides along what is in its way."""

from __future__ import annotations

import math

import numpy as np

from miwf_ros.planning.safety.stopping import StoppingRegion
from miwf_ros.planning.safety.surroundings import Surroundings
from miwf_ros.planning.setpoint import Setpoint
from miwf_ros.planning.status import Status

_TURNS = np.radians([0, *(side * angle for angle in range(15, 91, 15) for side in (1, -1))])


def deflected(setpoint: Setpoint, surroundings: Surroundings, run: float) -> Setpoint:
    """The nearest heading along which a straight `run` is clear, or comes no nearer to anything."""
    here = surroundings.here
    ends = here + run * np.exp(1j * (setpoint.heading + _TURNS))
    regions = [StoppingRegion(here, end, 0.0) for end in (here, *ends)]
    room_now, *room = np.hstack([surroundings.room_from_edges(regions), surroundings.room_from_mates(regions)])
    clear = (room >= np.minimum(room_now, 0.0) - 1e-9).all(axis=1)
    turn = float(_TURNS[clear.argmax()])
    share = 1.0 if setpoint.status is Status.RETURNING else max(math.cos(turn), 0.05)
    return Setpoint(setpoint.heading + turn, share * setpoint.speed, setpoint.status)
