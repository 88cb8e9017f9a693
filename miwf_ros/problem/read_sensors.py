"""The keys that say what a sensor reads, and what it can see."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from miwf_ros.arrays import Array, shape_text
from miwf_ros.limits import MAX_LEGS
from miwf_ros.models.coverage import Coverage
from miwf_ros.models.detectors import Position, RangeBearing
from miwf_ros.models.leg import Leg, check_legs
from miwf_ros.models.sensors import Bearing, PseudoRange, Range, Sensor
from miwf_ros.models.vehicle import Pose
from miwf_ros.problem.keys import COVERAGE_KEYS, LEG_KEYS, SENSOR_KEYS
from miwf_ros.problem.read_task import Subject
from miwf_ros.problem.section import Section

_KINDS: dict[str, Callable[..., Sensor]] = {
    "range": Range,
    "bearing": Bearing,
    "range_bearing": RangeBearing,
    "position": Position,
}
_DETECTORS = ("range_bearing", "position")
# Where a detector's noise is left out, the tracker learns it from here: between a lidar's and a plain camera's.
_FIRST_SIGMAS = {"range_bearing": [0.15, 0.02], "position": [0.15, 0.15]}


def read_legs(file: Section, size: int) -> tuple[Leg, ...]:
    """The `measurements` of a linear model with `size` states."""
    legs = []
    for section in file.sections("measurements", LEG_KEYS, MAX_LEGS):
        C = section.array("C", (None, size))
        legs.append(Leg(section.number("until"), C, section.covariance("noise", len(C), definite=True)))
    check_legs(legs, (size, size))
    return tuple(legs)


def read_sensor(own: Section, defaults: Section, subject: Subject) -> Sensor:
    """A sensor from its `own` keys, and from `defaults` for those that it leaves out."""
    source = _sources(own, defaults)
    if subject.field:
        for key in ("sensor", "alpha", "beta", "near", "height", "target_height"):
            if key in source[key]:
                raise source[key].error(key, "does not apply to a field, which is read through its kernel")
        return subject.field.with_noise(_noise(own, defaults, 1))
    states = subject.model.position
    if states is None:
        raise own.error("sensor", "needs `model.position`: the two states that are a target's x and y")
    kind = source["sensor"].choice("sensor", ("pseudo_range", *_KINDS), "pseudo_range")
    if kind in _DETECTORS and "period" not in source["period"]:
        raise own.error("period", f"is missing: a {kind} sensor needs the seconds between its scans")
    noise = _noise(own, defaults, 2 if kind in _DETECTORS else 1, _FIRST_SIGMAS.get(kind))
    height = _height(own, source["height"]) - source["target_height"].number("target_height", 0.0)
    if kind == "pseudo_range":
        beta = source["beta"].positive("beta") + height**2
        return PseudoRange(source["alpha"].positive("alpha"), beta, noise, states)
    near = source["near"].positive("near", 0.1)
    if kind == "range":
        return Range(noise, near, states, height)
    return _KINDS[kind](noise, near, states)


def read_position(site: Section) -> list[float]:
    """A fixed sensor's x and y, and its z if the file gives one."""
    position = site.array("position")
    if position.shape not in ((2,), (3,)):
        raise site.error("position", f"must be a list of 2, [x, y], or of 3, [x, y, z], not {shape_text(position)}")
    return [float(coordinate) for coordinate in position]


def has_own_sensor(site: Section) -> bool:
    """Whether a fixed sensor reads otherwise than the network's keys say."""
    return any(key in site for key in SENSOR_KEYS) or len(read_position(site)) == 3


def read_coverage(own: Section, defaults: Section, subject: Subject) -> Coverage:
    """What that sensor can see."""
    source = _sources(own, defaults)
    for key in COVERAGE_KEYS:
        if key in source[key] and subject.model.position is None:
            raise source[key].error(key, "needs targets that have a position")
    mount = Pose(*own.array("mount", (3,)).tolist()) if "mount" in own else Pose(0.0, 0.0)
    reach = source["reach"].positive("reach", math.inf)
    min_range = source["min_range"].number("min_range", 0.0, least=0.0)
    if "tilt" in source["tilt"] or "vertical_field_of_view" in source["vertical_field_of_view"]:
        near, far = _ranges_in_image(own, source)
        if min_range < reach and not max(near, min_range) < min(far, reach):
            seen = f"the camera sees from {near:.3g} to {far:.3g} away"
            raise source["tilt"].error("tilt", f"{seen}, and none of that is between `min_range` and `reach`")
        min_range, reach = max(near, min_range), min(far, reach)
    with own.blamed():
        return Coverage(
            reach=reach,
            field_of_view=source["field_of_view"].positive("field_of_view", math.tau),
            detection_probability=source["detection_probability"].positive("detection_probability", 1.0),
            clutter=source["clutter"].number("clutter", 0.0, least=0.0),
            mount=mount,
            period=source["period"].positive("period") if "period" in source["period"] else None,
            min_range=min_range,
            silent_when_empty=source["silent_when_empty"].flag("silent_when_empty"),
            learning="learning" not in source["learning"] or source["learning"].flag("learning"),
        )


def _ranges_in_image(own: Section, source: dict[str, Section]) -> tuple[float, float]:
    """The distances in the plane at which a target is at the bottom of a camera's image, and at its top."""
    tilt = source["tilt"].number("tilt")
    if not abs(tilt) <= 1.58:  # π/2 as people round it.
        raise source["tilt"].error("tilt", f"must be in radians below the horizon, at most π/2, not {tilt:g}")
    key = "vertical_field_of_view"
    half = 0.5 * source[key].positive(key)
    if half >= 0.5 * math.pi:
        raise source[key].error(key, f"must be in radians, and less than π, not {2.0 * half:g}")
    height = _height(own, source["height"]) - source["target_height"].number("target_height", 0.0)
    if height <= 0.0:
        raise source["tilt"].error("tilt", "needs a `height` that is above `target_height`")
    if tilt + half <= 0.0:
        raise source["tilt"].error("tilt", f"{tilt:g} looks wholly above the horizon; down is positive")
    near = height / math.tan(tilt + half) if tilt + half < 0.5 * math.pi else 0.0
    return near, height / math.tan(tilt - half) if tilt > half else math.inf


def _sources(own: Section, defaults: Section) -> dict[str, Section]:
    return {key: own if key in own else defaults for key in (*SENSOR_KEYS, *COVERAGE_KEYS)}


def _height(own: Section, source: Section) -> float:
    """The sensor's height: the z of its position, or else the `height` in `source`."""
    position = read_position(own) if "position" in own else []
    if len(position) < 3:
        return source.number("height", 0.0)
    if "height" in own:
        raise own.error("height", "cannot stand beside a `position` of [x, y, z], whose z is the height")
    return position[2]


def _noise(own: Section, defaults: Section, readings: int, first_sigma: list[float] | None = None) -> Array:
    """Σ_N: as given, or from a data sheet's `sigma` and `period`."""
    section = own if "noise" in own or "sigma" in own else defaults
    if first_sigma and "sigma" not in section and "noise" not in section:
        return np.diag(np.square(first_sigma)) * _sources(own, defaults)["period"].positive("period")
    if "sigma" not in section:
        return section.covariance("noise", readings, definite=True)
    if "noise" in section:
        raise section.error("sigma", "cannot stand beside `noise`, which it replaces")
    sigma = section.array("sigma")
    if sigma.shape not in ((), (readings,)) or not (sigma > 0.0).all():
        raise section.error("sigma", f"must be one number above 0 for each of the sensor's readings ({readings})")
    period = _sources(own, defaults)["period"].positive("period")
    return np.eye(readings) * sigma**2 * period
