"""`miwf compare`: run steering strategies side by side on the same seeds."""

from __future__ import annotations

import argparse
import math
from contextlib import closing

from miwf_ros.cli import console, outputs, reading
from miwf_ros.errors import InputError, MiwfError
from miwf_ros.problem import Problem
from miwf_ros.simulation.loop import Loop
from miwf_ros.studies.baselines import usual_strategies
from miwf_ros.studies.comparison import Outcome, Trial, columns, footnote, outcomes, reference_of
from miwf_ros.studies.runner import trials


def run(arguments: argparse.Namespace) -> None:
    problem = reading.load_with_tracks(arguments.file)
    problem.need(problem.mission, "vehicle")
    Loop(problem, 0, warn=console.warn)  # Finds any fault before a worker starts.
    names = list(dict.fromkeys(arguments.strategies or usual_strategies(problem)))
    seeds = range(problem.simulation.seed, problem.simulation.seed + arguments.seeds)
    pending = trials(problem, names, seeds, jobs=arguments.jobs, cluster=arguments.cluster, warn=console.warn)
    finished = []
    with closing(pending):
        try:
            for trial in console.progress(pending, total=len(names) * len(seeds), unit="run"):
                if math.isnan(trial.skill) and not problem.population:
                    raise InputError(f"{problem.path}: verification: no target that matters lasts until the window")
                finished.append(trial)
        except (KeyboardInterrupt, MiwfError):
            if (whole := len(finished) // len(names)) >= 2:
                console.warn(f"interrupted, so this is of the {whole} seeds that were finished")
                _report(problem, names, finished[: whole * len(names)], arguments)
            raise
    _report(problem, names, finished, arguments)


def _report(problem: Problem, names: list[str], finished: list[Trial], arguments: argparse.Namespace) -> None:
    from miwf_ros.plots.comparison import comparison_figure

    reference = reference_of(problem, names, finished)
    results = outcomes(names, finished, reference)
    shown = columns(problem, reference)
    seeds = len(finished) // len(names)
    floor = next((trial.error_floor for trial in finished if not math.isnan(trial.error_floor)), math.nan)

    title = f"{problem.path.name}: {seeds} seeds, with 95% confidence intervals"
    rows = [["strategy", *(column.heading for column in shown), "lost tracks"]]
    for outcome in results:
        cells = [getattr(outcome, column.field).text(column.form) for column in shown]
        rows.append([outcome.strategy, *cells, f"{outcome.lost_tracks.value:.2f}"])
    note = footnote(problem, results[0], floor)

    by_name = {outcome.strategy: _scores(outcome) for outcome in results}
    result = {"seeds": seeds, "reference": reference, "error_floor": floor, "strategies": by_name}
    console.show(arguments, result, "\n".join([title, console.table(rows), note]))
    path = outputs.figure_path(arguments, f"{problem.path.stem}_comparison")
    console.save(comparison_figure(title, results, shown), path)


def _scores(outcome: Outcome) -> dict[str, dict[str, float]]:
    return {name: interval._asdict() for name, interval in zip(Outcome._fields[1:], outcome[1:], strict=True)}
