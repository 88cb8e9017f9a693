"""A problem file, for a use that needs only its `tracks`."""

from __future__ import annotations

import os
from pathlib import Path

from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_FILE_BYTES
from miwf_ros.problem.read_tracks import read_track_source
from miwf_ros.problem.reader import KEYS, bundled_examples
from miwf_ros.problem.section import Section
from miwf_ros.recordings.text import read_text
from miwf_ros.recordings.tracks.source import TrackSource
from miwf_ros.recordings.yaml_document import parse_yaml


def load_track_source(name: str) -> TrackSource:
    """The `tracks` of a file or a bundled example. The file may lack all else, since its model is still to be found."""
    path = Path(name).expanduser()
    path = path if os.path.isfile(path) else bundled_examples().get(name, path)
    text = read_text(path, MAX_FILE_BYTES)
    try:
        return read_track_source(Section(parse_yaml(text), "", KEYS), path.parent, None)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
