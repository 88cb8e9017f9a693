"""What the commands write: progress, results and figures."""

from __future__ import annotations

import argparse
import inspect
import json
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tqdm import tqdm

from miwf_ros.cli.outputs import figure_path
from miwf_ros.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from miwf_ros.problem import Problem
    from miwf_ros.simulation.score import Run


def warn(text: str) -> None:
    """On standard error, clear of any progress bar."""
    tqdm.write(f"warning: {text}", file=sys.stderr)


def progress(items: Iterable[Any] | None = None, **options: Any) -> Any:
    """A bar on standard error. Into a file or a pipe, it is redrawn seldom."""
    interval = 0.1 if sys.stderr.isatty() else 5.0
    if "delay" in inspect.signature(tqdm.__init__).parameters:  # Humble's has none.
        options["delay"] = interval
    return tqdm(items, file=sys.stderr, leave=not sys.stderr.isatty(), mininterval=interval, **options)


def report_run(problem: Problem, run: Run, arguments: argparse.Namespace) -> None:
    """Print a run's scores, and save its figure and any animation."""
    from miwf_ros.plots.animation import animated_steps, write_animation
    from miwf_ros.plots.run import run_figure
    from miwf_ros.simulation.score import SCORES

    show(arguments, {name: getattr(run, name) for name in SCORES}, run.summary())
    save(run_figure(problem, run), figure_path(arguments, problem.path.stem))
    if arguments.animation:
        writing = write_animation(problem, run, arguments.animation)
        list(progress(writing, total=len(animated_steps(run)), unit="picture"))
        print(f"saved {arguments.animation}", file=sys.stderr)


def show(arguments: argparse.Namespace, result: dict[str, Any], text: str) -> None:
    """JSON has no NaN, so an unknown figure is null."""
    if arguments.json:
        text = json.dumps(json.loads(json.dumps(result), parse_constant=lambda name: None))
    print(text)


def table(rows: Sequence[Sequence[str]]) -> str:
    """Rows of cells, as aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def save(figure: Figure, path: Path) -> None:
    """Write a figure, and say so."""
    try:
        figure.savefig(path, bbox_inches="tight")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    print(f"saved {path}", file=sys.stderr)
