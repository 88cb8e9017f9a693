"""Tracks as a table: one row for each target that may exist."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.estimation.nameless import constants
from miwf_ros.models.belief import Belief

POINTS = 24  # That stand for a track's position. See `visibility`.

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
    detectable: Array  # (n,): the probability that its target is not in a run of misses.
    misses: Array  # (n,): the scans that had it in clear view since its last detection.
    evidence: Array  # (n,): the log of the odds, by its scores, that it is a target and not a decoy.
    residuals: Array  # (n, 2): its last scan's innovation in deviations, along the sight and across. 0 for a miss.
    is_scored: Array  # (n,) of bool: its detections have scores that say something.
    is_stray: Array  # (n,) of bool: all its detections were where the sensor is not known to see.
    anchors: Array  # (n, 2): the place from which it has not moved far,
    anchored: Array  # (n,): and the time since when.
    has_walked: Array  # (n,) of bool: it has left an anchor.
    paces: Array  # (n,): its usual speed while it walks, as far as that has been seen.
    walked: Array  # (n,): the seconds of walking behind that figure.
    confirmed: Array  # (n,) of bool
    names: Array  # (n,) of str: the id under which it is reported. Empty while it has none.
    tags: Array  # (n,) of str: the id that sensors give it, if any,
    tag_counts: Array  # (n,): how often in a row they have,
    tagged: Array  # (n,): and the time when one last did.
    chosen: Array  # (n,): the probability that it is the target that is followed. See `choice`.
    courses: Array  # (n, 2): its velocity over its last second or two in sight. Kept only while a target is followed.

    @classmethod
    def started(
        cls, time: float, existence: Array, places: Array, gaussians: tuple[Array, Array], mix: Array
    ) -> Tracks:
        """Nameless tracks, from one Gaussian each and the modes' usual shares, `mix`."""
        count = len(existence)
        means, covariances = gaussians
        return cls(
            existence=existence,
            mode_weights=mix[None].repeat(count, axis=0),
            means=means[:, None].repeat(len(mix), axis=1),
            covariances=covariances[:, None].repeat(len(mix), axis=1),
            point_weights=_EVEN_POINTS.repeat(count, axis=0),
            seen=np.zeros(count) + time,
            hits=np.zeros(count) + 1.0,
            detectable=np.zeros(count) + 1.0,
            misses=np.zeros(count),
            evidence=np.zeros(count) + constants.FIRST_EVIDENCE,
            residuals=np.zeros((count, 2)),
            is_scored=np.zeros(count, dtype=bool),
            is_stray=np.zeros(count, dtype=bool),
            anchors=places.copy(),
            anchored=np.zeros(count) + time,
            has_walked=np.zeros(count, dtype=bool),
            paces=np.zeros(count),
            walked=np.zeros(count),
            confirmed=np.zeros(count, dtype=bool),
            names=_NO_NAME.repeat(count),
            tags=_NO_NAME.repeat(count),
            tag_counts=np.zeros(count),
            tagged=np.zeros(count) + time,
            chosen=np.zeros(count),
            courses=np.zeros((count, 2)),
        )

    @classmethod
    def known(cls, prior: Belief, position: list[int], mix: Array) -> Tracks:
        """Confirmed tracks of targets that are known to be there."""
        existence = np.full(len(prior.ids), 0.999)
        tracks = cls.started(0.0, existence, prior.means[:, position], (prior.means, prior.covariances), mix)
        tracks.evidence[:] = constants.MOST_EVIDENCE
        tracks.names[:] = prior.ids
        tracks.confirmed[:] = True
        return tracks

    @property
    def believed(self) -> Array:
        """Which are confirmed, more likely exist than not, and are no decoys, (n,)."""
        return self.confirmed & (self.existence > 0.5) & (self.evidence >= 0.0)

    @property
    def is_decoy(self) -> Array:
        """Which are more likely a thing that the detector mistakes than a target, (n,)."""
        return self.evidence < 0.0

    @property
    def expected_targets(self) -> float:
        """How many targets they stand for. One that has vanished is kept only for its name."""
        return float(self.existence @ (self.believed | ~(self.confirmed | self.is_decoy)))

    def in_sight(self, time: float, period: float) -> Array:
        """Which have had a detection in the last few scans before `time`, (n,)."""
        return time - self.seen < constants.COASTING_SCANS * period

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
