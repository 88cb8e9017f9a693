"""What the planner shows in rviz."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from nav_msgs.msg import OccupancyGrid, Path
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from miwf_ros.arrays import Array
from miwf_ros.information.rate_field import RateField
from miwf_ros.models.belief import Belief
from miwf_ros.models.coverage import View
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.models.population import Unseen
from miwf_ros.models.vehicle import Pose
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import LATCHED, BaseNode
from miwf_ros.nodes.inputs.grids import grid_message
from miwf_ros.nodes.outputs import markers
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.planner import Decision, Planner
from miwf_ros.planning.team import TeamPlan
from miwf_ros.plots import geometry
from miwf_ros.problem import Problem

_TRAIL = 600
_MOST_OUTLINES = 20  # Beyond this, ellipses are drawn coarsely.
_UNSEEN_DOTS = 500
_TICK_WAIT = 0.05  # Seconds.


class _Scene(NamedTuple):
    """The planner at one tick. Nothing in it changes, so another thread can draw it."""

    header: Header
    mission: Mission
    belief: Belief
    pose: Pose
    decision: Decision
    plan: TeamPlan
    trail: Array
    field: RateField | None
    walls: OccupancyMap | None
    unseen: Unseen | None


class PlannerPictures:
    """Publishes `information_field`, `path`, `markers` and `walls`, each only while someone subscribes."""

    def __init__(self, node: BaseNode, problem: Problem, planner: Planner) -> None:
        self._node = node
        self._planner = planner
        self._scenery = geometry.scenery(problem, starts=False)
        self._outlines = geometry.outlines(problem)
        self._field = node.create_publisher(OccupancyGrid, "information_field", 1)
        self._path = node.create_publisher(Path, "path", 1)
        self._markers = node.create_publisher(MarkerArray, "markers", 1)
        self._walls = node.create_publisher(OccupancyGrid, "walls", LATCHED)
        self._shown_walls: OccupancyMap | None = None
        self._trail: deque[tuple[float, float, float]] = deque(maxlen=_TRAIL)
        self._ticked = threading.Event()
        node.paint(self._prepare, self._field, self._path, self._markers)
        node.every(1.0, self._show_walls)

    def follow(self, now: float) -> None:
        """Call it at the end of each tick. It notes where the vehicle is, every third time."""
        self._ticked.set()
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
        scene = _Scene(
            header=convert.header(self._node.now(), self._node.frame),
            mission=planner.mission,
            belief=planner.propagator.windowed.belief,
            pose=planner.dead_reckoning.pose,
            decision=planner.decision,
            plan=planner.plan(),
            trail=np.reshape(self._trail, (-1, 3))[:, 1:],
            field=planner.proposal.field,
            walls=planner.walls,
            unseen=planner.unseen,
        )
        return partial(self._draw, scene)

    def _draw(self, scene: _Scene) -> None:
        targets = geometry.positions(scene.mission.task, scene.belief.means)
        view = geometry.Grid.around(
            np.concatenate([self._scenery, targets, [scene.pose[:2]]]), markers.FIELD_CELLS, 0.2
        )
        if scene.field and self._field.get_subscription_count():
            self._field.publish(markers.field_message(scene.header, view, scene.field))
        if self._path.get_subscription_count():
            self._path.publish(_path_message(scene.plan, scene.header))
        if self._markers.get_subscription_count():
            sketch = self._sketch(scene, targets, view)
            # Publishing many points stops every other thread for milliseconds. Just after a tick, there is time.
            self._ticked.clear()
            self._ticked.wait(_TICK_WAIT)
            self._markers.publish(sketch)

    def _sketch(self, scene: _Scene, targets: Array, view: geometry.Grid) -> MarkerArray:
        task = scene.mission.task
        coverage = scene.mission.coverage
        here = np.array(scene.pose[:2])
        longest_sight = view.cell * view.columns
        if coverage.reach < np.inf:  # Such a robot is watched from nearby, however large its building is.
            longest_sight = coverage.reach
            view = geometry.Grid.around(np.array([here - coverage.reach, here + coverage.reach]), markers.FIELD_CELLS)
        sketch = markers.Sketch(scene.header, view, self._node.get_namespace())

        stride = 1 if len(targets) <= _MOST_OUTLINES else 4
        forecast = geometry.forecast(task, scene.belief)
        sketch.dots("estimates", targets, markers.SKY, 4.0 if coverage.limited else 2.0)
        sketch.lines("uncertainty", geometry.ellipses(task, scene.belief)[:, ::stride], markers.SKY)
        sketch.lines("forecast", geometry.ellipses(task, forecast)[:, ::stride], markers.GREEN)
        sketch.dots("verified", np.zeros((0, 2)) if task.places is None else task.places[:, 0], markers.GREEN, 6.0)
        if scene.unseen:
            sketch.dots("unseen", _resampled(scene.unseen), markers.PINK, 1.5)

        sketch.lines("area", self._outlines, markers.RED)
        sketch.strip("region", geometry.region_outline(task), markers.VIOLET)
        if coverage.limited or scene.walls:
            sight = View(coverage, coverage.sensor_pose(scene.pose), scene.walls)
            sketch.strip("view", sight.outline(longest_sight), markers.YELLOW)
        sketch.strip("trail", np.concatenate([scene.trail, [here]]), markers.ORANGE)
        sketch.dots("vehicle", here[None], markers.ORANGE, 5.0)
        share_of_speed = scene.decision.speed / scene.mission.vehicle.speed
        sketch.arrow("heading", here, scene.decision.heading, share_of_speed, markers.YELLOW)
        sketch.strip("plan", scene.plan.places_at(scene.plan.times), markers.WHITE)
        return sketch.message


def _path_message(plan: TeamPlan, header: Header) -> Path:
    places = plan.places_at(plan.times)
    yaws = plan.yaws
    if yaws is None:
        steps = np.gradient(places, axis=0) if len(places) > 1 else np.zeros((1, 2))
        yaws = np.arctan2(steps[:, 1], steps[:, 0])
    times = convert.seconds(header.stamp) + plan.times
    poses = [
        convert.pose_message(Pose(x, y, yaw), time, header.frame_id)
        for (x, y), yaw, time in zip(places.tolist(), yaws.tolist(), times.tolist(), strict=True)
    ]
    return Path(header=header, poses=poses)


def _resampled(unseen: Unseen) -> Array:
    """Places that stand for equal shares of the weight, so that the dots are dense where targets are likely."""
    total = np.cumsum(unseen.weights)
    if not total.any():
        return np.zeros((0, 2))
    shares = (np.arange(_UNSEEN_DOTS) + 0.5) / _UNSEEN_DOTS
    return unseen.places[np.unique(np.searchsorted(total, shares * total[-1]))]
