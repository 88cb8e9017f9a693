"""What a tracker can tell a planner of the robot's own detector, beyond the tracks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array


class DetectorReport(NamedTuple):
    """The detector as it stands at `time`. Places are in the world frame."""

    time: float
    fault: str = ""  # Why it cannot be trusted, with the likely cause. The robot stops while there is one.
    close_detections: Array = np.zeros((0, 2))  # Where detections keep coming near the robot, tracked or not.
