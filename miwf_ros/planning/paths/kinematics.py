"""Where a piecewise-linear heading leads. Places are complex: x + iy."""

from __future__ import annotations

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.information.quadrature import gauss_nodes
from miwf_ros.planning.mission import Mission


class Kinematics:
    """Places at given times, from headings at equal times. The speed ramps up from `speed`."""

    def __init__(self, mission: Mission, horizon: float, speed: float, times: Array, order: int = 3) -> None:
        vehicle, knots = mission.vehicle, np.linspace(0.0, horizon, mission.segments + 1)
        cruising = min((vehicle.speed - speed) / vehicle.max_acceleration, horizon)
        moments, weights = gauss_nodes(np.union1d(knots, np.append(times, max(cruising, 0.0))), order)
        self._blend = np.maximum(1.0 - np.abs(moments - knots[:, None]) / knots[1], 0.0)
        distances = weights * np.minimum(speed + vehicle.max_acceleration * moments, vehicle.speed)
        self._travel = distances[:, None] * (moments[:, None] < times)

    def directions(self, headings: Array) -> Array:
        return np.exp(1j * (headings @ self._blend))

    def offsets(self, directions: Array) -> Array:
        return directions @ self._travel

    def pull_back(self, directions: Array, place_gradient: Array) -> Array:
        """From a gradient by the places, the gradient by the headings."""
        return ((place_gradient @ self._travel.T) * directions.conjugate()).imag @ self._blend.T
