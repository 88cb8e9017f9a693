"""`miwf evaluate`: compute the information of a given sensing plan."""

from __future__ import annotations

import argparse
from dataclasses import asdict

from miwf_ros.api import evaluate_problem
from miwf_ros.cli import console
from miwf_ros.problem import load_problem


def run(arguments: argparse.Namespace) -> None:
    result = evaluate_problem(load_problem(arguments.file, warn=console.warn))
    rows = [(f"interval {index}", f"{gain:.9g}") for index, gain in enumerate(result.per_interval)]
    text = console.table([*rows, ("information", f"{result.information:.9g} nats")])
    console.show(arguments, asdict(result), text)
