"""Keeps the forecasts' covariances honest, by checking past forecasts against where their targets were then seen."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.estimation.nameless import constants
from miwf_ros.estimation.nameless.forecasting import Forecast

_OUTSIDE = 0.05  # The share that a 95% ellipse should miss.
_EDGE = -2.0 * math.log(_OUTSIDE)  # Its squared Mahalanobis radius.


class ForecastSpread:
    """Adaptive conformal prediction: a factor grows with each ellipse that missed, and shrinks with each that held.

    People turn and stop more abruptly than a Gaussian does, so the factor is usually above 1. It is never below.
    """

    def __init__(self, lead_time: float) -> None:
        self._lead_time = lead_time
        self._factor = 1.0
        self._waiting: deque[Forecast] = deque()

    def widened(self, forecast: Forecast, ahead: float) -> Forecast:
        """A forecast `ahead` seconds on, with the factor. The present needs none."""
        factor = self._factor ** min(1.5 * ahead / self._lead_time, 1.0)
        return forecast._replace(covariances=factor * forecast.covariances)

    def wants_forecast(self, time: float) -> bool:
        """Whether it is time for `put_by`."""
        return not self._waiting or time + self._lead_time - self._waiting[-1].time >= constants.CHECK_SECONDS

    def put_by(self, forecast: Forecast) -> None:
        """Keep a forecast of one lead time ahead, without the factor."""
        self._waiting.append(forecast)

    def check(self, time: float, period: float, names: Array, places: Array) -> None:
        """The targets with these `names` are at `places` (n, 2) at the `time` of a scan, which comes each `period`."""
        while self._waiting and self._waiting[0].time < time + 0.5 * period:
            forecast = self._waiting.popleft()
            known = dict(zip(names, places, strict=True)) if forecast.time > time - period else {}
            for name, place, covariance in zip(forecast.ids, forecast.positions, forecast.covariances, strict=True):
                if name in known:
                    error = known[name] - place
                    is_outside = error @ np.linalg.solve(self._factor * covariance, error) > _EDGE
                    factor = self._factor * math.exp(constants.SPREAD_STEP * (is_outside - _OUTSIDE))
                    self._factor = min(max(factor, 1.0), constants.MOST_SPREAD)
