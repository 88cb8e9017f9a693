"""A problem packed for another process, which may have none of the user's files."""

from __future__ import annotations

import pickle
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from miwf_ros.errors import MiwfError
from miwf_ros.problem.problem import Problem
from miwf_ros.recordings.text import Progress
from miwf_ros.recordings.tracks.source import Track, TrackSource
from miwf_ros.simulation.truth import recorded_tracks
from miwf_ros.studies import fingerprint
from miwf_ros.studies.comparison import Trial, trial


class Parcel:
    """A problem with its map and its recorded tracks inside. `dumps` is pickle's, or a more able one."""

    def __init__(self, problem: Problem, dumps: Callable[[Any], bytes] = pickle.dumps) -> None:
        self._code = fingerprint.CODE
        self._pickled = dumps(_self_contained(problem))

    def run(self, seed: int, strategy: str) -> Trial:
        """One trial. Each unpacks a problem of its own, so that neither their order nor threads can matter."""
        if self._code != fingerprint.CODE:
            raise MiwfError("a worker has another version of miwf_ros")
        return trial(pickle.loads(self._pickled), strategy, seed)


@dataclass(frozen=True, eq=False)
class _ReadSource(TrackSource):
    """A recording that has been read, and needs its file no more."""

    tracks: list[Track] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def load(self, progress: Progress | None = None) -> tuple[list[Track], list[str]]:
        return self.tracks, self.notes


def _self_contained(problem: Problem) -> Problem:
    task = replace(problem.task)  # A copy without the smoother, whose caches cannot be pickled.
    mission = replace(problem.mission, task=task) if problem.mission else None
    source = None
    if problem.tracks:
        tracks, notes = recorded_tracks(problem)
        source = _ReadSource(**vars(problem.tracks), tracks=tracks, notes=notes)
    return replace(problem, task=task, mission=mission, tracks=source)
