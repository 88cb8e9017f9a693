"""A network of fixed sensors, and the rules on switching them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.models.sensors import Sensor, UnitSensor


@dataclass(frozen=True)
class Site:
    """One fixed sensor.

    Attributes:
        position: x and y.
        sensor: what it measures, and with what noise.
        reach: it sees nothing further away than this.
        battery: the most intervals in which it may be on. None means no limit.
        always_on: it is on in every interval, and counts among the active ones.
        out_of_service: it is never on.
    """

    position: tuple[float, float]
    sensor: Sensor
    reach: float = math.inf
    battery: int | None = None
    always_on: bool = False
    out_of_service: bool = False

    def __post_init__(self) -> None:
        if not self.reach > 0.0:
            raise InputError(f"reach: must be above 0, not {self.reach:g}")
        if self.battery is not None and self.battery < 0:
            raise InputError(f"battery: must be 0 or more, not {self.battery}")
        if self.always_on and self.out_of_service:
            raise InputError("always_on: cannot hold for a sensor that is out_of_service")

    def sees(self, states: Array, position: tuple[int, int] | None) -> Array:
        """Which of the targets (..., n) are within reach, given the states that are their x and y."""
        if position is None or self.reach == math.inf:
            return np.ones(states.shape[:-1], dtype=bool)
        return np.linalg.norm(states[..., list(position)] - self.position, axis=-1) <= self.reach

    def rows(self, sensor: UnitSensor, means: Array, position: tuple[int, int] | None) -> Array:
        """This site's C at each of the `means`: zero for those out of reach."""
        return sensor.rows(np.array(self.position), means) * self.sees(means, position)[:, None, None]


@dataclass(frozen=True)
class Network:
    """Sites, counted from 0, of which `active` are on at a time."""

    sites: Sequence[Site]
    active: int

    def __post_init__(self) -> None:
        if not 1 <= self.active <= len(self.sites):
            raise InputError(f"active: must be from 1 to the number of sensors ({len(self.sites)}), not {self.active}")
        if len({tuple(site.sensor.states) for site in self.sites}) > 1:
            raise InputError("sensors: must all read the same states")

    @property
    def positions(self) -> Array:
        return np.array([site.position for site in self.sites], dtype=float)

    @property
    def states(self) -> Array:
        """The states that the sensors read."""
        return np.array(self.sites[0].sensor.states)
