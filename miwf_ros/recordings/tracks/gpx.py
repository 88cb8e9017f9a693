"""Reports from a GPX file. Each <trk> is a target, and its name is its id."""

from __future__ import annotations

from array import array
from collections.abc import Iterator
from typing import NoReturn
from xml.parsers import expat

import numpy as np

from miwf_ros.recordings.clock import Stamps
from miwf_ros.recordings.dates import parse_date
from miwf_ros.recordings.notes import Notes, Why
from miwf_ros.recordings.text import TextStream, is_nan, parse_number
from miwf_ros.recordings.tracks.reports import Reports, check_count, check_found

# The elements that are read, and the children whose text each needs.
_CHILDREN = {"trkpt": ("time", "fix"), "trk": ("name",), "wpt": (), "rtept": ()}
_MOST_DEPTH = 64  # Garmin's extensions, the deepest in use, reach 7.
_MOST_NAMES = 10_000  # Distinct ones, of tags and attributes. The parser remembers each.
_LONGEST_TAG = 2**20  # Bytes.
_LONGEST_TEXT = 1000


def read_gpx(stream: TextStream, chosen: frozenset[str] | None, notes: Notes) -> Reports:
    """The points of the `chosen` tracks, or of all. A track with no name is known by its number, from 0."""
    ids: list[str] = []
    taken = set()
    values = array("d")  # For each point: its track's number, time, latitude and longitude.
    unfixed = []
    points = waypoints = 0
    for tag, fields in _Elements(notes).read(stream):
        if tag == "trkpt":
            points += 1
            check_count(points, notes)
            values.extend((len(ids), *_point(fields, points, notes)))
            if fields.get("fix", "").strip() == "none":
                unfixed.append(points - 1)
        elif tag == "trk":
            name = fields.get("name", "").strip() or str(len(ids))
            ids.append(f"{name} ({len(ids)})" if name in taken else name)
            taken.add(name)
            check_count(len(ids), notes)
        else:
            waypoints += 1
    if not points or not ids:
        raise notes.error("has no track points (<trkpt>); waypoints and routes are not tracks")
    if waypoints:
        notes.add(f"left out {waypoints:,} waypoints and route points, which are not tracks")
    check_found(chosen, ids, ids, notes)

    table = np.reshape(values, (points, 4))
    targets = table[:, 0].astype(int)
    times = table[:, 1]
    places = table[:, 2:]
    if np.isnan(times).all():
        raise notes.error("its points have no <time>, so they cannot be replayed")
    lines = 1 + np.arange(points)
    wanted = np.isin(targets, [number for number, name in enumerate(ids) if chosen is None or name in chosen])
    fixed = ~np.isin(np.arange(points), unfixed)
    notes.leave_out(Why.OTHER_ID, lines[~wanted])
    notes.leave_out(Why.NO_FIX, lines[wanted & ~fixed])
    kept = wanted & fixed
    stamps = Stamps(times[kept], times[~kept], "s", dated=True)
    return Reports(ids, targets[kept], stamps, places[kept], lines[kept], geographic=True)


class _Elements:
    """Parses without building a tree, so that memory does not grow with what is of no use."""

    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._open: list[tuple[str, dict[str, str]]] = [("", {})]  # Tags less their prefix, with their fields.
        self._ended: list[tuple[str, dict[str, str]]] = []

    def read(self, stream: TextStream) -> Iterator[tuple[str, dict[str, str]]]:
        """Each element of `_CHILDREN` as it ends: its tag, and its attributes with its children's texts."""
        names: dict[str, str] = {}
        parser = expat.ParserCreate(intern=names)
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text
        parser.EntityDeclHandler = self._entity
        text, fed = stream.read().lstrip(), 0
        try:
            while text:
                parser.Parse(text, False)
                fed += len(text.encode())
                if fed - parser.CurrentByteIndex > _LONGEST_TAG or len(names) > _MOST_NAMES:
                    raise self._notes.error("is not GPX: it has a tag of over 1 MiB, or thousands of kinds of tag")
                yield from self._ended
                self._ended.clear()
                text = stream.read()
            parser.Parse("", True)
        except expat.ExpatError as error:
            raise self._notes.error(f"is not valid GPX, or is cut short: {error}") from None
        yield from self._ended

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if len(self._open) > _MOST_DEPTH:
            raise self._notes.error(f"is not GPX: it is nested more than {_MOST_DEPTH} deep")
        self._open.append((name.rpartition(":")[2], attributes))

    def _text(self, text: str) -> None:
        fields = self._open[-1][1]
        fields[""] = (fields.get("", "") + text).lstrip()[:_LONGEST_TEXT]

    def _end(self, name: str) -> None:
        tag, fields = self._open.pop()
        parent, parent_fields = self._open[-1]
        if tag in _CHILDREN:
            self._ended.append((tag, fields))
        elif tag in _CHILDREN.get(parent, ()):
            parent_fields.setdefault(tag, fields.get("", ""))

    def _entity(self, *declaration: object) -> NoReturn:
        raise self._notes.error("defines XML entities, which GPX has no use for")


def _point(fields: dict[str, str], number: int, notes: Notes) -> list[float]:
    values = []
    for name in ("time", "lat", "lon"):
        text = fields.get(name, "").strip()
        value = parse_date(text) if name == "time" else parse_number(text.replace(",", "."))
        if value is None and text and not is_nan(text):
            raise notes.error(f"{name}: {text[:40]!r} cannot be read", number)
        values.append(np.nan if value is None else value)
    return values
