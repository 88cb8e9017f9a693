"""Notices when a localiser has corrected the robot's pose, as in a loop closure. That moves every detection alike.

A step of the pose that does not continue the last ones may be a jump, or a real jolt. The detections decide:
after a jump, they fit the tracks only if those are moved by it too.
"""

from __future__ import annotations

import math
from collections import deque
from statistics import median
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.estimation.nameless import constants
from miwf_ros.estimation.nameless.correction import gaussian
from miwf_ros.estimation.nameless.measurements import Measurements
from miwf_ros.estimation.nameless.modes import Modes
from miwf_ros.estimation.nameless.tracks import Tracks, merged
from miwf_ros.models.vehicle import Pose, wrapped


class Jump(NamedTuple):
    """The rigid motion that takes the pose that was `expected` to the one that was `given`."""

    time: float
    expected: Pose
    given: Pose

    @property
    def rotation(self) -> Array:
        turn = self.given.yaw - self.expected.yaw
        return np.array([[math.cos(turn), -math.sin(turn)], [math.sin(turn), math.cos(turn)]])

    @property
    def translation(self) -> Array:
        """After the rotation, which is about the world's origin."""
        return np.array(self.given[:2]) - self.rotation @ self.expected[:2]


class PoseJumps:
    """Follows the poses of the robot's own scans. A jump that moves no place in view by `least` metres is ignored."""

    def __init__(self, least: float, reach: float) -> None:
        self._least = least
        self._reach = reach
        self._last: tuple[float, Pose] | None = None
        self._rates: deque[tuple[float, float, float]] = deque(maxlen=3)  # The median of three ignores one jump.
        self._possible: deque[Jump] = deque(maxlen=3)

    def follow(self, pose: Pose, measurements: Measurements, tracks: Tracks, modes: Modes) -> bool:
        """If the robot's `pose` has jumped, move the tracks that the old one placed, in place, and return True."""
        if not self._may_have_jumped(measurements.time, pose) or not len(measurements.points):
            return False
        recent = np.flatnonzero(tracks.confirmed & (measurements.time - tracks.seen < constants.HIDDEN_SECONDS))
        if not len(recent):
            return False
        means, covariances = modes.planar(*merged(tracks.mode_weights, tracks.means, tracks.covariances))
        jump = self._shown_by(measurements, means[recent, :2], covariances[recent, :2, :2], tracks.seen[recent])
        if jump:
            modes.shift(tracks, recent[tracks.seen[recent] < jump.time], jump.rotation, jump.translation)
        return jump is not None

    def _may_have_jumped(self, time: float, pose: Pose) -> bool:
        while self._possible and time - self._possible[0].time > constants.JUMP_SECONDS:
            self._possible.popleft()
        last_time, last = self._last or (-math.inf, pose)
        elapsed = time - last_time
        if elapsed <= 0.0:
            return False
        self._last = time, pose
        if elapsed < constants.JUMP_SECONDS:
            rates = [median(column) for column in zip(*self._rates or [(0.0, 0.0, 0.0)], strict=True)]
            expected = Pose(*(value + elapsed * rate for value, rate in zip(last, rates, strict=True)))
            turn = wrapped(pose.yaw - last.yaw)
            self._rates.append(((pose.x - last.x) / elapsed, (pose.y - last.y) / elapsed, turn / elapsed))
            shift = math.dist(pose[:2], expected[:2]) + 0.5 * self._reach * abs(wrapped(pose.yaw - expected.yaw))
            if shift > self._least:
                self._possible.append(Jump(time, expected, pose))
        return bool(self._possible)

    def _shown_by(self, measurements: Measurements, places: Array, spreads: Array, seen: Array) -> Jump | None:
        """The jump that the scan shows, if any, given the tracks' `places`, `spreads` and times when last `seen`."""
        best, best_gain = None, math.log(constants.JUMP_ODDS)
        for jump in self._possible:
            before = seen < jump.time
            if not before.any():
                continue
            rotation = jump.rotation
            moved_places = places[before] @ rotation.T + jump.translation
            moved = _fit(measurements, moved_places, rotation @ spreads[before] @ rotation.T)
            gain = moved - _fit(measurements, places[before], spreads[before])
            if gain > best_gain:
                best, best_gain = jump, gain
        if best:
            self._possible.clear()
        return best


def _fit(measurements: Measurements, places: Array, spreads: Array) -> float:
    """The log likelihood of the detections, if each is of any of the tracks, or is false."""
    innovations = measurements.points[:, None] - places
    densities = gaussian(innovations, measurements.noises[:, None] + spreads)[0]
    background = max(measurements.sensor.calibration.clutter, 0.1) / measurements.area
    return float(np.log(background + densities.sum(axis=1)).sum())
