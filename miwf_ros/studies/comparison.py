"""Strategies side by side on the same seeds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from miwf_ros.arrays import Array
from miwf_ros.estimation.named.tracker import NamedTracker
from miwf_ros.problem import Problem
from miwf_ros.simulation.following import followed
from miwf_ros.simulation.loop import Loop
from miwf_ros.simulation.score import score
from miwf_ros.simulation.windows import cutoff
from miwf_ros.studies.baselines import is_rival, make_strategy
from miwf_ros.studies.guards.approaches import Tuning

_REFERENCES = ("present_horizon", "present_gradient", "chase", "follow")  # The first of these that is run.


class Interval(NamedTuple):
    """An estimate with its 95% confidence interval."""

    value: float
    low: float
    high: float

    @classmethod
    def of_mean(cls, samples: Array) -> Interval:
        """By Student's t. Samples that are NaN are left out."""
        samples = samples[~np.isnan(samples)]
        if len(samples) < 2:
            return cls(float(samples[0]) if len(samples) else math.nan, math.nan, math.nan)
        mean = float(samples.mean())
        half = float(stdtrit(len(samples) - 1, 0.975) * samples.std(ddof=1) / np.sqrt(len(samples)))
        return cls(mean, mean - half, mean + half)

    @classmethod
    def of_ratio(cls, first: Array, second: Array) -> Interval:
        """The ratio of the means of paired samples, by the delta method."""
        known = ~np.isnan(first + second)
        if not second[known].sum():
            return cls(math.nan, math.nan, math.nan)
        scale = second[known].mean()
        ratio = first[known].mean() / scale
        return cls.of_mean(ratio + (first - ratio * second) / scale)

    def not_negative(self) -> Interval:
        """Cut off at zero."""
        return Interval(*np.maximum(self, 0.0).tolist())

    def as_share(self) -> Interval:
        """Cut off at zero and one."""
        return Interval(*np.clip(self, 0.0, 1.0).tolist())

    def root(self) -> Interval:
        """That of the square root."""
        return Interval(*np.sqrt(self.not_negative()).tolist())

    def text(self, form: str = ".3g") -> str:
        """As `value [low, high]`."""
        return f"{self.value:{form}} [{self.low:{form}}, {self.high:{form}}]"


class Trial(NamedTuple):
    """The scores of one run, as `Run` defines them."""

    information: float
    squared_error: float
    nees: float
    lost_tracks: int  # Restarts. Without names, changes of a target's track.
    error_floor: float
    gospa: float
    skill: float
    missed_targets: float
    false_targets: float
    entrants: float = math.nan  # These four need a region.
    entrant_error: float = math.nan
    brier: float = math.nan
    brier_unwarned: float = math.nan
    held: float = math.nan  # These two need a chosen target.
    mistaken: float = math.nan


class Outcome(NamedTuple):
    """One strategy's scores over the seeds."""

    strategy: str
    information: Interval
    forecast_error: Interval  # RMS over seeds.
    error_ratio: Interval  # To the reference strategy's, seed by seed.
    nees: Interval
    lost_tracks: Interval  # Per run.
    gospa: Interval
    skill: Interval
    skill_gain: Interval  # Less the reference strategy's, seed by seed.
    missed_targets: Interval
    false_targets: Interval
    entrant_error: Interval  # Over all seeds' entrants, so a run counts by how many it has.
    entrant_error_ratio: Interval  # To the reference strategy's, seed by seed.
    brier: Interval
    brier_ratio: Interval  # Likewise.
    brier_unwarned: Interval
    held: Interval
    mistaken: Interval


def trial(problem: Problem, strategy: str, seed: int, tuning: Tuning | None = None) -> Trial:
    """Run one of the problem's `strategy_names`. A `tuning` replaces a guard's own."""
    loop = Loop(problem, seed, make_planner=make_strategy(problem, strategy, seed, tuning))
    run = score(problem, seed, list(loop))
    return Trial(
        information=run.information,
        squared_error=run.forecast_error**2,
        nees=run.nees,
        lost_tracks=loop.tracker.restarted if isinstance(loop.tracker, NamedTracker) else run.id_switches,
        error_floor=run.error_floor,
        gospa=run.gospa,
        skill=run.skill,
        missed_targets=run.missed_targets,
        false_targets=run.false_targets,
        entrants=run.entrants,
        entrant_error=run.entrant_error,
        brier=run.brier,
        brier_unwarned=run.brier_unwarned,
        held=run.held,
        mistaken=run.mistaken,
    )


def reference_of(problem: Problem, strategies: Sequence[str], results: Sequence[Trial]) -> str:
    """The strategy that the others are held against. With a region, it is the rival with the least entrants' error."""
    if problem.task.region is None:
        return next((name for name in _REFERENCES if name in strategies), strategies[-1])
    rivals = [outcome for outcome in outcomes(strategies, results, strategies[-1]) if is_rival(outcome.strategy)]
    return min(rivals, key=lambda outcome: outcome.entrant_error.value).strategy if rivals else strategies[-1]


def outcomes(strategies: Sequence[str], results: Sequence[Trial], reference: str) -> list[Outcome]:
    """From results in the order of `runner.trials`."""

    def by_seed(strategy: str, field: str) -> Array:
        own = results[strategies.index(strategy) :: len(strategies)]
        return np.array([getattr(result, field) for result in own], dtype=float)

    def error_sums(strategy: str) -> Array:
        """NaN for a seed with no entrant. Counted as 0, it would narrow the intervals though it says nothing."""
        return by_seed(strategy, "entrants") * by_seed(strategy, "entrant_error")

    return [
        Outcome(
            strategy=name,
            information=Interval.of_mean(by_seed(name, "information")),
            forecast_error=Interval.of_mean(by_seed(name, "squared_error")).root(),
            error_ratio=Interval.of_ratio(by_seed(name, "squared_error"), by_seed(reference, "squared_error")).root(),
            nees=Interval.of_mean(by_seed(name, "nees")),
            lost_tracks=Interval.of_mean(by_seed(name, "lost_tracks")).not_negative(),
            gospa=Interval.of_mean(by_seed(name, "gospa")).not_negative(),
            skill=Interval.of_mean(by_seed(name, "skill")),
            skill_gain=Interval.of_mean(by_seed(name, "skill") - by_seed(reference, "skill")),
            missed_targets=Interval.of_mean(by_seed(name, "missed_targets")).not_negative(),
            false_targets=Interval.of_mean(by_seed(name, "false_targets")).not_negative(),
            entrant_error=Interval.of_ratio(error_sums(name), by_seed(name, "entrants")).not_negative(),
            entrant_error_ratio=Interval.of_ratio(error_sums(name), error_sums(reference)).not_negative(),
            brier=Interval.of_mean(by_seed(name, "brier")).not_negative(),
            brier_ratio=Interval.of_ratio(by_seed(name, "brier"), by_seed(reference, "brier")).not_negative(),
            brier_unwarned=Interval.of_mean(by_seed(name, "brier_unwarned")).not_negative(),
            held=Interval.of_mean(by_seed(name, "held")).as_share(),
            mistaken=Interval.of_mean(by_seed(name, "mistaken")).as_share(),
        )
        for name in strategies
    ]


class Column(NamedTuple):
    """One of an `Outcome`'s scores, as tables and figures show it."""

    field: str
    heading: str
    form: str
    par: float | None = None  # The value that means a tie, or a consistent filter.


def columns(problem: Problem, reference: str) -> list[Column]:
    """The scores that say most. A search is judged by skill, since the error leaves out whoever was not found."""
    if problem.task.region:
        return [
            Column("entrant_error", "entrants' error", ".3g"),
            Column("entrant_error_ratio", f"error / {reference}", ".2f", 1.0),
            Column("brier", "Brier score", ".4f"),
            Column("brier_ratio", f"Brier / {reference}", ".2f", 1.0),
        ]
    skills = [Column("skill", "skill", ".3f"), Column("skill_gain", f"skill − {reference}", "+.3f", 0.0)]
    if followed(problem):
        return [*skills, Column("held", "time in sight", ".2f"), Column("mistaken", "time on another", ".3f")]
    if problem.population:
        return [
            *skills,
            Column("missed_targets", "missed targets", ".2f"),
            Column("false_targets", "false targets", ".2f"),
        ]
    return [
        Column("information", "information, nats", ".4g"),
        Column("forecast_error", "forecast error, RMS", ".3g"),
        Column("error_ratio", f"error / {reference}", ".3f", 1.0),
        Column("skill", "skill", ".2f"),
        Column("nees", "NEES per state", ".2f", 1.0),
    ]


def footnote(problem: Problem, outcome: Outcome, error_floor: float) -> str:
    """What the `columns` are to be held against. It is the same for any strategy's `outcome`."""
    if problem.task.region and math.isnan(outcome.entrant_error.value):
        return "No target entered the region during a window, so there is no error to compare."
    if problem.task.region:
        return (
            f"An entrant with no forecast costs {cutoff(problem):.3g}. "
            f"Never warning has a Brier score of {outcome.brier_unwarned.value:.4f}, and 0 is perfect."
        )
    if problem.population:
        who = followed(problem) or "everyone"
        return f"A skill of 1 is a perfect forecast of {who}, and 0 is no better than reporting nobody."
    return f"With the present state known exactly, the model expects an error of {error_floor:.3g}."
