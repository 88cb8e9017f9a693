"""Scans of cameras, lidars and radars, from the messages that detectors publish."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from rcl_interfaces.msg import ParameterDescriptor

from miwf_ros.errors import InputError
from miwf_ros.estimation.placing.stamps import Stamps
from miwf_ros.models.coverage import Coverage
from miwf_ros.models.readings import VEHICLE, Detections
from miwf_ros.models.vehicle import Pose
from miwf_ros.nodes.base import BaseNode
from miwf_ros.nodes.inputs.camera_info import CameraInfoInput
from miwf_ros.nodes.inputs.detection_filter import DetectionFilter, tally
from miwf_ros.nodes.inputs.detection_readers import FIELD_PARAMETERS, ImageBoxReader, detection_type, make_reader
from miwf_ros.nodes.inputs.detector_topic import Corrections, DetectorTopic
from miwf_ros.nodes.inputs.detector_watch import DetectorWatch, SilentDetectorWatch
from miwf_ros.nodes.inputs.frames import FramedInputs, Heard
from miwf_ros.nodes.inputs.pan import PanInput
from miwf_ros.nodes.inputs.pose import PoseInput
from miwf_ros.problem import Problem

_USUAL_PERIOD = 0.1  # Seconds between the scans of a detector that states none.
_LONGEST_DELAY = 5.0  # Seconds. The poses that place a scan are kept for twice as long.
_SILENCE_CHECK_PERIOD = 0.05


class DetectionTopics(NamedTuple):
    kind: type
    sensors: dict[str, int]  # Each topic's sensor: a site's number, or VEHICLE.


def detection_topics(node: BaseNode, problem: Problem) -> DetectionTopics:
    """From the node's parameters. By default each of the problem's detectors has one topic."""
    detectors = problem.detectors()
    kind = detection_type(node.options.fixed("detection_type", "PoseArray"))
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


def scan_patience(coverage: Coverage) -> float:
    """The seconds for which a detector may be silent, unless `detection_timeout` says otherwise."""
    return max(1.0, 3.0 * coverage.period) if coverage.period else 2.0


class DetectionInput:
    """Hears the detectors' topics and `pose`, and gives each scan to `deliver` in the world frame, with its topic."""

    def __init__(
        self, node: BaseNode, inputs: FramedInputs, problem: Problem, deliver: Callable[[Detections, str], None]
    ) -> None:
        self._node = node
        self._frames = inputs.frames
        self._deliver = deliver
        self._now = -math.inf
        kind, sensors = detection_topics(node, problem)
        self._topics = _make_topics(node, inputs, problem, kind, sensors)
        for topic in self._topics:
            inputs.listen_to_all(kind, topic.name, partial(self._on_message, topic), topic.corrections.delay)
        if VEHICLE in sensors.values():
            PoseInput(node, inputs)
            if problem.mission and problem.mission.vehicle.pan:
                on_the_head = next(topic for topic in self._topics if topic.sensor == VEHICLE)
                on_the_head.pan_at = PanInput(node, inputs, problem.mission).at
        if any(isinstance(topic.watch, SilentDetectorWatch) for topic in self._topics):
            node.every(_SILENCE_CHECK_PERIOD, self._fill_silences)
        node.every(1.0, self._voice_doubts)

    def fault(self, tracked_until: float) -> str:
        """Why the robot's own detectors cannot be trusted, or nothing. `tracked_until` is the newest scan's time."""
        now = self._see_clock()
        own = (topic for topic in self._topics if topic.sensor == VEHICLE)
        faults = {topic.name: topic.filter.fault(now) or topic.watch.fault(now, tracked_until) for topic in own}
        return "; ".join(f"{name}: {fault}" for name, fault in faults.items() if fault)

    def figures(self) -> dict[str, object]:
        """For diagnostics. Counts are since the start, over all topics."""
        filters = [topic.filter for topic in self._topics]
        figures: dict[str, object] = {
            "filtered_out": tally(sum((each.dropped for each in filters), Counter[str]())),
            "other_classes": tally(sum((each.other_classes for each in filters), Counter[str]())),
        }
        for topic in self._topics:
            if isinstance(topic.watch, SilentDetectorWatch):
                weaker = "only its publisher, so a detector that hangs looks like an empty room: set heartbeat_topics"
                figures[f"{topic.name} is checked by"] = topic.watch.heartbeat or weaker
            if seen := topic.camera_coverage:
                sector = f"field_of_view: {seen.field_of_view:.2f}, min_range: {seen.min_range:.2f}"
                figures[f"{topic.name} sees"] = f"{sector}, reach: {seen.reach:.3g}"
                figures[f"{topic.name} cut off"] = topic.cut_off
        return figures

    def _see_clock(self) -> float:
        now = self._node.now()
        if now < self._now:
            for topic in self._topics:
                topic.watch.reset()
        self._now = now
        return now

    def _on_message(self, topic: DetectorTopic, heard: Heard) -> None:
        now = self._see_clock()
        self._pass_on(topic, topic.scan(heard), now)

    def _fill_silences(self) -> None:
        now = self._see_clock()
        self._frames.see_clock(now)
        for topic in self._topics:
            for scan in topic.empty_scans(now):
                self._pass_on(topic, scan, now)

    def _pass_on(self, topic: DetectorTopic, scan: Detections, now: float) -> None:
        """A scan that a fault has emptied would tell the tracker, and the team, that nobody is there."""
        if not topic.filter.fault(now):
            self._deliver(scan, topic.name)

    def _voice_doubts(self) -> None:
        """Of what does not stop the robot."""
        now = self._see_clock()
        for topic in self._topics:
            doubts = [topic.filter.doubt(), topic.filter.fault(now) if topic.site else ""]
            seen = topic.camera_coverage
            if seen and topic.coverage.field_of_view > 1.1 * seen.field_of_view:  # Planners go by the problem file.
                doubts.append(
                    f"the camera sees less than the problem says; set field_of_view: {seen.field_of_view:.1f}"
                )
            for doubt in filter(None, doubts):
                self._node.warn(f"{topic.name}: {doubt}")


def _make_topics(
    node: BaseNode, inputs: FramedInputs, problem: Problem, kind: type, sensors: dict[str, int]
) -> list[DetectorTopic]:
    """From the node's parameters."""
    options = node.options
    fields = {name: path for name in FIELD_PARAMETERS if (path := options.fixed(name, ""))}
    skipped_states = options.listed("skipped_states", str)
    classes = options.listed("detection_classes", str)
    min_score = _min_score(node)
    if "place_field" in fields and classes and "class_field" not in fields:
        raise InputError("detection_classes: needs `class_field`, which says where the message has its classes")
    if "place_field" in fields and min_score > 0.0 and "score_field" not in fields:
        raise InputError("min_score: needs `score_field`, which says where the message has its scores")
    corrections = _corrections(node)
    timeout = options.fixed("detection_timeout", 0.0)
    if not 0.0 <= timeout < math.inf:
        raise InputError(f"detection_timeout: must be 0 or more, not {timeout:g}")
    mounts = _mounts(node, len(sensors))
    heartbeats = options.one_each("heartbeat_topics", [""] * len(sensors), str)
    info_topics = options.one_each("camera_info_topics", [_beside(name, "camera_info") for name in sensors], str)
    rectified = options.fixed("boxes_rectified", False)

    topics = []
    detectors = problem.detectors()
    for index, (name, sensor) in enumerate(sensors.items()):
        coverage = replace(detectors[sensor][1], mount=mounts[index]) if mounts else detectors[sensor][1]
        patience = timeout or scan_patience(coverage)
        reader = make_reader(kind, fields, skipped_states)
        is_plain_camera = isinstance(reader, ImageBoxReader)
        period = coverage.period or _USUAL_PERIOD
        watch = DetectorWatch(period, patience)
        if coverage.silent_when_empty and _silence_is_news(node, problem, sensor, heartbeats[index]):
            watch = SilentDetectorWatch(node, name, kind, heartbeats[index], period, patience)
        topics.append(
            DetectorTopic(
                name=name,
                sensor=sensor,
                coverage=coverage,
                site=problem.network.sites[sensor].view.pose if problem.network and sensor != VEHICLE else None,
                frames=inputs.frames,
                corrections=corrections,
                reader=reader,
                filter=DetectionFilter(classes, min_score, patience, partial(_warn_of, node, name)),
                watch=watch,
                stamps=Stamps(name, node.warn, ordered=False),
                camera_info=CameraInfoInput(node, info_topics[index], rectified) if is_plain_camera else None,
            )
        )
    return topics


def _min_score(node: BaseNode) -> float:
    """Its default reads 0, but drops nothing: some detectors' scores are logits, which may be negative."""
    is_set = node.declare_parameter("min_score", None, ParameterDescriptor(dynamic_typing=True)).value is not None
    node.undeclare_parameter("min_score")
    value = node.options.fixed("min_score", 0.0)
    return value if is_set else -math.inf


def _corrections(node: BaseNode) -> Corrections:
    options = node.options
    y_sign = -1.0 if options.fixed("flip_detection_y", False) else 1.0
    scale = options.positive("detection_scale", 1.0) * np.array([1.0, y_sign, 1.0])
    delay = options.fixed("detection_delay", 0.0)
    if not abs(delay) <= _LONGEST_DELAY:
        raise InputError(f"detection_delay: must be in seconds, and at most {_LONGEST_DELAY:g}, not {delay:g}")
    ground_height = options.fixed("ground_height", 0.0)
    if not math.isfinite(ground_height):
        raise InputError(f"ground_height: must be a finite number, not {ground_height:g}")
    return Corrections(scale, delay, options.fixed("use_detection_ids", True), ground_height)


def _mounts(node: BaseNode, count: int) -> list[Pose]:
    numbers = node.options.listed("detection_mounts", float)
    if len(numbers) not in (0, 3 * count) or not all(map(math.isfinite, numbers)):
        raise InputError(f"detection_mounts: must be {3 * count} numbers: x, y and yaw for each topic")
    return [Pose(*mount) for mount in np.reshape(numbers, (-1, 3)).tolist()]


def _silence_is_news(node: BaseNode, problem: Problem, sensor: int, heartbeat: str) -> bool:
    """A fixed sensor that is switched off is silent too, and only a heartbeat tells that from an empty room."""
    if sensor == VEHICLE or heartbeat:
        return True
    if problem.scheduled or problem.schedule:
        advice = "silent_when_empty: sensors that are switched on and off need `heartbeat_topics`"
        node.options.advice += [] if advice in node.options.advice else [advice]
        return False
    return not (problem.network and problem.network.sites[sensor].out_of_service)


def _beside(topic: str, name: str) -> str:
    """The topic of this `name` in another's namespace."""
    namespace, slash, _ = topic.rpartition("/")
    return namespace + slash + name


def _warn_of(node: BaseNode, topic: str, text: str) -> None:
    node.warn(f"{topic}: {text}")
