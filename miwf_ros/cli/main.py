"""Plan sensing that improves a forecast over a future time window."""

from __future__ import annotations

import argparse
from collections.abc import Sequence

from miwf_ros.cli import compare, console, evaluate, examples, fit, paper, path, schedule, simulate, tracks

# Each module's docstring is its help. It has `add_arguments(parser)` and `run(arguments)`.
COMMANDS = (simulate, evaluate, schedule, path, compare, tracks, fit, paper, examples)


def main(words: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="miwf", description=__doc__)
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for module in COMMANDS:
        command = commands.add_parser(
            module.__name__.rpartition(".")[2], help=module.__doc__, description=module.__doc__
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    arguments = parser.parse_args(words)
    return console.guarded(arguments.run, arguments)
