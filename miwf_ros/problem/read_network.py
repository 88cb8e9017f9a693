"""The keys that describe a network of fixed sensors."""

from __future__ import annotations

from miwf_ros.limits import MAX_INTERVALS, MAX_SENSORS
from miwf_ros.models.network import Network, Site
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.models.sensors import Sensor
from miwf_ros.problem.keys import NETWORK_KEYS, SITE_KEYS
from miwf_ros.problem.read_sensors import has_own_sensor, read_coverage, read_position, read_sensor
from miwf_ros.problem.read_task import Subject
from miwf_ros.problem.section import Section


def read_network(file: Section, subject: Subject, walls: OccupancyMap | None) -> Network:
    """The sites. Those with no sensor keys of their own share one sensor."""
    network = file.section("network", NETWORK_KEYS)
    shared: Sensor | None = None
    sites = []
    for site in network.sections("sensors", SITE_KEYS, MAX_SENSORS, shorthand="position"):
        if has_own_sensor(site):
            sensor = read_sensor(site, network, subject)
        else:
            sensor = shared = shared or read_sensor(network, network, subject)
        x, y = read_position(site)[:2]
        battery = site if "battery" in site else network
        with site.blamed():
            sites.append(
                Site(
                    position=(x, y),
                    sensor=sensor,
                    coverage=read_coverage(site, network, subject),
                    battery=battery.count("battery", 0, 10**9) if "battery" in battery else None,
                    always_on=site.flag("always_on"),
                    out_of_service=site.flag("out_of_service"),
                    yaw=site.number("yaw", 0.0),
                    walls=walls,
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
