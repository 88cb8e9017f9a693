"""What the planner shows in rviz."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

import numpy as np
from nav_msgs.msg import OccupancyGrid, Path
from visualization_msgs.msg import MarkerArray

from miwf_ros.arrays import plane
from miwf_ros.models.vehicle import Pose
from miwf_ros.nodes import convert, markers
from miwf_ros.nodes.base import BaseNode
from miwf_ros.planning.planner import Planner
from miwf_ros.plots import geometry
from miwf_ros.problem import Problem

_TRAIL = 600
_MOST_OUTLINES = 20  # Beyond this, ellipses are drawn coarsely.


class PlannerPictures:
    def __init__(self, node: BaseNode, problem: Problem, planner: Planner) -> None:
        self._node, self._planner = node, planner
        self._scenery, self._outlines = geometry.scenery(problem, starts=False), geometry.outlines(problem)
        self._field = node.create_publisher(OccupancyGrid, "information_field", 1)
        self._path = node.create_publisher(Path, "path", 1)
        self._markers = node.create_publisher(MarkerArray, "markers", 1)
        self._trail: deque[tuple[float, float, float]] = deque(maxlen=_TRAIL)
        node.paint(self._prepare, self._field, self._path, self._markers)

    def follow(self, now: float) -> None:
        """Note where the vehicle is, every third tick."""
        if self._trail and now < self._trail[-1][0]:
            self._trail.clear()
        due = not self._trail or now - self._trail[-1][0] > 2.5 / self._planner.settings.rate
        if due and self._planner.decision.status.healthy:
            self._trail.append((now, *self._planner.dead_reckoning.pose[:2]))

    def _prepare(self) -> Callable[[], None] | None:
        planner, now, frame = self._planner, self._node.now(), self._node.frame
        windowed, field, decision, mission = (
            planner.propagator.windowed,
            planner.proposal.field,
            planner.decision,
            planner.mission,
        )
        if windowed is None:
            return None
        here, plan, trail = (
            np.array(planner.dead_reckoning.pose[:2]),
            planner.plan(),
            np.reshape(self._trail, (-1, 3))[:, 1:],
        )

        def draw() -> None:
            header, task, belief = convert.header(now, frame), mission.task, windowed.belief
            places = geometry.positions(task, belief.means)
            view = geometry.Grid.around(np.concatenate([self._scenery, places, [here]]), markers.FIELD_CELLS, 0.2)
            if field and self._field.get_subscription_count():
                self._field.publish(markers.field_message(header, view, field))
            if self._path.get_subscription_count():
                yaws = np.angle(np.gradient(plan.places)) if len(plan.places) > 1 else [0.0]
                steps = zip(plane(plan.places).tolist(), yaws, plan.times.tolist(), strict=True)
                poses = [convert.pose_message(Pose(x, y, yaw), now + time, frame) for (x, y), yaw, time in steps]
                self._path.publish(Path(header=header, poses=poses))
            if self._markers.get_subscription_count():
                sketch = markers.Sketch(header, view, self._node.get_namespace())
                stride = 1 if len(places) <= _MOST_OUTLINES else 4
                sketch.dots("estimates", places, markers.SKY, 2.0)
                sketch.lines("uncertainty", geometry.ellipses(task, belief)[:, ::stride], markers.SKY)
                sketch.lines(
                    "forecast", geometry.ellipses(task, geometry.forecast(task, belief))[:, ::stride], markers.GREEN
                )
                sketch.dots(
                    "verified", np.zeros((0, 2)) if task.places is None else task.places[:, 0], markers.GREEN, 6.0
                )
                sketch.lines("area", self._outlines, markers.RED)
                sketch.strip("trail", np.concatenate([trail, [here]]), markers.ORANGE)
                sketch.dots("vehicle", here[None], markers.ORANGE, 5.0)
                sketch.arrow("heading", here, decision.heading, decision.speed / mission.vehicle.speed, markers.YELLOW)
                self._markers.publish(sketch.message)

        return draw
