"""Keeps a command's outputs off its inputs, and off every file that its problem names."""

from __future__ import annotations

import argparse
import os
from contextlib import suppress
from itertools import count
from pathlib import Path

from miwf_ros.errors import InputError
from miwf_ros.problem.document import Document
from miwf_ros.problem.keys import FILE_KEYS

_OPTIONS = ("figure", "animation", "output")


def check_outputs(arguments: argparse.Namespace) -> None:
    """Refuse an option that would replace an input, before any work is done."""
    for option in _OPTIONS:
        if "file" in arguments and (path := getattr(arguments, option, None)):
            check_output(path, arguments.file)


def check_output(path: Path, file: Document | Path) -> None:
    """Refuse a `path` that is the command's `file`, or one that it names."""
    if replaced := _input_at(path, file):
        raise InputError(f"{path}: would overwrite the input {replaced}; choose another name")


def figure_path(arguments: argparse.Namespace, name: str) -> Path:
    """The path of `--figure`; or else NAME.png, or NAME_2.png if that is an input."""
    paths = (Path(f"{name}.png" if number == 1 else f"{name}_{number}.png") for number in count(1))
    return arguments.figure or next(path for path in paths if not _input_at(path, arguments.file))


def _input_at(path: Path, file: Document | Path) -> Path | None:
    """Files are compared by identity, since a link gives one file two names."""
    if not os.path.exists(path):
        return None
    return next((named for named in _inputs(file) if os.path.exists(named) and named.samefile(path)), None)


def _inputs(file: Document | Path) -> list[Path]:
    """Also those that this command does not read. A fault in one is left for its reader to name."""
    from miwf_ros.problem.read_vehicle import map_path
    from miwf_ros.problem.section import Section
    from miwf_ros.problem.track_file import load_track_source
    from miwf_ros.recordings.maps import image_path
    from miwf_ros.recordings.tracks.bag_files import recording_files

    if not isinstance(file, Document):
        return recording_files(file)
    inputs = [file.path]
    with suppress(InputError):
        if path := map_path(Section(file.content, "", FILE_KEYS), file.path.parent):
            inputs.append(path)
            inputs.append(image_path(path))
    with suppress(InputError):
        inputs += recording_files(load_track_source(file).locate())
    return inputs
