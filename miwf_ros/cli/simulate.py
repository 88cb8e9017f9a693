"""`miwf simulate`: run the closed loop in one process, with no ROS."""

from __future__ import annotations

import argparse
import sys

from miwf_ros.cli import console, reading
from miwf_ros.simulation.loop import Loop
from miwf_ros.simulation.score import score


def run(arguments: argparse.Namespace) -> None:
    from miwf_ros.plots.animation import animated_steps, check_animation_path, write_animation

    problem = reading.problem_to_run(arguments)
    if arguments.animation:
        check_animation_path(arguments.animation)
    seed = problem.simulation.seed
    records = list(console.progress(Loop(problem, seed, arguments.robots, warn=console.warn), unit="step"))
    result = score(problem, seed, records)
    console.report_run(problem, result, arguments)
    if arguments.animation:
        writing = write_animation(problem, result, arguments.animation)
        list(console.progress(writing, total=len(animated_steps(result)), unit="picture"))
        print(f"saved {arguments.animation}", file=sys.stderr)
