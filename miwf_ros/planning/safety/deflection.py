"""Turns a heading aside, so that the vehicle slides along what is in its way."""

from __future__ import annotations

import math

import numpy as np

from miwf_ros.arrays import plane
from miwf_ros.planning.safety.scene import Scene
from miwf_ros.planning.safety.screen import Screen
from miwf_ros.planning.safety.surroundings import Surroundings
from miwf_ros.planning.setpoint import Setpoint
from miwf_ros.planning.status import Status

_TURNS = [0.0, *(math.radians(side * angle) for angle in range(15, 91, 15) for side in (1, -1))]
_SAMPLES = np.linspace(0.0, 1.0, 8) ** 1.5
_LONGEST_STEP = float(np.diff(_SAMPLES).max())


def deflected(setpoint: Setpoint, scene: Scene, run: float) -> Setpoint:
    """The setpoint turned aside, and the slower for it."""
    turn = turn_aside(setpoint.heading, scene, run)
    if not turn:
        return setpoint
    share = 1.0 if setpoint.status is Status.RETURNING else max(math.cos(turn), 0.05)
    return setpoint._replace(heading=setpoint.heading + turn, speed=share * setpoint.speed)


def turn_aside(heading: float, scene: Scene, run: float) -> float:
    """The least turn from `heading` after which a straight `run` is clear, or 0 if there is none."""
    turn = _screened_turn(heading, scene.screen, run) if scene.screen else None
    return _checked_turn(heading, scene.surroundings, run) if turn is None else turn


def _screened_turn(heading: float, screen: Screen, run: float) -> float | None:
    for turn in _TURNS:
        is_clear = screen.is_run_clear(heading + turn, run, _LONGEST_STEP * run)
        if is_clear is None:
            return None
        if is_clear:
            return turn
    return 0.0


def _checked_turn(heading: float, surroundings: Surroundings, run: float) -> float:
    directions = plane(np.exp(1j * np.add(heading, _TURNS)))
    rays = surroundings.here + run * _SAMPLES[:, None] * directions[:, None, None]
    clear = surroundings.shortfalls(surroundings.least_distances(rays), surroundings.distances) == 0.0
    return _TURNS[clear.argmax()]
