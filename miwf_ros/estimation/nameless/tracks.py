"""Tracks as a table: one row for each target that may exist."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.estimation.nameless.visibility import POINTS
from miwf_ros.models.belief import Belief

# Tracks start at almost every scan, and repeating a row is several times quicker than np.full.
_EVEN_POINTS = np.full((1, POINTS), 1.0 / POINTS)
_NO_NAME = np.array([""], dtype=object)


@dataclass
class Tracks:
    """n Bernoulli components. The state of each is a mixture of Gaussians, one for each mode of motion."""

    existence: Array  # (n,): the probability that there is such a target.
    mode_weights: Array  # (n, modes)
    means: Array  # (n, modes, states)
    covariances: Array  # (n, modes, states, states)
    point_weights: Array  # (n, POINTS): what empty looks have left of each part of it. See `visibility`.
    seen: Array  # (n,): the time of its last detection.
    hits: Array  # (n,): how many detections it has had, in expectation.
    paces: Array  # (n,): its usual speed while it walks, as far as that has been seen.
    walked: Array  # (n,): the seconds of walking behind that figure.
    confirmed: Array  # (n,) of bool
    names: Array  # (n,) of str: the id under which it is reported. Empty while it has none.
    tags: Array  # (n,) of str: the id that sensors give it, if any.

    @classmethod
    def started(cls, time: float, existence: Array, means: Array, covariances: Array, mix: Array) -> Tracks:
        """Nameless tracks, from one Gaussian each and the modes' usual shares, `mix`."""
        count = len(existence)
        return cls(
            existence=existence,
            mode_weights=mix[None].repeat(count, axis=0),
            means=means[:, None].repeat(len(mix), axis=1),
            covariances=covariances[:, None].repeat(len(mix), axis=1),
            point_weights=_EVEN_POINTS.repeat(count, axis=0),
            seen=np.zeros(count) + time,
            hits=np.zeros(count) + 1.0,
            paces=np.zeros(count),
            walked=np.zeros(count),
            confirmed=np.zeros(count, dtype=bool),
            names=_NO_NAME.repeat(count),
            tags=_NO_NAME.repeat(count),
        )

    @classmethod
    def known(cls, prior: Belief, mix: Array) -> Tracks:
        """Confirmed tracks of targets that are known to be there."""
        tracks = cls.started(0.0, np.full(len(prior.ids), 0.999), prior.means, prior.covariances, mix)
        tracks.names[:] = prior.ids
        tracks.confirmed[:] = True
        return tracks

    @property
    def believed(self) -> Array:
        """Which are confirmed, and more likely exist than not, (n,)."""
        return self.confirmed & (self.existence > 0.5)

    def __len__(self) -> int:
        return len(self.existence)

    def only(self, wanted: Array) -> Tracks:
        """A copy with the rows where `wanted` (n,) is true."""
        rows = wanted.nonzero()[0]
        return Tracks(*[column.take(rows, 0) for column in vars(self).values()])

    def joined(self, other: Tracks) -> Tracks:
        """A copy with the rows of both."""
        return Tracks(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))


def merged(weights: Array, means: Array, covariances: Array) -> tuple[Array, Array]:
    """The mean (n, k) and covariance (n, k, k) of mixtures: (n, parts), (n, parts, k) and (n, parts, k, k)."""
    if weights.shape[1] == 1:
        return means[:, 0], covariances[:, 0]
    mean = (weights[:, None] @ means)[:, 0]
    offsets = means - mean[:, None]
    moments = covariances + offsets[..., :, None] * offsets[..., None, :]
    count, parts, size = means.shape
    return mean, (weights[:, None] @ moments.reshape(count, parts, size * size)).reshape(count, size, size)
