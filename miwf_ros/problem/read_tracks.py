"""The `tracks` key."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from miwf_ros.limits import MAX_TARGETS
from miwf_ros.models.dynamics import SINGER_STATES, LinearModel
from miwf_ros.problem.section import Section
from miwf_ros.recordings.tracks import TrackSource

TRACK_KEYS = (
    *("file", "time", "id", "x", "y", "latitude", "longitude", "origin"),
    *("covariance", "ids", "start", "max_speed", "max_gap", "smoothing", "source"),
)


def read_track_source(file: Section, folder: Path, model: LinearModel) -> TrackSource:
    section = file.section("tracks", TRACK_KEYS)
    if model.size != 6 or model.position != SINGER_STATES["position"]:
        raise file.error("tracks", "needs a singer model")
    if "targets" in file:
        raise file.error("targets", "cannot stand beside `tracks`, which replace them")
    geographic = "latitude" in section or "longitude" in section
    unused = ("x", "y") if geographic else ("origin",)
    section.allow(
        [key for key in TRACK_KEYS if key not in unused], " beside " + ("`latitude`" if geographic else "`x`")
    )
    first, second = ("latitude", "longitude") if geographic else ("x", "y")
    origin = section.array("origin", (2,)) if "origin" in section else None
    if origin is not None and abs(origin[0]) > 90.0:
        raise section.error("origin", "must be [latitude, longitude] in degrees")
    return TrackSource(
        file=Path(section.text("file")).expanduser(),
        folder=folder,
        source=section.text("source", ""),
        time=section.text("time", "time"),
        id=section.text("id", "id"),
        coordinates=(section.text(first, first), section.text(second, second)),
        geographic=geographic,
        origin=origin,
        covariance=section.covariance("covariance", 6) if "covariance" in section else np.diag([1.0, 0.1, 0.01] * 2),
        ids=frozenset(section.texts("ids", MAX_TARGETS)) if "ids" in section else None,
        start=section.number("start", 0.0, least=0.0),
        max_speed=section.positive("max_speed", 340.0),
        max_gap=section.positive("max_gap", math.inf),
        smoothing=section.number("smoothing", 0.0, least=0.0),
    )
