"""Learns a detector from the tracks that it feeds, with no labels: its noise, its misses and its clutter.

Each value starts at the problem's, forgets slowly, and is bounded.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.estimation.nameless import constants
from miwf_ros.estimation.nameless.correction import Outcome
from miwf_ros.estimation.nameless.measurements import Measurements
from miwf_ros.estimation.nameless.scales import finite_reach, period_of
from miwf_ros.estimation.nameless.scores import ScoreModel
from miwf_ros.models.coverage import Coverage
from miwf_ros.models.detection_model import Calibration, DetectionModel
from miwf_ros.models.detectors import RangeBearing


class Calibrator:
    """Of one sensor, which the problem states as `stated`. Only `people` hide each other.

    Attributes:
        model: the sensor as it is now known.
        scores: what its scores mean.
        reach: how far it sees, as a finite distance.
    """

    def __init__(self, stated: DetectionModel, people: bool) -> None:
        self._stated = stated
        self._most_opacity = constants.MOST_OPACITY * people
        self.reach = finite_reach(stated)
        self._knots = np.linspace(0.0, self.reach, constants.KNOTS)
        self._noise = _Noise()
        self._misses = _Misses(stated.coverage.detection_probability, period_of(stated))
        self._false_detections = constants.FIRST_COUNT * stated.coverage.clutter
        self._open_scans = constants.FIRST_COUNT
        self._shaded_scans = constants.FIRST_COUNT  # Of one target behind another,
        self._shaded_misses = constants.FIRST_COUNT * constants.FIRST_SHADED_MISSES  # and those that missed it.
        self._last_detection = -math.inf
        self._waiting: list[Outcome] = []
        self.scores = ScoreModel()
        self.model = self._fitted()

    def learn(self, measurements: Measurements, outcome: Outcome, scores: Array, confirmed_hits: float) -> None:
        """From one scan. `confirmed_hits` are the detections so far of the tracks that it confirmed."""
        if not self._stated.coverage.learning:
            return
        if len(measurements.points):
            self._last_detection = measurements.time
            self.scores.learn(scores[outcome.of_walkers], scores[outcome.clutter > 0.5])
        if measurements.time - self._last_detection < constants.ALIVE_SECONDS:
            # A new target's first detections were counted as false, until now.
            kept = 1.0 - 1.0 / constants.MEMORY_COUNT
            self._false_detections = max(kept * self._false_detections + outcome.unexplained - confirmed_hits, 0.0)
            self._open_scans = kept * self._open_scans + measurements.view.open_share()
        self._waiting.append(outcome)
        if len(self._waiting) >= constants.LEARNING_SCANS:
            self._refit()

    def model_for(self, coverage: Coverage | None) -> DetectionModel:
        """The model, for a scan that may know better than the problem what it could see."""
        return DetectionModel(coverage, self.model.detector, self.model.calibration) if coverage else self.model

    def problem_lines(self) -> str:
        """The sensor's keys as they have been learnt, at the range where most detections were."""
        typical = np.array(self._noise.typical_range(self._knots))
        deviations = np.sqrt(np.diag(self.model.noise(np.array([typical, 0.0]))))
        if isinstance(self.model.detector, RangeBearing):
            deviations[1] /= math.hypot(typical, self.model.detector.near)
        return (
            f"sigma: [{deviations[0]:.2g}, {deviations[1]:.2g}]\n"
            f"detection_probability: {float(self.model.probability(typical)):.2f}\n"
            f"clutter: {self.model.calibration.clutter if self.model.coverage.reach < math.inf else 0.0:.2g}"
        )

    def _refit(self) -> None:
        pairs = np.concatenate([outcome.residuals for outcome in self._waiting])
        self._noise.learn(self._shares(pairs[:, 0]), pairs[:, 1], pairs[:, 2:4], pairs[:, 4:6], pairs[:, 6:])
        runs = np.concatenate([outcome.runs for outcome in self._waiting])
        self._misses.learn(self._shares(runs[:, 0]), runs[:, 1])
        detected = np.concatenate([outcome.behind_bodies for outcome in self._waiting])
        kept = math.exp(-10.0 * len(detected) / constants.MEMORY_COUNT)  # Few scans have anyone in a shadow.
        self._shaded_scans = kept * self._shaded_scans + len(detected)
        self._shaded_misses = kept * self._shaded_misses + float((1.0 - detected).sum())
        self.scores.refit()
        self._waiting = []
        self.model = self._fitted()

    def _shares(self, ranges: Array) -> Array:
        """How much each of the ranges (n,) belongs to each knot, (n, KNOTS)."""
        places = np.minimum(ranges, self.reach)[:, None]
        return np.maximum(1.0 - np.abs(places - self._knots) / self._knots[1], 0.0)

    def _fitted(self) -> DetectionModel:
        stated = self._stated.coverage
        clutter = max(self._false_detections / self._open_scans, constants.LEAST_CLUTTER, 0.05 * stated.clutter)
        along, across = self._noise.scales().T
        dropout_share = self._misses.dropout_share()
        probabilities = (1.0 - dropout_share) * self._misses.probabilities()
        prevented = 1.0 - (1.0 - self._shaded_misses / self._shaded_scans) / float(probabilities.mean())
        opacity = min(max(constants.SHADOW_CORE * (prevented - constants.SHADOW_LEAVERS), 0.0), self._most_opacity)
        calibration = Calibration(
            self._knots, probabilities, along, across, dropout_share, self._misses.dropout_time(), clutter, opacity
        )
        return DetectionModel(replace(stated, period=period_of(self._stated)), self._stated.detector, calibration)


class _Noise:
    """Covariance matching: each variance moves until the innovations are as large as the filter expects.

    An error that lasts from scan to scan does not average out. So where innovations correlate, the noise is set higher.
    """

    def __init__(self) -> None:
        self._common = np.zeros(2)  # Logs of factors on the variances, along the line of sight and across it.
        self._local = np.zeros((constants.KNOTS, 2))
        self._counts = np.zeros(constants.KNOTS)
        self._products = 0.0  # Of each residual with the last,
        self._squares = 10.0 * constants.FIRST_COUNT  # and with itself.

    def learn(self, shares: Array, weights: Array, residuals: Array, last: Array, noise_shares: Array) -> None:
        """From n pairs with these `weights`. The last three are (n, 2), as `Outcome.residuals` holds them."""
        kept = math.exp(-weights.sum() / constants.MEMORY_COUNT)
        self._products = kept * self._products + float(weights @ (residuals * last).sum(axis=1))
        self._squares = kept * self._squares + float(weights @ (last * last).sum(axis=1))
        wanted = 1.0 / (1.0 + constants.LASTING_ERRORS * max(self._products / self._squares, 0.0))
        # Twice the slope of the innovation's log likelihood by log R is (ν² / S − 1) R / S.
        surprises = (np.minimum(residuals**2, 0.5 * constants.GATE**2) - wanted) * noise_shares
        step = constants.FIRST_NOISE_STEP / (1.0 + self._counts.sum() / constants.NOISE_STEP_COUNT)
        # In a crowd, one batch must not step past the answer.
        step = min(max(step, constants.LAST_NOISE_STEP), 0.5 / (weights.sum() + 1e-9))
        most = 2.0 * math.log(constants.MOST_SCALE)
        self._common = np.clip(self._common + step * (weights @ surprises), -most, most)
        self._local = np.clip(self._local + step * ((shares.T * weights) @ surprises), -0.5 * most, 0.5 * most)
        self._counts += weights @ shares

    def scales(self) -> Array:
        """On the deviations, (KNOTS, 2)."""
        return np.clip(np.exp(0.5 * (self._common + self._local)), 1.0 / constants.MOST_SCALE, constants.MOST_SCALE)

    def typical_range(self, knots: Array) -> float:
        return float(np.average(knots, weights=self._counts + 1e-9))


class _Misses:
    """Online EM on the runs of misses that a detection has ended.

    A run that nothing ends may be of someone who has left, or of a covered lens, so it teaches nothing.
    """

    def __init__(self, stated: float, period: float) -> None:
        self._period = period
        self._first_share = max(constants.FIRST_DROPOUTS * (1.0 - stated), constants.DROPOUT_SHARES[0])
        self._first_probability = stated / (1.0 - self._first_share)
        self._hits = np.zeros(constants.KNOTS)
        self._trials = np.zeros(constants.KNOTS)  # Scans of a target that was detectable.
        self._dropouts = 0.0
        self._dropout_scans = 0.0

    def learn(self, shares: Array, misses: Array) -> None:
        """From runs of `misses` (n,), each followed by a detection."""
        probability = shares @ self.probabilities()
        ending = min(self._period / self.dropout_time(), 0.9)
        starting = ending * self.dropout_share() / (1.0 - self.dropout_share())
        as_dropout = (misses > 0.0) * starting * ending * (1.0 - ending) ** (misses - 1.0)
        as_bad_luck = (1.0 - starting) * (1.0 - probability) ** misses
        is_dropout = as_dropout / (as_dropout + as_bad_luck + 1e-300)

        kept = math.exp(-float((1.0 + misses).sum()) / constants.MEMORY_COUNT)
        self._hits = kept * self._hits + shares.sum(axis=0)
        self._trials = kept * self._trials + (1.0 + misses * (1.0 - is_dropout)) @ shares
        self._dropouts = kept * self._dropouts + float(is_dropout.sum())
        self._dropout_scans = kept * self._dropout_scans + float(is_dropout @ misses)

    def probabilities(self) -> Array:
        """Of detecting a detectable target, at each knot. One with few trials takes after the others."""
        first = constants.FIRST_COUNT
        overall = (self._hits.sum() + first * self._first_probability) / (self._trials.sum() + first)
        return np.clip((self._hits + 3.0 * first * overall) / (self._trials + 3.0 * first), *constants.PROBABILITIES)

    def dropout_share(self) -> float:
        first = 3.0 * constants.FIRST_COUNT
        share = (self._dropout_scans + first * self._first_share) / (self._dropout_scans + self._trials.sum() + first)
        return min(max(float(share), constants.DROPOUT_SHARES[0]), constants.DROPOUT_SHARES[1])

    def dropout_time(self) -> float:
        least, first, most = constants.DROPOUT_SECONDS
        seconds = (self._dropout_scans * self._period + 2.0 * first) / (self._dropouts + 2.0)
        return max(min(max(seconds, least), most), 2.0 * self._period)
