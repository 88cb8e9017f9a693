"""What a tracker can tell a planner of the robot's own detector, beyond the tracks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.detection_model import Calibration


class DetectorReport(NamedTuple):
    """The detector as it now stands."""

    fault: str = ""  # Why it cannot be trusted, with the likely cause. The robot stops while there is one.
    close_detections: Array = np.zeros((0, 2))  # Where detections keep coming near the robot, with no track.
    calibration: Calibration | None = None  # None if the problem's values stand.
