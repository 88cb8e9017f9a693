"""Maps as Nav2's map_server reads them since Jazzy: a YAML file that names an image."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_FILE_BYTES
from miwf_ros.models.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap
from miwf_ros.models.vehicle import Pose
from miwf_ros.recordings.images import is_image, read_image
from miwf_ros.recordings.text import is_nan, parse_number, read_text
from miwf_ros.recordings.yaml_document import parse_yaml

_MODES = ("trinary", "scale", "raw")
_UNMAPPED = 205  # The grey that map_saver writes for unknown cells.
_FLAGS = {"true": True, "yes": True, "on": True, "y": True, "false": False, "no": False, "off": False, "n": False}


def load_map(path: Path, warn: Callable[[str], None] = lambda text: None) -> OccupancyMap:
    """Read a map's YAML file and its image. An InputError, and each text for `warn`, names the file and the cause."""

    def note(text: str) -> None:
        warn(f"{path}: {text}")

    if os.path.isfile(path) and is_image(path):
        raise InputError(f"{path}: is an image; give the map's YAML file, such as {path.with_suffix('.yaml').name}")
    text = read_text(path, MAX_FILE_BYTES, note)
    try:
        keys = parse_yaml(text)
        image = _image(keys, path)
        resolution = _number("resolution", keys.get("resolution"))
        corner = _origin(keys.get("origin"), note)
        mode = str(keys.get("mode") or "trinary").strip().lower()
        if mode not in _MODES:
            raise InputError(f"mode: must be one of {', '.join(_MODES)}, not {mode[:40]!r}")
        occupancy_by_grey = _occupancy_by_grey(keys, mode)
        grey, alpha = read_image(image)
        if _frees_the_unmapped(occupancy_by_grey, grey):
            occupancy_by_grey[_UNMAPPED] = UNKNOWN
            note(
                f"free_thresh: {keys['free_thresh']} would make unmapped space (grey {_UNMAPPED}) free. It is kept "
                "unknown here, but map_server publishes it as free: set `free_thresh: 0.196` with `mode: trinary`, "
                "or paint it white if it is floor"
            )
        cells = occupancy_by_grey[grey]
        if mode != "raw":
            # A wall's soft edge is occupied to Humble's map_server and unknown to later ones. Both keep a robot out.
            soft_wall = (cells == OCCUPIED) & (alpha > 0) & (mode == "trinary")
            cells[(alpha < 255) & ~soft_wall] = UNKNOWN
        # An image's first row is the map's top.
        return OccupancyMap(cells[::-1], resolution, corner)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def image_path(path: Path) -> Path:
    """The image that a map's YAML file names."""
    return _image(parse_yaml(read_text(path, MAX_FILE_BYTES)), path)


def _image(keys: Any, path: Path) -> Path:
    if not isinstance(keys, dict) or not isinstance(keys.get("image"), str):
        raise InputError("image: is missing; give the map's YAML file")
    return path.parent / os.path.expanduser(keys["image"])


def _origin(origin: Any, note: Callable[[str], None]) -> Pose:
    if not isinstance(origin, list) or len(origin) != 3:
        raise InputError("origin: must be [x, y, yaw]")
    x, y, yaw = origin
    if is_nan(str(yaw)):  # map_saver writes that for a map whose quaternion was never set.
        note(f"origin: the yaw is {yaw}, and is read as 0; write 0 there")
        yaw = "0"
    return Pose(_number("origin: x", x), _number("origin: y", y), _number("origin: yaw", yaw))


def _frees_the_unmapped(occupancy_by_grey: Array, grey: Array) -> bool:
    """Whether map_saver's unknown would be free, as under the `free_thresh: 0.25` that Humble's writes.

    In a drawing, that grey may be the floor itself, or one of the many shades along an edge.
    """
    if (occupancy_by_grey[_UNMAPPED:] != FREE).any():
        return False
    unmapped = np.count_nonzero(grey == _UNMAPPED)
    shades = np.count_nonzero((grey >= _UNMAPPED - 5) & (grey <= _UNMAPPED + 5)) - unmapped
    return bool(unmapped > shades and grey.max() > _UNMAPPED + 5)


def _occupancy_by_grey(keys: dict[str, Any], mode: str) -> Array:
    """A cell's value for each of the 256 greys."""
    greys = np.arange(256)
    if mode == "raw":
        return np.where(greys <= OCCUPIED, greys, UNKNOWN).astype(np.int8)
    free, occupied = (_number(key, keys.get(key)) for key in ("free_thresh", "occupied_thresh"))
    if not 0.0 <= free <= occupied <= 1.0:
        raise InputError(f"needs 0 ≤ free_thresh ≤ occupied_thresh ≤ 1, not {free:g} and {occupied:g}")
    # In single precision, as map_server has it: that decides a grey which lies on a threshold.
    free, occupied = np.float32(free), np.float32(occupied)
    brightness = greys.astype(np.float32) / np.float32(255.0)
    darkness = brightness if _negated(keys.get("negate")) else np.float32(1.0) - brightness
    occupancy = np.full(256, UNKNOWN, dtype=np.int8)
    if mode == "scale":
        between = (free < darkness) & (darkness < occupied)
        occupancy[between] = np.floor(100.0 * (darkness[between] - free) / (occupied - free) + 0.5)
    occupancy[darkness >= occupied] = OCCUPIED
    occupancy[darkness <= free] = FREE
    return occupancy


def _negated(value: Any) -> bool:
    text = str(value or "0").strip().lower()
    number = parse_number(text)
    if number is None and text not in _FLAGS:
        raise InputError(f"negate: must be 0, 1, true or false, not {text[:40]!r}")
    return _FLAGS[text] if number is None else number != 0.0


def _number(key: str, text: Any) -> Any:
    if text is None:
        raise InputError(f"{key}: is missing")
    value = parse_number(text) if isinstance(text, str) else None
    if value is None or not math.isfinite(value):
        raise InputError(f"{key}: needs a number such as 0.05, not {str(text)[:40]!r}")
    return value
