"""Confirmed tracks that are out of view in a building. Each is a cloud of walkers, thinned by empty looks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from miwf_ros.arrays import Array, transpose
from miwf_ros.estimation.nameless.constants import CLOUD, KERNEL_SHARE
from miwf_ros.estimation.nameless.density import kernel
from miwf_ros.estimation.nameless.measurements import Measurements, missed
from miwf_ros.estimation.walking import Walkers, resampled


@dataclass
class Clouds:
    """n tracks. The particles of cloud i are rows i × CLOUD to (i + 1) × CLOUD of `walkers`."""

    walkers: Walkers
    weights: Array  # (n, CLOUD). A row sums to the probability that its target exists.
    detectable: Array  # (n, CLOUD): the probability that a target there is not in a run of misses.
    names: Array  # (n,) of str

    @classmethod
    def empty(cls) -> Clouds:
        """No clouds."""
        return cls(Walkers.none(), np.zeros((0, CLOUD)), np.zeros((0, CLOUD)), np.zeros(0, dtype=object))

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def existence(self) -> Array:
        """(n,)"""
        return self.weights.sum(axis=1)

    def only(self, wanted: Array) -> Clouds:
        """The clouds where `wanted` (n,) is true."""
        if wanted.all():
            return self
        rows = wanted.repeat(CLOUD).nonzero()[0]
        return Clouds(self.walkers.take(rows), self.weights[wanted], self.detectable[wanted], self.names[wanted])

    def without(self, names: Array) -> Clouds:
        """The clouds that have none of these names."""
        unwanted = set(names)
        return self.only(np.array([name not in unwanted for name in self.names], dtype=bool))

    def joined(self, other: Clouds) -> Clouds:
        """The clouds of both."""
        weights = np.concatenate([self.weights, other.weights])
        detectable = np.concatenate([self.detectable, other.detectable])
        return Clouds(
            self.walkers.joined(other.walkers), weights, detectable, np.concatenate([self.names, other.names])
        )

    def moments(self, blur: float) -> tuple[Array, Array]:
        """Means (n, 4) and covariances of place and velocity. A particle is smoothed over `blur` m, and `blur` m/s."""
        states = np.concatenate([self.walkers.places, self.walkers.velocities], axis=1).reshape(-1, CLOUD, 4)
        shares = self.weights / self.existence[:, None]
        means = (shares[:, None] @ states)[:, 0]
        return means, mean_squares(shares, states - means[:, None]) + 0.25 * blur**2 * np.eye(4)

    def observe(self, measurements: Measurements, lateness: float, elapsed: float, blur: float, thin: bool) -> Array:
        """Count a scan as a miss, if it is to `thin`. It is `lateness` seconds old, and came `elapsed` after the last.

        Returns:
            What each particle adds, per m², to the density of targets at each detection, (m, clouds, CLOUD).
            A particle is smoothed over `blur` metres, or further in a wide cloud.
        """
        places = self.walkers.places - lateness * self.walkers.velocities
        chances = np.zeros(self.weights.shape)
        chances.put(*measurements.detection_chances(places))
        detectable = self.detectable = measurements.sensor.detectable_after(self.detectable, elapsed)
        undetected, detectable_if_missed = missed(detectable, chances)
        no_detection = 1.0 - (self.weights * (1.0 - undetected)).sum(axis=1, keepdims=True)
        odds = self.weights / no_detection
        if thin:
            self.weights, self.detectable = odds * undetected, detectable_if_missed
        spreads = np.sqrt(np.trace(self.moments(0.0)[1][:, :2, :2], axis1=1, axis2=2))
        widths = np.maximum(blur, KERNEL_SHARE * spreads).repeat(CLOUD)
        return kernel(measurements.points, places, widths).reshape(-1, *odds.shape) * (odds * detectable)

    def resample(self, random: np.random.Generator) -> None:
        """Renew the clouds whose weight has gathered in a few particles."""
        existence = self.existence
        worn = existence**2 < 0.4 * CLOUD * (self.weights**2).sum(axis=1)
        if worn.any():
            rows = np.arange(self.weights.size).reshape(self.weights.shape)
            for cloud in np.flatnonzero(worn):
                rows[cloud] = rows[cloud, resampled(self.weights[cloud], CLOUD, random)]
            self.walkers = self.walkers.take(rows.ravel())
            self.detectable = self.detectable.take(rows)
            self.weights = np.where(worn[:, None], existence[:, None] / CLOUD, self.weights)


def mean_squares(shares: Array, offsets: Array) -> Array:
    """Σ share × offset offset', (n, k, k), of `offsets` (n, particles, k)."""
    return transpose(offsets * shares[..., None]) @ offsets
