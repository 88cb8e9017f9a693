"""One straight track and one small field, to be saved in many ways."""

from datetime import datetime, timedelta

import numpy as np

from miwf_ros.problem.read_tracks import read_track_source
from miwf_ros.problem.section import Section
from miwf_ros.recordings.yaml_document import as_document

SECONDS = np.arange(41)
EPOCH = 1_709_632_800  # 2024-03-05 10:00 UTC.
MOVED = [48.0, 20.0]


def stamp(second, form="%Y-%m-%dT%H:%M:%SZ", start=datetime(2024, 3, 5, 10)):
    return (start + timedelta(seconds=float(second))).strftime(form)


def xy(second, mark=",", scale=1.0):
    return f"{scale * (3 + 1.2 * second):.4f}{mark}{scale * (0.5 * second - 2):.4f}"


def degrees(second, latitude=47.6, longitude=8.4, count_from=-180.0):
    """The same track on the globe, to within 0.5%."""
    east = longitude + (1.2 * second - 24.0) / (111_400.0 * np.cos(np.radians(latitude)))
    return f"{latitude + 0.5 * second / 111_000.0:.8f},{(east - count_from) % 360.0 + count_from:.8f}"


def table(header, row, seconds=SECONDS):
    return "".join(f"{line}\n" for line in [*([header] if header else []), *map(row, seconds)])


def source(folder, content, name="tracks.csv", **keys):
    if content is not None:
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_track_source(Section(as_document({"tracks": {"file": name} | keys}), "", ["tracks"]), folder, None)


def read(folder, content, **keys):
    return source(folder, content, **keys).read()


def assert_is_the_track(recording, *noted, start=0.0):
    """It is the only track, and each of the `noted` texts is in a note."""
    (track,) = recording.tracks
    np.testing.assert_allclose(track.times[[0, -1]], [start, start + 40.0], atol=2e-3)
    np.testing.assert_allclose(track.places[-1] - track.places[0], MOVED, rtol=5e-3)
    np.testing.assert_allclose(track.length, 52.0, rtol=5e-3)
    assert np.abs(track.places).max() < 1e3
    for text in noted:
        assert any(text in note for note in recording.notes), recording.notes
