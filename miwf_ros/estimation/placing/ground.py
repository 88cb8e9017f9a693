"""Places the boxes of a camera that has no depth, by where their feet meet level ground."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.estimation.placing.lens import Lens
from miwf_ros.estimation.placing.transform import Transform
from miwf_ros.models.coverage import Coverage

_LEAST_HEIGHT = 0.05  # Metres. From lower down, all the ground is at the horizon.
_EDGE = 0.01  # Of the image's size. Detectors end a box that is cut off a few pixels short of the edge.
_BODY_WIDTH = 0.5  # Metres, across an adult's shoulders and arms.
_RANGES = np.concatenate([np.arange(0.0, 10.0, 0.05), np.geomspace(10.0, 1000.0, 50)])  # At which the view is tried.
_BEARINGS = np.radians(np.arange(-179.5, 180.0))


class GroundCamera:
    """A camera at one moment. It may have any roll and pitch.

    Args:
        placement: from its optical frame to the world.
        ground: the ground's z in the world.
    """

    def __init__(self, lens: Lens, placement: Transform, ground: float) -> None:
        self._lens = lens
        self._placement = placement
        self._height = float(placement.translation[2]) - ground
        if self._height < _LEAST_HEIGHT:
            raise InputError("the camera is not above the ground: check its transform, and `ground_height`")

    def places(self, boxes: Array) -> tuple[Array, Array]:
        """Where those stand whose boxes (n, 4) have these centres and sizes, in pixels.

        Returns:
            Their places (n, 2) in the world, NaN where the foot is above the horizon, and which boxes are cut off.
            One whose foot is cut off is nearer than the image's edge shows, and is placed by its width.
        """
        centres, halves = boxes[:, :2], 0.5 * np.abs(boxes[:, 2:])
        down = self._downward(centres)
        feet = centres + _to_the_border(down, halves)
        rays = self._lens.rays(feet) @ self._placement.rotation.T
        level = np.hypot(rays[:, 0], rays[:, 1])
        ranges = self._height * level / np.where(rays[:, 2] < 0.0, -rays[:, 2], np.nan)

        beyond = feet + _EDGE * self._lens.size * down
        cut_off = ~self._in_image(beyond) & np.isfinite(beyond).all(axis=1)
        if cut_off.any():
            by_width = self._ranges_by_width(centres, _to_the_border(down[:, ::-1] * [1.0, -1.0], halves))
            ranges = np.where(cut_off, np.fmin(ranges, by_width), ranges)
        return self._placement.translation[:2] + rays[:, :2] * (ranges / np.maximum(level, 1e-12))[:, None], cut_off

    def coverage(self, stated: Coverage) -> Coverage:
        """The part of the `stated` sector in which it sees the ground, to 5 cm and to a degree."""
        yaw = self._placement.sensor_pose(optical=True).yaw
        ranges = _RANGES[self._sees(_RANGES, np.array([yaw]))]
        if len(ranges) < 2 or max(ranges[0], stated.min_range) >= min(ranges[-1], stated.reach):
            raise InputError("the camera sees no ground within `reach`: check its transform, or tilt it down")
        near = max(float(ranges[0]), stated.min_range)
        far = stated.reach if ranges[-1] == _RANGES[-1] else min(float(ranges[-1]), stated.reach)
        middle = 0.5 * (near + min(far, float(ranges[-1])))
        width = math.tau * max(int(self._sees(np.array([middle]), yaw + _BEARINGS).sum()), 1) / len(_BEARINGS)
        return replace(stated, min_range=near, reach=far, field_of_view=min(width, stated.field_of_view))

    def _downward(self, pixels: Array) -> Array:
        """The way in which an upright line through each pixel runs down the image, as unit vectors (n, 2)."""
        rays = self._lens.rays(pixels)
        steps = self._lens.pixels(rays - 1e-4 * self._placement.rotation[2]) - self._lens.pixels(rays)
        return steps / np.maximum(np.hypot(steps[:, :1], steps[:, 1:]), 1e-12)

    def _ranges_by_width(self, centres: Array, to_the_side: Array) -> Array:
        left, right = (self._lens.rays(centres + sign * to_the_side) @ self._placement.rotation.T for sign in (1, -1))
        turn = left[:, 0] * right[:, 1] - left[:, 1] * right[:, 0]
        angles = np.abs(np.arctan2(turn, (left[:, :2] * right[:, :2]).sum(axis=1)))
        return 0.5 * _BODY_WIDTH / np.sin(0.5 * np.maximum(angles, 1e-6))

    def _sees(self, ranges: Array, bearings: Array) -> Array:
        """Whether the ground is in the image at these ranges and bearings in the world."""
        east, north = ranges * np.cos(bearings), ranges * np.sin(bearings)
        offsets = np.column_stack([east, north, np.full(len(east), -self._height)])
        return self._in_image(self._lens.pixels(offsets @ self._placement.rotation))

    def _in_image(self, pixels: Array) -> Array:
        return np.asarray(((pixels >= 0.0) & (pixels <= self._lens.size)).all(axis=1))


def _to_the_border(directions: Array, halves: Array) -> Array:
    """The steps (n, 2) from boxes' centres to their borders, in these directions."""
    return directions * (halves / np.maximum(np.abs(directions), 1e-12)).min(axis=1, keepdims=True)
