"""From a scan as it arrives to one that is safe to use."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.coverage import Coverage, View
from miwf_ros.models.detectors import Detector
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.models.readings import Detections

_MOST_DETECTION_PROBABILITY = 0.99  # No single miss ends a track.
_LEAST_CLUTTER = 0.003  # Per scan. No single detection is certain.
_WIDEST_VIEW = 1e4  # Standard deviations of a detection: this stands for an unlimited reach.


class Look(NamedTuple):
    """A scan's m usable detections, and what it could see."""

    time: float
    view: View
    walls: OccupancyMap | None
    points: Array  # (m, 2), in the world frame.
    noises: Array  # (m, 2, 2): their covariances.
    tags: tuple[str, ...] | None  # The sensor's ids for them. An empty one means none.
    detection_probability: float  # Of a target in view.
    area: float  # Of the open sector, in m².

    @property
    def clutter_density(self) -> float:
        """False detections per m²."""
        return max(self.view.coverage.clutter, _LEAST_CLUTTER) / self.area


class Camera:
    """A detector with its coverage. It may as well be a lidar or a radar.

    Attributes:
        period: the seconds between its scans.
        sigma: the size of a detection's error near the sensor, in metres.
        reach: how far it sees, as a finite distance.
    """

    def __init__(self, detector: Detector, coverage: Coverage, usual_period: float) -> None:
        self._detector = detector
        self._coverage = coverage
        self.period = coverage.period or usual_period
        self.sigma = float(np.sqrt(np.trace(detector.position_noise(np.array([1.0, 0.0]))) / self.period))
        self.reach = coverage.reach if np.isfinite(coverage.reach) else _WIDEST_VIEW * self.sigma

    def look(self, scan: Detections, walls: OccupancyMap | None, drop: Callable[[str, int], None]) -> Look:
        """The scan less its unusable detections. `drop` is told why those are left out, and how many they are."""
        points, ids = scan.points, scan.ids
        offsets = points - scan.pose[:2]
        sizes = np.abs(offsets).sum(axis=1)
        usable = (sizes > 1e-9) & (sizes < 1e12)
        if not usable.all():
            drop("a detection is NaN, infinite or (0, 0, 0), so it is dropped", int((~usable).sum()))
            points, offsets = points[usable], offsets[usable]
            ids = ids and tuple(name for name, kept in zip(ids, usable, strict=True) if kept)
        return Look(
            time=scan.time,
            view=View(self._coverage, scan.pose, walls),
            walls=walls,
            points=points,
            noises=self._detector.position_noise(offsets) / self.period,
            tags=_tags(ids) if ids else None,
            detection_probability=min(self._coverage.detection_probability, _MOST_DETECTION_PROBABILITY),
            area=0.5 * self._coverage.field_of_view * self.reach**2,
        )


def _tags(ids: Sequence[str]) -> tuple[str, ...] | None:
    """An id that is repeated in a scan, such as a class's name, names nothing."""
    counts = Counter(ids)
    tags = tuple(name if counts[name] == 1 else "" for name in ids)
    return tags if any(tags) else None
