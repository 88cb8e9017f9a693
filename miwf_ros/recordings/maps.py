"""Maps as map_server saves them: a YAML file that names an image."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_FILE_BYTES
from miwf_ros.models.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap, check_map_size
from miwf_ros.models.vehicle import Pose
from miwf_ros.recordings.text import parse_number, read_text
from miwf_ros.recordings.yaml_document import parse_yaml


def load_map(path: Path) -> OccupancyMap:
    """Read a map's YAML file and its image. An InputError names the file and the cause."""
    text = read_text(path, MAX_FILE_BYTES)
    try:
        keys = parse_yaml(text)
        if not isinstance(keys, dict) or not isinstance(keys.get("image"), str):
            raise InputError("image: is missing; give the map's YAML file")
        origin = keys.get("origin")
        if not isinstance(origin, list) or len(origin) != 3:
            raise InputError("origin: must be [x, y, yaw]")
        darkness = _darkness(path.parent / keys["image"])
        if str(keys.get("negate")).lower() in ("1", "true"):
            darkness = 1.0 - darkness
        cells = np.full(darkness.shape, UNKNOWN, dtype=np.int8)
        cells[darkness < _number("free_thresh", keys.get("free_thresh"))] = FREE
        cells[darkness > _number("occupied_thresh", keys.get("occupied_thresh"))] = OCCUPIED
        corner = Pose(*(_number("origin", part) for part in origin))
        # An image's first row is the map's top.
        return OccupancyMap(cells[::-1], _number("resolution", keys.get("resolution")), corner)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _darkness(path: Path) -> Array:
    try:
        with Image.open(path) as image:
            check_map_size(image.height, image.width)
            return 1.0 - np.asarray(image.convert("L"), dtype=np.float32) / 255.0
    except OSError as error:
        raise InputError(f"image: {path} cannot be read: {error.strerror or error}") from None


def _number(key: str, text: Any) -> float:
    value = parse_number(text) if isinstance(text, str) else None
    if value is None:
        raise InputError(f"{key}: needs a number")
    return value
