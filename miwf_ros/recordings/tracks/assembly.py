"""Sorts a recording's reports into the rows of each track, and counts every one that is left out."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.recordings.clock import Pace, Times, usual_step
from miwf_ros.recordings.geography import earth_centred, off_earth
from miwf_ros.recordings.notes import Notes, Why
from miwf_ros.recordings.tracks import cleaning
from miwf_ros.recordings.tracks.reports import Reports

_LONGEST_STEP = 2 * 3600.0  # Seconds. Nanoseconds since boot, taken for milliseconds since 1970, give more.
_FAR = 1e20  # Stand-ins are clipped to this, so that their differences and squares stay finite.
_MOST_REMARKS = 5


class Piece(NamedTuple):
    """The reports of one track."""

    id: str
    rows: Array


def pace(reports: Reports, max_speed: float) -> Pace:
    """How each target's reports follow each other, in the file's own counts of time."""
    rows = np.lexsort((reports.stamps.kept, reports.targets))[:100_000]
    steps = np.diff(np.clip(reports.stamps.kept[rows], -_FAR, _FAR))
    hops = np.linalg.norm(np.diff(_points(reports, rows), axis=0), axis=1)
    usable = (np.diff(reports.targets[rows]) == 0) & (steps > 0.0) & ~np.isnan(hops)
    too_fast = usable.any() and np.mean(hops[usable] / max_speed > steps[usable]) > 0.5
    return Pace(usual_step(steps[usable]), bool(too_fast), _LONGEST_STEP)


class Assembly:
    """The pieces of a recording that make tracks.

    Attributes:
        pieces: by id, then time. Each has at least two reports.
    """

    def __init__(self, reports: Reports, times: Times, max_speed: float, max_gap: float, notes: Notes) -> None:
        self._reports = reports
        self._times = times.seconds
        self._max_speed = max_speed
        self._max_gap = max_gap
        self._notes = notes
        self._remarks = 0
        self.pieces: list[Piece] = []

        nameless = np.array([not name for name in reports.ids])[reports.targets]
        rows = np.arange(len(self._times))
        rows = self._without(rows, times.unset, Why.UNSET_CLOCK)
        blank = nameless | np.isnan(self._times) | np.isnan(reports.places).any(axis=1)
        rows = self._without(rows, blank[rows], Why.BLANK)
        if reports.geographic:
            rows = self._without(rows, off_earth(reports.places[rows]), Why.IMPOSSIBLE)
        rows = rows[np.lexsort((self._times[rows], reports.targets[rows]))]
        groups = np.split(rows, 1 + np.flatnonzero(np.diff(reports.targets[rows]))) if len(rows) else []
        by_id = {reports.ids[reports.targets[group[0]]]: group for group in groups}
        for name in sorted(by_id):
            self._split(name, self._cleaned(name, by_id[name]))

    def _cleaned(self, name: str, rows: Array) -> Array:
        if len(rows) == 1:
            return rows
        reports = self._reports
        max_speed = self._max_speed
        places = reports.places[rows]
        stand_ins = cleaning.stand_ins(self._times[rows], places, _points(reports, rows), reports.geographic, max_speed)
        rows = self._without(rows, stand_ins, Why.STAND_IN)

        repeated = np.diff(self._times[rows], prepend=-np.inf) == 0.0
        points = _points(reports, rows)
        if cleaning.repeats_are_elsewhere(points, repeated):
            return self._refuse_shared(name, rows, "is at two places at one time")
        moved = np.diff(points, axis=0).any(axis=1) & repeated[1:]
        if not reports.named and moved.sum() > 0.2 * len(rows):
            return self._refuse_shared(name, rows, "is at two places at one time, unless the stamps are too coarse")
        rows = self._without(rows, repeated, Why.REPEATED)

        times, points = self._times[rows], points[~repeated]
        wild = cleaning.wild(times, points, max_speed)
        if cleaning.wild_ones_form_a_track(times, points, wild, max_speed):
            longest = np.linalg.norm(np.diff(points, axis=0), axis=1).max()
            return self._refuse_shared(name, rows, f"leaps between places up to {longest:,.0f} m apart")
        if len(rows) > 3 and wild.mean() > 0.5:
            speed = np.median(np.linalg.norm(np.diff(points, axis=0), axis=1) / np.diff(times))
            causes = "raise `max_speed`, check the units, or see whether two targets share the id"
            self._remark(f"{name!r} moves at {speed:.3g} m/s, faster than {max_speed:g}: {causes}")
            return self._without(rows, np.ones(len(rows), dtype=bool), Why.TOO_FAST)
        if cleaning.zigzags(times[~wild], points[~wild]):
            return self._refuse_shared(name, rows, "zigzags between two tracks")
        return self._without(rows, wild, Why.WILD)

    def _split(self, name: str, rows: Array) -> None:
        if len(rows) < 2:
            self._notes.leave_out(Why.ONLY_REPORT, self._reports.lines[rows])
            return
        times = self._times[rows]
        steps = np.diff(times)
        leaps = cleaning.leaps(times, _points(self._reports, rows), self._max_speed)
        for row in rows[1:][leaps][:1]:
            self._remark(f"{name!r} jumps faster than `max_speed` at {self._where(row)}, and is replayed so")
        silence = steps.max()
        if 3600.0 < silence <= self._max_gap and len(steps) > 3 and silence > 10.0 * (steps.sum() - silence):
            where = self._where(rows[steps.argmax() + 1])
            self._remark(f"{name!r} is silent for {silence:,.0f} s before {where}, and only drifts; see `max_gap`")
        for part in np.split(rows, 1 + np.flatnonzero(steps > self._max_gap)):
            if len(part) > 1:
                self.pieces.append(Piece(name, part))
            else:
                self._notes.leave_out(Why.ISOLATED, self._reports.lines[part])

    def _refuse_shared(self, name: str, rows: Array, sign: str) -> Array:
        if self._reports.named:
            self._remark(f"two or more targets share the id {name!r}: it {sign}. Give each its own id")
        else:
            self._remark(f"holds two or more targets: its one track {sign}. Name the column of ids with `id`")
        return self._without(rows, np.ones(len(rows), dtype=bool), Why.SHARED_ID)

    def _without(self, rows: Array, unwanted: Array, why: Why) -> Array:
        if unwanted.any():
            self._notes.leave_out(why, self._reports.lines[rows[unwanted]])
        return rows[~unwanted]

    def _remark(self, text: str) -> None:
        self._remarks += 1
        self._notes.add(text if self._remarks <= _MOST_REMARKS else "more ids have faults like these")

    def _where(self, row: int) -> str:
        return f"{self._notes.line} {self._reports.lines[row]}"


def _points(reports: Reports, rows: Array) -> Array:
    """Metres, in which distances are true before any origin is chosen."""
    places = reports.places[rows]
    return earth_centred(places) if reports.geographic else np.clip(places, -_FAR, _FAR)
