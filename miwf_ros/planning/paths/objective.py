"""The information of paths with piecewise-linear heading, and its exact gradient.

On Gauss nodes in time it is ½ ldet(I + C K C') − ½ ldet(I + C K_V C'), where K and K_V are the
covariances of the states that are read, without and with V.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from miwf_ros.arrays import Array, transpose
from miwf_ros.errors import InputError
from miwf_ros.information.quadrature import gauss_nodes, with_cuts
from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.limits import MAX_PATH_ENTRIES
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.team import TeamPlan

_MOST_ENTRIES = 4_000_000  # Of one temporary array.


def fits(mission: Mission, targets: int, order: int) -> bool:
    """Whether the objective is within the limit on size, with `order` Gauss nodes per segment."""
    return targets * (order * mission.segments * len(mission.sensor.states)) ** 2 <= MAX_PATH_ENTRIES


def check_size(mission: Mission, targets: int, order: int) -> None:
    """Refuse what does not fit."""
    if not fits(mission, targets, order):
        raise InputError(f"segments: with these states they need more than {MAX_PATH_ENTRIES:.0e} matrix entries")


def check_coverage(mission: Mission) -> None:
    """Refuse a sensor that can miss: its information has no gradient to climb."""
    coverage = mission.coverage
    limits = {
        "reach": coverage.reach < math.inf,
        "field_of_view": coverage.field_of_view < math.tau,
        "detection_probability": coverage.detection_probability < 1.0,
    }
    for key, is_limited in limits.items():
        if is_limited:
            raise InputError(
                f"vehicle.{key}: a whole path cannot be optimised for a sensor that can miss. Leave this key out, "
                "or steer with `miwf simulate`, or value given `headings` with `miwf evaluate`"
            )


def flatters(mission: Mission) -> bool:
    """Whether `PathObjective` leaves out something that counts: walls that hide targets, or the sensor's offset."""
    return (mission.walls is not None and mission.task.model.position is not None) or any(mission.coverage.mount[:2])


class PathObjective:
    """I(V; Z along the path | the team-mates' Z), in nats, for a batch of paths that start at the belief's time.

    Each target's counts by its importance.

    Attributes:
        times: the Gauss nodes, in seconds from the start, at which a path's places are needed.
    """

    def __init__(
        self, mission: Mission, windowed: WindowedBelief, horizon: float, order: int, mates: Sequence[TeamPlan] = ()
    ) -> None:
        smoother = mission.task.smoother
        self._sensor = mission.sensor
        self._importance = smoother.importance(windowed.belief)
        knots = np.linspace(0.0, horizon, mission.segments + 1)
        self.times, self.weights = gauss_nodes(with_cuts(knots, smoother.window_ends(windowed.belief.time)), order)
        self._means, covariances = smoother.at_nodes(windowed, self.times, self._sensor.states)
        for mate in mates:
            covariances = self._given(covariances, mate)
        targets, nodes, states = self._means.shape
        self._covariances = covariances.reshape(2, targets, nodes, states, nodes * states)
        self._batch = max(_MOST_ENTRIES // (covariances.size // states * self._sensor.readings), 1)

    def __call__(self, places: Array) -> tuple[Array, Array]:
        """From places (paths, nodes, 2): each path's information, and its gradient by them."""
        if len(places) > self._batch:
            parts = [self(places[first : first + self._batch]) for first in range(0, len(places), self._batch)]
            values, gradients = zip(*parts, strict=True)
            return np.concatenate(values), np.concatenate(gradients)
        paths = len(places)
        targets, nodes, states = self._means.shape
        readings = self._sensor.readings
        root_weights = np.sqrt(self.weights)[:, None, None, None]
        place = np.ascontiguousarray(places.swapaxes(0, 1))
        mean = self._means[:, :, None]
        C = self._sensor.jacobian(place, mean) * root_weights  # Axes: target, node, path, reading, state.

        # The first axis, of length 2, is for K and for K_V.
        C_K = C.reshape(targets, nodes, -1, states) @ self._covariances
        C_K = C_K.reshape(2, targets, nodes, paths, readings, nodes, states)
        # Axes: K or K_V, target, path, node, state, and all of the path's readings.
        K_Ct = C_K.transpose(0, 1, 3, 5, 6, 2, 4).reshape(2, targets, paths, nodes, states, nodes * readings)
        innovation_covariance = (C.transpose(0, 2, 1, 3, 4) @ K_Ct).reshape(2, targets, paths, nodes * readings, -1)
        innovation_covariance += np.eye(nodes * readings)
        entropy, entropy_given_V = 0.5 * self._importance @ np.linalg.slogdet(innovation_covariance)[1]

        # The derivative of ½ ldet(I + C K C') by C is (I + C K C')⁻¹ C K.
        inverse = np.linalg.inv(innovation_covariance).reshape(2, targets, paths, nodes, readings, -1)
        by_C, by_C_given_V = inverse @ transpose(K_Ct)
        C_by_place = self._sensor.jacobian_slope(place, mean) * root_weights[..., None]
        weighted_by_C = (by_C - by_C_given_V) * self._importance[:, None, None, None, None]
        gradient = np.einsum("tpnrk,tnpdrk->dpn", weighted_by_C, C_by_place)
        return entropy - entropy_given_V, gradient.transpose(1, 2, 0)

    def _given(self, covariances: Array, mate: TeamPlan) -> Array:
        """K and K_V, once the team-mate has measured along its plan."""
        targets, nodes, states = self._means.shape
        weights = np.sqrt(self.weights * (self.times <= mate.times[-1]))
        C = self._sensor.jacobian(mate.places_at(self.times), self._means) * weights[:, None, None]
        rows = np.einsum("tnrk,nm->tnrmk", C, np.eye(nodes)).reshape(targets, -1, nodes * states)
        cross = rows @ covariances
        return covariances - transpose(cross) @ np.linalg.solve(cross @ transpose(rows) + np.eye(rows.shape[1]), cross)
