"""The tracker and the planner in one object, for simulators that are not ROS."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from miwf_ros.arrays import Array, finite_array, shape_text
from miwf_ros.errors import InputError
from miwf_ros.estimation.entering.forecast import Entries
from miwf_ros.estimation.nameless.forecasting import Forecast
from miwf_ros.models.chosen import Chosen
from miwf_ros.models.coverage import to_world
from miwf_ros.models.detector_report import DetectorReport
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.models.readings import VEHICLE, Detections
from miwf_ros.models.region import Region
from miwf_ros.models.vehicle import Pose, Velocity
from miwf_ros.planning.planner import Planner
from miwf_ros.planning.settings import PlannerSettings
from miwf_ros.planning.status import Status
from miwf_ros.problem import Problem

_CALLS_REMEMBERED = 10
_SILENT_PERIODS = 2.5  # A detector that is only a little late is not silent.
_MOST_DISORDER = 2.0  # Seconds. A scan that is older than the newest by more is from a clock that has gone back.


class State(NamedTuple):
    """What a robot is doing."""

    name: str  # Such as SEARCHING, WATCHING or BLIND.
    reason: str  # In words, as the planner node's diagnostics have it.
    healthy: bool  # False if it lacks something, and so has stopped.


class Plan(NamedTuple):
    """A robot's expected path, in the world frame."""

    times: Array  # (n,), on the caller's clock.
    places: Array  # (n, 2)
    yaws: Array  # (n,): where it faces, with its head's angle if it has one.


class Whereabouts(NamedTuple):
    """Weighted particles in the world frame."""

    places: Array  # (n, 2)
    weights: Array  # (n,): the number of targets that each stands for.


class Robot:
    """One vehicle with a detector. It has no threads and no clock: the same calls give the same results.

    Args:
        problem: from `load_problem`. Its vehicle's sensor is `range_bearing` or `position`.
        warn: called with the reason whenever input is dropped, and at each command for which it must stop.

    Attributes:
        pan_command: after `command`, the angle that the head should turn to. It is 0 without `vehicle.pan`.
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
        self._has_news = False  # Since the last command.
        self._commanded: tuple[float, Pose] | None = None  # The last command's time and pose.
        self._own_scan_arrival = -math.inf
        self._last_filled = -math.inf
        self._head = self._mission.vehicle.pan
        self.pan_command = self._head.rest if self._head else 0.0
        self._pan = -math.inf, self.pan_command  # The head's angle as it is now reckoned, after its time.
        self._newest_own_scan = -math.inf
        self._mission_start = problem.planner.mission_start if problem.planner.mission_start >= 0.0 else None

    def observe(
        self,
        time: float,
        pose: ArrayLike,
        detections: ArrayLike,
        ids: Sequence[object] | None = None,
        scores: ArrayLike | None = None,
        pan: float = 0.0,
    ) -> None:
        """Take in one scan. An empty one is news too. Scans may come late and out of order.

        A scan from a pose far from the one that `command` was last given is taken to be a team-mate's.

        Args:
            time: when the scan was taken, in seconds.
            pose: the vehicle's (x, y, yaw) at that time, in the world frame.
            detections: (n, 2), in metres ahead and to the left of that pose, wherever the sensor is mounted.
            ids: one for each detection, if the sensor has them. None or an empty text means that it has none.
            scores: one for each detection, if the sensor has them. Higher is surer, on any scale.
            pan: the head's angle at that time, in radians to the left. Detections stay in the body's frame.
        """
        taken, carrier, pan = _checked_time(time), _checked_pose(pose), self._checked_pan(pan)
        local = _checked_detections(detections)
        # Failed depth comes as zeros. Beside a mounted sensor, the tracker could no longer tell.
        local = np.where(local.any(axis=1, keepdims=True) & np.isfinite(local), local, np.nan)
        scan = Detections(
            time=taken,
            sensor=VEHICLE,
            pose=self._mission.coverage.sensor_pose(carrier, pan),
            points=to_world(carrier, local),
            ids=_checked_ids(ids, len(local)),
            scores=_checked_scores(scores, len(local)),
            from_mate=self._is_elsewhere(taken, carrier),
            carrier=carrier,
        )
        self._update(scan)
        if not scan.from_mate:
            self._own_scan_arrival = max(taken, self._commanded[0] if self._commanded else taken)
            if not 0.0 < self._newest_own_scan - taken < _MOST_DISORDER:
                self._newest_own_scan, self._pan = taken, (taken, pan)

    def command(self, time: float, pose: ArrayLike) -> Velocity:
        """The safe command (x, y, turn_rate) for the vehicle at this `pose`, to hold until the next call.

        For a differential drive or a fixed-wing, x is forward and y is 0. For a holonomic vehicle, x and y are
        in the world frame. It stops if no scan has come for `belief_timeout`. Call it at a steady rate:
        that rate is measured, and the scans' own is assumed until then.
        """
        now = _checked_time(time)
        carrier = _checked_pose(pose)
        planner = self._planner_for(now)
        self._commanded = now, carrier
        self._tracker.locate_robot(now, carrier)
        pan = self._reckon_pan(now)
        self._fill_silence(now, carrier, pan)
        if self._has_news and math.isfinite(self._tracker.time):
            planner.receive_belief(self._tracker.belief(), now)
            planner.receive_unseen(self._tracker.unseen(), now)
            planner.receive_report(self._report(now, planner.settings.belief_timeout), now)
        self._has_news = False
        planner.receive_pose(now, carrier, now)
        planner.receive_pan(now, pan, now)
        decision = planner.tick(now)
        self.pan_command = self.pan_command if decision.pan is None else decision.pan
        if not (decision.status.healthy or decision.status is Status.NO_BELIEF):
            self._warn(f"the robot stops: {planner.reason}")
        return decision.velocity

    def diagnostics(self) -> dict[str, float | str]:
        """What the tracker node's diagnostics would hold: counts, and under `learnt` the detector's keys."""
        return self._tracker.figures()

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

    def follow(self, id: str | None = None, *, place: ArrayLike | None = None) -> str | None:
        """From now on only one target matters. With neither argument, all do again.

        Args:
            id: one that `forecast` has reported, or one that the detector will give.
            place: (x, y) in the world frame, for whoever is there.

        Returns:
            The id under which `forecast` reports it.
        """
        name = self._tracker.follow(id, place)
        self._mission = replace(self._mission, task=self._mission.task.with_targets(None))
        if self._planner:
            self._planner.receive_targets(None)
        self._has_news = True
        return name

    def chosen(self) -> Chosen | None:
        """The target that is followed: its `id`, `sighting`, `probability`, `position`, `velocity` and `covariance`."""
        return self._tracker.chosen()

    def set_map(self, cells: ArrayLike, resolution: float, origin: ArrayLike = (0.0, 0.0, 0.0)) -> None:
        """Use this map in place of the last. A bad one raises InputError, and the old one stays.

        Args:
            cells: (rows, columns), as in an OccupancyGrid: 0 is free, 100 occupied and −1 unknown. Rows go up in y.
            resolution: the side of a cell, in metres.
            origin: the (x, y, yaw) of the first cell's corner.
        """
        walls = OccupancyMap(
            _checked_cells(cells), _checked_number(resolution, "resolution"), _checked_pose(origin, "origin")
        )
        self._tracker.set_walls(walls)
        self._mission = replace(self._mission, walls=walls)
        if self._planner:
            self._planner.receive_map(walls)

    def state(self) -> State:
        """What it was doing at the last `command`, and why."""
        if self._planner is None:
            return State(Status.NO_POSE.name, Status.NO_POSE.value, False)
        status = self._planner.decision.status
        return State(status.name, self._planner.reason, status.healthy)

    def plan(self) -> Plan:
        """Where it expected to go at the last `command`: `times`, `places` and `yaws`. It is empty before the first."""
        if self._planner is None or self._commanded is None:
            return Plan(np.zeros(0), np.zeros((0, 2)), np.zeros(0))
        now, pose = self._commanded
        plan = self._planner.plan()
        return Plan(
            now + plan.times, plan.places, np.full(len(plan.times), pose.yaw) if plan.yaws is None else plan.yaws
        )

    def unseen(self) -> Whereabouts:
        """Where the targets that are out of sight may be. While one is followed, it is that one alone."""
        unseen = self._tracker.unseen()
        particles = unseen.chosen or unseen
        return Whereabouts(particles.places.copy(), particles.weights.copy())

    def set_region(self, corners: ArrayLike | None) -> None:
        """Guard the polygon with these corners (n, 2), in the world frame. With None, all targets count alike.

        A bad polygon raises InputError, and the old one stays.
        """
        region = None if corners is None else Region(corners)
        self._mission = replace(self._mission, task=self._mission.task.with_region(region))
        if self._planner:
            self._planner.receive_region(region)

    def _update(self, scan: Detections) -> None:
        self._tracker.update(scan)
        self._has_news = True
        if self._mission_start is None and math.isfinite(self._tracker.time):
            self._mission_start = self._tracker.time

    def _is_elsewhere(self, time: float, carrier: Pose) -> bool:
        """Whether this robot cannot have been at the `carrier`'s place at that time."""
        if self._commanded is None:
            return False
        then, pose = self._commanded
        vehicle = self._mission.vehicle
        return math.dist(pose[:2], carrier[:2]) > max(2.0 * vehicle.radius, 0.5) + 2.0 * vehicle.speed * abs(
            time - then
        )

    def _checked_pan(self, pan: float) -> float:
        angle = _checked_number(pan, "pan")
        try:
            return self._head.reading(angle, self._pan[1]) if self._head else angle
        except InputError as error:
            raise InputError(f"pan: {error}") from None

    def _reckon_pan(self, now: float) -> float:
        """The head's angle is known from the last scan only. Since then it has followed its command."""
        then, pan = self._pan
        if self._head and len(self._command_times) > 1 and now > then:
            pan = self._head.followed(pan, self.pan_command, now - then, self._mission.vehicle.response_time)
        self._pan = now, pan
        return pan

    def _fill_silence(self, now: float, carrier: Pose, pan: float) -> None:
        """With `silent_when_empty`, each scan that has not come was an empty one."""
        coverage = self._mission.coverage
        period = coverage.period or 0.0
        is_silent = not 0.0 <= now - self._own_scan_arrival < _SILENT_PERIODS * period
        if coverage.silent_when_empty and is_silent and not 0.0 <= now - self._last_filled < 0.9 * period:
            self._last_filled = now
            sensor = coverage.sensor_pose(carrier, pan)
            self._update(Detections(now, VEHICLE, sensor, np.zeros((0, 2)), carrier=carrier))

    def _report(self, now: float, timeout: float) -> DetectorReport:
        """Team-mates' scans keep the belief fresh, but do not show what is in front of this robot."""
        report = self._tracker.report()
        if now - self._own_scan_arrival > timeout and not self._mission.coverage.silent_when_empty:
            return report._replace(fault="no recent scan was taken from this robot's own pose")
        return report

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
    return _checked_number(time, "time")


def _checked_number(value: float, name: str) -> float:
    number = finite_array(value, name)
    if number.ndim:
        raise InputError(f"{name}: must be one number, not {shape_text(number)}")
    return float(number)


def _checked_pose(pose: ArrayLike, name: str = "pose") -> Pose:
    parts = finite_array(pose, name)
    if parts.shape != (3,):
        raise InputError(f"{name}: must be (x, y, yaw), not {shape_text(parts)}")
    return Pose(*parts.tolist())


def _checked_cells(cells: ArrayLike) -> Array:
    grid = finite_array(cells, "cells")
    if grid.ndim != 2:
        raise InputError(f"cells: must be rows × columns, not {shape_text(grid)}")
    if ((grid < -1) | (grid > 100) | (grid != grid.round())).any() or np.asarray(cells).dtype == bool:
        raise InputError("cells: must be whole numbers from 0 (free) to 100 (occupied), or −1 (unknown)")
    return grid


def _checked_detections(detections: ArrayLike) -> Array:
    try:
        points = np.asarray(detections, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError("detections: must be numbers, in rows of two") from None
    if points.size and (points.ndim != 2 or points.shape[1] != 2):
        raise InputError(f"detections: must be n × 2, ahead and to the left, not {shape_text(points)}")
    return points.reshape(-1, 2)


def _checked_scores(scores: ArrayLike | None, count: int) -> Array | None:
    """NaN or None means that a detection has no score."""
    if scores is None:
        return None
    try:
        values = np.asarray(scores, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError("scores: must be numbers") from None
    if values.shape != (count,):
        raise InputError(f"scores: must be a list with one for each of the {count} detections")
    return values


def _checked_ids(ids: Sequence[object] | None, count: int) -> tuple[str, ...] | None:
    if ids is None:
        return None
    if isinstance(ids, str) or not hasattr(ids, "__len__") or len(ids) != count:
        raise InputError(f"ids: must be a list with one for each of the {count} detections")
    return tuple("" if name is None else str(name) for name in ids)
