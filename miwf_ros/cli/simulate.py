"""`miwf simulate`: run the closed loop in one process, with no ROS."""

from __future__ import annotations

import argparse

from miwf_ros.cli import console, reading
from miwf_ros.simulation.loop import Loop
from miwf_ros.simulation.score import score


def run(arguments: argparse.Namespace) -> None:
    problem = reading.problem_to_run(arguments)
    seed = problem.simulation.seed
    records = list(console.progress(Loop(problem, seed, arguments.robots, warn=console.warn), unit="step"))
    console.report_run(problem, score(problem, seed, records), arguments)
