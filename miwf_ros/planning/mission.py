"""What a mobile sensor is asked to do."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.information.task import Task
from miwf_ros.models.area import Area
from miwf_ros.models.coverage import Coverage
from miwf_ros.models.detection_model import DetectionModel
from miwf_ros.models.detector_report import DetectorReport
from miwf_ros.models.detectors import Detector
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.models.population import Population
from miwf_ros.models.sensors import UnitSensor
from miwf_ros.models.vehicle import Vehicle


@dataclass(frozen=True)
class Mission:
    """A task, and the sensor, vehicle and free space with which to do it."""

    task: Task
    sensor: UnitSensor
    vehicle: Vehicle
    area: Area | None = None
    horizon: float | None = None  # How far ahead a path is planned.
    segments: int = 6
    coverage: Coverage = field(default_factory=Coverage)  # What the sensor can see.
    walls: OccupancyMap | None = None
    population: Population | None = None  # Given if targets are to be searched for.
    standoff: float = 0.0  # The distance to keep from targets.
    map_margin: float = 0.0  # The distance to keep between the body and the walls of a map or costmap.

    def detection_model(self, report: DetectorReport) -> DetectionModel:
        """The vehicle's sensor, with what the tracker has learnt of it."""
        source = self.sensor.source
        return DetectionModel(self.coverage, source if isinstance(source, Detector) else None, report.calibration)

    def landmarks(self, means: Array) -> Array:
        """Places near which there may be something to measure."""
        if self.task.model.position:
            return means[:, list(self.task.model.position)]
        return np.asarray(getattr(self.sensor.source, "points", np.zeros((0, 2))))
