"""One detector's topic: from its messages to scans in the world frame."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import compress
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.estimation.placing.frames import Frames
from miwf_ros.estimation.placing.ground import GroundCamera
from miwf_ros.estimation.placing.stamps import Stamps, on_our_clock
from miwf_ros.estimation.placing.transform import FrameError, Transform
from miwf_ros.models.coverage import Coverage
from miwf_ros.models.readings import Detections
from miwf_ros.models.vehicle import Pose, wrapped
from miwf_ros.nodes.inputs.camera_info import CameraInfoInput
from miwf_ros.nodes.inputs.detection_filter import FAILED_DEPTH, NOT_FINITE, OFF_THE_GROUND, DetectionFilter
from miwf_ros.nodes.inputs.detection_readers import BoxReader, Listed, Reader
from miwf_ros.nodes.inputs.detector_watch import DetectorWatch, SilentDetectorWatch
from miwf_ros.nodes.inputs.frames import Heard

Locate = Callable[[str], Transform]  # From any frame to the world, at a scan's time. It raises FrameError.

_NO_MOUNT = Pose(0.0, 0.0)
_MOST_DISAGREEMENT = 0.35  # Radians, between tf and a head's angle.


class Corrections(NamedTuple):
    """What parameters say of every topic's messages."""

    scale: Array  # (3,). Multiplies places, or pixels.
    delay: float  # Seconds by which stamps are late.
    use_ids: bool
    ground_height: float


class _Placed(NamedTuple):
    points: Array  # (detections, 2), in the world frame.
    unusable: dict[str, Array]  # Which have no place, by cause.
    cut_off: Array | None = None


@dataclass
class DetectorTopic:
    """Reads, places and filters each message, and tells the `watch` of it."""

    name: str
    sensor: int
    coverage: Coverage
    site: Pose | None  # Where it is, if it is a fixed sensor.
    frames: Frames
    corrections: Corrections
    reader: Reader
    filter: DetectionFilter
    watch: DetectorWatch
    stamps: Stamps
    camera_info: CameraInfoInput | None  # Given if its messages hold boxes in an image.
    pan_at: Callable[[float], float] | None = None  # Given if it rides on the head. It raises FrameError.
    camera_coverage: Coverage | None = None  # What that camera was last found to see.
    cut_off: int = 0  # How many boxes have been placed by their width.
    _frame: str | None = None  # Of its last message.
    _lean_to_z: float = 0.0  # How much more its detections have lain along its frame's z than along its x.

    def scan(self, heard: Heard) -> Detections:
        """The scan that a message holds. If that raises, nothing has been counted."""
        locate = cache(heard.locate)
        try:
            listed = self.reader.read(heard.message)
            frame = heard.frame if hasattr(heard.message, "header") else self.frames.body
            if self.camera_info:
                frame = self.camera_info.calibration().frame or frame
            if self.pan_at and self._is_its_own(frame):
                self.frames.turning = frame
            if self.camera_info:
                placed = self._place_boxes(listed, self._camera(frame, locate))
            else:
                placed = self._place_points(listed, frame, locate)
            taken = heard.stamp if heard.stamp and on_our_clock(heard.stamp, heard.arrival) else heard.arrival
            pose = self._sensor_pose(frame, locate, taken - self.corrections.delay)
        except InputError as error:
            self.watch.refused(heard.arrival, str(error))
            raise
        self._frame = frame
        time = max(heard.time(self.stamps) - self.corrections.delay, 0.0)
        self.watch.used(heard.arrival, time)
        kept = self.filter.keep(listed, placed.unusable, heard.arrival)
        if placed.cut_off is not None:
            self.cut_off += int(placed.cut_off[kept].sum())
        ids = tuple(compress(listed.ids, kept))
        scores = listed.scores[kept]
        return Detections(
            time,
            self.sensor,
            pose,
            placed.points[kept],
            ids=ids if self.corrections.use_ids and any(ids) else None,
            scores=scores if len(scores) and np.isfinite(scores).all() else None,
            coverage=self.camera_coverage,
            carrier=self._carrier(time, heard.arrival),
        )

    def empty_scans(self, now: float) -> list[Detections]:
        """Those that its silence stands for, if it is silent when it sees nobody."""
        if not isinstance(self.watch, SilentDetectorWatch):
            return []
        scans = []
        for time in self.watch.empty_scans(now):
            try:
                scans.append(self._empty_scan(time))
            except InputError as error:
                self.watch.refused(-math.inf, str(error))
            else:
                self.watch.used_empty(now, time)
        return scans

    def _empty_scan(self, time: float) -> Detections:
        def locate(frame: str) -> Transform:
            return self.frames.locate(frame or self.frames.world, time, time)

        frame = self.frames.body if self._frame is None else self._frame
        if self.camera_info:
            frame = self.camera_info.calibration().frame or frame
            self._camera(frame, locate)
        pose = self._sensor_pose(frame, locate, time)
        carrier = self._carrier(time, time)
        return Detections(time, self.sensor, pose, np.zeros((0, 2)), coverage=self.camera_coverage, carrier=carrier)

    def _carrier(self, time: float, arrival: float) -> Pose | None:
        """The robot's pose. The problem's mount would give a wrong one for a sensor that has its own."""
        try:
            return None if self.site else self.frames.locate(self.frames.body, time, arrival).pose()
        except FrameError:
            return None

    def _camera(self, frame: str, locate: Locate) -> GroundCamera:
        assert self.camera_info
        calibration = self.camera_info.calibration()
        placement = locate(frame).compose(calibration.to_frame)
        camera = GroundCamera(calibration.lens, placement, self.corrections.ground_height)
        self.camera_coverage = camera.coverage(self.coverage)
        return camera

    def _place_boxes(self, listed: Listed, camera: GroundCamera) -> _Placed:
        finite = _is_finite(listed.places)
        points, cut_off = camera.places(np.where(finite[:, None], listed.places, 0.0) * self.corrections.scale[0])
        return _Placed(points, {NOT_FINITE: ~finite, OFF_THE_GROUND: ~_is_finite(points)}, cut_off)

    def _place_points(self, listed: Listed, header_frame: str, locate: Locate) -> _Placed:
        finite = _is_finite(listed.places)
        places = np.where(finite[:, None], listed.places, 0.0) * self.corrections.scale
        failed = np.asarray(~places.any(axis=1))
        frames = np.array([name.lstrip("/") or header_frame for name in listed.frames or [""] * len(places)])
        points = np.zeros((len(places), 2))
        for frame in set(frames[~failed].tolist()):
            transform, rows = locate(frame), frames == frame
            if isinstance(self.reader, BoxReader) and (_is_optical(frame) or not transform.level):
                failed |= rows & (places[:, 2] == 0.0)  # It has no depth: these are pixels.
            points[rows] = transform.points(places[rows])
        own = places[~failed & (frames == header_frame)] if len(places) else places
        self._lean_to_z += float(np.sign(own[:, 2] - own[:, 0]).sum())
        return _Placed(points, {NOT_FINITE: ~finite, FAILED_DEPTH: failed})

    def _sensor_pose(self, frame: str, locate: Locate, time: float) -> Pose:
        if self.site:
            return self.site
        in_its_own_frame = self._is_its_own(frame)
        if in_its_own_frame and self.coverage.mount == _NO_MOUNT and not self.pan_at:
            return self._pose_by_tf(frame, locate)
        pan = self.pan_at(time) if self.pan_at else 0.0
        pose = self.coverage.sensor_pose(locate(self.frames.body).pose(), pan)
        if not (in_its_own_frame and self.pan_at):
            return pose
        by_tf = self._pose_by_tf(frame, locate)
        if abs(wrapped(by_tf.yaw - pose.yaw)) > _MOST_DISAGREEMENT:
            raise InputError(
                f"tf has {frame!r} looking another way than the head's angle says: check `pan_joint`, `pan_inverted` "
                "and the yaw of `vehicle.mount`"
            )
        return by_tf if self.coverage.mount == _NO_MOUNT else pose

    def _is_its_own(self, frame: str) -> bool:
        return frame != self.frames.body and not self.frames.is_world(frame)

    def _pose_by_tf(self, frame: str, locate: Locate) -> Pose:
        transform = locate(frame)
        if self.camera_info or _is_optical(frame):
            return transform.sensor_pose(optical=True)
        # A camera on its side may look along either axis. Its detections lie ahead of it.
        return transform.sensor_pose(self._lean_to_z > 0.0 if self._lean_to_z and not transform.level else None)


def _is_finite(rows: Array) -> Array:
    return np.asarray((np.abs(rows) < 1e12).all(axis=1))


def _is_optical(frame: str) -> bool:
    """REP 103 marks a frame whose z is ahead by its name."""
    return "optical" in frame.lower()
