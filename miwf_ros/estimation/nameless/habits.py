"""The scales of the targets' behaviour, from what the problem says of them."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from miwf_ros.estimation.nameless.looks import Camera
from miwf_ros.information.motion import Motion
from miwf_ros.models.belief import Belief
from miwf_ros.models.dynamics import LinearModel
from miwf_ros.models.population import Population

_LONGEST_STAY = 300.0  # Lead times. Without this, a track that left the view would never end.
_SCANS_TO_CROSS = 30.0  # A sensor is chosen so that its targets stay in view for at least about this many scans.


class Habits(NamedTuple):
    """What the tracker assumes beyond the model."""

    speed: float  # The usual one, in m/s. Where the problem does not say, it is on the high side.
    lead_time: float  # How far ahead forecasts usually look, in seconds.
    turnover: float  # The share of the targets that leave, per second.
    cutoff: float  # A forecast that is this many metres off is of no use.


def habits_of(
    model: LinearModel, cameras: Collection[Camera], lead_time: float, population: Population | None, prior: Belief
) -> Habits:
    """`lead_time` is the middle of the verification window."""
    lead_time = max(lead_time, 5.0 * max(camera.period for camera in cameras))
    speed = population.speed if population else _likely_speed(model, cameras, lead_time, prior)
    turnover = population.arrival_rate / population.expected if population else 0.0
    # Silence is charged half the cutoff. Let that be what a forecast of "it stays where it is" would be off by.
    cutoff = max(2.0 * speed * lead_time, 10.0 * max(camera.sigma for camera in cameras))
    return Habits(speed, lead_time, max(turnover, 1.0 / (_LONGEST_STAY * lead_time)), cutoff)


def _likely_speed(model: LinearModel, cameras: Collection[Camera], lead_time: float, prior: Belief) -> float:
    """The highest that the sensors, the model's noise or the file's targets suggest."""
    speeds = [min(camera.reach / _SCANS_TO_CROSS, 10.0 * camera.sigma) / camera.period for camera in cameras]
    for velocity in model.planar_states()[1:2]:
        noise = Motion(model).between(0.0, 5.0 * lead_time)[1]
        speeds.append(math.sqrt(noise[velocity, velocity].sum()))
        speeds.extend(np.linalg.norm(prior.means[:, velocity], axis=1))
    return float(max(speeds))
