"""Keeps the routes up with a map that changes, at a bounded cost per scan."""

from __future__ import annotations

import math

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.estimation.nameless import constants
from miwf_ros.estimation.routes import Routes, without_outside
from miwf_ros.models.occupancy import OccupancyMap


class FloorPlan:
    """`routes` are those of a recent map. They are None until a map has had room for a person."""

    def __init__(self) -> None:
        self.routes: Routes | None = None
        self._waiting: OccupancyMap | None = None
        self._unfinished: Routes | None = None
        self._started = -math.inf
        self._floor: OccupancyMap | None = None
        self._sensor: Array | None = None  # A place where one has been.

    def offer(self, floor: OccupancyMap, at_once: bool) -> None:
        """Take in a new map: `at_once`, or else in the course of the calls of `work` that follow."""
        self._floor = self._waiting = floor
        if at_once:
            self._start(floor)
            self._extend(None)

    def stand_at(self, place: Array) -> None:
        """Note where a sensor is. The first such place tells the building from what the map shows round it."""
        is_first, self._sensor = self._sensor is None, place
        if is_first and self._floor and without_outside(self._floor, place) is not self._floor:
            self.offer(self._floor, at_once=True)

    def work(self, time: float) -> None:
        """Do one scan's share of the work on the newest map."""
        if self._unfinished:
            self._extend(constants.GOALS_PER_SCAN)
        elif self._waiting and abs(time - self._started) >= constants.REBUILD_SECONDS:
            self._started = time
            self._start(self._waiting)

    def _start(self, floor: OccupancyMap) -> None:
        floor = floor if self._sensor is None else without_outside(floor, self._sensor)
        routes = Routes(floor, np.random.default_rng(0))
        self._unfinished = routes if routes.area else None
        self._waiting = None

    def _extend(self, goals: int | None) -> None:
        if self._unfinished and self._unfinished.extend(goals):
            self.routes, self._unfinished = self._unfinished, None
