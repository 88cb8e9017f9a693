"""What a detector's scores mean, learnt with no labels. Only their order counts, so any scale will do.

A score is ranked among those of false detections, and that rank is made a standard score z. So clutter's z is
N(0, 1). A target's is taken to be N(μ, 1): the binormal model of detection theory, with the separation μ.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtri

from miwf_ros.arrays import Array
from miwf_ros.estimation.nameless import constants


class ScoreModel:
    """Of one sensor.

    Attributes:
        separation: μ. It is 0 until there are enough false detections to rank by.
    """

    def __init__(self) -> None:
        self.separation = 0.0
        self._false = np.zeros(0)  # In the order in which they came.
        self._true = np.zeros(0)
        self._ranked = np.zeros(0)

    def standard_scores(self, scores: Array) -> Array:
        """z for each score. NaN stays NaN."""
        below = self._ranked.searchsorted(scores, "left") + self._ranked.searchsorted(scores, "right")
        return np.where(np.isnan(scores), np.nan, ndtri(0.5 * (below + 1.0) / (len(self._ranked) + 1.0)))

    def odds(self, standard_scores: Array) -> Array:
        """N(z; μ, 1) / N(z; 0, 1), within bounds. It is 1 where there is no score."""
        most = math.log(constants.MOST_SCORE_ODDS)
        return np.exp(np.minimum(np.maximum(self._log_odds(standard_scores, 0.0), -most), most))

    def evidence(self, standard_scores: Array) -> Array:
        """The log of the odds of a person against a decoy."""
        return self._log_odds(standard_scores, constants.DECOY_SCORE * self.separation)

    def learn(self, true: Array, false: Array) -> None:
        """From the scores of targets that have walked, which no decoy does, and of detections that no track took."""
        self._true = np.append(self._true, true[~np.isnan(true)])[-constants.FALSE_SCORES :]
        self._false = np.append(self._false, false[~np.isnan(false)])[-constants.FALSE_SCORES :]

    def refit(self) -> None:
        """Take in what has been learnt since the last time."""
        self._ranked = np.sort(self._false)
        if len(self._ranked) < constants.PROVEN_HITS or self._ranked[0] == self._ranked[-1]:
            self.separation = 0.0
            return
        total = self.standard_scores(self._true).sum() + constants.FIRST_COUNT * constants.FIRST_SEPARATION
        self.separation = max(float(total) / (len(self._true) + constants.FIRST_COUNT), 0.0)

    def _log_odds(self, standard_scores: Array, rival_mean: float) -> Array:
        log_odds = (self.separation - rival_mean) * (standard_scores - 0.5 * (self.separation + rival_mean))
        return np.where(np.isnan(log_odds), 0.0, log_odds)
