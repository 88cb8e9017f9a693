"""A plain camera's calibration."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from sensor_msgs.msg import CameraInfo

from miwf_ros.estimation.placing.lens import Lens
from miwf_ros.estimation.placing.transform import FrameError, Transform
from miwf_ros.nodes.base import BaseNode


class Calibration(NamedTuple):
    lens: Lens
    frame: str  # The camera's optical one.
    to_frame: Transform  # From the image's own axes, which rectification may have turned.


def calibration_from(message: CameraInfo, rectified: bool) -> Calibration:
    """For the pixels of the image as it is published: after its region of interest and its binning."""
    region = message.roi
    binning = np.array([max(message.binning_x, 1), max(message.binning_y, 1)])
    size = np.array([region.width or message.width, region.height or message.height]) / binning
    matrix = np.array(message.p).reshape(3, 4)[:, :3] if rectified else np.array(message.k).reshape(3, 3)
    matrix[:2, 2] -= region.x_offset, region.y_offset
    matrix[:2] /= binning[:, None]
    lens = Lens(size, matrix) if rectified else Lens(size, matrix, message.distortion_model, list(message.d))
    turn = np.reshape(message.r, (3, 3)).T if rectified and np.any(message.r) else np.eye(3)
    return Calibration(lens, message.header.frame_id.lstrip("/"), Transform(turn, np.zeros(3)))


class CameraInfoInput:
    """Hears one CameraInfo topic. `rectified` says whether the boxes come from the rectified image."""

    def __init__(self, node: BaseNode, topic: str, rectified: bool) -> None:
        self._topic = topic
        self._rectified = rectified
        self._message: CameraInfo | None = None
        self._calibration: Calibration | None = None
        node.listen(CameraInfo, topic, self._on_info)

    def calibration(self) -> Calibration:
        """The newest.

        Raises:
            FrameError: there is none yet.
        """
        if self._calibration is None:
            raise FrameError(f"waits for a calibrated CameraInfo on {self._topic}")
        return self._calibration

    def _on_info(self, message: CameraInfo) -> None:
        if self._message is not None:
            self._message.header.stamp = message.header.stamp
        if message != self._message:  # It comes with every image, and seldom changes.
            self._calibration = calibration_from(message, self._rectified)
            self._message = message
