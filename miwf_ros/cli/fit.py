"""`miwf fit`: turn a gridded time series (NPZ, CSV or NetCDF) into a field problem."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

import numpy as np

from miwf_ros.cli import console, outputs
from miwf_ros.cli.reading import reading_progress
from miwf_ros.errors import InputError
from miwf_ros.fitting.dynamics import CYCLE_TERMS
from miwf_ros.fitting.field import FittedField, fit_field
from miwf_ros.problem import load_problem
from miwf_ros.problem.writer import write_problem, write_text
from miwf_ros.recordings.grids.series import read_series


def run(arguments: argparse.Namespace) -> None:
    output = arguments.output or Path(f"{arguments.file.stem}.yaml")
    cycle_path = output.with_name(f"{output.stem}_cycle.csv")
    if arguments.output is None and (taken := next(filter(Path.exists, (output, cycle_path)), None)):
        raise InputError(f"{taken}: exists already; give --output {output} to replace it")
    outputs.check_output(cycle_path, arguments.file)
    with reading_progress() as progress:
        series = read_series(
            arguments.file, arguments.variable, arguments.time_unit, arguments.columns, console.warn, progress
        )
    horizon = arguments.horizon or 6.0 * series.step
    window = tuple(arguments.window or (1.5 * horizon, 2.0 * horizon))
    region, verified = (None if given is None else np.array(given) for given in (arguments.region, arguments.verify))
    leads = (series.step, window[0] - horizon, window[1] - horizon)

    def warn(text: str) -> None:
        console.warn(f"{arguments.file.name}: {text}")

    try:
        fitted = fit_field(series, region, arguments.points, arguments.train_until, leads, warn)
        keys = fitted.problem_keys(window, horizon, verified, arguments.speed, arguments.noise)
        load_problem(keys)
    except InputError as error:
        raise InputError(f"{arguments.file}: {error}") from None

    units = (
        "the data's own x and y"
        if fitted.origin is None
        else "metres east and north of {:g}, {:g}".format(*fitted.origin)
    )
    comment = f"Fitted to {arguments.file.name}. Times are seconds, and places are {units}.\n"
    write_problem(output, keys, f"{comment}The states are departures from the daily cycle in {cycle_path.name}.")
    write_text(cycle_path, _cycle_table(fitted))
    rows: list[tuple[str, ...]] = [("lead, s", "model", "persistence", "anomaly persistence", "daily cycle", "skill")]
    rows += [
        (f"{skill.lead:g}", *(f"{error:.3g}" for error in skill[1:]), f"{skill.score:+.2f}") for skill in fitted.skills
    ]
    skills = [skill._asdict() | {"skill": skill.score} for skill in fitted.skills]
    text = f"{len(fitted.chosen)} points. RMS forecast error on held-out time:\n{console.table(rows)}"
    console.show(arguments, {"points": len(fitted.chosen), "skill": skills}, text)
    print(f"saved {output} and {cycle_path}", file=sys.stderr)


def _cycle_table(fitted: FittedField) -> str:
    rows = np.concatenate([fitted.places, fitted.cycle.T], axis=1)
    return "\n".join(
        [",".join(["x", "y", *CYCLE_TERMS]), *(",".join(f"{value:.9g}" for value in row) for row in rows), ""]
    )
