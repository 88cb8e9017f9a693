"""The keys that describe a vehicle, and where it may go."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np

from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_ROBOTS, MAX_VERTICES
from miwf_ros.models.area import Area
from miwf_ros.models.coverage import Coverage
from miwf_ros.models.head import Head
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.models.sensors import Sensor, UnitSensor
from miwf_ros.models.vehicle import Drive, Pose, Vehicle
from miwf_ros.problem.keys import AREA_KEYS, PAN_KEYS, VEHICLE_KEYS
from miwf_ros.problem.read_sensors import read_coverage, read_sensor
from miwf_ros.problem.read_task import Subject
from miwf_ros.problem.section import Section
from miwf_ros.recordings.maps import load_map


def read_vehicle(file: Section) -> Vehicle:
    """How the vehicle can move."""
    section = file.section("vehicle", VEHICLE_KEYS)
    head = _read_head(section) if "pan" in section else None
    with section.blamed():
        return Vehicle(
            speed=section.number("speed") if section.number("speed") == 0.0 else section.positive("speed"),
            drive=Drive(section.choice("drive", [drive.value for drive in Drive], "holonomic")),
            min_speed=section.number("min_speed", 0.0),
            max_acceleration=section.positive("max_acceleration", math.inf),
            max_turn_rate=section.positive("max_turn_rate", math.inf),
            radius=section.number("radius", 0.0, least=0.0),
            response_time=section.number("response_time", 0.0, least=0.0),
            pan=head,
        )


def _read_head(vehicle: Section) -> Head:
    section = vehicle.section("pan", PAN_KEYS)
    # Limits that are left blank must not let a joint wind up its cables.
    limits = section.array("limits", (2,)).tolist() if "limits" in vehicle.raw("pan") else []
    with section.blamed():
        return Head(section.positive("rate"), *limits)


def read_payload(file: Section, subject: Subject, own: Sensor | None) -> tuple[UnitSensor, Coverage]:
    """The vehicle's sensor, unless the user has their `own`, and what it can see."""
    section = file.section("vehicle", VEHICLE_KEYS)
    sensor = own or read_sensor(section, section, subject)
    return UnitSensor(sensor, subject.model.size), read_coverage(section, section, subject)


def read_starts(file: Section) -> tuple[Pose, ...]:
    """One pose for each robot."""
    section = file.section("vehicle", VEHICLE_KEYS)
    if "start" not in section:
        return (Pose(0.0, 0.0),)
    section.items("start", MAX_ROBOTS)
    starts = np.atleast_2d(section.array("start"))
    if starts.ndim != 2 or starts.shape[1] not in (2, 3):
        raise section.error("start", "must be [x, y] or [x, y, yaw], or a list of these for a team")
    return tuple(Pose(*start) for start in starts.tolist())


def read_area(file: Section) -> Area | None:
    """The fence and the keep-out zones."""
    section = file.section("area", AREA_KEYS, optional=True)
    zones = section.items("keep_out", MAX_VERTICES) if section.raw("keep_out", []) else []
    if "area" not in file or (("map" in section or "standoff" in section) and not ("fence" in section or zones)):
        return None
    with section.blamed():
        return Area(
            section.array("fence", (None, 2)) if "fence" in section else None,
            [section.numbers(f"keep_out[{index}]", zone, (None, 2)) for index, zone in enumerate(zones)],
            read_margin(file),
        )


def map_path(file: Section, folder: Path) -> Path | None:
    """The map's YAML file, whose path counts from the problem file's `folder`."""
    section = file.section("area", AREA_KEYS, optional=True)
    return folder / os.path.expanduser(section.text("map")) if "map" in section else None


def read_walls(file: Section, folder: Path, warn: Callable[[str], None]) -> OccupancyMap | None:
    """The map. `warn` hears what was assumed of it."""
    path = map_path(file, folder)
    try:
        return load_map(path, warn) if path else None
    except InputError as error:
        raise file.error("area.map", str(error)) from None


def read_margin(file: Section) -> float:
    """The distance to keep between the body and every edge or wall."""
    return file.section("area", AREA_KEYS, optional=True).number("margin", 0.0, least=0.0)


def read_standoff(file: Section) -> float:
    """The distance to keep from targets."""
    return file.section("area", AREA_KEYS, optional=True).number("standoff", 0.0, least=0.0)
