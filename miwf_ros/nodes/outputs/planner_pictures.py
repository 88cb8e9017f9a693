"""What the planner shows in rviz."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import partial

import numpy as np
from nav_msgs.msg import OccupancyGrid, Path
from visualization_msgs.msg import MarkerArray

from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import LATCHED, BaseNode
from miwf_ros.nodes.inputs.grids import grid_message
from miwf_ros.nodes.outputs.planner_drawing import Scene, draw
from miwf_ros.planning.planner import Planner
from miwf_ros.plots import geometry
from miwf_ros.problem import Problem

_TRAIL = 600


class PlannerPictures:
    """Publishes `information_field`, `path`, `markers` and `walls`, each only while someone subscribes."""

    def __init__(self, node: BaseNode, problem: Problem, planner: Planner, worker: Executor) -> None:
        self._worker = worker
        self._node = node
        self._planner = planner
        self._scenery = geometry.scenery(problem, starts=False)
        self._outlines = geometry.outlines(problem)
        kinds = {"information_field": OccupancyGrid, "path": Path, "markers": MarkerArray}
        self._publishers = {topic: node.create_publisher(kind, topic, 1) for topic, kind in kinds.items()}
        self._walls = node.create_publisher(OccupancyGrid, "walls", LATCHED)
        self._shown_walls: OccupancyMap | None = None
        self._trail: deque[tuple[float, float, float]] = deque(maxlen=_TRAIL)
        node.paint(self._prepare, *self._publishers.values())

    def follow(self, now: float) -> None:
        """Call it at the end of each tick. It notes where the vehicle is, every third time."""
        self._show_walls()  # A large map takes milliseconds to publish. Just after a tick, there is time.
        if self._trail and now < self._trail[-1][0]:
            self._trail.clear()
        due = not self._trail or now - self._trail[-1][0] > 2.5 / self._planner.settings.rate
        if due and self._planner.decision.status.healthy:
            self._trail.append((now, *self._planner.dead_reckoning.pose[:2]))

    def _show_walls(self) -> None:
        walls = self._planner.walls
        if walls and walls is not self._shown_walls and self._walls.get_subscription_count():
            self._walls.publish(grid_message(walls, self._node.now(), self._node.frame))
            self._shown_walls = walls

    def _prepare(self) -> Callable[[], None] | None:
        planner = self._planner
        if planner.propagator.windowed is None:
            return None
        scene = Scene(
            header=convert.header(self._node.now(), self._node.frame),
            mission=planner.mission,
            belief=planner.propagator.windowed.belief,
            pose=planner.dead_reckoning.pose,
            heading=planner.decision.heading,
            speed=planner.decision.speed,
            pan=planner.pan,
            plan=planner.plan(with_pan=False),
            trail=np.reshape(self._trail, (-1, 3))[:, 1:],
            field=planner.proposal.field,
            walls=planner.walls,
            unseen=planner.unseen,
            scenery=self._scenery,
            outlines=self._outlines,
            author=self._node.get_namespace(),
        )
        topics = [topic for topic, publisher in self._publishers.items() if publisher.get_subscription_count()]
        return partial(self._publish, self._worker.submit(draw, scene, topics))

    def _publish(self, drawing: Future[dict[str, bytes]]) -> None:
        for topic, message in drawing.result().items():
            self._publishers[topic].publish(message)
