"""Takes out of a scan what cannot be a target, counts it, and says when a detector's output cannot be right."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from miwf_ros.arrays import Array
from miwf_ros.estimation.nameless import constants
from miwf_ros.models.coverage import Coverage, to_local
from miwf_ros.models.detection_model import BODY_RADIUS, DetectionModel
from miwf_ros.models.readings import VEHICLE, Detections
from miwf_ros.models.vehicle import Vehicle

COUNTS = ("dropped_detections", "own_body_detections", "doubled_detections", "detections_out_of_view")

_NOT_A_PLACE = "a detection is NaN, infinite or (0, 0, 0), so it is dropped"
_TOO_FAR = "a detection is over ten times `reach` away, so it is dropped: are its units metres?"
_NO_DEPTH = "every detection is NaN or (0, 0, 0): depth has failed, or someone is too near for it"
_WRONG_UNITS = "every detection is over ten times `reach` away: its units may be millimetres or pixels, not metres"
_TINY_UNITS = "every detection is within 5 cm of the sensor: its units may be kilometres, not metres"
_BESIDE_ROBOT = "something keeps being detected right beside the robot: if it is part of it, raise `vehicle.radius`"
_WRONG_FRAME = "every detection is far outside `field_of_view`: check that value, the detections' frame and `mount`"
_FROZEN = "the detections stay exactly the same while the robot moves: the camera or the detector has frozen"


class Screen:
    """Screens the scans of all sensors. Faults are those of the vehicle's own.

    Args:
        vehicle: the size and speed of this robot and its team-mates, if there is one.
        people: whether the targets are people, of whom no two can be in one place.
        counts: gains each of `COUNTS`.
    """

    def __init__(
        self, vehicle: Vehicle | None, people: bool, counts: Counter[str], warn: Callable[[str], None]
    ) -> None:
        self._radius = vehicle.radius if vehicle else 0.0
        self._speed = vehicle.speed if vehicle else 0.0
        self._people = people
        self._counts = counts
        self._warn = warn
        self._robots: deque[tuple[float, float, float]] = deque(maxlen=64)  # Times and places.
        self._signs: Counter[str] = Counter()  # Of each fault: the scans in a row that have shown it.
        self._last_sign = -math.inf
        self._scans_beside = 0
        self._last_scan: tuple[Array, Array] | None = None  # Its detections, in the sensor's frame and in the world's.

    def fault(self, time: float) -> str:
        """Why the vehicle's detector cannot be trusted, or nothing. Wrong units stay wrong when nobody is in view."""
        is_recent = time - self._last_sign < constants.FAULT_SECONDS
        for fault, scans in self._signs.items():
            if scans >= constants.SCANS_TO_FAULT and (is_recent or fault in (_WRONG_UNITS, _TINY_UNITS)):
                return fault
        return ""

    def locate_robot(self, time: float, x: float, y: float) -> None:
        """Note where this robot or a team-mate is, so that it is not taken for a target."""
        self._robots.append((time, x, y))

    def screened(self, scan: Detections, sensor: DetectionModel) -> Detections:
        """The scan with its usable detections only. One of a vehicle must have its `carrier`."""
        if scan.carrier:
            self.locate_robot(scan.time, *scan.carrier[:2])
        if not len(scan.points):
            return scan
        ranges = np.hypot(*(scan.points - scan.pose[:2]).T)
        is_place = (ranges > 1e-9) & (ranges < 1e12)
        too_far = is_place & (ranges > constants.IMPOSSIBLE_REACHES * sensor.coverage.reach)
        for reason, dropped in ((_NOT_A_PLACE, ~is_place), (_TOO_FAR, too_far)):
            if dropped.any():
                self._counts["dropped_detections"] += int(dropped.sum())
                self._warn(reason)
        scan = _only(scan, is_place & ~too_far)
        sign = "" if len(scan.points) else _WRONG_UNITS if too_far.any() else _NO_DEPTH
        if len(scan.points) and ranges[is_place & ~too_far].max() < constants.IMPOSSIBLE_RANGE:
            sign = _TINY_UNITS
        scan = self._without_robots(scan, sensor)
        if scan.sensor == VEHICLE and not scan.from_mate and (sign or len(scan.points)):
            self._note_sign(scan.time, sign or self._oddity(scan, sensor.coverage))
            self._watch_beside(scan)
        return self._without_doubles(scan) if self._people and len(scan.points) > 1 else scan

    def _note_sign(self, time: float, sign: str) -> None:
        """One scan that looks right clears every fault."""
        if not sign:
            self._signs.clear()
            return
        if not self.fault(time) and time - self._last_sign > constants.FAULT_SECONDS:
            self._signs.clear()
        self._signs[sign] += 1
        self._last_sign = time

    def _watch_beside(self, scan: Detections) -> None:
        """A part that sticks out beyond the radius is taken for a person, and holds the robot still."""
        gap = np.hypot(*(scan.points - (scan.carrier or scan.pose)[:2]).T).min(initial=np.inf) - self._radius
        self._scans_beside = self._scans_beside + 1 if gap < BODY_RADIUS else max(self._scans_beside - 1, 0)
        if gap < BODY_RADIUS and self._scans_beside > constants.FIRST_COUNT:
            self._warn(_BESIDE_ROBOT)

    def _oddity(self, scan: Detections, coverage: Coverage) -> str:
        """The fault that a scan of usable detections is a sign of, or nothing."""
        local = to_local(scan.pose, scan.points)
        bearings = np.abs(np.arctan2(local[:, 1], local[:, 0]))
        if bearings.min() > 0.5 * coverage.field_of_view + constants.IMPOSSIBLE_BEARING:
            return _WRONG_FRAME
        last = self._last_scan
        if last is None or last[0].shape != local.shape or np.abs(last[0] - local).max() > 1e-6:
            self._last_scan = local, scan.points
            return ""
        return _FROZEN if np.abs(last[1] - scan.points).max() > constants.WALKED_FROM else ""

    def _without_robots(self, scan: Detections, sensor: DetectionModel) -> Detections:
        """The scan's own carrier is placed exactly. Another robot is placed only as well as any detection."""
        if not (self._radius and self._robots and len(scan.points)):
            return scan
        robots = np.array(self._robots)
        ages = np.abs(robots[:, 0] - scan.time)
        others = ages < constants.ROBOT_MEMORY
        on_robot = np.zeros(len(scan.points), dtype=bool)
        if scan.carrier:
            on_robot = np.hypot(*(scan.points - scan.carrier[:2]).T) <= self._radius
            others &= np.hypot(*(robots[:, 1:] - scan.carrier[:2]).T) > 2.0 * self._radius + self._speed * ages
        if others.any():
            noises = sensor.noise(scan.points - scan.pose[:2])
            margins = np.minimum(3.0 * np.sqrt(noises[:, 0, 0] + noises[:, 1, 1]), constants.SAME_BODY)
            on_robot |= cdist(scan.points, robots[others, 1:]).min(axis=1) <= self._radius + margins
        self._counts["own_body_detections"] += int(on_robot.sum())
        return _only(scan, ~on_robot)

    def _without_doubles(self, scan: Detections) -> Detections:
        """Detections on one body become one: the surest, or their middle. Different ids keep them apart."""
        near = np.triu(cdist(scan.points, scan.points) < constants.SAME_BODY, 1)
        if not near.any():
            return scan
        points, kept = scan.points.copy(), np.ones(len(near), dtype=bool)
        ids = list(scan.ids or [""] * len(near))
        for first, second in zip(*near.nonzero(), strict=True):
            if not (kept[first] and kept[second]) or (ids[first] and ids[second] and ids[first] != ids[second]):
                continue
            lead = 0.0 if scan.scores is None else scan.scores[first] - scan.scores[second]
            surer, other = (second, first) if lead < 0.0 else (first, second)
            if not abs(lead) > 0.0:
                points[surer] = 0.5 * (points[first] + points[second])
            ids[surer] = ids[surer] or ids[other]
            kept[other] = False
        self._counts["doubled_detections"] += int((~kept).sum())
        return _only(scan._replace(points=points, ids=scan.ids and tuple(ids)), kept)


def _only(scan: Detections, kept: Array) -> Detections:
    if kept.all():
        return scan
    ids = scan.ids and tuple(name for name, is_kept in zip(scan.ids, kept, strict=True) if is_kept)
    return scan._replace(points=scan.points[kept], ids=ids, scores=None if scan.scores is None else scan.scores[kept])
