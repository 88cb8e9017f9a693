"""Live maps and costmaps."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from geometry_msgs.msg import Quaternion
from nav_msgs.msg import OccupancyGrid

from miwf_ros.errors import InputError
from miwf_ros.estimation.placing.transform import Transform
from miwf_ros.models.occupancy import OCCUPIED, UNKNOWN, OccupancyMap, check_map_size
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import BaseNode
from miwf_ros.nodes.inputs.frames import FramedInputs, Heard
from miwf_ros.problem import Problem


class GridInput:
    """Hears the topic that the parameter `NAME_topic` gives. Each grid that differs from the last goes to `deliver`.

    The topic is NAME by default if the problem has a map or a search, and else none: most robots have a map,
    and it must not steer one whose problem says nothing of walls.

    Attributes:
        on_each: set it to hear of every grid, changed or not, with its stamp.
        grid: the last good one. At first, what is given.
        topic: its name, or an empty text.
    """

    def __init__(
        self,
        node: BaseNode,
        inputs: FramedInputs,
        problem: Problem,
        name: str,
        deliver: Callable[[OccupancyMap], None],
        grid: OccupancyMap | None = None,
    ) -> None:
        self.grid = grid
        self.on_each: Callable[[OccupancyMap, float], None] = lambda grid, stamp: None
        self._node = node
        self._deliver = deliver
        self.topic = node.options.fixed(f"{name}_topic", name if problem.walls or problem.population else "")
        if self.topic:
            inputs.listen(OccupancyGrid, self.topic, self._on_grid)

    def is_awaited(self) -> bool:
        """Whether there is no grid yet, although someone publishes one."""
        if self.grid or not self.topic:
            return False
        return self._node.count_publishers(self._node.resolve_topic_name(self.topic)) > 0

    def _on_grid(self, heard: Heard) -> None:
        grid = grid_from(heard.message, heard.transform())
        if not (self.grid and _are_alike(grid, self.grid)):
            self._deliver(grid)
            self.grid = grid
        self.on_each(grid, heard.stamp or heard.arrival)


def grid_from(message: OccupancyGrid, to_world: Transform) -> OccupancyMap:
    """The grid, with its origin in the world frame."""
    info = message.info
    check_map_size(info.height, info.width)
    if len(message.data) != info.width * info.height:
        raise InputError(f"has {len(message.data)} cells, not its width × height, {info.width} × {info.height}")
    cells = np.asarray(message.data, dtype=np.int8).reshape(info.height, info.width)
    if cells.size and not UNKNOWN <= cells.min() <= cells.max() <= OCCUPIED:
        raise InputError("a cell is outside -1 to 100")
    unset = info.origin.orientation == Quaternion(w=0.0)
    orientation = Quaternion(w=1.0) if unset else info.origin.orientation
    with np.errstate(invalid="ignore"):
        origin = to_world.compose(convert.transform_from(info.origin.position, orientation))
    if not (origin.level and origin.rotation[2, 2] > 0.0):
        raise InputError("does not lie flat, with its z up")
    return OccupancyMap(cells, info.resolution, origin.pose())


def grid_message(grid: OccupancyMap, time: float, frame: str) -> OccupancyGrid:
    """The inverse of `grid_from`."""
    origin = convert.pose_message(grid.origin, time, frame)
    message = OccupancyGrid(header=origin.header)
    message.data.frombytes(grid.cells.ravel().data)
    message.info.height, message.info.width = grid.cells.shape
    message.info.resolution = float(grid.resolution)
    message.info.origin = origin.pose
    return message


def _are_alike(one: OccupancyMap, other: OccupancyMap) -> bool:
    same_place = np.allclose([*one.origin, one.resolution], [*other.origin, other.resolution], rtol=0.0, atol=1e-6)
    return same_place and np.array_equal(one.cells, other.cells)
