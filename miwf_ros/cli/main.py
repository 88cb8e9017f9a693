"""The `miwf` command."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from importlib import import_module

from miwf_ros.cli.outputs import check_outputs
from miwf_ros.cli.parser import make_parser
from miwf_ros.cli.status import guarded


def main(words: Sequence[str] | None = None) -> int:
    return guarded(_run, make_parser().parse_args(words))


def _run(arguments: argparse.Namespace) -> None:
    # The file first: a command's module brings numpy and scipy, which take most of a second.
    if "read_file" in arguments:
        arguments.file = arguments.read_file(arguments.file)
    check_outputs(arguments)
    import_module(f"miwf_ros.cli.{arguments.command}").run(arguments)
