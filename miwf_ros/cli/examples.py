"""`miwf examples`: list the bundled problems, or print one to start your own from."""

from __future__ import annotations

import argparse
import json
import re
from pathlib import Path

from miwf_ros.cli import console
from miwf_ros.problem.document import bundled_examples


def run(arguments: argparse.Namespace) -> None:
    examples = bundled_examples()
    if arguments.name:
        print(_portable_text(examples[arguments.name]), end="")
        return
    titles = {name: path.read_text(encoding="utf-8").splitlines()[0].lstrip("# ") for name, path in examples.items()}
    print(console.table(list(titles.items())))


def _portable_text(path: Path) -> str:
    """With the whole path of its map, so that a copy runs wherever it is saved."""

    def whole_path(match: re.Match[str]) -> str:
        return json.dumps(str(path.parent / match[0]), ensure_ascii=False)  # YAML reads a JSON string.

    return re.sub(r"(?<=map: )maps/[\w.-]+", whole_path, path.read_text(encoding="utf-8"))
