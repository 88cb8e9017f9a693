"""Writes a problem's keys as a file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import yaml

from miwf_ros.errors import InputError


def write_problem(path: Path, keys: dict[str, Any], comment: str) -> None:
    heading = "".join(f"# {ascii(line)[1:-1]}\n" for line in comment.splitlines())
    write_text(path, heading + yaml.safe_dump(keys, default_flow_style=None, sort_keys=False, width=10_000))


def write_text(path: Path, text: str) -> None:
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
