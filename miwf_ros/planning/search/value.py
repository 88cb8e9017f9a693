"""What a track is worth, and how waiting and measuring change that. All is worked out once, into tables."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import zoom

from miwf_ros.arrays import Array, transpose
from miwf_ros.information.motion import moved
from miwf_ros.models.detection_model import DetectionModel
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.search import constants
from miwf_ros.planning.search.constants import LEVELS

_SETTLING_SCANS = 60  # A filter's covariance has long converged by then.
_KNOTS = 33  # Levels that are worked out exactly. Those between are interpolated,
_RATE_KNOTS, _RATES = 17, 129  # and so are the rates.
_SUBSTEPS = 4  # Kalman updates in one stretch of measuring.
_BEST_RATE = 30.0  # The tables reach so many times the sensor's stated rate at half its reach,
_WORST_RATE = 1e-7  # and down to this share of that, which teaches nothing.


class TrackValue:
    """The windowed information about one target, ½ ldet(G P G' + R) − ½ ldet(G Q G' + R), in nats.

    Q is the track's covariance. P is that of a track so old that the target could be anywhere about, which is all that
    is known of one that has no track.

    A covariance is summed up by its level: the age at which the best possible track would be worth the same.
    Levels are numbered from 0 to LEVELS − 1, evenly in the logarithm of the position's variance.

    Args:
        reach: the sensor's, and finite.

    Attributes:
        lost_after: the age, in seconds, from which a track is no guide to where to look.
        level_step: the logarithm of the factor on the variance from one level to the next.
    """

    def __init__(self, mission: Mission, reach: float) -> None:
        self._sensor, self._smoother = mission.sensor, mission.task.smoother
        self._stated_rates: dict[bytes, Array] = {}  # By the ranges, which are the same for each search.
        self._size, self._position = mission.task.model.size, list(mission.task.model.position or ())
        crossing_time = reach / mission.vehicle.speed
        period = mission.coverage.period or 0.02 * crossing_time
        usual = self.rates(DetectionModel(mission.coverage), np.array([0.5 * reach])).max() + 1e-12
        self._rates = _BEST_RATE * usual * np.geomspace(_WORST_RATE, 1.0, _RATE_KNOTS)
        unknown = np.tile(reach**2 * np.eye(self._size), (2, 1, 1))
        both = np.array([self._rates[-1], usual])
        best, self._usual = self._watched(unknown, both, _SETTLING_SCANS * period, _SETTLING_SCANS)

        trial_ages = np.append(0.0, crossing_time * np.geomspace(1e-3, 10.0, 100))
        variances = self._coasted(best, trial_ages)[:, self._position, self._position].mean(axis=1)
        log_variances = np.log(np.maximum.accumulate(variances))
        least = 4.0 * self._usual[self._position, self._position].mean()
        limits = np.log(np.maximum((reach * np.array([constants.LOST, constants.IGNORANT])) ** 2, least))
        self.lost_after = float(np.interp(limits[0], log_variances, trial_ages))
        knots = np.linspace(log_variances[0], max(min(limits[1], log_variances[-1]), log_variances[0] + 1e-3), _KNOTS)
        self.level_step = float(knots[-1] - knots[0]) / (LEVELS - 1)
        self._ages = np.interp(knots, log_variances, trial_ages)
        self._covariances = self._coasted(best, self._ages)
        self._knots = np.linspace(0.0, LEVELS - 1.0, _KNOTS)
        first_window = mission.task.windows[0]
        self._typical_time = 0.0 if mission.task.sliding else max(first_window.start - 0.5 * self.lost_after, 0.0)
        self._tables: dict[float, Array] = {}

    def by_level(self, time: float) -> Array:
        """Nats for each level, (LEVELS,), about the window as it stands at `time` on the mission's clock."""
        entropies = self._entropies(self._covariances, time)
        return np.interp(np.arange(LEVELS), self._knots, entropies[-1] - entropies)

    def fresh(self, time: float) -> float:
        """Nats for a track that has long been watched from half the reach, by the sensor's sharpest axis."""
        entropies = self._entropies(np.array([self._covariances[-1], self._usual]), time)
        return float(entropies[0] - entropies[1])

    def ages(self, covariances: Array, time: float) -> Array:
        """For each covariance (targets, n, n), the age at which the best possible track is worth the same."""
        entropies = np.maximum.accumulate(self._entropies(self._covariances, time))
        return np.interp(self._entropies(covariances, time), entropies, self._ages)

    def levels(self, ages: Array) -> Array:
        """Of tracks of these ages. They need not be whole."""
        return np.interp(ages, self._ages, self._knots)

    def after(self, duration: float) -> Array:
        """The level after `duration` seconds of measuring, by the number of the rate and the level before.

        The first rate is none at all.
        """
        if duration not in self._tables:
            covariances = np.tile(self._covariances, (_RATE_KNOTS, 1, 1))
            watched = self._watched(covariances, self._rates.repeat(_KNOTS), duration, _SUBSTEPS)
            knots = self.levels(self.ages(watched, self._typical_time)).reshape(_RATE_KNOTS, _KNOTS)
            table = zoom(knots, (_RATES / _RATE_KNOTS, LEVELS / _KNOTS), order=1, mode="nearest")
            table[0] = self.levels(np.interp(np.arange(LEVELS), self._knots, self._ages) + duration)
            self._tables[duration] = table.round().astype(np.int16)
        return self._tables[duration]

    def rates(self, sensor: DetectionModel, ranges: Array) -> Array:
        """The information on the position per second, in 1/(m² s), along the line of sight and across it: (n, 2).

        It is the paper's C' Σ_N⁻¹ C, with the noise and the misses that the tracker has learnt.
        """
        if ranges.tobytes() not in self._stated_rates:
            places = np.column_stack([ranges, np.zeros(len(ranges))])
            rows = np.concatenate([self._sensor.rows(place, np.zeros((1, self._size))) for place in places])
            self._stated_rates[ranges.tobytes()] = (rows[..., self._position] ** 2).sum(axis=1)
        stated = self._stated_rates[ranges.tobytes()]
        learnt = sensor.calibration
        scales = [np.interp(ranges, learnt.ranges, each) for each in (learnt.along_scales, learnt.across_scales)]
        return np.asarray(stated * sensor.probability(ranges)[:, None] / np.transpose(scales) ** 2)

    def rate_numbers(self, rates: Array) -> Array:
        """The rows of `after` for these rates."""
        numbers = np.interp(np.log(rates + 1e-300), np.log(self._rates[[0, -1]]), [0.0, _RATES - 1.0])
        return numbers.round().astype(np.int32)

    def _watched(self, covariances: Array, rates: Array, duration: float, steps: int) -> Array:
        """The covariances (k, n, n) after measuring x and y at the `rates` (k,) for so long."""
        step = self._smoother.motion.between(0.0, duration / steps)
        noises = np.eye(2) * (steps / (rates * duration))[:, None, None]
        for _ in range(steps):
            covariances = moved(covariances, *step)
            cross = covariances[:, self._position]
            covariances = covariances - transpose(cross) @ np.linalg.solve(cross[..., self._position] + noises, cross)
            covariances = 0.5 * (covariances + transpose(covariances))
        return covariances

    def _coasted(self, covariance: Array, ages: Array) -> Array:
        return np.array([moved(covariance, *self._smoother.motion.between(0.0, age)) for age in ages.tolist()])

    def _entropies(self, covariances: Array, time: float) -> Array:
        window = self._smoother.future(time)
        innovation_covariances = window.G @ covariances @ window.G.T + window.R
        return 0.5 * np.linalg.slogdet(innovation_covariances + 1e-12 * np.eye(len(window.G)))[1]
