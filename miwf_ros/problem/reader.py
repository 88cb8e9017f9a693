"""Assembles a problem from its file."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_INTERVALS, MAX_SEGMENTS
from miwf_ros.models.dynamics import Model
from miwf_ros.models.sensors import Sensor
from miwf_ros.models.vehicle import Pose
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.settings import PlannerSettings
from miwf_ros.problem import read_network, read_sensors, read_task, read_vehicle
from miwf_ros.problem.document import Document, read_document
from miwf_ros.problem.keys import FILE_KEYS, PLANNER_KEYS, SCHEDULER_KEYS
from miwf_ros.problem.problem import Problem
from miwf_ros.problem.read_simulation import read_simulation, with_simulated_rate
from miwf_ros.problem.read_tracks import read_track_source
from miwf_ros.problem.section import Section
from miwf_ros.scheduling.settings import SchedulerSettings

Tuning = TypeVar("Tuning", PlannerSettings, SchedulerSettings)


def load_problem(
    source: str | Path | Mapping[str, Any] | Document,
    model: Model | None = None,
    sensor: Sensor | None = None,
    *,
    warn: Callable[[str], None] = warnings.warn,
) -> Problem:
    """Read and check a problem.

    Args:
        source: a YAML file, the name of a bundled example, or a mapping with a file's keys.
        model: your own dynamics, in place of the file's `model`.
        sensor: your own sensor, in place of the vehicle's.
        warn: called with whatever had to be assumed of the file or its map.

    Raises:
        InputError: with the file, the key and the cause.
    """
    document = source if isinstance(source, Document) else read_document(source)
    for note in document.notes:
        warn(note)
    try:
        return _problem(document.path, Section(document.content, "", FILE_KEYS), model, sensor, warn)
    except InputError as error:
        raise InputError(f"{document.path}: {error}") from None


def _problem(
    path: Path, file: Section, own_model: Model | None, own_sensor: Sensor | None, warn: Callable[[str], None]
) -> Problem:
    subject = read_task.read_model(file, own_model)
    prior = read_task.read_prior(file, subject)
    tracks = read_track_source(file, path.parent, subject.model) if "tracks" in file else None
    typical = prior.covariances if prior else tracks.covariance if tracks else None
    task = read_task.read_task(file, subject, typical)
    horizon = file.positive("horizon") if "horizon" in file else None
    intervals = file.count("intervals", 1, MAX_INTERVALS) if "intervals" in file else None
    segments = file.count("segments", 1, MAX_SEGMENTS, default=6)
    walls = read_vehicle.read_walls(file, path.parent, warn)
    network = read_network.read_network(file, subject, walls) if "network" in file else None
    area = read_vehicle.read_area(file)
    population = read_task.read_population(file, subject) if "search" in file else None
    network = network and replace(network, population=population)
    mission: Mission | None = None
    starts: tuple[Pose, ...] = ()
    if "vehicle" in file:
        starts = read_vehicle.read_starts(file)
        vehicle = read_vehicle.read_vehicle(file)
        sensor, coverage = read_vehicle.read_payload(file, subject, own_sensor)
        standoff = read_vehicle.read_standoff(file)
        margin = read_vehicle.read_margin(file)
        if population and population.follow_distance and not standoff <= population.follow_distance < coverage.reach:
            raise file.error("search.follow_distance", "must lie between area.standoff and vehicle.reach")
        mission = Mission(task, sensor, vehicle, area, horizon, segments, coverage, walls, population, standoff, margin)
    planner = _planner(file, horizon, mission)
    simulation = read_simulation(file, task, horizon, planner.rate, mission, network.sites if network else ())
    return Problem(
        path=path,
        task=task,
        prior=prior,
        field=subject.field,
        measurements=read_sensors.read_legs(file, subject.model.size) if "measurements" in file else None,
        mission=mission,
        starts=starts,
        headings=file.array("headings", (segments + 1,)) if "headings" in file else None,
        network=network,
        schedule=read_network.read_schedule(file, network, intervals) if "schedule" in file else None,
        horizon=horizon,
        intervals=intervals,
        planner=planner,
        scheduler=_tuning(file, "scheduler", SCHEDULER_KEYS, SchedulerSettings()),
        simulation=simulation,
        tracks=tracks,
        walls=walls,
        fence=area.corners[0] if area and area.fenced else None,
        population=population,
    )


def _tuning(file: Section, key: str, keys: Collection[str], defaults: Tuning) -> Tuning:
    section = file.section(key, keys, optional=True)
    values: dict[str, Any] = {
        name: section.text(name).lower() if isinstance(default, str) else section.number(name)
        for name, default in vars(defaults).items()
        if name in section
    }
    with section.blamed():
        return replace(defaults, **values)


def _planner(file: Section, horizon: float | None, mission: Mission | None) -> PlannerSettings:
    has_head = mission is not None and mission.vehicle.pan is not None
    defaults = PlannerSettings(strategy="search" if "search" in file or has_head else "gradient")
    planner = _tuning(file, "planner", PLANNER_KEYS, with_simulated_rate(file, defaults))
    if planner.strategy == "horizon" and horizon is None:
        raise file.error("horizon", "is missing, and the horizon strategy needs it")
    return planner
