"""Recorded tracks from a table, cleaned."""

from __future__ import annotations

import math
import os
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_TARGETS
from miwf_ros.recordings.dates import DAY_NUMBER_WARNING, may_be_day_number
from miwf_ros.recordings.geography import east_north
from miwf_ros.recordings.table import Table

DATA_VARIABLE = "MIWF_DATA"
_NEIGHBOURS = 3
_JITTER = 2.0  # Seconds by which a report's time may be off.


class Track(NamedTuple):
    id: str
    times: Array
    places: Array  # (times, 2)


@dataclass(frozen=True, eq=False)
class TrackSource:
    file: Path
    folder: Path  # Of the problem file.
    source: str  # Where a user gets the file.
    time: str
    id: str
    coordinates: tuple[str, str]
    geographic: bool
    origin: Array | None
    covariance: Array  # Of the first estimate of a target.
    ids: frozenset[str] | None
    start: float
    max_speed: float
    max_gap: float
    smoothing: float

    def locate(self) -> Path:
        folders = [self.folder, Path(), *map(Path, filter(None, os.environ.get(DATA_VARIABLE, "").split(os.pathsep)))]
        for folder in folders:
            if (folder / self.file).exists():
                return folder / self.file
        advice = f". Get it from {self.source}" if self.source else ""
        raise InputError(f"{self.file} is not beside the problem file, in this folder or in ${DATA_VARIABLE}{advice}")

    def load(self) -> tuple[list[Track], list[str]]:
        """The tracks, split at long gaps, with time 0 at `start`; and a note on each kind of row left out."""
        table = Table(self.locate(), [self.time, self.id, *self.coordinates])
        times, ids = table.times(self.time), table.texts(self.id)
        places = np.stack([table.numbers(name) for name in self.coordinates], axis=1)
        left_out: dict[str, list[int]] = defaultdict(list)
        rows_of: dict[str, dict[float, int]] = defaultdict(dict)
        off_earth = (np.abs(places) > [90.0, 360.0]).any(axis=1) & self.geographic
        blank = np.isnan(times) | np.isnan(places).any(axis=1)
        for row, (name, time) in enumerate(zip(ids, times.tolist(), strict=True)):
            if blank[row] or not name:
                left_out["with a blank cell"].append(row)
            elif off_earth[row]:
                left_out["with an impossible latitude or longitude"].append(row)
            elif rows_of[name].setdefault(time, row) != row:
                left_out["repeating an earlier id and time"].append(row)
        if not rows_of:
            raise InputError(f"{table.path}: has no usable row")
        if missing := sorted((self.ids or set()) - rows_of.keys()):
            raise InputError(f"{table.path}: has no row with the id {missing[0]!r}")
        if self.geographic:
            places = east_north(places, np.median(places[~blank], axis=0) if self.origin is None else self.origin)
        first = np.nanmin(times)
        if may_be_day_number(first) and np.nanmax(times) - first < 10.0:
            table.notes.append(f"{table.path.name}: {DAY_NUMBER_WARNING}")
        times = times - first - self.start

        tracks = []
        for name in sorted(rows_of):
            rows = np.array([row for _, row in sorted(rows_of[name].items())])
            wild = _wild(times[rows], places[rows], self.max_speed)
            left_out["with a wild position, far from the reports around it"] += rows[wild].tolist()
            if self.ids is None or name in self.ids:
                parts = np.split(rows[~wild], 1 + np.flatnonzero(np.diff(times[rows[~wild]]) > self.max_gap))
                whole = [Track(name, times[part], places[part]) for part in parts if len(part) > 1]
                tracks += [_smoothed(track, self.smoothing) if self.smoothing else track for track in whole]
        if len({track.id for track in tracks}) > MAX_TARGETS:
            raise InputError(f"{table.path}: has more than the limit of {MAX_TARGETS} ids; choose some with `ids`")
        return tracks, table.notes + [_note(table, rows, why) for why, rows in left_out.items() if rows]


def _wild(times: Array, places: Array, max_speed: float) -> Array:
    """Reports that most of their neighbours could not have come from or gone to."""
    against, asked = np.zeros(len(times)), np.zeros(len(times))
    for lag in range(1, min(_NEIGHBOURS, len(times) - 1) + 1):
        too_far = np.hypot(*(places[lag:] - places[:-lag]).T) > max_speed * (times[lag:] - times[:-lag] + _JITTER)
        for side in (slice(lag, None), slice(None, -lag)):
            against[side] += too_far
            asked[side] += 1
    return against > 0.5 * asked


def _smoothed(track: Track, width: float) -> Track:
    """Local straight-line fits over about ± `width` seconds. Reports late by a second make wild velocities."""
    count = min(math.ceil(2.0 * (track.times[-1] - track.times[0]) / width), 100_000) + 1
    times = np.linspace(track.times[0], track.times[-1], count)
    lags = np.linspace(-2.5, 2.5, 41)
    moments = times[:, None] + width * lags
    weights = np.exp(-0.5 * lags**2) * ((times[0] <= moments) & (moments <= times[-1]))
    first, second = weights @ lags, weights @ lags**2
    weights *= second[:, None] + 1e-9 - first[:, None] * lags
    samples = np.stack([np.interp(moments, track.times, axis) for axis in track.places.T], axis=-1)
    return Track(track.id, times, (weights[..., None] * samples).sum(axis=1) / weights.sum(axis=1)[:, None])


def _note(table: Table, rows: list[int], why: str) -> str:
    lines = ", ".join(str(table.lines[row]) for row in sorted(rows)[:5]) + (", …" if len(rows) > 5 else "")
    plural = "s" if len(rows) > 1 else ""
    return f"{table.path.name}: left out {len(rows)} row{plural} {why} (line{plural} {lines})"
