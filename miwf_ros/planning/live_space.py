"""The free space as it stands now: the mission's polygons and map, or a live map, and a live costmap."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial

from miwf_ros.arrays import Array
from miwf_ros.models.coverage import Coverage
from miwf_ros.models.free_space import ConfigurationSpace, Part
from miwf_ros.models.grid_space import GridSpace
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.models.vehicle import Pose
from miwf_ros.planning.mission import Mission
from miwf_ros.workers import JobSlot

_QUICK_CELLS = 100_000  # A grid of this size takes a few milliseconds, which is less than a wait for the worker.

_Prepare = Callable[[OccupancyMap], GridSpace | None]


def edge_margin(mission: Mission, period: float) -> float:
    """How far the vehicle's middle keeps from polygons. Half a tick's travel keeps even a point off the edge itself."""
    margin = mission.area.margin if mission.area else 0.0
    return margin + mission.vehicle.radius + 0.5 * mission.vehicle.speed * period


class _LiveGrid:
    """The free space of the latest grid that has been prepared. Of those that wait, only the newest is kept."""

    def __init__(self, name: str, prepare: _Prepare, worker: Executor) -> None:
        self.space: GridSpace | None = None
        self.job: JobSlot[GridSpace | None] = JobSlot(worker, f"preparing the {name}")
        self._prepare = prepare
        self._newest: OccupancyMap | None = None
        self._is_waiting = False

    def receive(self, grid: OccupancyMap) -> None:
        self._newest = grid
        self._is_waiting = True

    def update(self) -> None:
        self._collect()
        grid = self._newest
        if grid is None or not self.job.is_free or not (self._is_waiting or self.job.failure):
            return
        self._is_waiting = False
        if grid.cells.size <= _QUICK_CELLS:
            self.job.drop()
            self.space = self._prepare(grid)
        else:
            self.job.start(_prepare_anew, self._prepare, grid.cells, grid.resolution, grid.origin)
            self._collect()

    def _collect(self) -> None:
        if job := self.job.collect():
            self.space = job.result()


def _prepare_map(coverage: Coverage, walls: OccupancyMap) -> GridSpace:
    _ = coverage.sight_map(walls).blocked  # The map keeps it, so no tick has to work it out.
    return GridSpace.of_map(walls)


def _prepare_anew(prepare: _Prepare, cells: Array, resolution: float, origin: Pose) -> GridSpace | None:
    """A map that the worker makes comes back with all that was worked out of it. One that it was given would not."""
    return prepare(OccupancyMap(cells, resolution, origin))


class LiveSpace:
    """Large grids are prepared on the `worker`, and the last ones serve meanwhile."""

    def __init__(self, walls: OccupancyMap | None, coverage: Coverage, worker: Executor) -> None:
        self.map = _LiveGrid("map", partial(_prepare_map, coverage), worker)
        self.costmap = _LiveGrid("costmap", GridSpace.of_costmap, worker)
        self.map.space = _prepare_map(coverage, walls) if walls else None
        self._made_from: tuple[object, ...] = ()
        self._space: ConfigurationSpace | None = None

    @property
    def walls(self) -> OccupancyMap | None:
        """The map that is in use."""
        return self.map.space.source if self.map.space else None

    @property
    def failure(self) -> str:
        """Why the newest map or costmap could not be prepared, or an empty text. It is tried again."""
        return self.map.job.failure or self.costmap.job.failure

    def current(self, mission: Mission, period: float) -> ConfigurationSpace | None:
        """Where the mission's vehicle may be, or None if anywhere. It is the same object until something changes."""
        self.map.update()
        self.costmap.update()
        made_from = (mission.area, self.map.space, self.costmap.space, edge_margin(mission, period), mission.map_margin)
        if made_from != self._made_from:
            self._made_from = made_from
            parts: list[Part] = []
            for grid in filter(None, (self.map.space, self.costmap.space)):
                body = max(mission.vehicle.radius + grid.allowance, grid.least_radius)
                parts.append((grid, body + mission.map_margin))
            if mission.area:
                parts.append((mission.area, edge_margin(mission, period)))
            self._space = ConfigurationSpace(parts) if parts else None
        return self._space
