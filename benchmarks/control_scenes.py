"""The problems and the maps on which the control loop is timed."""

import numpy as np

from miwf_ros.models.occupancy import OCCUPIED, OccupancyMap
from miwf_ros.models.vehicle import Pose

AXIS = [[1.0, 0.2, 0.01], [0.2, 0.1, 0.01], [0.01, 0.01, 0.007]]


def problem_keys(targets):
    random = np.random.default_rng(0)
    means = random.standard_normal((targets, 6)) * [30, 1, 0, 30, 1, 0]
    return {
        "model": {"type": "singer", "kappa": 0.4, "process_noise": 0.0049},
        "targets": [{"mean": mean, "covariance": np.kron(np.eye(2), AXIS).tolist()} for mean in means.tolist()],
        "verification": {"quantity": "velocity", "window": [3, 5], "sliding": True},
        "vehicle": {"speed": 5, "alpha": 2000, "beta": 100, "noise": 0.0625},
        "horizon": 6,
    }


def rooms(across):
    """A square building round the origin, `across` rooms of 5 m each way, with a door of 0.9 m in every wall."""
    along = np.arange(100 * across) % 100
    wall, door = along < 2, (along >= 20) & (along < 38)
    blocked = (wall[:, None] & ~door) | (wall & ~door[:, None])
    corner = -5.0 * (across // 2) - 2.5
    return OccupancyMap(OCCUPIED * blocked, 0.05, Pose(corner, corner))
