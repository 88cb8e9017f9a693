"""List the bundled problems, or print one to start your own from."""

from __future__ import annotations

import argparse

from miwf_ros.cli import console
from miwf_ros.problem.reader import bundled_examples


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", choices=list(bundled_examples()))


def run(arguments: argparse.Namespace) -> None:
    texts = {name: path.read_text(encoding="utf-8") for name, path in bundled_examples().items()}
    if arguments.name:
        print(texts[arguments.name], end="")
    else:
        print(console.table([(name, text.splitlines()[0].lstrip("# ")) for name, text in texts.items()]))
