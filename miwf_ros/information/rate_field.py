"""The information rate as a function of where a sensor is."""

from __future__ import annotations

import numpy as np

from miwf_ros.arrays import Array, identity, transpose
from miwf_ros.models.sensors import UnitSensor

NEGLIGIBLE_RATE = 1e-12  # Nats per second. Below this there is only rounding error.
_RIDGE = 1e-14
_CHUNK = 15_000  # Entries per temporary array. From 128 KiB, glibc may fetch fresh pages for each.


class RateField:
    """The sum over targets of ½ tr(Σ_N⁻¹ C Π C'), in nats per second: equation 19.

    Args:
        sensor: what would measure.
        means: (targets, n), where C is linearised.
        explained: Π in the k states that the sensor reads, (targets, k, k).
        importance: by how much each target counts, (targets,), if they do not count alike.
    """

    def __init__(self, sensor: UnitSensor, means: Array, explained: Array, importance: Array | None = None) -> None:
        self._sensor = sensor
        self.means = means
        self._states = means.take(sensor.states, 1)[:, None]
        self._explained = explained
        self._importance = importance
        self._weighted = explained if importance is None else explained * importance[:, None, None]

    def after(self, covariances: Array, places: Array, durations: Array) -> RateField:
        """What is left once a like sensor has measured at the `places` (places, 2), each for so many seconds.

        `covariances` are the belief's, (targets, n, n): Q. The readings add a precision J, which turns Q into
        (I + Q J)⁻¹ Q, and the covariance given V alike. So Π, their difference, becomes (I + Q J)⁻¹ Π (I + J Q_V)⁻¹.
        """
        C = self._sensor.jacobian(places, self._states)
        targets, _, readings, states = C.shape
        rows = C.reshape(targets, -1, states)
        J = (transpose(rows) * durations.repeat(readings)) @ rows
        Q = self._sensor.block(covariances)
        Q_V = Q - self._explained
        gains = np.array([Q, Q_V]) @ J
        # I grows a little with the gains, or rounding would lose it where a vague belief meets a fine sensor.
        ones = 1.0 + _RIDGE * np.abs(gains[0]).max(axis=(1, 2), keepdims=True)
        kept = np.linalg.inv(ones * identity(states) + gains)
        explained = kept[0] @ self._explained @ transpose(kept[1])
        return RateField(self._sensor, self.means, explained, self._importance)

    def rate(self, places: Array) -> Array:
        """At each of the places (places, 2), in nats per second: (places,)."""
        places = np.asfortranarray(places)  # So numpy's inner loops run along the places, not along x and y.
        chunk = max(_CHUNK // max(self._states.size, 1), 1)
        chunks = (places[first : first + chunk] for first in range(0, len(places), chunk))
        return np.concatenate([self.rate_by_target(some).sum(axis=0) for some in chunks])

    def rate_by_target(self, places: Array) -> Array:
        """The same for each target, (targets, places)."""
        C = self._sensor.jacobian(places, self._states)
        return np.maximum(0.5 * np.einsum("tpmk,tpmk->tp", self._times_explained(C), C), 0.0)

    def rate_and_gradient(self, places: Array) -> tuple[Array, Array]:
        """The rates (places,), and their gradients by x and y, (places, 2)."""
        C = self._sensor.jacobian(places, self._states)
        slope = self._sensor.jacobian_slope(places, self._states)
        weighted = self._times_explained(C)
        return 0.5 * np.einsum("tpmk,tpmk->p", weighted, C), np.einsum("tpmk,tpdmk->pd", weighted, slope)

    def _times_explained(self, C: Array) -> Array:
        targets, places, readings, states = C.shape
        return (C.reshape(targets, places * readings, states) @ self._weighted).reshape(C.shape)
