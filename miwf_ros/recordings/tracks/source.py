"""Recorded tracks from a table, a GPX file or a bag: cleaned, timed and placed on a plane."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_RECORDING_BYTES
from miwf_ros.models.dynamics import SINGER_STATES
from miwf_ros.recordings.clock import to_seconds, usual_step
from miwf_ros.recordings.geography import check_one_plane, east_north, median_place, off_earth
from miwf_ros.recordings.notes import Notes
from miwf_ros.recordings.text import Progress, open_text
from miwf_ros.recordings.tracks.assembly import Assembly, Piece, pace
from miwf_ros.recordings.tracks.bag_files import is_bag
from miwf_ros.recordings.tracks.bags import read_bag
from miwf_ros.recordings.tracks.gpx import read_gpx
from miwf_ros.recordings.tracks.reports import Reports, check_targets
from miwf_ros.recordings.tracks.track_table import ColumnNames, read_track_table

DATA_VARIABLE = "MIWF_DATA"
MAX_SPEED = 340.0  # The default, in m/s.


class Track(NamedTuple):
    """One target, over a time in which it is present throughout."""

    id: str
    times: Array  # Seconds, rising.
    places: Array  # (times, 2), in metres.

    @property
    def length(self) -> float:
        """Metres travelled."""
        return float(np.linalg.norm(np.diff(self.places, axis=0), axis=1).sum())


class Recording(NamedTuple):
    """What was read from a file."""

    tracks: list[Track]  # Smoothed, if that was asked for.
    reported: list[Track]  # The same, as they were reported.
    notes: list[str]  # What was assumed, and what was left out.
    origin: Array | None  # Latitude and longitude, if the file has degrees.
    left_out: Array  # (reports, 2): the chosen ids' reports that have a place but are in no track.


@dataclass(frozen=True, eq=False)
class TrackSource:
    """A recording, and how to read it: the `tracks` key of a problem file. See docs/recordings.md."""

    file: Path
    folder: Path = Path()  # Of the problem file.
    source: str = ""  # Where a user gets the file.
    names: ColumnNames = field(default_factory=ColumnNames)
    time_unit: float | None = None
    origin: Array | None = None
    covariance: Array = field(default_factory=lambda: np.diag([1.0, 0.1, 0.01] * 2))  # Of a target's first estimate.
    ids: frozenset[str] | None = None
    start: float = 0.0
    max_speed: float = MAX_SPEED
    max_gap: float = math.inf
    smoothing: float = 0.0

    @property
    def first_speed(self) -> float:
        """The standard deviation of a new target's velocity, on either axis."""
        return math.sqrt(self.covariance.diagonal()[list(SINGER_STATES["velocity"])].max())

    def locate(self) -> Path:
        """The file: beside the problem file, in this folder, or in one of the folders of MIWF_DATA."""
        folders = [self.folder, Path(), *map(Path, filter(None, os.environ.get(DATA_VARIABLE, "").split(os.pathsep)))]
        for folder in folders:
            if os.path.exists(folder / self.file):
                return folder / self.file
        advice = f". Get it from {self.source}" if self.source else ""
        raise InputError(f"{self.file} is not beside the problem file, in this folder or in ${DATA_VARIABLE}{advice}")

    def load(self, progress: Progress | None = None) -> tuple[list[Track], list[str]]:
        """The tracks and the notes of `read`."""
        recording = self.read(progress)
        return recording.tracks, recording.notes

    def read(self, progress: Progress | None = None) -> Recording:
        """Read the file. Time 0 is `start` seconds after its earliest stamp, whichever id that has.

        Args:
            progress: called often with the fraction of the file that has been read.

        Raises:
            InputError: with the file and the cause, also if no track is left.
        """
        reports, notes = self._reports(progress)
        check_targets(np.bincount(reports.targets), notes)
        times = to_seconds(reports.stamps, self.time_unit, pace(reports, self.max_speed), notes, "`time_unit`")
        pieces = Assembly(reports, times, self.max_speed, self.max_gap, notes).pieces
        if not pieces:
            raise notes.error("; ".join(["gives no track", *notes.sentences()]))
        kept = np.concatenate([piece.rows for piece in pieces])
        origin = self._origin(reports, kept, notes)
        places = reports.places if origin is None else east_north(reports.places, origin)

        def track_of(piece: Piece) -> Track:
            return Track(piece.id, times.seconds[piece.rows] - times.earliest - self.start, places[piece.rows])

        reported = [track_of(piece) for piece in pieces]
        if times.assumed:
            _note_standing_still(reported, notes)
        tracks = [smoothed(track, self.smoothing) for track in reported] if self.smoothing else reported
        placed = ~np.isnan(places).any(axis=1) & ~(off_earth(reports.places) & reports.geographic)
        placed[kept] = False
        return Recording(tracks, reported, notes.texts(), origin, places[placed])

    def _reports(self, progress: Progress | None) -> tuple[Reports, Notes]:
        path = self.locate()
        if is_bag(path):
            notes = Notes(path, "message", "message")
            self._note_table_keys(notes, "a bag, whose topics `ids` chooses")
            return read_bag(path, self.ids, notes, progress), notes
        if _is_gpx(path):
            notes = Notes(path, "point", "point")
            self._note_table_keys(notes, "GPX")
            with open_text(path, MAX_RECORDING_BYTES, notes.add, progress) as stream:
                return read_gpx(stream, self.ids, notes), notes
        notes = Notes(path)
        with open_text(path, MAX_RECORDING_BYTES, notes.add, progress) as stream:
            return read_track_table(stream, self.names, self.ids, notes), notes

    def _note_table_keys(self, notes: Notes, kind: str) -> None:
        if self.names.every or self.names.time or self.names.id or any(self.names.coordinates):
            notes.add(f"is {kind}, so the names of columns are not used")

    def _origin(self, reports: Reports, kept: Array, notes: Notes) -> Array | None:
        if not reports.geographic:
            if self.origin is not None:
                raise notes.error("has x and y, not latitude and longitude, so `origin` does not apply")
            return None
        degrees = reports.places[kept]
        origin = median_place(degrees) if self.origin is None else self.origin
        advice = "choose targets that are near each other with `ids`"
        if self.origin is not None:
            advice = f"check that `origin` is [latitude, longitude], or {advice}"
        try:
            check_one_plane(degrees, origin, advice, notes.add)
        except InputError as error:
            raise notes.error(str(error)) from None
        return origin


def smoothed(track: Track, width: float) -> Track:
    """Local straight-line fits over about ± `width` seconds. Reports late by a second make wild velocities."""
    count = min(math.ceil(2.0 * (track.times[-1] - track.times[0]) / width), 100_000) + 1
    times = np.linspace(track.times[0], track.times[-1], count)
    lags = np.linspace(-2.5, 2.5, 41)
    moments = times[:, None] + width * lags
    weights = np.exp(-0.5 * lags**2) * ((times[0] <= moments) & (moments <= times[-1]))
    # Near an end the weights are lopsided. Their moments turn the weighted mean into a line's value.
    first_moment = weights @ lags
    second_moment = weights @ lags**2
    weights *= second_moment[:, None] + 1e-9 - first_moment[:, None] * lags
    samples = np.stack([np.interp(moments, track.times, axis) for axis in track.places.T], axis=-1)
    return Track(track.id, times, (weights[..., None] * samples).sum(axis=1) / weights.sum(axis=1)[:, None])


def _is_gpx(path: Path) -> bool:
    with open_text(path, MAX_RECORDING_BYTES) as stream:
        start = stream.read().lstrip()
    if start.startswith("<?xml") and "<gpx" not in start:
        raise InputError(f"{path}: is XML, but not GPX")
    return start.startswith("<") and "<gpx" in start


def _note_standing_still(tracks: list[Track], notes: Notes) -> None:
    """Milliseconds since boot look like seconds, but that reports are rare and targets a thousand times too slow."""
    step = usual_step(np.concatenate([np.diff(track.times) for track in tracks]))
    speed = max(track.length / np.ptp(track.times) for track in tracks)
    walking = step >= 10.0 and speed < 0.02
    flying = step >= 100.0 and speed < 1e-3 * MAX_SPEED
    if speed > 0.0 and (walking or flying):
        notes.add(
            f"times are read as seconds, so reports are {step:g} s apart and no target is faster than "
            f"{speed:.2g} m/s; give `time_unit` (seconds per count) if that is wrong"
        )
