"""The `tracks` key."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path

from miwf_ros.limits import MAX_TARGETS
from miwf_ros.models.dynamics import SINGER_STATES, LinearModel
from miwf_ros.problem.keys import TRACK_KEYS
from miwf_ros.problem.section import Section
from miwf_ros.recordings.tracks.source import MAX_SPEED, TrackSource
from miwf_ros.recordings.tracks.track_table import ColumnNames

_MOST_COLUMNS = 1_000


def read_track_source(file: Section, folder: Path, model: LinearModel | None) -> TrackSource:
    """The `tracks` key of a problem file that lies in `folder`. The recording is not opened yet."""
    section = file.section("tracks", TRACK_KEYS)
    if model is not None and (model.size != 6 or model.position != SINGER_STATES["position"]):
        raise file.error("tracks", "needs a singer model")
    if "targets" in file:
        raise file.error("targets", "cannot stand beside `tracks`, which replace them")
    names = _column_names(section)
    origin = section.array("origin", (2,)) if "origin" in section else None
    if origin is not None and abs(origin[0]) > 90.0:
        raise section.error("origin", "must be [latitude, longitude] in degrees")
    source = TrackSource(
        file=Path(section.text("file")).expanduser(),
        folder=folder,
        source=section.text("source", ""),
        names=names,
        time_unit=section.positive("time_unit") if "time_unit" in section else None,
        origin=origin,
        ids=frozenset(section.texts("ids", MAX_TARGETS)) if "ids" in section else None,
        start=section.number("start", 0.0, least=0.0),
        max_speed=section.positive("max_speed", MAX_SPEED),
        max_gap=section.positive("max_gap", math.inf),
        smoothing=section.number("smoothing", 0.0, least=0.0),
    )
    return replace(source, covariance=section.covariance("covariance", 6)) if "covariance" in section else source


def _column_names(section: Section) -> ColumnNames:
    geographic = None
    if "latitude" in section or "longitude" in section:
        geographic = True
        section.allow([key for key in TRACK_KEYS if key not in ("x", "y")], " beside `latitude`")
    elif "x" in section or "y" in section:
        geographic = False
        section.allow([key for key in TRACK_KEYS if key != "origin"], " beside `x`")
    elif "origin" in section:
        geographic = True

    def name(key: str) -> str | None:
        return section.text(key) if key in section else None

    def listed(key: str, most: int) -> tuple[str, ...]:
        items = section.items(key, most)
        if not all(isinstance(item, str) for item in items):
            raise section.error(key, "must be a list of column names")
        return tuple(items)

    time: tuple[str, ...] = ()
    if "time" in section:
        time = listed("time", 2) if isinstance(section.raw("time"), list) else (section.text("time"),)
    return ColumnNames(
        every=listed("columns", _MOST_COLUMNS) if "columns" in section else (),
        time=time,
        id=name("id"),
        coordinates=(name("latitude"), name("longitude")) if geographic else (name("x"), name("y")),
        geographic=geographic,
    )
