"""Confirmed tracks that are out of view in a building. Each is a cloud of walkers, thinned by empty looks."""

from __future__ import annotations

import numpy as np

from miwf_ros.arrays import Array, transpose
from miwf_ros.estimation.correction import Look
from miwf_ros.estimation.density import kernel
from miwf_ros.estimation.walking import Walkers, resampled

CLOUD = 96  # Particles of one track.


class Clouds:
    """The particles of cloud i are rows i × CLOUD to (i + 1) × CLOUD of `walkers`.

    Attributes:
        weights: (clouds, CLOUD). A row sums to the probability that its target exists.
        names, tags: as those of `Tracks`.
    """

    def __init__(self) -> None:
        self.walkers = Walkers(np.zeros((0, 2)), np.zeros((0, 2)), np.zeros(0), np.zeros(0, dtype=int))
        self.weights = np.zeros((0, CLOUD))
        self.names = np.zeros(0, dtype=object)
        self.tags = np.zeros(0, dtype=object)

    def __len__(self) -> int:
        return len(self.weights)

    def add(self, walkers: Walkers, existence: Array, names: Array, tags: Array) -> None:
        """Take in tracks, with CLOUD walkers for each."""
        self.walkers = self.walkers.joined(walkers)
        self.weights = np.concatenate([self.weights, np.outer(existence, np.full(CLOUD, 1.0 / CLOUD))])
        self.names = np.concatenate([self.names, names])
        self.tags = np.concatenate([self.tags, tags])

    def remove(self, ended: Array) -> tuple[Walkers, Array]:
        """End the clouds where `ended` (clouds,) is true. Returns their particles and weights."""
        rows = np.repeat(ended, CLOUD)
        removed = self.walkers.take(np.flatnonzero(rows)), self.weights[ended].ravel()
        self.walkers = self.walkers.take(np.flatnonzero(~rows))
        self.weights = self.weights[~ended]
        self.names = self.names[~ended]
        self.tags = self.tags[~ended]
        return removed

    def look(self, look: Look, lateness: float, width: float, learn: bool) -> Array:
        """Count the scan as a miss, if it is to `learn`.

        Returns:
            What each particle adds, per m², to the density of targets at each detection, (m, clouds, CLOUD).
            A particle is smoothed over `width` metres.
        """
        places = self.walkers.places - lateness * self.walkers.velocities
        visible = look.view.contains(places).reshape(self.weights.shape)
        detected = self.weights * visible * look.detection_probability
        if_missed = self.weights / (1.0 - detected.sum(axis=1, keepdims=True))
        if learn:
            self.weights = if_missed * (1.0 - visible * look.detection_probability)
        return kernel(look.points, places, width).reshape(-1, *if_missed.shape) * if_missed

    def resample(self, random: np.random.Generator) -> None:
        """Renew the clouds whose weight has gathered in a few particles."""
        existence = self.weights.sum(axis=1)
        worn = existence**2 < 0.4 * CLOUD * (self.weights**2).sum(axis=1)
        if worn.any():
            rows = np.arange(self.weights.size).reshape(self.weights.shape)
            for cloud in np.flatnonzero(worn):
                rows[cloud] = rows[cloud, resampled(self.weights[cloud], CLOUD, random)]
            self.walkers = self.walkers.take(rows.ravel())
            self.weights = np.where(worn[:, None], existence[:, None] / CLOUD, self.weights)


def moments(weights: Array, values: Array) -> tuple[Array, Array]:
    """The mean (n, k) and covariance (n, k, k) of particles (n, particles, k). Weights need not sum to 1."""
    shares = weights / (weights.sum(axis=1, keepdims=True) + 1e-300)
    means = (shares[:, None] @ values)[:, 0]
    offsets = values - means[:, None]
    return means, transpose(offsets * shares[..., None]) @ offsets
