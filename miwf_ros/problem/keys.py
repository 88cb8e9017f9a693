"""Every key of a problem file. Nothing here imports numpy, so that a misspelt key is refused at once."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import fields
from difflib import get_close_matches
from typing import Any

from miwf_ros.errors import InputError
from miwf_ros.planning.settings import PlannerSettings
from miwf_ros.scheduling.settings import SchedulerSettings

FILE_KEYS = (
    "model",
    "targets",
    "prior_covariance",
    "prior_mean",
    "verification",
    "measurements",
    "vehicle",
    "area",
    "search",
    "network",
    "horizon",
    "intervals",
    "schedule",
    "segments",
    "headings",
    "planner",
    "scheduler",
    "simulation",
    "tracks",
    "format",
)
KEYS_BY_MODEL_TYPE = {
    "singer": ("type", "kappa", "process_noise", "time_constant", "acceleration_sigma"),
    "linear": ("type", "A", "B", "process_noise", "position"),
    "field": ("type", "points", "length_scale", "A", "B", "process_noise"),
}
MODEL_KEYS = tuple(dict.fromkeys(key for keys in KEYS_BY_MODEL_TYPE.values() for key in keys))
SCOPE_KEYS = ("sliding", "targets", "region")  # What all entries of `verification` share.
VERIFICATION_KEYS = ("window", "quantity", "matrix", "matrix_end", "points", "points_end", *SCOPE_KEYS)
TARGET_KEYS = ("mean", "covariance", "id")
SEARCH_KEYS = ("expected", "arrival_rate", "speed", "follow_distance")
LEG_KEYS = ("until", "C", "noise")
SENSOR_KEYS = ("sensor", "noise", "sigma", "period", "alpha", "beta", "near", "height", "target_height")
COVERAGE_KEYS = (
    "reach",
    "field_of_view",
    "detection_probability",
    "clutter",
    "min_range",
    "tilt",
    "vertical_field_of_view",
    "silent_when_empty",
    "learning",
)
_MOTION_KEYS = ("speed", "drive", "min_speed", "max_acceleration", "max_turn_rate", "radius", "response_time")
VEHICLE_KEYS = ("start", *_MOTION_KEYS, *SENSOR_KEYS, *COVERAGE_KEYS, "mount", "pan")
PAN_KEYS = ("limits", "rate")
AREA_KEYS = ("fence", "keep_out", "margin", "map", "standoff")
NETWORK_KEYS = ("sensors", "active", "battery", *SENSOR_KEYS, *COVERAGE_KEYS)
SITE_KEYS = ("position", "yaw", "battery", "always_on", "out_of_service", *SENSOR_KEYS, *COVERAGE_KEYS)
PLANNER_KEYS = tuple(field.name for field in fields(PlannerSettings))
SCHEDULER_KEYS = tuple(field.name for field in fields(SchedulerSettings))
SIMULATION_KEYS = ("duration", "step", "seed", "failures", "cutoff", "delay", "time_constant", "link_cut", "detector")
FAULT_KEYS = (
    *("miss_after_miss", "seen_when_hidden", "far_detection_probability", "far_noise", "error_correlation"),
    *("doubles", "decoys", "decoy_probability", "true_outscores_false"),
    *("id_probability", "id_range", "known_ids", "id_error", "renumber_after"),
)
FAILURE_KEYS = ("sensor", "at")
TRACK_KEYS = (
    *("file", "columns", "time", "time_unit", "id", "x", "y", "latitude", "longitude", "origin"),
    *("covariance", "ids", "start", "max_speed", "max_gap", "smoothing", "source"),
)

# The keys of each section that is a mapping, by its path.
_MAPPINGS = {
    "model": MODEL_KEYS,
    "verification": VERIFICATION_KEYS,
    "vehicle": VEHICLE_KEYS,
    "vehicle.pan": PAN_KEYS,
    "area": AREA_KEYS,
    "search": SEARCH_KEYS,
    "network": NETWORK_KEYS,
    "planner": PLANNER_KEYS,
    "scheduler": SCHEDULER_KEYS,
    "simulation": SIMULATION_KEYS,
    "simulation.detector": FAULT_KEYS,
    "tracks": TRACK_KEYS,
}
# Those of each entry of a section that is a list.
_LISTS = {
    "targets": TARGET_KEYS,
    "verification": VERIFICATION_KEYS,
    "measurements": LEG_KEYS,
    "network.sensors": SITE_KEYS,
    "simulation.failures": FAILURE_KEYS,
}


def check_keys(document: Any, sections: Collection[str] = FILE_KEYS) -> None:
    """Refuse an unknown key at the top of a document, or anywhere within these `sections`.

    Whatever else is wrong, such as a list in a mapping's place, is left to the readers.
    """
    if not isinstance(document, dict):
        return
    _refuse_unknown(document, FILE_KEYS, "")
    for name, value in document.items():
        if name in sections:
            _check_section(name, value)


def unknown_key_cause(key: str, keys: Collection[str], where: str = "") -> str:
    """What to say of a key that is not among `keys`."""
    close = get_close_matches(key.lower(), keys, 1) or get_close_matches(key.upper(), keys, 1)
    hint = f"did you mean `{close[0]}`?" if close else f"the keys are {', '.join(keys)}"
    return f"is not a known key{where}; {hint}"


def _check_section(path: str, value: Any) -> None:
    if isinstance(value, dict) and path in _MAPPINGS:
        _refuse_unknown(value, _MAPPINGS[path], f"{path}.")
        for key, inner in value.items():
            _check_section(f"{path}.{key}", inner)
    elif isinstance(value, list) and path in _LISTS:
        for index, entry in enumerate(value):
            if isinstance(entry, dict):
                _refuse_unknown(entry, _LISTS[path], f"{path}[{index}].")


def _refuse_unknown(mapping: dict[str, Any], keys: Collection[str], prefix: str) -> None:
    for key in mapping:
        if key not in keys:
            raise InputError(f"{prefix}{key}: {unknown_key_cause(key, keys)}")
