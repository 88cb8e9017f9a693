"""The options that the commands share, and the checks on their values."""

from __future__ import annotations

import argparse
import math
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from miwf_ros.cli.reading import reading_progress
from miwf_ros.planning.settings import STRATEGIES
from miwf_ros.problem import Problem, load_problem
from miwf_ros.simulation.truth import recorded_tracks

_FIGURE_TYPES = (".png", ".pdf", ".svg", ".jpg")


def positive(text: str) -> float:
    """A finite number above 0."""
    if not 0.0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"must be above 0, not {text}")
    return float(text)


def not_negative(text: str) -> float:
    """A number of 0 or more."""
    if not float(text) >= 0.0:
        raise argparse.ArgumentTypeError(f"must be 0 or more, not {text}")
    return float(text)


def whole(least: int, most: int = 2**32 - 1) -> Callable[[str], int]:
    """The type of a whole number from `least` to `most`."""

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
    """An `output_path` of a type that can be drawn."""
    if Path(text).suffix.lower() not in _FIGURE_TYPES:
        raise argparse.ArgumentTypeError(f"{text} must end in {', '.join(_FIGURE_TYPES)}")
    return output_path(text)


def add_file(parser: argparse.ArgumentParser, default: str | None = None) -> None:
    """The problem file, which is optional if it has a `default`."""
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
    """Those that `simulate` and the demo share."""
    add_file(parser, "tracking" if optional_file else None)
    add_outputs(parser, "the problem's name, as a .png in this folder")
    parser.add_argument("--seed", type=whole(0), help="in place of the file's")
    parser.add_argument("--strategy", choices=STRATEGIES, help="in place of the file's")
    parser.add_argument("--robots", type=int, help="how many vehicles (default: one per start in the file)")


def load_with_tracks(file: str) -> Problem:
    """The problem, with its recording read already, behind a progress bar."""
    problem = load_problem(file)
    if problem.tracks:
        with reading_progress() as progress:
            recorded_tracks(problem, progress)
    return problem


def problem_to_run(arguments: argparse.Namespace) -> Problem:
    """The file, as the options of `add_run_options` change it."""
    problem = load_with_tracks(arguments.file)
    seed = problem.simulation.seed if arguments.seed is None else arguments.seed
    planner = replace(problem.planner, strategy=arguments.strategy or problem.planner.strategy)
    return replace(problem, planner=planner, simulation=replace(problem.simulation, seed=seed))
