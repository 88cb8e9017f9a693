"""Reports from a GPX file. Each <trk> is a target, and its name is its id."""

from __future__ import annotations

from array import array
from collections.abc import Iterator
from xml.etree import ElementTree

import numpy as np

from miwf_ros.recordings.clock import Stamps
from miwf_ros.recordings.dates import parse_date
from miwf_ros.recordings.notes import Notes, Why
from miwf_ros.recordings.text import TextStream, parse_number
from miwf_ros.recordings.tracks.reports import Reports, check_count, check_found


def read_gpx(stream: TextStream, chosen: frozenset[str] | None, notes: Notes) -> Reports:
    """The points of the `chosen` tracks, or of all. A track with no name is known by its number, from 0."""
    ids: list[str] = []
    values = array("d")  # For each point: its track's number, time, latitude and longitude.
    unfixed = []
    points = waypoints = 0
    for tag, element in _elements(stream, notes):
        if tag == "trkpt":
            points += 1
            check_count(points, notes)
            values.extend((len(ids), *_point(element, points, notes)))
            if _text(element, "fix") == "none":
                unfixed.append(points - 1)
        elif tag == "trk":
            name = _text(element, "name") or str(len(ids))
            ids.append(f"{name} ({len(ids)})" if name in ids else name)
        elif tag in ("wpt", "rtept"):
            waypoints += 1
        else:
            continue
        element.clear()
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


def _elements(stream: TextStream, notes: Notes) -> Iterator[tuple[str, ElementTree.Element]]:
    """Each element as it ends, with its tag less the namespace."""
    parser: ElementTree.XMLPullParser[ElementTree.Element] = ElementTree.XMLPullParser()
    text = stream.read().lstrip()
    if "<!ENTITY" in text:
        raise notes.error("defines XML entities, which GPX has no use for")
    try:
        while text:
            parser.feed(text)
            for *_, element in parser.read_events():
                if isinstance(element, ElementTree.Element):
                    yield element.tag.rpartition("}")[2], element
            text = stream.read()
        parser.close()
    except ElementTree.ParseError as error:
        raise notes.error(f"is not valid GPX, or is cut short: {error}") from None


def _point(element: ElementTree.Element, number: int, notes: Notes) -> list[float]:
    texts = {"time": _text(element, "time"), "lat": element.get("lat", ""), "lon": element.get("lon", "")}
    values = []
    for name, text in texts.items():
        value = parse_date(text) if name == "time" else parse_number(text.replace(",", "."))
        if value is None and text.strip().lower() not in ("", "nan"):
            raise notes.error(f"{name}: {text[:40]!r} cannot be read", number)
        values.append(np.nan if value is None else value)
    return values


def _text(element: ElementTree.Element, tag: str) -> str:
    return element.findtext("{*}" + tag, "").strip()
