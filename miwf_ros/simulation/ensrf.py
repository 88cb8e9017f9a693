"""An ensemble square-root filter (Whitaker and Hamill, 2002) that tracks the Lorenz model from fixed sites."""

from __future__ import annotations

import math

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.simulation import lorenz

SITES = 186
CYCLE = 0.05  # Six hours.
READING_NOISE = 0.2  # A standard deviation.
_MEMBERS, _TAPER, _FIRST_ERROR, _SPIN_UP = 120, 4.0, 0.5, 10.0
_INFLATION_RANGE, _INFLATION_GAIN = (1.0, 1.1), 0.03


def site_cells() -> Array:
    """Distinct cells spread evenly, by a golden-ratio lattice. The paper does not give its own."""
    index = np.arange(SITES) + 0.5
    return (np.stack([index / SITES, index * (math.sqrt(5.0) - 1.0) / 2.0 % 1.0], axis=1) * lorenz.SHAPE).astype(int)


class WeatherFilter:
    """A true atmosphere and the ensemble that follows it."""

    def __init__(self, seed: int) -> None:
        self._random = random = np.random.default_rng(seed)
        self.truth = lorenz.advance(3.0 + random.standard_normal(lorenz.SHAPE), _SPIN_UP)
        guess = self.truth + _FIRST_ERROR * random.standard_normal(lorenz.SHAPE)
        members = guess[..., None] + _FIRST_ERROR * random.standard_normal((*lorenz.SHAPE, _MEMBERS))
        self.members = members.astype("f4")  # It halves the time, and rounds far below the readings' noise.
        self._inflation, self._sites = 1.01, site_cells()
        east, north = np.abs(np.indices(lorenz.SHAPE).reshape(2, 1, -1) - self._sites.T[..., None])
        tapers = np.exp(-0.5 * (np.minimum(east, lorenz.SHAPE[0] - east) ** 2 + north**2) / _TAPER**2)
        self._neighbourhoods = [(np.flatnonzero(taper > 0.01), taper[taper > 0.01].astype("f4")) for taper in tapers]

    @property
    def mean(self) -> Array:
        return self.members.mean(axis=-1, dtype=float)

    @property
    def error(self) -> float:
        return float(np.sqrt(np.mean((self.mean - self.truth) ** 2)))

    @property
    def spread(self) -> float:
        return float(np.sqrt(self.members.var(axis=-1, ddof=1).mean()))

    def covariance(self, cells: Array) -> Array:
        return np.cov(self.members[cells[:, 0], cells[:, 1]].astype(float))

    def cycle(self) -> None:
        """Forecast six hours, and take one reading from each site."""
        self.truth = lorenz.advance(self.truth, CYCLE)
        members = lorenz.advance(self.members, CYCLE).reshape(-1, _MEMBERS)
        rows = np.ravel_multi_index(tuple(self._sites.T), lorenz.SHAPE)
        readings = self.truth.ravel()[rows] + READING_NOISE * self._random.standard_normal(SITES)
        mean = members.mean(axis=1)
        deviations = members - mean[:, None]
        # Inflate more while the innovations exceed what the ensemble expects, and less while they fall short.
        innovation = np.mean((readings - mean[rows]) ** 2) / (deviations[rows].var(axis=1).mean() + READING_NOISE**2)
        self._inflation = float(np.clip(self._inflation + _INFLATION_GAIN * math.log(innovation), *_INFLATION_RANGE))
        deviations *= self._inflation
        for row, reading, (near, taper) in zip(rows, readings.tolist(), self._neighbourhoods, strict=True):
            own, local = deviations[row].copy(), deviations[near]
            total = float(own @ own) / (_MEMBERS - 1) + READING_NOISE**2
            gain = taper * (local @ own) / ((_MEMBERS - 1) * total)
            mean[near] += gain * (reading - mean[row])
            deviations[near] = local - np.outer(gain / (1.0 + READING_NOISE / math.sqrt(total)), own)
        self.members = (mean[:, None] + deviations).reshape(self.members.shape)
