"""Each command's options. Nothing here imports numpy, so that help comes at once."""

from __future__ import annotations

import argparse
import os
from pathlib import Path

from miwf_ros.cli import options
from miwf_ros.limits import MAX_FITTED_POINTS
from miwf_ros.problem.document import Document, bundled_examples, read_document
from miwf_ros.scheduling.settings import METHODS


def make_parser() -> argparse.ArgumentParser:
    """Its arguments have the `command`, which names a module here, and `read_file` if FILE may be a problem."""
    description = "Plan sensing that improves a forecast over a future time window."
    parser = argparse.ArgumentParser(prog="miwf", description=description)
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for add_arguments in (_simulate, _evaluate, _schedule, _path, _compare, _tracks, _fit, _paper, _examples):
        name = add_arguments.__name__.removeprefix("_")
        add_arguments(commands.add_parser(name, help=add_arguments.__doc__, description=add_arguments.__doc__))
    return parser


def _simulate(parser: argparse.ArgumentParser) -> None:
    """Run the closed loop in one process, with no ROS."""
    options.add_run_options(parser)


def _evaluate(parser: argparse.ArgumentParser) -> None:
    """Compute the information of a given sensing plan."""
    options.add_file(parser)
    options.add_outputs(parser)


def _schedule(parser: argparse.ArgumentParser) -> None:
    """Choose which sensors of a network to switch on, with a bound on the optimum."""
    options.add_file(parser)
    options.add_outputs(parser, "none")
    parser.add_argument("--time-limit", type=options.not_negative, default=10.0, metavar="SECONDS", help="default: 10")
    parser.add_argument("--gap", type=options.fraction, default=0.0, help="stop this close to the optimum: 0.01 or 1%%")
    parser.add_argument("--method", choices=METHODS, default="optimal", help="the search, or a baseline")
    parser.add_argument("--seed", type=options.whole(0), default=0, help="for --method random")


def _path(parser: argparse.ArgumentParser) -> None:
    """Find the vehicle's most informative path over the horizon."""
    options.add_file(parser)
    options.add_outputs(parser, "none")
    parser.add_argument("--starts", type=options.whole(1, 1000), default=36, help="straight paths to start from (36)")


def _compare(parser: argparse.ArgumentParser) -> None:
    """Run steering strategies side by side on the same seeds."""
    options.add_file(parser)
    options.add_outputs(parser, "NAME_comparison.png in this folder")
    parser.add_argument("--seeds", type=options.whole(2, 100_000), default=20, help="how many (default: 20)")
    parser.add_argument("--strategies", nargs="+", metavar="NAME", help="default: all that the problem can run")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=options.whole(1, 1024), help="processes (default: one per core)")
    where.add_argument("--cluster", metavar="ADDRESS", help="run on the Dask scheduler at tcp://HOST:PORT")


def _tracks(parser: argparse.ArgumentParser) -> None:
    """Show what is read from a recording of tracks, and estimate a motion model from it."""
    add = parser.add_argument
    add(
        "file", metavar="FILE", help="a problem file with `tracks`, or a table, GPX file or bag; see docs/recordings.md"
    )
    add("--ids", nargs="+", metavar="ID", help="only these ids, or these topics of a bag")
    add("--time-unit", type=options.positive, metavar="SECONDS", help="seconds per count, if the times are numbers")
    options.add_outputs(parser, "NAME_tracks.png in this folder; none with --json")
    parser.set_defaults(read_file=_tracks_file)


def _fit(parser: argparse.ArgumentParser) -> None:
    """Turn a gridded time series (NPZ, CSV or NetCDF) into a field problem."""
    add = parser.add_argument
    add("file", metavar="DATA", type=Path, help="values by time and place; see docs/fields.md")
    add(
        "-o",
        "--output",
        type=options.output_path,
        metavar="PATH",
        help="default: DATA's name, as a .yaml in this folder",
    )
    add("--variable", help="which field, if the file has several")
    add("--columns", nargs="+", default=(), metavar="NAME", help="their names, for a table with no header")
    add("--time-unit", type=options.positive, metavar="SECONDS", help="seconds per count, if the times are numbers")
    add("--region", type=float, nargs=4, metavar=("WEST", "EAST", "SOUTH", "NORTH"), help="default: everywhere")
    add("--points", type=options.whole(4, MAX_FITTED_POINTS), default=30, help="the most states (default: 30)")
    add("--train-until", type=options.moment, metavar="TIME", help="hold out from here on (default: the last quarter)")
    add("--horizon", type=options.duration, help="the flight's length, such as 90m or 6h (default: 6 steps)")
    add("--window", type=options.duration, nargs=2, metavar=("START", "END"), help="default: 1.5 to 2 horizons")
    add(
        "--verify",
        type=float,
        nargs=2,
        action="append",
        metavar=("X", "Y"),
        help="a place to forecast; may be repeated",
    )
    add("--speed", type=options.positive, help="default: across the region in one horizon")
    add("--noise", type=options.positive, help="the sensor's spectral density (default: from what the kernel misses)")
    options.add_outputs(parser)


def _paper(parser: argparse.ArgumentParser) -> None:
    """Run one of the paper's two examples."""
    examples = parser.add_subparsers(dest="example", required=True)
    flights = examples.add_parser("weather", help="sensing paths through the Lorenz-2003 atmosphere")
    flights.add_argument("--save-problem", type=options.output_path, metavar="PATH", help="also write its problem file")
    for example in (flights, examples.add_parser("network", help="scheduling 5 of 20 sensors, and Table 1")):
        options.add_outputs(example, "paper_EXAMPLE.png in this folder")
        example.add_argument("--seed", type=options.whole(0), default=0)


def _examples(parser: argparse.ArgumentParser) -> None:
    """List the bundled problems, or print one to start your own from."""
    parser.add_argument("name", nargs="?", choices=list(bundled_examples()))


def _tracks_file(name: str) -> Document | Path:
    """A problem file, of which only `tracks` is used, or else a recording."""
    path = Path(name).expanduser()
    is_example = name in bundled_examples() and not os.path.exists(path)
    is_yaml = path.suffix.lower() in (".yaml", ".yml")
    if is_example or (is_yaml and path.name != "metadata.yaml" and not path.is_dir()):
        return read_document(name, sections=["tracks"])
    return path
