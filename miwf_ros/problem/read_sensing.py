"""The keys that say what measures: legs, a vehicle and its area, or a network."""

from __future__ import annotations

import math
from collections import ChainMap

import numpy as np

from miwf_ros.limits import MAX_INTERVALS, MAX_LEGS, MAX_ROBOTS, MAX_SENSORS, MAX_VERTICES
from miwf_ros.models.area import Area
from miwf_ros.models.leg import Leg, check_legs
from miwf_ros.models.network import Network, Site
from miwf_ros.models.sensors import Bearing, PseudoRange, Range, Sensor, UnitSensor
from miwf_ros.models.vehicle import Drive, Pose, Vehicle
from miwf_ros.problem.read_task import Subject
from miwf_ros.problem.section import Section

SENSOR_KEYS = ("sensor", "noise", "alpha", "beta", "near")
VEHICLE_KEYS = ("start", "speed", "drive", "min_speed", "max_acceleration", "max_turn_rate", *SENSOR_KEYS)
NETWORK_KEYS = ("sensors", "active", "reach", "battery", *SENSOR_KEYS)
SITE_KEYS = ("position", "reach", "battery", "always_on", "out_of_service", *SENSOR_KEYS)
AREA_KEYS = ("fence", "keep_out", "margin")


def read_legs(file: Section, size: int) -> tuple[Leg, ...]:
    legs = []
    for section in file.sections("measurements", ("until", "C", "noise"), MAX_LEGS):
        C = section.array("C", (None, size))
        legs.append(Leg(section.number("until"), C, section.covariance("noise", len(C), definite=True)))
    check_legs(legs, (size, size))
    return tuple(legs)


def read_vehicle(file: Section, subject: Subject, own: Sensor | None) -> tuple[Vehicle, UnitSensor, tuple[Pose, ...]]:
    section = file.section("vehicle", VEHICLE_KEYS)
    starts = np.zeros((1, 2))
    if "start" in section:
        section.items("start", MAX_ROBOTS)
        starts = np.atleast_2d(section.array("start"))
        if starts.ndim != 2 or starts.shape[1] not in (2, 3):
            raise section.error("start", "must be [x, y] or [x, y, yaw], or a list of these for a team")
    with section.blamed():
        vehicle = Vehicle(
            section.positive("speed"),
            Drive(section.choice("drive", [drive.value for drive in Drive], "holonomic")),
            section.number("min_speed", 0.0),
            section.positive("max_acceleration", math.inf),
            section.positive("max_turn_rate", math.inf),
        )
    sensor = UnitSensor(own or _sensor(section, section, subject), subject.model.size)
    return vehicle, sensor, tuple(Pose(*start) for start in starts.tolist())


def read_area(file: Section) -> Area:
    section = file.section("area", AREA_KEYS)
    zones = section.items("keep_out", MAX_VERTICES) if section.raw("keep_out", []) else []
    with section.blamed():
        return Area(
            section.array("fence", (None, 2)) if "fence" in section else None,
            [section.numbers(f"keep_out[{index}]", zone, (None, 2)) for index, zone in enumerate(zones)],
            section.number("margin", 0.0, least=0.0),
        )


def read_network(file: Section, subject: Subject) -> Network:
    network = file.section("network", NETWORK_KEYS)
    shared: Sensor | None = None
    sites = []
    for site in network.sections("sensors", SITE_KEYS, MAX_SENSORS, shorthand="position"):
        if any(key in site for key in SENSOR_KEYS):
            sensor = _sensor(site, network, subject)
        else:
            sensor = shared = shared or _sensor(network, network, subject)
        x, y = site.array("position", (2,)).tolist()
        reach, battery = (site if key in site else network for key in ("reach", "battery"))
        if "reach" in reach and subject.model.position is None:
            raise reach.error("reach", "needs targets that have a position")
        with site.blamed():
            sites.append(
                Site(
                    (x, y),
                    sensor,
                    reach.positive("reach", math.inf),
                    battery.count("battery", 0, 10**9) if "battery" in battery else None,
                    site.flag("always_on"),
                    site.flag("out_of_service"),
                )
            )
    return Network(tuple(sites), network.count("active", 1, len(sites), default=len(sites)))


def read_schedule(file: Section, network: Network | None, intervals: int | None) -> tuple[tuple[int, ...], ...]:
    if network is None:
        raise file.error("schedule", "needs a `network`")
    rows = [file.numbers("schedule", row, (None,)).tolist() for row in file.items("schedule", MAX_INTERVALS)]
    if intervals not in (None, len(rows)):
        raise file.error("schedule", f"must have one list per interval ({intervals}), not {len(rows)}")
    for index, row in enumerate(rows):
        if len(set(row)) != len(row) or not set(row) <= set(range(len(network.sites))):
            raise file.error(f"schedule[{index}]", f"must list different sensors from 0 to {len(network.sites) - 1}")
    return tuple(tuple(map(int, row)) for row in rows)


def _sensor(own: Section, defaults: Section, subject: Subject) -> Sensor:
    source = ChainMap({key: own for key in SENSOR_KEYS if key in own}, dict.fromkeys(SENSOR_KEYS, defaults))
    noise = source["noise"].covariance("noise", 1, definite=True)
    if subject.field:
        for key in SENSOR_KEYS:
            if key != "noise" and key in source[key]:
                raise source[key].error(key, "does not apply to a field, which is read through its kernel")
        return subject.field.with_noise(noise)
    states = subject.model.position
    if states is None:
        raise own.error("sensor", "needs `model.position`: the two states that are a target's x and y")
    kind = source["sensor"].choice("sensor", ("pseudo_range", "range", "bearing"), "pseudo_range")
    if kind == "pseudo_range":
        return PseudoRange(source["alpha"].positive("alpha"), source["beta"].positive("beta"), noise, states)
    return (Range if kind == "range" else Bearing)(noise, source["near"].positive("near", 0.1), states)
