"""Where a piecewise-linear heading leads: the paper's equation 21."""

from __future__ import annotations

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.information.quadrature import gauss_nodes
from miwf_ros.planning.mission import Mission


class Kinematics:
    """Places at given `times`, from headings (..., segments + 1) in radians at equal times over the `horizon`.

    The vehicle starts at `speed`, and speeds up to its greatest as fast as it can. The velocity is
    integrated on Gauss nodes, `order` of them between any two times of note.
    """

    def __init__(self, mission: Mission, horizon: float, speed: float, times: Array, order: int = 3) -> None:
        vehicle = mission.vehicle
        knots = np.linspace(0.0, horizon, mission.segments + 1)
        at_full_speed = min((vehicle.speed - speed) / vehicle.max_acceleration, horizon)
        nodes, durations = gauss_nodes(np.union1d(knots, np.append(times, max(at_full_speed, 0.0))), order)
        # Each knot's share in the heading at each node, (knots, nodes).
        self._blend = np.maximum(1.0 - np.abs(nodes - knots[:, None]) / knots[1], 0.0)
        distances = durations * np.minimum(speed + vehicle.max_acceleration * nodes, vehicle.speed)
        # Each node's distance, if it has been flown by each time, (times, nodes).
        self._travel = distances * (nodes < times[:, None])

    def directions(self, headings: Array) -> Array:
        """Unit vectors along each path at the nodes, (..., nodes, 2)."""
        angles = headings @ self._blend
        directions = np.empty((*angles.shape, 2))
        np.cos(angles, out=directions[..., 0])
        np.sin(angles, out=directions[..., 1])
        return directions

    def offsets(self, directions: Array) -> Array:
        """From the start to the place at each of the times, (..., times, 2)."""
        return self._travel @ directions

    def pull_back(self, directions: Array, by_place: Array) -> Array:
        """From a gradient by the places (..., times, 2), the gradient by the headings."""
        by_direction = self._travel.T @ by_place
        by_angle = directions[..., 0] * by_direction[..., 1] - directions[..., 1] * by_direction[..., 0]
        return by_angle @ self._blend.T
