"""A network of fixed sensors, and the rules on switching them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.models.coverage import Coverage, View
from miwf_ros.models.detectors import Detector
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.models.population import Population
from miwf_ros.models.sensors import Sensor, UnitSensor
from miwf_ros.models.vehicle import Pose


@dataclass(frozen=True)
class Site:
    """One fixed sensor.

    Attributes:
        position: x and y.
        sensor: what it measures, and with what noise.
        coverage: what it can see.
        battery: the most intervals in which it may be on. None means no limit.
        always_on: it is on in every interval, and counts among the active ones.
        out_of_service: it is never on.
        yaw: the way that it faces, in radians from +x.
        walls: what blocks its sight.
    """

    position: tuple[float, float]
    sensor: Sensor
    coverage: Coverage = field(default_factory=Coverage)
    battery: int | None = None
    always_on: bool = False
    out_of_service: bool = False
    yaw: float = 0.0
    walls: OccupancyMap | None = None

    def __post_init__(self) -> None:
        if self.battery is not None and self.battery < 0:
            raise InputError(f"battery: must be 0 or more, not {self.battery}")
        if self.always_on and self.out_of_service:
            raise InputError("always_on: cannot hold for a sensor that is out_of_service")

    @cached_property
    def view(self) -> View:
        """What it sees from where it stands."""
        return View(self.coverage, Pose(*self.position, self.yaw), self.walls)

    @property
    def can_miss(self) -> bool:
        """Whether it is more than one of the paper's sensors with a reach, so that plans must allow for chance."""
        narrow = self.coverage.field_of_view < math.tau
        unsure = self.coverage.detection_probability < 1.0
        return narrow or unsure or self.walls is not None or isinstance(self.sensor, Detector)

    def in_view(self, points: Array, times: Array | None = None) -> Array:
        """Which of the points (..., 2) it sees, (...). It keeps still, so their `times` do not matter."""
        if not (self.coverage.limited or self.walls):
            return np.ones(points.shape[:-1], dtype=bool)
        return self.view.contains(points)

    def sees(self, states: Array, position: tuple[int, int] | None) -> Array:
        """Which of the targets (..., n) are in view, given the states that are their x and y."""
        if position is None:
            return np.ones(states.shape[:-1], dtype=bool)
        return self.in_view(states[..., list(position)])

    def rows(self, sensor: UnitSensor, means: Array, position: tuple[int, int] | None) -> Array:
        """This site's whitened C, (targets, readings, n), at the `means` (targets, n): zero for those out of view."""
        return sensor.rows(np.array(self.position), means) * self.sees(means, position)[:, None, None]

    def expected_rows(self, sensor: UnitSensor, means: Array, position: tuple[int, int] | None) -> Array:
        """The same, weakened by its share of misses. That is right only over many scans."""
        return math.sqrt(self.coverage.detection_probability) * self.rows(sensor, means, position)

    def restricted(self, battery: int | None, always_on: bool, out_of_service: bool) -> Site:
        """The same sensor under other rules. It shares this one's view, which is slow to work out."""
        site = replace(self, battery=battery, always_on=always_on, out_of_service=out_of_service)
        vars(site)["view"] = self.view
        return site


@dataclass(frozen=True)
class Network:
    """Sites, counted from 0, of which `active` are on at a time. A `population` means that targets are people."""

    sites: Sequence[Site]
    active: int
    population: Population | None = None

    def __post_init__(self) -> None:
        if not 1 <= self.active <= len(self.sites):
            raise InputError(f"active: must be from 1 to the number of sensors ({len(self.sites)}), not {self.active}")
        if len({tuple(site.sensor.states) for site in self.sites}) > 1:
            raise InputError("sensors: must all read the same states")

    @cached_property
    def can_miss(self) -> bool:
        """Whether any of its sites can."""
        return any(site.can_miss for site in self.sites)

    @property
    def positions(self) -> Array:
        """(sites, 2)."""
        return np.array([site.position for site in self.sites], dtype=float)

    @property
    def states(self) -> Array:
        """The states that the sensors read."""
        return np.array(self.sites[0].sensor.states)
