"""Scans of cameras, lidars and radars, from the messages that detectors publish."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import PoseArray

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.estimation.placing.stamps import Stamps
from miwf_ros.estimation.placing.transform import Transform
from miwf_ros.limits import MAX_DETECTIONS
from miwf_ros.models.coverage import Coverage
from miwf_ros.models.readings import VEHICLE, Detections
from miwf_ros.models.vehicle import Pose
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import BaseNode
from miwf_ros.nodes.inputs.frames import FramedInputs, Heard
from miwf_ros.nodes.inputs.pose import PoseInput
from miwf_ros.problem import Problem

_NO_MOUNT = Pose(0.0, 0.0)
_SILENT_PERIODS = 10.0  # A detector on the robot is named after this many, and after one second at the least.


class DetectionTopics(NamedTuple):
    kind: type
    sensors: dict[str, int]  # Each topic's sensor: a site's number, or VEHICLE.


def detection_topics(node: BaseNode, problem: Problem) -> DetectionTopics:
    """From the node's parameters. By default each of the problem's detectors has one topic."""
    detectors = problem.detectors()
    kind = _detection_type(node.options.choice("detection_type", ("PoseArray", "Detection3DArray")))
    topics = node.options.listed("detection_topics", str)
    if not topics:
        numbers = list(detectors)
        topics = ["detections" if number == VEHICLE else f"sensor_{number}/detections" for number in numbers]
    elif VEHICLE in detectors:
        numbers = [VEHICLE] * len(topics)
    else:
        numbers = list(range(len(topics)))
    numbers = node.options.one_each("detection_sensors", numbers, int)
    if unknown := set(numbers).difference(detectors):
        raise InputError(f"detection_sensors: sensor {min(unknown)} is not a detector of the problem file")
    if len(set(topics)) < len(topics):
        raise InputError("detection_topics: a topic is named twice, so its scans would count twice")
    return DetectionTopics(kind, dict(zip(topics, numbers, strict=True)))


def _detection_type(name: str) -> type:
    if name == "PoseArray":
        return PoseArray
    try:
        from vision_msgs.msg import Detection3DArray
    except ImportError:
        raise InputError("detection_type: Detection3DArray needs the package vision_msgs") from None
    return Detection3DArray


def check_scan_size(count: int) -> None:
    """Refuse a flood before any work is done on it."""
    if count > MAX_DETECTIONS:
        raise InputError(f"a scan has more detections than the limit of {MAX_DETECTIONS}, so it is dropped")


class BoxReader:
    """Reads one topic's Detection3DArray.

    Some detectors put the place in `bbox.center`. Others put it in their results, with pixels in `bbox.center`,
    and then a result of (0, 0, 0) is a failed depth.

    Args:
        classes: the class_ids that are targets. None given means all.
        min_score: a detection whose best result scores less is left out.
    """

    def __init__(self, classes: list[str], min_score: float) -> None:
        self._classes = classes
        self._min_score = min_score
        self._places_in_results = False

    def read(self, message: Any, level: bool) -> tuple[Array, list[str]]:
        """The places (detections, 3) and ids. `level` says whether the frame's x and y lie in the plane."""
        check_scan_size(len(message.detections))
        centres, results, ids = [], [], []
        for detection in message.detections:
            best = max(detection.results, key=lambda result: result.hypothesis.score, default=None)
            if self._is_wanted(best):
                centres.append(convert.xyz(detection.bbox.center.position))
                results.append(convert.xyz(best.pose.pose.position) if best else np.zeros(3))
                ids.append(detection.id)
        self._places_in_results |= bool(np.any(results))
        places = np.reshape(results if self._places_in_results else centres, (-1, 3))
        if not level:
            places[places[:, 2] == 0.0] = 0.0  # It has no depth: these are pixels.
        return places, ids

    def _is_wanted(self, best: Any) -> bool:
        if best is None:
            return not self._classes
        wanted_class = not self._classes or best.hypothesis.class_id in self._classes
        return wanted_class and not best.hypothesis.score < self._min_score


class _Source(NamedTuple):
    topic: str
    sensor: int
    coverage: Coverage
    stamps: Stamps
    boxes: BoxReader


class DetectionInput:
    """Hears the detectors' topics and `pose`, and gives each scan to `deliver` in the world frame."""

    def __init__(
        self, node: BaseNode, inputs: FramedInputs, problem: Problem, deliver: Callable[[Detections], None]
    ) -> None:
        self._node = node
        self._frames = inputs.frames
        self._sites = problem.network.sites if problem.network else ()
        self._deliver = deliver
        self._use_ids = node.options.fixed("use_detection_ids", True)
        classes = node.options.listed("detection_classes", str)
        min_score = node.options.fixed("min_score", 0.0)
        kind, sensors = detection_topics(node, problem)
        mounts = self._mounts(len(sensors))
        detectors = problem.detectors()
        self._last_heard: dict[str, float] = {}
        self._on_robot = []
        for index, (topic, sensor) in enumerate(sensors.items()):
            coverage = detectors[sensor][1]
            coverage = replace(coverage, mount=mounts[index]) if mounts else coverage
            stamps = Stamps(topic, node.warn, ordered=False)
            source = _Source(topic, sensor, coverage, stamps, BoxReader(classes, min_score))
            inputs.listen_to_all(kind, topic, partial(self._on_scan, source))
            if sensor == VEHICLE:
                self._on_robot.append(source)
        if self._on_robot:
            PoseInput(node, inputs)
            node.every(1.0, self._name_the_silent)

    def _mounts(self, count: int) -> list[Pose]:
        numbers = self._node.options.listed("detection_mounts", float)
        if len(numbers) not in (0, 3 * count) or not all(map(math.isfinite, numbers)):
            raise InputError(f"detection_mounts: must be {3 * count} numbers: x, y and yaw for each topic")
        return [Pose(*mount) for mount in np.reshape(numbers, (-1, 3)).tolist()]

    def _on_scan(self, source: _Source, heard: Heard) -> None:
        self._last_heard[source.topic] = heard.arrival
        transform = heard.transform()
        sensor_pose = self._sensor_pose(source, heard, transform)
        if isinstance(heard.message, PoseArray):
            check_scan_size(len(heard.message.poses))
            places = np.reshape([convert.xyz(pose.position) for pose in heard.message.poses], (-1, 3))
            ids: list[str] = []
        else:
            places, ids = source.boxes.read(heard.message, transform.level)
        usable = self._usable(source.topic, places)
        names = tuple(compress(ids, usable)) if self._use_ids and any(ids) else None
        points = transform.points(places[usable])
        self._deliver(Detections(heard.time(source.stamps), source.sensor, sensor_pose, points, names))

    def _sensor_pose(self, source: _Source, heard: Heard, transform: Transform) -> Pose:
        if source.sensor != VEHICLE:
            return self._sites[source.sensor].view.pose
        in_its_own_frame = heard.frame != self._frames.body and not self._frames.is_world(heard.frame)
        if in_its_own_frame and source.coverage.mount == _NO_MOUNT:
            return transform.sensor_pose()
        body = transform if heard.frame == self._frames.body else heard.locate(self._frames.body)
        return source.coverage.sensor_pose(body.pose())

    def _usable(self, topic: str, places: Array) -> Array:
        finite = (np.abs(places) < 1e12).all(axis=1)
        failed = ~places.any(axis=1)
        if not finite.all():
            self._node.warn(f"{topic}: a detection holds NaN or infinity, so it is dropped")
        if failed.any():
            self._node.warn(f"{topic}: a detection is at (0, 0, 0), as when depth fails, so it is dropped")
        return np.asarray(finite & ~failed)

    def _name_the_silent(self) -> None:
        """Other sensors' scans would hide that one has died."""
        for source in self._on_robot:
            patience = max(_SILENT_PERIODS * (source.coverage.period or 0.0), 1.0)
            if self._node.now() - self._last_heard.get(source.topic, -math.inf) > patience and self._last_heard:
                self._node.warn(f"{source.topic}: is silent; a detector must publish its empty scans too")
