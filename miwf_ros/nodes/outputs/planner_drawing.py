"""Draws the planner's pictures. It runs in the worker: building and serializing many points takes milliseconds."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from nav_msgs.msg import Path
from rclpy.serialization import serialize_message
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
from miwf_ros.nodes.outputs import markers
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.team import TeamPlan
from miwf_ros.plots import colours, geometry

_MOST_OUTLINES = 20  # Beyond this, ellipses are drawn coarsely.
_UNSEEN_DOTS = 500


class Scene(NamedTuple):
    """The planner at one tick. The worker draws it."""

    header: Header
    mission: Mission
    belief: Belief
    pose: Pose
    heading: float
    speed: float
    pan: float
    plan: TeamPlan
    trail: Array
    field: RateField | None
    walls: OccupancyMap | None
    unseen: Unseen | None
    scenery: Array  # Places that the picture must take in.
    outlines: list[Array]  # Of the fence and the zones.
    author: str


def draw(scene: Scene, topics: Collection[str]) -> dict[str, bytes]:
    """A serialized message for each of the topics that has something to show."""
    targets = geometry.positions(scene.mission.task, scene.belief.means)
    view = geometry.Grid.around(np.concatenate([scene.scenery, targets, [scene.pose[:2]]]), markers.FIELD_CELLS, 0.2)
    messages: dict[str, object] = {}
    if scene.field and "information_field" in topics:
        messages["information_field"] = markers.field_message(scene.header, view, scene.field)
    if "path" in topics:
        messages["path"] = _path_message(scene.plan, scene.header)
    if "markers" in topics:
        messages["markers"] = _sketch(scene, targets, view)
    return {topic: serialize_message(message) for topic, message in messages.items()}


def _sketch(scene: Scene, targets: Array, view: geometry.Grid) -> MarkerArray:
    task = scene.mission.task
    coverage = scene.mission.coverage
    here = np.array(scene.pose[:2])
    longest_sight = view.cell * view.columns
    if coverage.reach < np.inf:  # Such a robot is watched from nearby, however large its building is.
        longest_sight = coverage.reach
        view = geometry.Grid.around(np.array([here - coverage.reach, here + coverage.reach]), markers.FIELD_CELLS)
    sketch = markers.Sketch(scene.header, view, scene.author)

    stride = 1 if len(targets) <= _MOST_OUTLINES else 4
    forecast = geometry.forecast(task, scene.belief)
    sketch.dots("estimates", targets, colours.TRACK, 4.0 if coverage.limited else 2.0)
    sketch.lines("uncertainty", geometry.ellipses(task, scene.belief)[:, ::stride], colours.TRACK)
    sketch.lines("forecast", geometry.ellipses(task, forecast)[:, ::stride], colours.FORECAST)
    sketch.dots("verified", np.zeros((0, 2)) if task.places is None else task.places[:, 0], colours.FORECAST, 6.0)
    if scene.unseen:
        sketch.dots("unseen", _resampled(scene.unseen), colours.UNSEEN, 1.5)

    sketch.lines("area", scene.outlines, colours.BOUNDARY)
    sketch.strip("region", geometry.region_outline(task), colours.REGION)
    if coverage.limited or scene.walls:
        sight = View(coverage, coverage.sensor_pose(scene.pose, scene.pan), scene.walls)
        sketch.strip("view", sight.outline(longest_sight), colours.VIEW)
    sketch.strip("trail", np.concatenate([scene.trail, [here]]), colours.ROBOT)
    sketch.dots("vehicle", here[None], colours.ROBOT, 5.0)
    share_of_speed = scene.speed and scene.speed / max(scene.mission.vehicle.speed, scene.speed)
    sketch.arrow("heading", here, scene.heading, share_of_speed, colours.ROBOT)
    sketch.strip("plan", scene.plan.places_at(scene.plan.times), colours.ROBOT)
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
