"""One simulated sensor: when it scans, what it has in view, and its misses, ghosts and noise."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_DETECTIONS, MAX_SIMULATION_STEPS
from miwf_ros.models.coverage import Coverage, View, to_world
from miwf_ros.models.detectors import Detector
from miwf_ros.models.readings import Detections, Scan
from miwf_ros.models.sensors import UnitSensor
from miwf_ros.problem.problem import Problem
from miwf_ros.simulation.faults import FaultyDetector
from miwf_ros.simulation.truth import Targets


class Scanner:
    """The sensor with this `number`: a site's, or VEHICLE.

    Args:
        noise: draws the errors of readings.
        luck: draws the misses and the false detections.

    Attributes:
        duration: the time over which one of its readings averages.
    """

    def __init__(
        self,
        problem: Problem,
        number: int,
        sensor: UnitSensor,
        coverage: Coverage,
        noise: np.random.Generator,
        luck: np.random.Generator,
    ) -> None:
        self._problem = problem
        self._number = number
        self._sensor = sensor
        self._coverage = coverage
        self._noise = noise
        self._luck = luck
        self._faults = faults = problem.simulation.detector
        self._decoys = np.reshape(faults.decoys, (-1, 2))
        self._by_robot = defaultdict[int | None, FaultyDetector](lambda: FaultyDetector(faults, coverage, luck))
        self._noise_root = np.linalg.cholesky(sensor.noise)
        self._period = coverage.period or problem.simulation.step
        self.duration = max(self._period, problem.simulation.step)

    def check_as_detector(self) -> None:
        """Refuse scans that are past the limits, before any is made."""
        if self._problem.simulation.duration / self._period > MAX_SIMULATION_STEPS + 1:
            raise InputError(f"period: gives more than the limit of {MAX_SIMULATION_STEPS:,} scans in the simulation")
        if self._coverage.clutter > MAX_DETECTIONS:
            raise InputError(f"clutter: is more than the limit of {MAX_DETECTIONS:,} detections in a scan")

    def scans_due(self, time: float) -> int:
        """How many of its periods end within the step that ends at `time`."""
        before = time - self._problem.simulation.step
        return math.floor(time / self._period + 1e-6) - math.floor(before / self._period + 1e-6)

    def read(self, view: View, targets: Targets) -> Scan:
        """A scan that names its targets. It has no false ones."""
        sensor = self._sensor
        place = np.array(view.pose[:2])
        exact = sensor.source.measure(place, targets.states[:, sensor.states])
        errors = self._noise.standard_normal((len(targets.ids), sensor.readings)) @ self._noise_root.T
        values = exact.reshape(errors.shape) + errors / math.sqrt(self.duration)
        seen = self._in_view(view, targets)
        if self._coverage.detection_probability < 1.0:
            seen &= self._luck.random(len(seen)) < self._coverage.detection_probability
        ids = targets.ids if seen.all() else tuple(targets.ids[row] for row in np.flatnonzero(seen))
        return Scan(self._number, place, ids, values[seen])

    def detect(self, time: float, view: View, targets: Targets, robot: int | None = None) -> Detections:
        """A detector's scan, in no order. It has ids if its faults say so, or the problem singles out targets by id."""
        faulty = self._by_robot[robot]
        places = targets.states[:, self._sensor.states]
        seen = np.flatnonzero(self._in_view(view, targets) & faulty.hits(targets.ids, places - view.pose[:2]))
        decoys = np.flatnonzero(view.contains(self._decoys) & faulty.decoy_hits())
        sources = [*(targets.ids[row] for row in seen), *decoys]
        places = np.concatenate([places[seen], self._decoys[decoys]])
        measured = places + self._errors(faulty, sources, places - view.pose[:2])
        points = np.concatenate([measured, faulty.doubles(measured[: len(seen)]), self._ghosts(view)])

        order = self._luck.permutation(len(points))[:MAX_DETECTIONS]
        scan = Detections(time, self._number, view.pose, points[order])
        if (scores := faulty.scores(len(seen), len(points))) is not None:
            scan = scan._replace(scores=scores[order])
        if self._faults.gives_ids or self._problem.task.targets is not None:
            ids = faulty.ids(time, sources, points - view.pose[:2], targets.ids)
            scan = scan._replace(ids=tuple(ids[row] for row in order))
        return scan

    def _in_view(self, view: View, targets: Targets) -> Array:
        position = self._problem.model.position
        if position and (self._coverage.limited or self._problem.walls):
            return view.contains(targets.states[:, list(position)])
        return np.ones(len(targets.ids), dtype=bool)

    def _errors(self, faulty: FaultyDetector, sources: Sequence[Hashable], offsets: Array) -> Array:
        detector = self._sensor.source
        assert isinstance(detector, Detector)
        roots = np.linalg.cholesky(detector.position_noise(offsets) / self._period)
        unit_errors = faulty.correlated(sources, self._noise.standard_normal(offsets.shape))
        return faulty.stretched((roots @ unit_errors[..., None])[..., 0], offsets)

    def _ghosts(self, view: View) -> Array:
        """False detections, spread evenly over the sector. None comes from behind a wall."""
        count = self._luck.poisson(self._coverage.clutter)
        if not count:
            return np.zeros((0, 2))
        ranges = self._coverage.reach * np.sqrt(self._luck.random((count, 1)))
        bearings = self._coverage.field_of_view * self._luck.uniform(-0.5, 0.5, count)
        points = to_world(view.pose, ranges * np.stack([np.cos(bearings), np.sin(bearings)], axis=-1))
        return points[view.contains(points)]
