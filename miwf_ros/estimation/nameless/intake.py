"""From a scan as it arrives to `Measurements`, with all that is known of each sensor."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.estimation.nameless import constants
from miwf_ros.estimation.nameless.calibration import Calibrator
from miwf_ros.estimation.nameless.close_detections import CloseDetections
from miwf_ros.estimation.nameless.measurements import Measurements
from miwf_ros.estimation.nameless.scales import Scales
from miwf_ros.estimation.nameless.screening import COUNTS, Screen
from miwf_ros.limits import MAX_DETECTIONS
from miwf_ros.models.coverage import View
from miwf_ros.models.detection_model import DetectionModel
from miwf_ros.models.detector_report import DetectorReport
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.models.readings import VEHICLE, Detections
from miwf_ros.models.vehicle import Vehicle


class Intake:
    """Of the `sensors`, by their numbers. `warn` is told why a scan or a detection is dropped.

    Attributes:
        counts: of scans and detections, by what became of them.
        close: the places near the robot where detections keep coming.
        calibrators: what has been learnt of each sensor.
    """

    def __init__(
        self,
        sensors: dict[int, DetectionModel],
        scales: Scales,
        vehicle: Vehicle | None,
        people: bool,
        warn: Callable[[str], None],
    ) -> None:
        self._warn = warn
        self._most_lateness = max(constants.MOST_LATENESS, 2.0 * scales.period)
        self._late_in_a_row = 0
        self.close = CloseDetections()
        self.counts = Counter(dict.fromkeys(["scans", "late_scans", "dropped_scans", *COUNTS, "pose_jumps"], 0))
        self.screen = Screen(vehicle, people, self.counts, warn)
        self.calibrators = {number: Calibrator(sensor, people) for number, sensor in sensors.items()}

    def clock_went_back(self, scan: Detections, newest: float) -> bool:
        """Check a scan, and say whether it and many before it are far older than the `newest` time."""
        if scan.sensor not in self.calibrators:
            raise InputError(f"sensor {scan.sensor} is not a detector of the problem file")
        if not all(abs(value) < 1e12 for value in (scan.time, *scan.pose)):
            raise InputError("the scan's time or pose holds NaN, infinity or a number beyond 1e12")
        for name, values in (("ids", scan.ids or None), ("scores", scan.scores)):
            if values is not None and len(values) != len(scan.points):
                raise InputError(f"the scan has {len(values)} {name} for {len(scan.points)} detections")
        self._late_in_a_row = self._late_in_a_row + 1 if scan.time < newest - self._most_lateness else 0
        return self._late_in_a_row >= constants.LATE_SCANS_TO_RESET

    def admits(self, scan: Detections, newest: float) -> bool:
        """Count a scan, and say whether it is to be used."""
        if len(scan.points) > MAX_DETECTIONS:
            return self._drop(f"a scan has more detections than the limit of {MAX_DETECTIONS}, so it is dropped")
        if scan.time < newest - self._most_lateness:
            return self._drop(f"a scan is over {self._most_lateness:g} s older than the newest, so it is dropped")
        self.counts["scans"] += 1
        self.counts["late_scans"] += scan.time < newest
        return True

    def screened(self, scan: Detections) -> Detections:
        """The scan less what cannot be a target."""
        sensor = self.calibrators[scan.sensor].model_for(scan.coverage)
        if scan.sensor == VEHICLE and scan.carrier is None:
            scan = scan._replace(carrier=sensor.coverage.carrier_pose(scan.pose))
        scan = self.screen.screened(scan, sensor)
        if scan.sensor == VEHICLE and not scan.from_mate:
            self.close.add(scan)
        return scan

    def measurements(self, scan: Detections, walls: OccupancyMap | None, tags: tuple[str, ...] | None) -> Measurements:
        """Of a screened scan."""
        calibrator = self.calibrators[scan.sensor]
        sensor = calibrator.model_for(scan.coverage)
        view = View(sensor.coverage, scan.pose, walls)
        in_view = view.contains(scan.points)
        self.counts["detections_out_of_view"] += int((~in_view).sum())
        scores = (
            np.full(len(in_view), np.nan) if scan.scores is None else calibrator.scores.standard_scores(scan.scores)
        )
        return Measurements(
            time=scan.time,
            sensor=sensor,
            view=view,
            walls=walls,
            area=0.5 * sensor.coverage.field_of_view * calibrator.reach**2,
            points=scan.points,
            noises=sensor.noise(scan.points - scan.pose[:2]),
            in_view=in_view,
            scores=scores,
            score_odds=calibrator.scores.odds(scores),
            tags=tags,
        )

    def report(self, time: float, tracked: Array) -> DetectorReport:
        """Of the vehicle's detector. `tracked` (n, 2) are the places that the planner knows of already."""
        calibration = self.calibrators[VEHICLE].model.calibration if VEHICLE in self.calibrators else None
        return DetectorReport(self.screen.fault(time), self.close.beyond(tracked), calibration)

    def figures(self) -> dict[str, float | str]:
        """The counts, and each sensor's keys as they have been learnt."""
        learnt = {
            "learnt" if number == VEHICLE else f"learnt_of_sensor_{number}": calibrator.problem_lines()
            for number, calibrator in self.calibrators.items()
            if calibrator.model.coverage.learning
        }
        return {**self.counts, **learnt}

    def _drop(self, reason: str) -> bool:
        self.counts["dropped_scans"] += 1
        self._warn(reason)
        return False
