"""What a search needs to know of the place. It is costly to work out, so it is kept between searches."""

from __future__ import annotations

import math

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.coverage import Coverage
from miwf_ros.models.free_space import ConfigurationSpace, FreeSpace, Part
from miwf_ros.models.grid_space import GridSpace
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.planning.search import constants
from miwf_ros.planning.search.roadmap import Roadmap
from miwf_ros.planning.search.sight import Sight
from miwf_ros.planning.strategies.strategy import PlanningState


class MapCache:
    """Call `update` before each search.

    Args:
        reach: the sensor's, and finite.
        cell: the side of a roadmap's cell.

    Attributes:
        roadmap: where the vehicle may go.
        sight: what the walls hide, if there are any.
        walls: the map that is in use, if there is one.
        inside: where the robot was when that map came.
    """

    roadmap: Roadmap
    _lasting_roadmap: Roadmap  # Without the costmap, which changes all the time.

    def __init__(self, coverage: Coverage, reach: float, cell: float) -> None:
        self._coverage = coverage
        self._reach = reach
        self._cell = cell
        self.sight: Sight | None = None
        self.inside = 0.0, 0.0
        self.walls: OccupancyMap | None = None
        self._free_space: object = None
        self._lasting_parts: list[Part] | None = None
        self._walls_time = -math.inf
        self._roadmap_time = -math.inf

    def update(self, state: PlanningState) -> None:
        """Follow the robot, and the changes of the map."""
        time = state.windowed.belief.time
        if state.walls and state.walls is not self.walls and abs(time - self._walls_time) >= constants.WALLS_PERIOD:
            self.walls, self._walls_time = state.walls, time
            self.sight = Sight(self._coverage.sight_map(state.walls), self._reach)
            self.inside = state.pose[:2]
        if self.sight:
            self.sight.stand_at(np.array(self._coverage.sensor_pose(state.pose)[:2]))
        here = np.array(state.pose[:2])
        changed = (
            state.free_space is not self._free_space and abs(time - self._roadmap_time) >= constants.ROADMAP_PERIOD
        )
        if changed or self._roadmap_time == -math.inf or self._near_edge(here):
            self._free_space, self._roadmap_time = state.free_space, time
            self.roadmap = self._lay_roadmap(state, here)

    def _near_edge(self, here: Array) -> bool:
        return np.abs(here - self.roadmap.centre).max() > constants.OFF_CENTRE * self.roadmap.half_side

    def _lay_roadmap(self, state: PlanningState, here: Array) -> Roadmap:
        parts = state.free_space.parts if state.free_space else []
        costmaps = [(part, needed) for part, needed in parts if _is_costmap(part, state.walls)]
        lasting = [part for part in parts if part not in costmaps]
        if lasting != self._lasting_parts or self._near_edge(here):
            self._lasting_parts = lasting
            # Cells that line up with the map's lose no room in a door.
            origin = np.array(state.walls.origin[:2]) if state.walls else np.zeros(2)
            corner = origin + self._cell * (np.round((here - origin) / self._cell) - constants.NODES_PER_SIDE)
            room = ConfigurationSpace(lasting).clearance if lasting else _open_room
            self._lasting_roadmap = Roadmap(room, corner, self._cell, constants.COMFORT_CELLS * self._cell)
        roadmap = self._lasting_roadmap
        for costmap, needed in costmaps:
            assert isinstance(costmap, GridSpace)
            # Its distance changes sign at a cell's edge, and counts from the cell's middle.
            roadmap = roadmap.within(ConfigurationSpace([(costmap, needed)]).clearance, 2.0 * costmap.resolution)
        return roadmap


def _is_costmap(part: FreeSpace, walls: OccupancyMap | None) -> bool:
    """Outdoors none counts as one, since nodes are so far apart there that a route could jump an obstacle."""
    return walls is not None and isinstance(part, GridSpace) and part.source is not walls


def _open_room(points: Array) -> Array:
    return np.full(points.shape[:-1], np.inf)
