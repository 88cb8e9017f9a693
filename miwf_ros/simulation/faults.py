"""How a simulated detector departs from its data sheet. It shares nothing with the tracker's model, which it tests."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from itertools import count

import numpy as np
from scipy.special import expit, ndtri

from miwf_ros.arrays import Array
from miwf_ros.models.coverage import Coverage
from miwf_ros.problem.read_simulation import DetectorFaults

_BODY_RADIUS = 0.25  # A line of sight that passes this near someone's centre is blocked.
_DOUBLE_SIGMA = 0.25  # Of a double's offset, in x and in y: a second box on the same body.
# Each run of misses has its own chance of ending, drawn from Beta(_RUN_TAIL, ·). With 3, and a miss after a miss at
# 0.66, 23% of misses fall in runs of ten scans or more, as Faster R-CNN's do on PETS 2009.
_RUN_TAIL = 3.0


class FaultyDetector:
    """What one detector remembers from scan to scan. A fault that is off draws nothing from `luck`.

    A `source` is whatever is detected again and again: a target's id, or a decoy's number.
    Offsets are from the sensor, (n, 2).
    """

    def __init__(self, faults: DetectorFaults, coverage: Coverage, luck: np.random.Generator) -> None:
        self._faults = faults
        self._coverage = coverage
        self._luck = luck
        self._run_endings: dict[str, float] = {}  # Of the targets in a run of misses: its chance of ending, per scan.
        self._errors: dict[Hashable, Array] = {}  # Each source's last, of unit variance.
        self._numbers: dict[Hashable, tuple[str, float]] = {}  # Each source's number, and when it was last detected.
        self._fresh_numbers = map(str, count(1))

    def hits(self, ids: Sequence[str], offsets: Array) -> Array:
        """Which targets are detected, if they are in view. Call it once for each scan."""
        near, far = self._coverage.detection_probability, self._faults.far_detection_probability
        chances = self._by_range(offsets, near, near if far is None else far)
        if self._faults.miss_after_miss is None:
            hits = self._happens(chances)
        else:
            mean_run = 1.0 / (1.0 - self._faults.miss_after_miss)
            in_run = [self._in_a_run(name, chance, mean_run) for name, chance in zip(ids, chances, strict=True)]
            hits = ~np.array(in_run, dtype=bool)
        if self._faults.seen_when_hidden < 1.0:
            hits &= self._happens(np.where(_hidden(offsets), self._faults.seen_when_hidden, 1.0))
        return hits

    def decoy_hits(self) -> Array:
        """Which decoys are detected, if they are in view."""
        return self._happens(np.full(len(self._faults.decoys), self._faults.decoy_probability))

    def correlated(self, sources: Sequence[Hashable], white: Array) -> Array:
        """Errors of unit variance (n, 2), each of which leans towards its source's last."""
        correlation = self._faults.error_correlation
        if not correlation:
            return white
        for source, fresh in zip(sources, white, strict=True):
            last = self._errors.get(source)
            self._errors[source] = fresh if last is None else correlation * last + math.sqrt(1 - correlation**2) * fresh
        return np.reshape([self._errors[source] for source in sources], (-1, 2))

    def stretched(self, errors: Array, offsets: Array) -> Array:
        """Errors (n, 2), with their part along the line of sight grown with range."""
        bearings = np.arctan2(offsets[:, 1], offsets[:, 0])
        along = np.stack([np.cos(bearings), np.sin(bearings)], axis=-1)
        growth = self._by_range(offsets, 1.0, self._faults.far_noise) - 1.0
        return errors + (growth * (errors * along).sum(axis=1))[:, None] * along

    def doubles(self, points: Array) -> Array:
        """Second detections beside some of these."""
        if not self._faults.doubles:
            return np.zeros((0, 2))
        doubled = points[self._luck.random(len(points)) < self._faults.doubles]
        return doubled + self._luck.normal(0.0, _DOUBLE_SIGMA, doubled.shape)

    def scores(self, true_count: int, total: int) -> Array | None:
        """From 0 to 1, for a scan whose true detections come first."""
        if self._faults.true_outscores_false is None:
            return None
        gap = math.sqrt(2.0) * ndtri(self._faults.true_outscores_false)  # Between two normals of unit variance.
        return expit(self._luck.standard_normal(total) + gap * (np.arange(total) < true_count))

    def ids(self, time: float, sources: Sequence[Hashable], offsets: Array, present: Sequence[str]) -> list[str]:
        """For a scan whose detections of `sources` come first. An empty one means none. `present` are all targets."""
        faults = self._faults
        passing = len(offsets) - len(sources)
        if faults.renumber_after is None:
            ids = [self._name(source, present) if isinstance(source, str) else "" for source in sources]
            ids += [""] * passing
        else:
            ids = [self._number(source, time, faults.renumber_after) for source in sources]
            ids += [next(self._fresh_numbers) for _ in range(passing)]
        given = np.hypot(offsets[:, 0], offsets[:, 1]) <= (faults.id_range or math.inf)
        if faults.id_probability is not None:
            given &= self._happens(np.full(len(ids), faults.id_probability))
        return [name if is_given else "" for name, is_given in zip(ids, given, strict=True)]

    def _name(self, target: str, present: Sequence[str]) -> str:
        """What a recogniser calls a target. It judges each face alone, so it may give one name twice in a scan."""
        known = self._faults.known_ids or present
        if self._faults.id_error and self._luck.random() < self._faults.id_error:
            others = [name for name in known if name != target]
            return others[self._luck.integers(len(others))] if others else ""
        return target if self._faults.known_ids is None or target in known else ""

    def _happens(self, chances: Array) -> Array:
        if (chances >= 1.0).all():
            return np.ones(len(chances), dtype=bool)
        return self._luck.random(len(chances)) < chances

    def _by_range(self, offsets: Array, near: float, far: float) -> Array:
        """From `near` at the sensor to `far` at its reach, in a straight line."""
        shares = np.minimum(np.hypot(offsets[:, 0], offsets[:, 1]) / self._coverage.reach, 1.0)
        return near + shares * (far - near)

    def _in_a_run(self, name: str, chance: float, mean_run: float) -> bool:
        """Whether this scan misses a target. Runs start just often enough to leave it this `chance` of detection."""
        misses_per_hit = (1.0 - chance) / chance
        mean_run = max(mean_run, misses_per_hit, 1.0 + 1e-9)
        draw = self._luck.random()
        if name in self._run_endings:
            if draw < self._run_endings[name]:
                del self._run_endings[name]
        elif draw < misses_per_hit / mean_run:
            self._run_endings[name] = self._luck.beta(_RUN_TAIL, (mean_run - 1.0) * (_RUN_TAIL - 1.0))
        return name in self._run_endings

    def _number(self, source: Hashable, time: float, memory: float) -> str:
        number, last_seen = self._numbers.get(source, ("", -math.inf))
        if time - last_seen >= memory:
            number = next(self._fresh_numbers)
        self._numbers[source] = number, time
        return number


def _hidden(offsets: Array) -> Array:
    """Which targets have another between them and the sensor."""
    ranges = np.hypot(offsets[:, 0], offsets[:, 1])
    directions = offsets / np.maximum(ranges, 1e-9)[:, None]
    along = directions @ offsets.T  # [i, j]: how far target j is along the line of sight to target i.
    aside = (directions[:, ::-1] * [-1.0, 1.0]) @ offsets.T
    between = (along > 0.0) & (along < ranges[:, None] - _BODY_RADIUS)
    return np.asarray((between & (np.abs(aside) < _BODY_RADIUS)).any(axis=1))
