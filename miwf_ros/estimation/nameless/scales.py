"""The scales of speed, time and distance, from what the problem says of its targets and sensors."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from miwf_ros.estimation.nameless import constants
from miwf_ros.information.motion import Motion
from miwf_ros.models.belief import Belief
from miwf_ros.models.detection_model import DetectionModel
from miwf_ros.models.dynamics import LinearModel
from miwf_ros.models.population import Population


class Scales(NamedTuple):
    """What the tracker assumes beyond the model."""

    period: float  # Seconds between the scans of the slowest sensor.
    speed: float  # The targets' usual one, in m/s. Where the problem does not say, it is on the high side.
    lead_time: float  # How far ahead forecasts usually look, in seconds.
    turnover: float  # The share of the targets that leave, per second.
    cutoff: float  # A forecast that is this many metres off is of no use.


def scales_of(
    model: LinearModel,
    sensors: Collection[DetectionModel],
    lead_time: float,
    population: Population | None,
    prior: Belief,
) -> Scales:
    """`lead_time` is the middle of the verification window."""
    period = max(map(period_of, sensors))
    lead_time = max(lead_time, 5.0 * period)
    speed = population.speed if population else _likely_speed(model, sensors, lead_time, prior)
    turnover = population.arrival_rate / population.expected if population else 0.0
    # Silence is charged half the cutoff. Let that be what a forecast of "it stays where it is" would be off by.
    cutoff = max(2.0 * speed * lead_time, 10.0 * max(map(near_sigma, sensors)))
    return Scales(period, speed, lead_time, max(turnover, 1.0 / (constants.LONGEST_STAY * lead_time)), cutoff)


def period_of(sensor: DetectionModel) -> float:
    """Seconds between its scans."""
    return sensor.coverage.period or constants.USUAL_PERIOD


def near_sigma(sensor: DetectionModel) -> float:
    """The size of a detection's error one metre from the sensor."""
    return float(np.sqrt(np.trace(sensor.noise(np.array([1.0, 0.0])))))


def finite_reach(sensor: DetectionModel) -> float:
    """How far it sees, even if the problem sets no limit."""
    reach = sensor.coverage.reach
    return reach if math.isfinite(reach) else constants.WIDEST_VIEW * near_sigma(sensor)


def _likely_speed(model: LinearModel, sensors: Collection[DetectionModel], lead_time: float, prior: Belief) -> float:
    """The highest that the sensors, the model's noise or the file's targets suggest."""
    speeds = [
        min(finite_reach(sensor) / constants.SCANS_TO_CROSS, 10.0 * near_sigma(sensor)) / period_of(sensor)
        for sensor in sensors
    ]
    for velocity in model.planar_states()[1:2]:
        noise = Motion(model).between(0.0, 5.0 * lead_time)[1]
        speeds.append(math.sqrt(noise[velocity, velocity].sum()))
        speeds.extend(np.linalg.norm(prior.means[:, velocity], axis=1))
    return float(max(speeds))
