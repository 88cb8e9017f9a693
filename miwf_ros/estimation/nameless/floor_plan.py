"""Keeps the routes up with a map that changes, at a bounded cost per scan."""

from __future__ import annotations

import math

import numpy as np

from miwf_ros.estimation.routes import Routes
from miwf_ros.models.occupancy import OccupancyMap

_REBUILD_SECONDS = 5.0  # SLAM sends maps more often than they are worth working through.
_GOALS_PER_SCAN = 8


class FloorPlan:
    """`routes` are those of a recent map. They are None until a map has had room for a person."""

    def __init__(self) -> None:
        self.routes: Routes | None = None
        self._waiting: OccupancyMap | None = None
        self._unfinished: Routes | None = None
        self._started = -math.inf

    def offer(self, floor: OccupancyMap, at_once: bool) -> None:
        """Take in a new map: `at_once`, or else in the course of the calls of `work` that follow."""
        self._waiting = floor
        if at_once:
            self._start(floor)
            self._extend(None)

    def work(self, time: float) -> None:
        """Do one scan's share of the work on the newest map."""
        if self._unfinished:
            self._extend(_GOALS_PER_SCAN)
        elif self._waiting and abs(time - self._started) >= _REBUILD_SECONDS:
            self._started = time
            self._start(self._waiting)

    def _start(self, floor: OccupancyMap) -> None:
        routes = Routes(floor, np.random.default_rng(0))
        self._unfinished = routes if routes.area else None
        self._waiting = None

    def _extend(self, goals: int | None) -> None:
        if self._unfinished and self._unfinished.extend(goals):
            self.routes, self._unfinished = self._unfinished, None
