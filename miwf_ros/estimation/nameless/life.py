"""The life of a track: it starts from a detection, is confirmed and named, and ends."""

from __future__ import annotations

import re
from collections.abc import Collection

import numpy as np
from scipy.spatial.distance import cdist

from miwf_ros.arrays import Array
from miwf_ros.estimation.nameless import constants
from miwf_ros.estimation.nameless.births import Newcomers
from miwf_ros.estimation.nameless.measurements import Measurements
from miwf_ros.estimation.nameless.modes import Modes
from miwf_ros.estimation.nameless.tracks import Tracks
from miwf_ros.estimation.walking import STILL_BELOW
from miwf_ros.limits import MAX_MAGNITUDE, MAX_TARGETS
from miwf_ros.models.belief import Belief
from miwf_ros.models.detection_model import BODY_RADIUS


def started(
    measurements: Measurements, newcomers: Newcomers, existence: Array, evidence: Array, modes: Modes, now: float
) -> Tracks | None:
    """The tracks that a scan's detections start, as they stand at `now`. `existence` and `evidence` are (m,)."""
    rows = (existence > constants.ENDED_BELOW).nonzero()[0]
    if not len(rows):
        return None
    known, covariances = measurements.points[rows], measurements.noises[rows]
    if newcomers.velocities is not None and newcomers.velocity_covariances is not None:
        known = np.concatenate([known, newcomers.velocities[rows]], axis=1)
        covariances = np.zeros((len(rows), 4, 4))
        covariances[:, :2, :2] = measurements.noises[rows]
        covariances[:, 2:, 2:] = newcomers.velocity_covariances[rows]
    gaussians = modes.whole_states(known, covariances)
    tracks = Tracks.started(measurements.time, existence[rows], known[:, :2], gaussians, modes.mix)
    tracks.evidence += evidence[rows]
    tracks.is_scored = evidence[rows] != 0.0
    tracks.is_stray = ~measurements.in_view[rows]
    if newcomers.names is not None:
        tracks.names = newcomers.names[rows]
        tracks.is_stray &= tracks.names == ""
    if measurements.tags:
        tracks.tags = np.array(measurements.tags, dtype=object)[rows]
    if measurements.time < now:
        tracks.mode_weights, tracks.means, tracks.covariances = modes.predict(tracks, now - measurements.time)
    return tracks


def roughly_known(tracks: Tracks, prior: Belief, planar: list[list[int]], speed: float) -> Array:
    """Which tracks are the file's, never detected, with a vague place and no course, (n,). `speed` is the usual one."""
    position, *rates = planar
    is_vague = prior.covariances[:, position, position].sum(axis=1) > constants.WALKED_FROM**2
    is_still = np.linalg.norm(prior.means[:, rates[0] if rates else []], axis=1) < STILL_BELOW * speed
    names = {name for name, is_rough in zip(prior.ids, is_vague & is_still, strict=True) if is_rough}
    return np.array([name in names for name in tracks.names], dtype=bool) & (tracks.hits < constants.SURE_HITS)


def suspected_doubles(tracks: Tracks, places: Array) -> Array:
    """Which unconfirmed tracks may be of another's second leg, (n,). Those that lie on its body are ended, in place.

    Legs come together at every step, and a couple does not. So one who stays beside another for that long is real.
    """
    suspected = np.zeros(len(tracks), dtype=bool)
    rising = np.flatnonzero(~tracks.confirmed & (tracks.existence > 0.5))
    if len(rising):
        standing = tracks.believed + tracks.existence * ~tracks.is_decoy
        rank = standing.argsort(kind="stable").argsort()
        gaps = np.where(rank > rank[rising, None], cdist(places[rising], places), np.inf).min(axis=1)
        tracks.existence[rising[gaps < 2.0 * BODY_RADIUS]] = 0.0
        suspected[rising] = (gaps < 3.0 * BODY_RADIUS) & (tracks.hits[rising] < constants.PROVEN_HITS)
    return suspected


def setting_off(tracks: Tracks, places: Array, time: float) -> Array:
    """Which tracks were seen at `time` at `places` (n, 2) that are far from their anchors, (n,)."""
    gone = np.hypot(*(places - tracks.anchors).T) > constants.WALKED_FROM
    return np.asarray(gone & (tracks.seen == time) & tracks.confirmed)


def settle(tracks: Tracks, still: Array, places: Array, duration: float) -> None:
    """Draw the anchors of the tracks that are `still` (n,) toward their `places`, in place.

    Someone stops anywhere within reach of their last anchor, and noise must not then take them for setting off.
    """
    tracks.anchors[still] += (places - tracks.anchors)[still] * min(duration / constants.STILL_SECONDS, 1.0)


def note_walking(tracks: Tracks, rows: Array, places: Array) -> None:
    """Anchor these tracks anew, in place. What walks is no decoy."""
    tracks.anchors[rows] = places[rows]
    tracks.anchored[rows] = tracks.seen[rows]
    tracks.has_walked[rows] = True
    tracks.evidence[rows] = constants.MOST_EVIDENCE


def ended(tracks: Tracks, time: float, period: float) -> Array:
    """Which tracks are no longer worth keeping, (n,). One that has vanished is kept a while, for its name."""
    idle_seconds = time - tracks.seen
    over = ~(tracks.existence > constants.ENDED_BELOW)
    over |= ~tracks.confirmed & (idle_seconds > constants.IDLE_SCANS * period)
    has_vanished = tracks.confirmed & ~tracks.believed & ~tracks.is_decoy
    over |= has_vanished & (idle_seconds > max(2.0 * constants.HIDDEN_SECONDS, constants.IDLE_SCANS * period))
    if len(tracks) > MAX_TARGETS:
        over[np.argsort(-tracks.existence, kind="stable")[MAX_TARGETS:]] = True
    return over


def lost(tracks: Tracks, covariances: Array, cutoff: float, file_names: Collection[str]) -> Array:
    """Which coasting tracks could by now be anywhere, (n,). The file's targets are kept, however vague.

    `covariances` (n, k, k) start with those of x and y. `cutoff` is that of `Scales`.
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

    def confirm(self, tracks: Tracks, suspected: Array) -> Array:
        """Confirm and name the tracks that are likely enough and not `suspected`, in place. Returns their rows."""
        rows = (~tracks.confirmed & ~suspected & (tracks.existence > constants.CONFIRMED_FROM)).nonzero()[0]
        taken = set(tracks.names[tracks.confirmed]) if len(rows) else set()
        for row in rows:
            if not tracks.names[row] or tracks.names[row] in taken:
                tracks.names[row] = self.new_name(taken)
            taken.add(tracks.names[row])
        tracks.confirmed[rows] = True
        return rows

    def adopt_tags(self, tracks: Tracks) -> None:
        """Rename confirmed tracks after their tags, in place. A tag means one target, so its older track ends."""
        for row in (tracks.confirmed & (tracks.tags != "") & (tracks.tags != tracks.names)).nonzero()[0]:
            tag = tracks.tags[row]
            if tracks.names[row] in self.file_names and tag not in self.file_names:
                continue
            tracks.existence[tracks.confirmed & (tracks.names == tag)] = 0.0
            tracks.names[row] = tag

    def has_made(self, name: str) -> bool:
        """Whether the name is one of its own."""
        number = re.fullmatch(r"t([1-9][0-9]{0,17})", name)
        return number is not None and int(number[1]) <= self._last_number and name not in self.file_names

    def new_name(self, taken: Collection[str]) -> str:
        """One that it has never given, and that is not `taken`."""
        while True:
            self._last_number += 1
            name = f"t{self._last_number}"
            if name not in taken and name not in self.file_names:
                return name
