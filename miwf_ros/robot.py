"""The tracker and the planner in one object, for simulators that are not ROS."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from miwf_ros.arrays import Array, finite_array, shape_text
from miwf_ros.errors import InputError
from miwf_ros.estimation.forecasting import Forecast
from miwf_ros.models.coverage import to_world
from miwf_ros.models.readings import VEHICLE, Detections
from miwf_ros.models.vehicle import Pose
from miwf_ros.problem import Problem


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

    def forecast(self, time: float) -> Forecast:
        """Where the targets that it believes in will be at `time`: `ids`, `positions`, `covariances`, `existence`."""
        return self._tracker.forecast(_checked_time(time))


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
