"""Takes the detections out of a detector's message, whatever its type."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_DETECTIONS
from miwf_ros.nodes import convert
from miwf_ros.nodes.inputs.message_fields import FieldPath, message_type

FIELD_PARAMETERS = ("place_field", "score_field", "id_field", "class_field", "frame_field", "state_field")
# The types that need no `place_field`, with their packages.
_KNOWN_TYPES = {
    "PoseArray": "geometry_msgs",
    "PointCloud": "sensor_msgs",
    "NamedDetections": "miwf_ros",
    "Detection3DArray": "vision_msgs",
    "Detection2DArray": "vision_msgs",
}


class Listed(NamedTuple):
    """The detections as one message lists them. An empty text means none."""

    places: Array  # (detections, 3). Of an image: boxes (detections, 4), as centre and size in pixels.
    scores: Array  # NaN where there is none.
    ids: Sequence[str]
    classes: Sequence[str] | None = None
    frames: Sequence[str] | None = None  # If they are not in the header's.
    skipped: Array | None = None  # Which have a state that is to be left out.


class Reader(Protocol):
    def read(self, message: Any) -> Listed:
        """It may be called twice with one message."""


def detection_type(name: str) -> type:
    """The class that the parameter of that name stands for. A known type needs no package, and its case is free."""
    try:
        return message_type(name)
    except InputError as error:
        cause = error
    for known, package in _KNOWN_TYPES.items():
        if name.rpartition("/")[2].lower() == known.lower():
            try:
                return message_type(f"{package}/{known}")
            except InputError as error:
                raise InputError(f"detection_type: {error}") from None
    choices = "" if "/" in name else f", or one of {', '.join(_KNOWN_TYPES)}"
    raise InputError(f"detection_type: {cause}{choices}")


def make_reader(kind: type, fields: dict[str, str], skipped_states: Collection[str]) -> Reader:
    """For one topic. `fields` holds those of FIELD_PARAMETERS that are set."""
    known = kind.__name__ if kind.__module__.partition(".")[0] == _KNOWN_TYPES.get(kind.__name__) else ""
    if known == "PoseArray":
        fields = {"place_field": "poses[].position"} | fields
    if known == "PointCloud" and "place_field" not in fields:
        fields = {"place_field": "points[]", "score_field": "channels[0].values[]"} | fields
    if known == "NamedDetections":
        own = {"place_field": "position", "score_field": "score", "id_field": "id"}
        fields = {parameter: f"detections[].{field}" for parameter, field in own.items()} | fields
    if bool(skipped_states) != ("state_field" in fields):
        raise InputError("state_field: must be set together with `skipped_states`")
    if "place_field" in fields:
        return FieldReader(kind, fields, skipped_states)
    if fields or not known:
        raise InputError(f"place_field: must name where a {kind.__name__} has its places, as objects[].position would")
    return BoxReader() if known == "Detection3DArray" else ImageBoxReader()


def check_scan_size(count: int) -> None:
    """Refuse a flood before any work is done on it."""
    if count > MAX_DETECTIONS:
        raise InputError(f"a scan has more detections than the limit of {MAX_DETECTIONS}, so it is dropped")


class FieldReader:
    """Reads the fields that parameters name. The place is one point, or two or three numbers with commas between."""

    def __init__(self, kind: type, fields: dict[str, str], skipped_states: Collection[str]) -> None:
        self._place = [FieldPath("place_field", part.strip(), kind) for part in fields["place_field"].split(",")]
        self._others = {name: FieldPath(name, path, kind) for name, path in fields.items() if name != "place_field"}
        self._skipped_states = {state.lower() for state in skipped_states}
        if len(self._place) > 3:
            raise InputError("place_field: must name one point, or its x, y and perhaps z")
        for part in self._place:
            if len(self._place) == 1:
                part.require(part.is_point, "a point")
            else:
                part.require(part.is_number, "a number")
        for name, path in self._others.items():
            if name == "score_field":
                path.require(path.is_number, "a number")
            else:
                path.require(path.is_label, "text or a number")

    def read(self, message: Any) -> Listed:
        count, *other_counts = {len(path.entries(message)) for path in (*self._place, *self._others.values())}
        if other_counts:
            raise InputError("the arrays that the `_field` parameters name differ in length, so the scan is dropped")
        check_scan_size(count)
        parts = [part.values(message) for part in self._place]
        points = parts[0] if len(parts) == 1 else zip(*parts, strict=True)
        values = {name: path.values(message) for name, path in self._others.items()}
        texts = {name: ["" if value is None else str(value) for value in row] for name, row in values.items()}
        states = texts.get("state_field")
        return Listed(
            places=np.array([_xyz(point) for point in points], dtype=float).reshape(-1, 3),
            scores=np.array(values.get("score_field", [None] * count), dtype=float),
            ids=["" if name == "-1" else name for name in texts.get("id_field", [""] * count)],
            classes=texts.get("class_field"),
            frames=texts.get("frame_field"),
            skipped=None if states is None else np.array([state.lower() in self._skipped_states for state in states]),
        )


class BoxReader:
    """Reads one topic's Detection3DArray.

    Some detectors put the place in `bbox.center`. Others put it in their results, with pixels in `bbox.center`,
    and then a result of (0, 0, 0) is a failed depth.
    """

    def __init__(self) -> None:
        self._places_in_results = False

    def read(self, message: Any) -> Listed:
        bests = _best_results(message)
        results = [convert.xyz(best.pose.pose.position) if best else np.zeros(3) for best in bests]
        self._places_in_results |= bool(np.any(results))
        centres = [convert.xyz(detection.bbox.center.position) for detection in message.detections]
        return _listed(message, bests, np.reshape(results if self._places_in_results else centres, (-1, 3)))


class ImageBoxReader:
    """Reads a Detection2DArray."""

    def read(self, message: Any) -> Listed:
        bests = _best_results(message)
        boxes = (detection.bbox for detection in message.detections)
        pixels = [(box.center.position.x, box.center.position.y, box.size_x, box.size_y) for box in boxes]
        return _listed(message, bests, np.reshape(pixels, (-1, 4)))


def _xyz(point: Any) -> list[float | None]:
    if hasattr(point, "x"):
        return [point.x, point.y, getattr(point, "z", 0.0)]
    if point is None or len(point) < 2:
        return [None] * 3
    return [*point[:3], 0.0][:3]


def _best_results(message: Any) -> list[Any]:
    check_scan_size(len(message.detections))
    return [
        max(detection.results, key=lambda result: result.hypothesis.score, default=None)
        for detection in message.detections
    ]


def _listed(message: Any, bests: list[Any], places: Array) -> Listed:
    scores = np.array([best.hypothesis.score if best else math.nan for best in bests])
    classes = [best.hypothesis.class_id if best else "" for best in bests]
    return Listed(places, scores, [detection.id for detection in message.detections], classes)
