"""A problem file, for a use that needs only its `tracks`."""

from __future__ import annotations

from miwf_ros.errors import InputError
from miwf_ros.problem.document import Document
from miwf_ros.problem.keys import FILE_KEYS
from miwf_ros.problem.read_tracks import read_track_source
from miwf_ros.problem.section import Section
from miwf_ros.recordings.tracks.source import TrackSource


def load_track_source(document: Document) -> TrackSource:
    """The file's `tracks`. It may lack all else, since its model is still to be found."""
    try:
        return read_track_source(Section(document.content, "", FILE_KEYS), document.path.parent, None)
    except InputError as error:
        raise InputError(f"{document.path}: {error}") from None
