"""Reads a command's input, with a sign of life while a large file is read."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from miwf_ros.cli import console
from miwf_ros.problem import Problem, load_problem
from miwf_ros.problem.document import Document
from miwf_ros.recordings.text import Progress
from miwf_ros.simulation.truth import recorded_tracks

_FORMAT = "reading {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"


@contextmanager
def reading_progress() -> Iterator[Progress]:
    """What a reader calls with the fraction that is done. The bar appears only if the reading takes a while."""
    with console.progress(total=1000, bar_format=_FORMAT) as bar:
        yield lambda fraction: bar.update(round(1000 * fraction) - bar.n)


def load_with_tracks(file: str | Document) -> Problem:
    """The problem, with its recording read already, behind a progress bar."""
    problem = load_problem(file, warn=console.warn)
    if problem.tracks:
        with reading_progress() as progress:
            recorded_tracks(problem, progress)
    return problem


def problem_to_run(arguments: argparse.Namespace) -> Problem:
    """The file, as the options of `options.add_run_options` change it. An animation that cannot be made is refused."""
    problem = load_with_tracks(arguments.file)
    if arguments.animation:
        from miwf_ros.plots.animation import check_animation_path

        check_animation_path(arguments.animation)
    seed = problem.simulation.seed if arguments.seed is None else arguments.seed
    planner = replace(problem.planner, strategy=arguments.strategy or problem.planner.strategy)
    return replace(problem, planner=planner, simulation=replace(problem.simulation, seed=seed))
