"""Run steering strategies side by side on the same seeds."""

from __future__ import annotations

import argparse
import math
from pathlib import Path

from miwf_ros.cli import console, options
from miwf_ros.errors import InputError
from miwf_ros.problem import Problem, load_problem
from miwf_ros.simulation.loop import Loop
from miwf_ros.studies.baselines import strategy_names
from miwf_ros.studies.comparison import Outcome, Trial, outcomes, trials


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_file(parser)
    options.add_outputs(parser, "NAME_comparison.png in this folder")
    parser.add_argument("--seeds", type=options.whole(2, 100_000), default=20, help="how many (default: 20)")
    parser.add_argument("--strategies", nargs="+", metavar="NAME", help="default: all that the problem can run")
    parser.add_argument("--jobs", type=options.whole(1, 1024), help="processes (default: one per core)")


def run(arguments: argparse.Namespace) -> None:
    problem = load_problem(arguments.file)
    problem.need(problem.mission, "vehicle")
    Loop(problem, 0, warn=console.warn)  # Finds any fault before a worker starts.
    known = strategy_names(problem)
    names = list(dict.fromkeys(arguments.strategies or known))
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"--strategies: {unknown[0]!r} is not among this problem's: {', '.join(known)}")
    seeds = range(problem.simulation.seed, problem.simulation.seed + arguments.seeds)
    pending, finished = trials(str(problem.path), names, seeds, arguments.jobs), []
    try:
        for trial in console.progress(pending, total=len(names) * len(seeds), unit="run"):
            if math.isnan(trial.squared_error):
                raise InputError(f"{problem.path}: verification: no target that matters lasts until the window")
            finished.append(trial)
    except KeyboardInterrupt:
        if (whole := len(finished) // len(names)) >= 2:
            console.warn(f"interrupted, so this is of the {whole} seeds that were finished")
            _report(problem, names, finished[: whole * len(names)], arguments)
        raise
    _report(problem, names, finished, arguments)


def _report(problem: Problem, names: list[str], finished: list[Trial], arguments: argparse.Namespace) -> None:
    from miwf_ros.plots.comparison import comparison_figure

    reference = next((name for name in ("present_horizon", "present_gradient") if name in names), names[-1])
    results, seeds, floor = outcomes(names, finished, reference), len(finished) // len(names), finished[0].error_floor
    title = f"{problem.path.name}: {seeds} seeds, with 95% confidence intervals"
    rows = [
        (
            "strategy",
            "information, nats",
            "forecast error, RMS",
            f"error / {reference}",
            "NEES per state",
            "lost tracks",
        )
    ]
    rows += [
        (name, nats.text(".4g"), error.text(), ratio.text(".3f"), nees.text(".2f"), f"{lost.value:.2f}")
        for name, nats, error, ratio, nees, lost in results
    ]
    by_name = {
        name: {key: part._asdict() for key, part in zip(Outcome._fields[1:], parts, strict=True)}
        for name, *parts in results
    }
    room = f"With the present state known exactly, the model expects an error of {floor:.3g}."
    result = {"seeds": seeds, "reference": reference, "error_floor": floor, "strategies": by_name}
    console.show(arguments, result, "\n".join([title, console.table(rows), room]))
    path = arguments.figure or Path(f"{problem.path.stem}_comparison.png")
    console.save(comparison_figure(title, results, reference), path)
