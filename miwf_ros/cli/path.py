"""`miwf path`: find the vehicle's most informative path over the horizon."""

from __future__ import annotations

import argparse

from miwf_ros.api import plan_path
from miwf_ros.cli import console
from miwf_ros.problem import load_problem
from miwf_ros.studies.flights import flight_of


def run(arguments: argparse.Namespace) -> None:
    problem = load_problem(arguments.file, warn=console.warn)
    path = plan_path(problem, starts=arguments.starts)
    headings = ", ".join(f"{heading:.4f}" for heading in path.headings)
    result = {"headings": path.headings, "information": path.information, "seconds": path.seconds}
    text = f"headings: [{headings}]\ninformation {path.information:.6g} nats"
    console.show(arguments, result | {"times": path.times.tolist(), "places": path.places.tolist()}, text)
    if arguments.figure:
        from miwf_ros.plots.plans import flights_figure

        console.save(flights_figure(problem, [flight_of(problem, "best path", path.headings)]), arguments.figure)
