"""Where the targets really are: drawn from the model, walking in a building, or replayed from a recording."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol
from weakref import WeakKeyDictionary

import numpy as np
from scipy.interpolate import PchipInterpolator

from miwf_ros.arrays import Array, sampling_root
from miwf_ros.errors import InputError
from miwf_ros.information.motion import Motion
from miwf_ros.models.belief import Belief
from miwf_ros.problem.problem import Problem
from miwf_ros.recordings.text import Progress
from miwf_ros.recordings.tracks.source import Track, TrackSource
from miwf_ros.simulation.people import walking_people

_READ: WeakKeyDictionary[TrackSource, tuple[list[Track], list[str]]] = WeakKeyDictionary()


class Targets(NamedTuple):
    """The true states of the targets that exist at one time."""

    ids: tuple[str, ...]
    states: Array  # (targets, n)


class Truth(Protocol):
    """The targets of one run."""

    def at(self, time: float) -> Targets:
        """The targets at a time no earlier than the last one asked for."""

    def cues(self, time: float, targets: Targets, random: np.random.Generator) -> Belief:
        """Rough estimates of them. The simulator node publishes these for other trackers: ours does without."""


def make_truth(problem: Problem, seed: int, warn: Callable[[str], None] = lambda text: None) -> Truth:
    """The same seed and the same times give the same truth, whatever the sensors do."""
    if problem.tracks is None and problem.population:
        with problem.blamed():
            people = walking_people(problem, seed)
        _note_absent(problem, (person.id for person in people), warn)
        return _Replayed(people, problem, np.eye(problem.model.size))
    if problem.tracks is None:
        _note_absent(problem, problem.need_prior().ids, warn)
        return _Drawn(problem, np.random.default_rng([seed, 0]))
    tracks, notes = recorded_tracks(problem)
    with problem.blamed("tracks.file: "):
        if not any(track.times[0] <= problem.simulation.duration and track.times[-1] >= 0.0 for track in tracks):
            raise InputError("no track lies within the simulated time; check `start` and `ids`")
    for note in notes:
        warn(note)
    _note_absent(problem, (track.id for track in tracks), warn)
    return _Replayed(tracks, problem, problem.tracks.covariance)


def _note_absent(problem: Problem, ids: Iterable[str], warn: Callable[[str], None]) -> None:
    """On a robot such a target may yet appear. In a simulation it is most likely a typing slip."""
    if absent := sorted((problem.task.targets or frozenset()).difference(ids)):
        warn(f"verification.targets: the simulation has no target {', '.join(map(repr, absent[:5]))}")


def recorded_tracks(problem: Problem, progress: Progress | None = None) -> tuple[list[Track], list[str]]:
    """The problem's `tracks`, and notes on what was odd in them. The file is read only once."""
    source = problem.need(problem.tracks, "tracks")
    if source not in _READ:
        with problem.blamed("tracks.file: "):
            _READ[source] = source.load(progress)
    return _READ[source]


class _Drawn:
    """A draw from the prior, moved by the model's exact discretisation."""

    def __init__(self, problem: Problem, random: np.random.Generator) -> None:
        self._prior = problem.need_prior()
        self._random = random
        self._motion = Motion(problem.model)
        self._time = 0.0
        self._prior_root = sampling_root(self._prior.covariances)
        self._states = self._prior.means + _draw(self._prior_root, self._prior.means.shape, random)

    def at(self, time: float) -> Targets:
        if time > self._time:
            transition, noise = self._motion.between(self._time, time)
            self._states = self._states @ transition.T + _draw(sampling_root(noise), self._states.shape, self._random)
            self._time = time
        return Targets(self._prior.ids, self._states)

    def cues(self, time: float, targets: Targets, random: np.random.Generator) -> Belief:
        if time == 0.0:
            return self._prior
        means = targets.states + _draw(self._prior_root, targets.states.shape, random)
        return self._prior._replace(time=time, means=means)


class _Replayed:
    """Positions at known times, joined by a curve that never overshoots them. Its derivatives fill the state."""

    def __init__(self, tracks: list[Track], problem: Problem, covariance: Array) -> None:
        self._tracks = tracks
        self._covariance = covariance  # Of a cue.
        self._root = sampling_root(covariance)
        self._derivatives = problem.model.planar_states()
        self._curves = [PchipInterpolator(track.times, track.places) for track in tracks]
        self._starts = np.array([track.times[0] for track in tracks])
        self._ends = np.array([track.times[-1] for track in tracks])

    def at(self, time: float) -> Targets:
        live = np.flatnonzero((self._starts <= time) & (time <= self._ends))
        states = np.zeros((len(live), len(self._covariance)))
        for row, index in enumerate(live):
            for order, pair in enumerate(self._derivatives):
                states[row, pair] = self._curves[index](time, order)
        return Targets(tuple(self._tracks[index].id for index in live), states)

    def cues(self, time: float, targets: Targets, random: np.random.Generator) -> Belief:
        means = targets.states + _draw(self._root, targets.states.shape, random)
        return Belief(time, targets.ids, means, np.tile(self._covariance, (len(means), 1, 1)))


def _draw(root: Array, shape: tuple[int, ...], random: np.random.Generator) -> Array:
    return (root @ random.standard_normal((*shape, 1)))[..., 0]
