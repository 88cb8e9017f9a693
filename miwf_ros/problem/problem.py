"""A checked problem file."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.estimation.named.tracker import NamedTracker
from miwf_ros.estimation.nameless.tracker import MultiTargetTracker
from miwf_ros.information.task import Task
from miwf_ros.models.belief import Belief
from miwf_ros.models.coverage import Coverage
from miwf_ros.models.detectors import Detector
from miwf_ros.models.dynamics import LinearModel
from miwf_ros.models.field import FieldSensor
from miwf_ros.models.leg import Leg
from miwf_ros.models.network import Network
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.models.population import Population
from miwf_ros.models.readings import VEHICLE
from miwf_ros.models.sensors import UnitSensor
from miwf_ros.models.vehicle import Pose
from miwf_ros.models.verification import Verification
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.settings import PlannerSettings
from miwf_ros.problem.read_simulation import SimulationSettings
from miwf_ros.recordings.tracks.source import TrackSource
from miwf_ros.scheduling.scheduler import Scheduler
from miwf_ros.scheduling.settings import SchedulerSettings

Part = TypeVar("Part")


@dataclass(frozen=True)
class Problem:
    """What `load_problem` returns. A part that the file leaves out is None.

    Public attributes: `model`, `verification`, `measurements` and `prior_covariance`, which are
    the arguments of `evaluate`.
    """

    path: Path
    task: Task
    prior: Belief | None
    field: FieldSensor | None
    measurements: tuple[Leg, ...] | None
    mission: Mission | None
    starts: tuple[Pose, ...]
    headings: Array | None
    network: Network | None
    schedule: tuple[tuple[int, ...], ...] | None
    horizon: float | None
    intervals: int | None
    planner: PlannerSettings
    scheduler: SchedulerSettings
    simulation: SimulationSettings
    tracks: TrackSource | None
    walls: OccupancyMap | None
    fence: Array | None  # Its corners.
    population: Population | None

    @property
    def model(self) -> LinearModel:
        return self.task.model

    @property
    def verification(self) -> tuple[Verification, ...]:
        return tuple(self.task.windows)

    @property
    def prior_covariance(self) -> Array:
        """n × n, or a stack with one for each target that matters."""
        covariances = self.verified_prior().covariances
        return covariances[0] if len(covariances) == 1 else covariances

    @property
    def scheduled(self) -> bool:
        """Whether a scheduler is to choose the network's active sensors."""
        network = self.network
        return network is not None and self.schedule is None and network.active < len(network.sites)

    def need_prior(self) -> Belief:
        return self.need(self.prior, "targets" if self.model.position else "prior_covariance")

    def verified_prior(self) -> Belief:
        prior = self.need_prior().only(self.task.matters)
        if not prior.ids:
            raise InputError(f"{self.path}: verification.targets: names none of the file's targets")
        return prior

    def unit_sensors(self) -> dict[int, UnitSensor]:
        """Each site's sensor by its number, and the vehicle's as VEHICLE. Sites that are alike share one."""
        sites = self.network.sites if self.network else ()
        kinds = {id(site.sensor): site.sensor for site in sites}
        units = {key: UnitSensor(sensor, self.model.size) for key, sensor in kinds.items()}
        sensors = {number: units[id(site.sensor)] for number, site in enumerate(sites)}
        return sensors | ({VEHICLE: self.mission.sensor} if self.mission else {})

    def detectors(self) -> dict[int, tuple[Detector, Coverage]]:
        """The sensors that give nameless detections, numbered as in `unit_sensors`."""
        sites = self.network.sites if self.network else ()
        sensors = {number: (site.sensor, site.coverage) for number, site in enumerate(sites)}
        if self.mission:
            sensors[VEHICLE] = self.mission.sensor.source, self.mission.coverage
        return {
            number: (sensor, coverage) for number, (sensor, coverage) in sensors.items() if isinstance(sensor, Detector)
        }

    def make_tracker(self, warn: Callable[[str], None] = lambda text: None) -> MultiTargetTracker:
        """The tracker for the scans of `detectors`. `warn` is told of whatever it drops."""
        detectors = self.detectors()
        if not detectors:
            raise InputError(f"{self.path}: sensor: tracking without names needs `range_bearing` or `position`")
        window = self.task.windows[-1]
        lead_time = 0.5 * (window.start + window.end)
        vehicle = self.mission.vehicle if self.mission else None
        with self.blamed():
            tracker = MultiTargetTracker(
                self.model,
                detectors,
                lead_time,
                self.population,
                self.walls,
                self.fence,
                self.prior,
                warn,
                vehicle,
            )
        if self.population and self.task.targets and len(self.task.targets) == 1:
            tracker.follow(*self.task.targets)
        return tracker

    def make_named_tracker(self, kind: type[NamedTracker] = NamedTracker, **options: Any) -> NamedTracker:
        """The tracker for readings that name their targets. `options` are its own."""
        timeout = max(1.0, 3.0 * self.simulation.step)
        if self.tracks:
            options.setdefault("speed", self.tracks.first_speed)
        return kind(self.model, self.unit_sensors(), self.prior, timeout, **options)

    def make_scheduler(self, warn: Callable[[str], None], worker: Executor | None = None) -> Scheduler:
        network, horizon = self.need(self.network, "network"), self.need(self.horizon, "horizon")
        intervals = self.need(self.intervals, "intervals")
        with self.blamed("network."):
            return Scheduler(self.task, network, horizon, intervals, self.scheduler, warn, worker)

    @contextmanager
    def blamed(self, section: str = "") -> Iterator[None]:
        """Name this file in errors from code that has never seen it."""
        try:
            yield
        except InputError as error:
            if str(error).startswith(str(self.path)):
                raise
            raise InputError(f"{self.path}: {section}{error}") from None

    def need(self, part: Part | None, key: str) -> Part:
        """A part that this use of the file cannot do without."""
        if part is None:
            raise InputError(f"{self.path}: {key}: is missing")
        return part
