"""Runs the nodes as separate processes, records what they publish, and reports on it."""

from __future__ import annotations

import argparse
import signal

from miwf_ros.cli import options, outputs, status


def main() -> int:
    parser = argparse.ArgumentParser(prog="demo", description=__doc__)
    options.add_run_options(parser, optional_file=True)
    pace = "simulated seconds per second (default: a 20 s run, or slower if a search would not keep up)"
    parser.add_argument("--speedup", type=options.positive, help=pace)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    return status.guarded(_run, parser.parse_args())


def _run(arguments: argparse.Namespace) -> None:
    # The file first: ROS, numpy and scipy take a second to import.
    arguments.file = arguments.read_file(arguments.file)
    outputs.check_outputs(arguments)
    from miwf_ros.nodes.demo_run import run

    run(arguments)
