"""Judges a run by the problem's own window, whatever strategy drove it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.problem.problem import Problem
from miwf_ros.simulation.following import Claim, judged, losses
from miwf_ros.simulation.gathered import gathered_information
from miwf_ros.simulation.record import Record
from miwf_ros.simulation.truth import Targets, make_truth
from miwf_ros.simulation.verdict import Judge, Verdict, normalised_errors
from miwf_ros.simulation.windows import cutoff, scored_steps, verified_steps, window_steps

__all__ = ["SCORES", "Run", "normalised_errors", "score"]

SCORES = (
    *("information", "forecast_error", "expected_error", "nees"),
    *("gospa", "skill", "missed_targets", "false_targets"),
    *("entrants", "entrant_error", "brier", "brier_unwarned"),
    *("held", "mistaken"),
)


@dataclass(frozen=True)
class Run:
    """A finished simulation. A score that cannot be known is NaN.

    The scores of forecasts are means over the window. With a sliding window they cover the forecasts made all
    through the run, and with a fixed one the last before it opens.

    Public attributes:
        information: nats gathered by all sensors. With a sliding window, the integral of the rate.
        forecast_error: the RMS error of one component of V, for the targets that have a track.
        expected_error: what the filter's covariance says that error should be.
        nees: the filter's normalised squared error per state. It is 1 for a consistent filter.
        gospa: the sum of the forecasts' distances from their targets in V, plus half the cutoff for each missed
            target and each false one.
        skill: 1 − gospa / the GOSPA of reporting nobody. It is 1 for a perfect forecast.
        missed_targets, false_targets: how many of each there are, on average.
        entrants: with a region, how many targets really are inside at some time of a window, on average.
        entrant_error: the mean distance in V of their forecasts from them, each up to the cutoff. An entrant with no
            forecast costs the cutoff.
        brier: the Brier score of the warnings: the sum of (probability of entering − outcome)², per true target.
            An entrant with no track has a warning of 0, and a false track has an outcome of 0.
        brier_unwarned: that of never warning. It is the share of the targets that are entrants.
        held: with a chosen target, the share of the time for which the tracker has it in sight, and knows it.
        mistaken: the share for which it takes someone else, or a false track, for that target.
    """

    information: float
    forecast_error: float
    expected_error: float
    nees: float
    gospa: float
    skill: float
    missed_targets: float
    false_targets: float
    entrants: float
    entrant_error: float
    brier: float
    brier_unwarned: float
    cutoff: float
    error_floor: float  # The model's RMS error with the state known exactly: what no sensing can remove.
    id_switches: int  # How often a target's track had another id than when it was last scored.
    records: list[Record]
    truths: list[Targets]
    gathered: Array  # (records, 2): by the network, and by the vehicles given the network.
    errors: Array  # (forecasts, 4): when it was made, and its mean square errors: realised, expected, floor.
    set_errors: Array  # (forecasts, 5): when it was made, and its `Verdict.sets`.
    tallies: Array  # (forecasts, 5): when it was made, and its `Tally`. It has no rows without a region.
    claims: list[Claim]  # One for each forecast, if a target is followed.

    @property
    def held(self) -> float:
        return float(np.mean([claim.holds for claim in self.claims] or math.nan))

    @property
    def mistaken(self) -> float:
        return float(np.mean([claim.is_mistaken for claim in self.claims] or math.nan))

    def summary(self) -> str:
        """The scores, in words."""
        information = f"{self.information:.4g} nats in {self.records[-1].belief.time:g} s"
        if self.gathered[-1].all():
            vehicles = "vehicles" if len(self.records[0].poses) > 1 else "vehicle"
            information += f", {self.gathered[-1, 1]:.4g} of them by the {vehicles}"
        lines = {"information gathered": information}
        if not math.isnan(self.skill):
            lines["forecast skill"] = f"{self.skill:.2f}; 1 is perfect, and 0 is no better than reporting nobody"
            lines["GOSPA"] = (
                f"{self.gospa:.3g} at a cutoff of {self.cutoff:.3g}, with {self.missed_targets:.2f} targets missed "
                f"and {self.false_targets:.2f} false on average"
            )
        if not math.isnan(self.forecast_error):
            expected = f"the filter expects {self.expected_error:.3g}"
            lines["forecast error"] = f"{self.forecast_error:.3g} RMS over the window; {expected}"
            lines["tracker NEES"] = f"{self.nees:.2f} per state; 1 is consistent"
        elif math.isnan(self.skill):
            lines["forecast error"] = "unknown: no target that matters lasts until the window"
        else:
            lines["forecast error"] = "unknown: no target that matters was tracked"
        if len(self.tallies):
            lines |= self._guarding_lines()
        if self.claims:
            lines |= self._following_lines()
        return "\n".join(f"{name:22}{text}" for name, text in lines.items())

    def _following_lines(self) -> dict[str, str]:
        lines = {"chosen target": f"in sight {self.held:.0%} of the time; another was taken for it {self.mistaken:.0%}"}
        if gaps := losses(self.claims):
            lines["losses"] = f"{len(gaps)}; the longest lasted {max(loss.duration for loss in gaps):.1f} s"
            lines["losses"] += "" if gaps[-1].has_ended else ", and the run ended during one"
        return lines

    def _guarding_lines(self) -> dict[str, str]:
        lines = {"entrants' error": "unknown: no target entered the region during a window"}
        if self.entrants > 0.0:
            lines["entrants' error"] = (
                f"{self.entrant_error:.3g} on average, for {self.entrants:.2g} entrants a window; "
                f"one with no forecast costs {self.cutoff:.3g}"
            )
        if not math.isnan(self.brier):
            lines["Brier score"] = f"{self.brier:.3g} for the warnings; 0 is perfect, and never warning has "
            lines["Brier score"] += f"{self.brier_unwarned:.3g}"
        return lines


def score(problem: Problem, seed: int, records: list[Record]) -> Run:
    """Score the records of a run that was made with this seed."""
    scored = [records[index] for index in scored_steps(len(records), problem.simulation.forecasts)]
    truths = _truths(problem, seed, scored)
    judge = Judge(problem, truths)
    verdicts = [judge.verdict(record) for record in scored]

    errors = np.reshape([(verdict.time, *verdict.squares) for verdict in verdicts if len(verdict.squares)], (-1, 4))
    set_errors = np.reshape([(verdict.time, *verdict.sets) for verdict in verdicts if len(verdict.sets)], (-1, 5))
    tallies = np.reshape([(verdict.time, *verdict.tally) for verdict in verdicts if verdict.tally], (-1, 5))
    realised, expected, floor = np.sqrt(_counted_mean(problem, errors)).tolist()
    gospa, of_nobody, missed, false = _counted_mean(problem, set_errors).tolist()
    targets, entrants, error_sum, brier_sum = _counted_mean(problem, tallies).tolist()
    nees = np.concatenate([verdict.nees for verdict in verdicts])
    gathered = gathered_information(problem, records)
    return Run(
        information=float(gathered[-1].sum()),
        forecast_error=realised,
        expected_error=expected,
        nees=float(nees.mean()) if len(nees) else math.nan,
        gospa=gospa,
        skill=1.0 - gospa / of_nobody if of_nobody else math.nan,
        missed_targets=missed,
        false_targets=false,
        entrants=entrants,
        entrant_error=error_sum / entrants if entrants else math.nan,
        brier=brier_sum / targets if targets else math.nan,
        brier_unwarned=entrants / targets if targets else math.nan,
        cutoff=cutoff(problem),
        error_floor=floor,
        id_switches=_id_switches(verdicts),
        records=records,
        truths=[truths[round(record.belief.time / problem.simulation.step)] for record in records],
        gathered=gathered,
        errors=errors,
        set_errors=set_errors,
        tallies=tallies,
        claims=_claims(problem, scored, truths),
    )


def _claims(problem: Problem, scored: list[Record], truths: dict[int, Targets]) -> list[Claim]:
    told = ((record.belief.time, record.chosen) for record in scored)
    step = problem.simulation.step
    return [judged(problem, time, chosen, truths[round(time / step)]) for time, chosen in told if chosen]


def _truths(problem: Problem, seed: int, scored: list[Record]) -> dict[int, Targets]:
    """The truth by step. It is drawn again from its seed, and on past the run's end to cover the windows."""
    step = problem.simulation.step
    needed = set(range(round(scored[-1].belief.time / step) + 1))
    for record in scored:
        needed.update(index for index, _ in verified_steps(problem, record.belief.time))
        if problem.task.region:
            needed.update(window_steps(problem, record.belief.time))
    truth = make_truth(problem, seed)
    return {index: truth.at(index * step) for index in sorted(needed)}


def _counted_mean(problem: Problem, table: Array) -> Array:
    """Over the rows that count. The first column is when each forecast was made, and is left out."""
    if not problem.task.sliding:
        before_window = table[:, 0] <= problem.task.windows[0].start
        table = table[before_window][-1:]
    return table[:, 1:].mean(axis=0) if len(table) else np.full(table.shape[1] - 1, math.nan)


def _id_switches(verdicts: list[Verdict]) -> int:
    switches = 0
    last_track: dict[str, str] = {}
    for verdict in verdicts:
        switches += sum(last_track.get(target, track) != track for target, track in verdict.tracks.items())
        last_track |= verdict.tracks
    return switches
