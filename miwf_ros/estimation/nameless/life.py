"""The life of a track: it starts from a detection, is confirmed and named, and ends."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.estimation.nameless.births import Newcomers
from miwf_ros.estimation.nameless.looks import Look
from miwf_ros.estimation.nameless.modes import Modes
from miwf_ros.estimation.nameless.tracks import Tracks
from miwf_ros.limits import MAX_MAGNITUDE, MAX_TARGETS

_CONFIRMED_FROM = 0.7  # These two are probabilities of existence.
_ENDED_BELOW = 1e-3
_IDLE_SCANS = 10.5  # A track that is not believed in ends when it has had no detection for this long.


def started(look: Look, newcomers: Newcomers, existence: Array, modes: Modes, now: float) -> Tracks | None:
    """The tracks that a scan's detections start, as they stand at `now`. `existence` (m,) is each one's."""
    rows = (existence > _ENDED_BELOW).nonzero()[0]
    if not len(rows):
        return None
    known, covariances = look.points[rows], look.noises[rows]
    if newcomers.velocities is not None and newcomers.velocity_covariances is not None:
        known = np.concatenate([known, newcomers.velocities[rows]], axis=1)
        covariances = np.zeros((len(rows), 4, 4))
        covariances[:, :2, :2] = look.noises[rows]
        covariances[:, 2:, 2:] = newcomers.velocity_covariances[rows]
    tracks = Tracks.started(look.time, existence[rows], *modes.whole_states(known, covariances), modes.mix)
    if newcomers.names is not None:
        tracks.names = newcomers.names[rows]
    if look.tags:
        tracks.tags = np.array(look.tags, dtype=object)[rows]
    if look.time < now:
        tracks.mode_weights, tracks.means, tracks.covariances = modes.predict(tracks, now - look.time)
    return tracks


def ended(tracks: Tracks, idle_scans: Array) -> Array:
    """Which tracks are no longer worth keeping, (n,), given the scan periods since each was detected."""
    over = ~(tracks.existence > _ENDED_BELOW) | ((idle_scans > _IDLE_SCANS) & ~tracks.believed)
    if len(tracks) > MAX_TARGETS:
        over[np.argsort(-tracks.existence, kind="stable")[MAX_TARGETS:]] = True
    return over


def lost(tracks: Tracks, covariances: Array, cutoff: float, file_names: Collection[str]) -> Array:
    """Which coasting tracks could by now be anywhere, (n,). The file's targets are kept, however vague.

    `covariances` (n, k, k) start with those of x and y. `cutoff` is that of `Habits`.
    """
    variances = covariances[:, 0, 0] + covariances[:, 1, 1]
    limits = np.array([MAX_MAGNITUDE if name in file_names else (2.0 * cutoff) ** 2 for name in tracks.names])
    return ~(variances < limits)


class Namer:
    """Confirms tracks, and gives each a name that no other has.

    A name is, by preference: that of one of the file's targets, the sensor's tag, the name of the coasting track that
    it continues, or else t1, t2 and so on.
    """

    def __init__(self, file_names: Collection[str]) -> None:
        self.file_names = frozenset(file_names)
        self._last_number = 0

    def confirm(self, tracks: Tracks) -> int:
        """Confirm and name the tracks that have become likely enough, in place. Returns how many they are."""
        rows = (~tracks.confirmed & (tracks.existence > _CONFIRMED_FROM)).nonzero()[0]
        taken = set(tracks.names[tracks.confirmed]) if len(rows) else set()
        for row in rows:
            if not tracks.names[row] or tracks.names[row] in taken:
                tracks.names[row] = self._new_name(taken)
            taken.add(tracks.names[row])
        tracks.confirmed[rows] = True
        return len(rows)

    def adopt_tags(self, tracks: Tracks) -> None:
        """Rename confirmed tracks after their tags, in place. A tag means one target, so its older track ends."""
        for row in (tracks.confirmed & (tracks.tags != "") & (tracks.tags != tracks.names)).nonzero()[0]:
            tag = tracks.tags[row]
            if tracks.names[row] in self.file_names and tag not in self.file_names:
                continue
            tracks.existence[tracks.confirmed & (tracks.names == tag)] = 0.0
            tracks.names[row] = tag

    def _new_name(self, taken: Collection[str]) -> str:
        while True:
            self._last_number += 1
            name = f"t{self._last_number}"
            if name not in taken and name not in self.file_names:
                return name
