"""What the commands share: options, progress, output and the handling of errors."""

from __future__ import annotations

import argparse
import inspect
import json
import math
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tqdm import tqdm

from miwf_ros.errors import InputError, MiwfError, NumericalError
from miwf_ros.planning.settings import STRATEGIES
from miwf_ros.problem import Problem, load_problem
from miwf_ros.simulation.score import Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIGURE_TYPES = (".png", ".pdf", ".svg", ".jpg")


def guarded(command: Callable[[argparse.Namespace], None], arguments: argparse.Namespace) -> int:
    """Run a command, and return its exit status: 2 for bad input, 3 for a numerical refusal."""
    try:
        command(arguments)
        sys.stdout.flush()
    except NumericalError as error:
        print(f"{getattr(arguments, 'file', 'miwf')}: {error}", file=sys.stderr)
        return 3
    except MiwfError as error:
        print(error, file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def warn(text: str) -> None:
    tqdm.write(f"warning: {text}", file=sys.stderr)


def progress(items: Iterable[Any] | None = None, **options: Any) -> Any:
    """A bar on standard error. Into a file or a pipe, it is redrawn seldom."""
    interval = 0.1 if sys.stderr.isatty() else 5.0
    if "delay" in inspect.signature(tqdm.__init__).parameters:  # Humble's has none.
        options["delay"] = interval
    return tqdm(items, file=sys.stderr, leave=not sys.stderr.isatty(), mininterval=interval, **options)


def positive(text: str) -> float:
    if not 0.0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"must be above 0, not {text}")
    return float(text)


def not_negative(text: str) -> float:
    if not float(text) >= 0.0:
        raise argparse.ArgumentTypeError(f"must be 0 or more, not {text}")
    return float(text)


def whole(least: int, most: int = 2**32 - 1) -> Callable[[str], int]:
    def integer(text: str) -> int:
        if not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"must be from {least} to {most}, not {text}")
        return int(text)

    return integer


def output_path(text: str) -> Path:
    """Checked at once, so that no long run is lost to a typing slip."""
    path = Path(text).expanduser()
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise argparse.ArgumentTypeError(f"cannot write {text}: it is a folder, or its folder is missing or read-only")
    return path


def figure_path(text: str) -> Path:
    if Path(text).suffix.lower() not in _FIGURE_TYPES:
        raise argparse.ArgumentTypeError(f"{text} must end in {', '.join(_FIGURE_TYPES)}")
    return output_path(text)


def add_file(parser: argparse.ArgumentParser, default: str | None = None) -> None:
    text = "a problem file, or the name of a bundled example (see `miwf examples`)"
    parser.add_argument("file", metavar="FILE", nargs="?" if default else None, default=default, help=text)


def add_outputs(parser: argparse.ArgumentParser, figure: str | None = None) -> None:
    """`figure` describes the default path of the figure, if the command draws one."""
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    if figure:
        parser.add_argument(
            "--figure", type=figure_path, metavar="PATH", help=f"save a figure here (default: {figure})"
        )


def add_run_options(parser: argparse.ArgumentParser, optional_file: bool = False) -> None:
    add_file(parser, "tracking" if optional_file else None)
    add_outputs(parser, "the problem's name, as a .png in this folder")
    parser.add_argument("--seed", type=whole(0), help="in place of the file's")
    parser.add_argument("--strategy", choices=STRATEGIES, help="in place of the file's")
    parser.add_argument("--robots", type=int, help="how many vehicles (default: one per start in the file)")


def problem_to_run(arguments: argparse.Namespace) -> Problem:
    problem = load_problem(arguments.file)
    seed = problem.simulation.seed if arguments.seed is None else arguments.seed
    planner = replace(problem.planner, strategy=arguments.strategy or problem.planner.strategy)
    return replace(problem, planner=planner, simulation=replace(problem.simulation, seed=seed))


def report_run(problem: Problem, run: Run, arguments: argparse.Namespace) -> None:
    from miwf_ros.plots.run import run_figure

    figures = {name: getattr(run, name) for name in ("information", "forecast_error", "expected_error", "nees")}
    show(arguments, figures, run.summary())
    save(run_figure(problem, run), arguments.figure or Path(f"{problem.path.stem}.png"))


def show(arguments: argparse.Namespace, result: dict[str, Any], text: str) -> None:
    """JSON has no NaN, so an unknown figure is null."""
    if arguments.json:
        text = json.dumps(json.loads(json.dumps(result), parse_constant=lambda name: None))
    print(text)


def table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def save(figure: Figure, path: Path) -> None:
    try:
        figure.savefig(path, bbox_inches="tight")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    print(f"saved {path}", file=sys.stderr)
