"""The tracker and the planner in one object, for simulators that are not ROS."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from miwf_ros.arrays import Array, finite_array, shape_text
from miwf_ros.errors import InputError
from miwf_ros.estimation.entering.forecast import Entries
from miwf_ros.estimation.nameless.forecasting import Forecast
from miwf_ros.models.coverage import to_world
from miwf_ros.models.readings import VEHICLE, Detections
from miwf_ros.models.region import Region
from miwf_ros.models.vehicle import Pose, Velocity
from miwf_ros.planning.planner import Planner
from miwf_ros.planning.settings import PlannerSettings
from miwf_ros.problem import Problem

_CALLS_REMEMBERED = 10


class Robot:
    """One vehicle with a detector. It has no threads and no clock: the same calls give the same results.

    Args:
        problem: from `load_problem`. Its vehicle's sensor is `range_bearing` or `position`.
        warn: called with the reason whenever a detection or a scan is dropped.
    """

    def __init__(self, problem: Problem, warn: Callable[[str], None] = lambda text: None) -> None:
        self._mission = problem.need(problem.mission, "vehicle")
        if VEHICLE not in problem.detectors():
            raise InputError(f"{problem.path}: vehicle.sensor: a Robot needs `range_bearing` or `position`")
        self._tracker = problem.make_tracker(warn=warn)
        self._problem = problem
        self._warn = warn
        self._planner: Planner | None = None  # Made at the first command, since tracking needs none.
        self._command_times: deque[float] = deque(maxlen=_CALLS_REMEMBERED)
        self._scanned = False  # Since the last command.
        self._mission_start = problem.planner.mission_start if problem.planner.mission_start >= 0.0 else None

    def observe(self, time: float, pose: ArrayLike, detections: ArrayLike, ids: Sequence[object] | None = None) -> None:
        """Take in one scan. An empty one is news too. Scans may come late and out of order.

        Args:
            time: when the scan was taken, in seconds.
            pose: the vehicle's (x, y, yaw) at that time, in the world frame.
            detections: (n, 2), in metres ahead and to the left of that pose, wherever the sensor is mounted.
            ids: one for each detection, if the sensor has them. None or an empty text means that it has none.
        """
        carrier = _checked_pose(pose)
        local = _checked_detections(detections)
        # Failed depth comes as zeros. Beside a mounted sensor, the tracker could no longer tell.
        local = np.where(local.any(axis=1, keepdims=True) & np.isfinite(local), local, np.nan)
        sensor_pose = self._mission.coverage.sensor_pose(carrier)
        names = _checked_ids(ids, len(local))
        self._tracker.update(Detections(_checked_time(time), VEHICLE, sensor_pose, to_world(carrier, local), names))
        self._scanned = True
        if self._mission_start is None and math.isfinite(self._tracker.time):
            self._mission_start = self._tracker.time

    def command(self, time: float, pose: ArrayLike) -> Velocity:
        """The safe command (x, y, turn_rate) for the vehicle at this `pose`, to hold until the next call.

        For a differential drive or a fixed-wing, x is forward and y is 0. For a holonomic vehicle, x and y are
        in the world frame. It stops if no scan has come for `belief_timeout`. Call it at a steady rate:
        that rate is measured, and the scans' own is assumed until then.
        """
        now = _checked_time(time)
        carrier = _checked_pose(pose)
        planner = self._planner_for(now)
        if self._scanned and math.isfinite(self._tracker.time):
            planner.receive_belief(self._tracker.belief(), now)
            planner.receive_unseen(self._tracker.unseen(), now)
        self._scanned = False
        planner.receive_pose(now, carrier, now)
        return planner.tick(now).velocity

    def forecast(self, time: float) -> Forecast:
        """Where the targets that it believes in will be at `time`: `ids`, `positions`, `covariances`, `existence`."""
        return self._tracker.forecast(_checked_time(time))

    def entries(self, time: float) -> Entries:
        """Who will enter the region during the window, as seen from `time`, which is now.

        It has `ids`, `positions`, `probabilities`, `times` (n, 3), `shares` and `unseen`.
        A fixed window counts from the first scan, or from `planner.mission_start`.
        """
        now = _checked_time(time)
        origin = now if self._mission_start is None else self._mission_start
        return self._tracker.entries(self._mission.task, now, origin)

    def set_region(self, corners: ArrayLike | None) -> None:
        """Guard the polygon with these corners (n, 2), in the world frame. With None, all targets count alike.

        A bad polygon raises InputError, and the old one stays.
        """
        region = None if corners is None else Region(corners)
        self._mission = replace(self._mission, task=self._mission.task.with_region(region))
        if self._planner:
            self._planner.receive_region(region)

    def _planner_for(self, now: float) -> Planner:
        """The planner, told how often it is really asked, since a safe speed depends on that."""
        if self._planner is None:
            self._planner = Planner(self._mission, self._settings(self._mission.coverage.period or 0.1), self._warn)
        if not self._command_times or now != self._command_times[-1]:
            self._command_times.append(now)
        period = float(np.median(np.diff(self._command_times))) if len(self._command_times) > 1 else 0.0
        if period > 0.0 and not 0.8 < period * self._planner.settings.rate < 1.2:
            with suppress(InputError):  # Refused while the vehicle is too fast for it. The next call tries again.
                self._planner.configure(self._mission, self._settings(period))
        return self._planner

    def _settings(self, period: float) -> PlannerSettings:
        return self._problem.planner.stepped(period, 3.0)


def _checked_time(time: float) -> float:
    seconds = finite_array(time, "time")
    if seconds.ndim:
        raise InputError(f"time: must be one number, not {shape_text(seconds)}")
    return float(seconds)


def _checked_pose(pose: ArrayLike) -> Pose:
    parts = finite_array(pose, "pose")
    if parts.shape != (3,):
        raise InputError(f"pose: must be (x, y, yaw), not {shape_text(parts)}")
    return Pose(*parts.tolist())


def _checked_detections(detections: ArrayLike) -> Array:
    try:
        points = np.asarray(detections, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError("detections: must be numbers, in rows of two") from None
    if points.size and (points.ndim != 2 or points.shape[1] != 2):
        raise InputError(f"detections: must be n × 2, ahead and to the left, not {shape_text(points)}")
    return points.reshape(-1, 2)


def _checked_ids(ids: Sequence[object] | None, count: int) -> tuple[str, ...] | None:
    if ids is None:
        return None
    if isinstance(ids, str) or not hasattr(ids, "__len__") or len(ids) != count:
        raise InputError(f"ids: must be a list with one for each of the {count} detections")
    return tuple("" if name is None else str(name) for name in ids)
