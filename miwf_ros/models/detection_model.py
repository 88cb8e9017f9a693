"""What a detector makes of a target, by place: the chance of a detection, its noise, and the clutter round it.

The tracker, the search and the scheduler all ask this, so they cannot disagree.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array, transpose
from miwf_ros.models.coverage import Coverage
from miwf_ros.models.detectors import Detector

# Half the breadth of a pair of shoulders, in metres.
BODY_RADIUS = 0.25
# Metres over which a shadow fades, since neither body is placed exactly.
_PENUMBRA = 0.3


class Calibration(NamedTuple):
    """What has been learnt of a detector. The arrays hold values at `ranges`, and are linear in between."""

    ranges: Array  # Metres, rising.
    probabilities: Array  # Of a detection, per scan, of a target in clear view.
    along_scales: Array  # Factors on the stated deviation of a detection: along the line of sight,
    across_scales: Array  # and across it.
    dropout_share: float  # Of the time, for which a target in clear view is in a run of misses.
    dropout_time: float  # Seconds that such a run lasts, on average.
    clutter: float  # False detections per scan of an open sector.
    opacity: float = 0.0  # The share of detections that a person right in front prevents.

    @classmethod
    def stated(cls, coverage: Coverage) -> Calibration:
        """The problem's own values, by which every miss is independent of the last."""
        one = np.ones(1)
        return cls(np.zeros(1), coverage.detection_probability * one, one, one, 0.0, 1.0, coverage.clutter)


class DetectionModel:
    """One sensor, as its `calibration` has it, or else as the problem states it.

    A target is either detectable or in a dropout, a run of misses. The two states are a Markov chain.

    Args:
        detector: gives the noise. A sensor whose readings name their targets has none.
    """

    def __init__(
        self, coverage: Coverage, detector: Detector | None = None, calibration: Calibration | None = None
    ) -> None:
        self.coverage = coverage
        self.detector = detector
        self.calibration = calibration or Calibration.stated(coverage)

    def probability(self, ranges: Array) -> Array:
        """That one scan detects a target in clear view at each of these distances."""
        return np.interp(ranges, self.calibration.ranges, self.calibration.probabilities)

    def probability_if_detectable(self, ranges: Array) -> Array:
        """The same, for a target that is not in a dropout."""
        return self.probability(ranges) / (1.0 - self.calibration.dropout_share)

    def probability_within(self, ranges: Array, scans: Array) -> Array:
        """That at least one of so many scans detects it. A part of a scan counts as that chance of one."""
        detected = 1.0 - (1.0 - self.probability_if_detectable(ranges)) ** np.maximum(scans, 1.0)
        seconds = np.maximum(scans - 1.0, 0.0) * (self.coverage.period or 0.0)
        dropped_throughout = self.calibration.dropout_share * np.exp(-seconds / self.calibration.dropout_time)
        return np.minimum(scans, 1.0) * detected * (1.0 - dropped_throughout)

    def detectable_after(self, detectable: Array, duration: float) -> Array:
        """The chance that a target is not in a dropout, `duration` seconds after that chance was `detectable`."""
        usual = 1.0 - self.calibration.dropout_share
        return usual + (detectable - usual) * math.exp(-duration / (usual * self.calibration.dropout_time))

    def past_bodies(self, shades: Array) -> Array:
        """The factor on the chance of a detection, given each body's `shade` (..., bodies) on the target."""
        return np.asarray((1.0 - self.calibration.opacity * shades).prod(axis=-1))

    def noise(self, offsets: Array) -> Array:
        """The covariance (..., 2, 2) of one detection of a target at these offsets (..., 2) from the sensor."""
        assert self.detector
        stated = self.detector.position_noise(offsets) / (self.coverage.period or 1.0)
        ranges = np.hypot(offsets[..., 0], offsets[..., 1])
        along = np.interp(ranges, self.calibration.ranges, self.calibration.along_scales)[..., None, None]
        across = np.interp(ranges, self.calibration.ranges, self.calibration.across_scales)[..., None, None]
        sight = offsets / np.maximum(ranges, 1e-9)[..., None]
        stretch = across * np.eye(2) + (along - across) * sight[..., :, None] * sight[..., None, :]
        return stretch @ stated @ transpose(stretch)

    def clutter_density(self, area: float) -> float:
        """False detections per scan and m², in an open sector of this area."""
        return self.calibration.clutter / area


def shade(to_targets: Sequence[Array], to_bodies: Sequence[Array]) -> Array:
    """How deep a target lies in a body's shadow, from 0 to 1.

    Each argument is the x and the y of offsets from the sensor. All four arrays broadcast.
    """
    (x, y), (body_x, body_y) = to_targets, to_bodies
    ranges = np.sqrt(x * x + y * y) + 1e-9
    along = (x * body_x + y * body_y) / ranges
    aside = np.abs(x * body_y - y * body_x) / ranges
    shadow = np.minimum(np.maximum(0.5 + (BODY_RADIUS - aside) / _PENUMBRA, 0.0), 1.0)
    return shadow * ((along > 0.0) & (along < ranges - BODY_RADIUS))
