"""Strategies side by side on the same seeds."""

from __future__ import annotations

import signal
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import lru_cache, partial
from itertools import product
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from miwf_ros.arrays import Array
from miwf_ros.problem import Problem, load_problem
from miwf_ros.simulation.loop import Loop
from miwf_ros.simulation.score import score
from miwf_ros.studies.baselines import make_strategy

_load = lru_cache(maxsize=1)(load_problem)


class Interval(NamedTuple):
    """An estimate with its 95% confidence interval."""

    value: float
    low: float
    high: float

    @classmethod
    def of_mean(cls, samples: Array) -> Interval:
        mean = float(samples.mean())
        half = float(stdtrit(len(samples) - 1, 0.975) * samples.std(ddof=1) / np.sqrt(len(samples)))
        return cls(mean, mean - half, mean + half)

    @classmethod
    def of_ratio(cls, first: Array, second: Array) -> Interval:
        """The ratio of the means of paired samples, by the delta method."""
        ratio = first.mean() / second.mean()
        return cls.of_mean(ratio + (first - ratio * second) / second.mean())

    def not_negative(self) -> Interval:
        return Interval(*np.maximum(self, 0.0).tolist())

    def root(self) -> Interval:
        return Interval(*np.sqrt(self.not_negative()).tolist())

    def text(self, form: str = ".3g") -> str:
        return f"{self.value:{form}} [{self.low:{form}}, {self.high:{form}}]"


class Trial(NamedTuple):
    information: float
    squared_error: float
    nees: float
    lost_tracks: int
    error_floor: float


class Outcome(NamedTuple):
    strategy: str
    information: Interval
    forecast_error: Interval  # RMS over seeds.
    error_ratio: Interval  # To the reference strategy's, seed by seed.
    nees: Interval
    lost_tracks: Interval  # Per run.


def trial(problem: Problem, strategy: str, seed: int) -> Trial:
    loop = Loop(problem, seed, make_planner=make_strategy(problem, strategy, seed))
    run = score(problem, seed, list(loop))
    return Trial(run.information, run.forecast_error**2, run.nees, loop.tracker.restarted, run.error_floor)


def trials(path: str, strategies: Sequence[str], seeds: Sequence[int], jobs: int | None = None) -> Iterator[Trial]:
    """Seed by seed, and within that by strategy."""
    pool = ProcessPoolExecutor(jobs, get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN))
    try:
        yield from pool.map(partial(_trial_from_file, path), product(seeds, strategies))
    finally:
        pool.shutdown(cancel_futures=True)


def outcomes(strategies: Sequence[str], results: Sequence[Trial], reference: str) -> list[Outcome]:
    information, squares, nees, lost, _ = np.reshape(results, (-1, len(strategies), len(Trial._fields))).T
    return [
        Outcome(
            name,
            Interval.of_mean(information[index]),
            Interval.of_mean(squares[index]).root(),
            Interval.of_ratio(squares[index], squares[strategies.index(reference)]).root(),
            Interval.of_mean(nees[index]),
            Interval.of_mean(lost[index]).not_negative(),
        )
        for index, name in enumerate(strategies)
    ]


def _trial_from_file(path: str, case: tuple[int, str]) -> Trial:
    seed, strategy = case
    return trial(_load(path), strategy, seed)
