"""The options that the commands share, and the checks on their values."""

from __future__ import annotations

import argparse
import math
import os
from collections.abc import Callable
from pathlib import Path

from miwf_ros.planning.settings import STRATEGIES
from miwf_ros.problem.document import read_document
from miwf_ros.recordings.text import parse_number

_FIGURE_TYPES = (".png", ".pdf", ".svg", ".jpg")
_SECONDS = {"s": 1.0, "m": 60.0, "h": 3600.0, "d": 86_400.0}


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


def fraction(text: str) -> float:
    """A number of 0 or more, or a percentage."""
    return not_negative(text.removesuffix("%")) / (100.0 if text.endswith("%") else 1.0)


def duration(text: str) -> float:
    """Seconds, from a number or from such as 90m or 6h."""
    return positive(text[:-1]) * _SECONDS[text[-1]] if text[-1:] in _SECONDS else positive(text)


def moment(text: str) -> float:
    """Seconds, from a number or a date."""
    from miwf_ros.recordings.dates import date_readings

    seconds = date_readings(text)[0] if "-" in text else parse_number(text)
    if seconds is None or math.isinf(seconds):
        raise argparse.ArgumentTypeError(f"must be seconds or a date such as 2019-03-21, not {text!r}")
    return seconds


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
    parser.set_defaults(read_file=read_document)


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
    parser.add_argument("--animation", type=output_path, metavar="PATH", help="also save a .gif or an .mp4")
