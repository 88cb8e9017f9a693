"""The information rate as a function of where a sensor is."""

from __future__ import annotations

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.sensors import UnitSensor

NEGLIGIBLE_RATE = 1e-12  # Nats per second. Below this there is only rounding error.
_CHUNK = 15_000  # Entries per temporary array. From 128 KiB, glibc may fetch fresh pages for each.


class RateField:
    """The sum over targets of ½ tr(Σ_N⁻¹ C Π C'), in nats per second: equation 19.

    Args:
        sensor: what would measure.
        means: (targets, n), where C is linearised.
        explained: Π, (targets, n, n).
    """

    def __init__(self, sensor: UnitSensor, means: Array, explained: Array) -> None:
        self._sensor = sensor
        self.means = means
        self._states = means.take(sensor.states, 1)[:, None]
        self._explained = explained.take(sensor.states, 1).take(sensor.states, 2)

    def rate(self, places: Array) -> Array:
        """At each of the places (places, 2), in nats per second: (places,)."""
        places = np.asfortranarray(places)  # So numpy's inner loops run along the places, not along x and y.
        chunk = max(_CHUNK // max(self._states.size, 1), 1)
        rates = [
            self.rate_by_target(places[first : first + chunk]).sum(axis=0) for first in range(0, len(places), chunk)
        ]
        return np.concatenate(rates)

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
        return (C.reshape(targets, places * readings, states) @ self._explained).reshape(C.shape)
