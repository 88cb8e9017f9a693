"""A field problem from a series: its points, dynamics and length scales, and its skill on held-out time."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import expm

from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.fitting.dynamics import DAY, Dynamics, cycle_basis, filled, fit_cycle, fit_dynamics
from miwf_ros.models.field import FieldSensor
from miwf_ros.recordings.geography import between_meridians, check_one_plane, east_north, median_place
from miwf_ros.recordings.grids.series import Series

_SCALES = (0.2, 0.6, 0.8, 1.0, 1.3, 1.7, 2.2)  # In spacings of the points.
_MOST_CHECKED_CELLS = 500


class Skill(NamedTuple):
    """RMS errors at one lead, over the held-out time."""

    lead: float
    model: float
    persistence: float  # The last value, unchanged.
    anomaly_persistence: float  # The last anomaly, on top of the cycle.
    cycle: float  # The mean daily cycle alone.

    @property
    def score(self) -> float:
        """1 is perfect, and 0 is no better than the better kind of persistence."""
        return 1.0 - (self.model / min(self.persistence, self.anomaly_persistence)) ** 2


@dataclass(frozen=True)
class FittedField:
    """What `fit_field` found."""

    series: Series  # Cut to the region.
    origin: Array | None  # Latitude and longitude.
    places: Array  # Of every cell, in metres from the origin, or in the file's own x and y.
    cycle: Array  # (terms, cells)
    chosen: Array  # The cells that are states.
    dynamics: Dynamics
    length_scale: Array
    readout_variance: float  # What the kernel misses between the points.
    skills: list[Skill]

    def to_plane(self, places: Array) -> Array:
        """(..., 2) places in the file's own coordinates, as the problem has them."""
        return places if self.origin is None else east_north(places[..., ::-1], self.origin)

    def problem_keys(
        self,
        window: tuple[float, float],
        horizon: float,
        verified: Array | None,
        speed: float | None,
        noise: float | None,
    ) -> dict[str, Any]:
        """`verified` is in the file's own coordinates. What is None gets a value that suits the region."""
        points = self.places[self.chosen]
        west, south = points.min(axis=0).tolist()
        east, north = points.max(axis=0).tolist()
        centre = np.array([0.5 * (west + east), 0.5 * (south + north)])
        verified = centre[None] if verified is None else self.to_plane(verified)
        slack = 0.05 * max(east - west, north - south)
        if ((verified < [west - slack, south - slack]) | (verified > [east + slack, north + slack])).any():
            raise InputError("--verify: lies outside the fitted region")
        A, process_noise, covariance = self.dynamics
        variance = self.readout_variance + 0.05**2 * covariance.diagonal().mean()
        corners = np.array([[west, south], [east, south], [east, north], [west, north]])
        return {
            "verification": {"window": list(window), "points": _short(verified)},
            "vehicle": {
                "start": _short(centre),
                "speed": speed or _short(max(east - west, north - south) / horizon),
                "noise": noise or _short(variance * self.series.step),
            },
            # Beyond the points the kernel extrapolates, and would promise information that is not there.
            "area": {"fence": _short(corners + 0.2 * slack * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]))},
            "horizon": horizon,
            "simulation": {"duration": horizon, "step": horizon / 200.0},
            "model": {
                "type": "field",
                "length_scale": _short(self.length_scale),
                "points": _short(points),
                "A": _short(A),
                "process_noise": _short(process_noise),
            },
            "prior_covariance": _short(covariance),
        }


def fit_field(
    series: Series,
    region: Array | None,
    most_points: int,
    train_until: float | None,
    leads: tuple[float, ...],
    warn: Callable[[str], None] = lambda text: None,
) -> FittedField:
    """Fit a linear model of the field at a few of its places.

    Args:
        region: west, east, south and north, in the series' own coordinates. None is everywhere.
        most_points: the most states.
        train_until: times from here on are held out. None holds out the last quarter.
        leads: seconds ahead at which the forecast is tested.
        warn: hears what was left out.
    """
    times = series.times
    split = 3 * len(times) // 4 if train_until is None else int(np.searchsorted(times, train_until))
    if not 20 <= split < len(times):
        raise InputError(
            f"needs at least 20 times to train on and some to hold out, not {split} and {len(times) - split}"
        )
    series = _usable(series, region, split, warn)
    origin, places = None, series.places
    if series.geographic:
        degrees = series.places[:, ::-1]
        origin = median_place(degrees)
        check_one_plane(degrees, origin, "choose a part with --region WEST EAST SOUTH NORTH", warn)
        places = east_north(degrees, origin)
    cycle = fit_cycle(times[:split], series.values[:split])
    anomalies = series.values - cycle_basis(times) @ cycle
    if not np.nanstd(anomalies[:split]) > 1e-12 * np.nanmax(np.abs(series.values)):
        raise InputError("does not vary beyond its daily cycle, so there is nothing to forecast")

    chosen, spacing = _thinned(places, most_points)
    training = filled(anomalies[:split, chosen], anomalies[:split, chosen], (0, 1, -1))
    states = filled(anomalies[:, chosen], anomalies[:split, chosen], (0, 1))  # A forecast cannot look ahead.
    steps = sorted({max(round(lead / series.step), 1) for lead in leads})
    dynamics = fit_dynamics(training, series.step, steps[-1])
    scale, variance = _length_scale(places, chosen, spacing, anomalies[:split], training)
    skills = [_skill(series, chosen, anomalies, states, dynamics.A, split, lead) for lead in steps]
    return FittedField(series, origin, places, cycle, chosen, dynamics, scale, variance, skills)


def _usable(series: Series, region: Array | None, split: int, warn: Callable[[str], None]) -> Series:
    """Only the places that are in the region, and have values at half of the first `split` times."""
    inside = np.ones(len(series.places), dtype=bool) if region is None else _in_region(series, region)
    if series.geographic:
        inside &= ~_repeats_a_meridian(series.places)
    kept = inside & (np.isfinite(series.values[:split]).mean(axis=0) >= 0.5)
    if kept.sum() < 4:
        west, south = series.places.min(axis=0, initial=np.inf)
        east, north = series.places.max(axis=0, initial=-np.inf)
        raise InputError(
            "has fewer than four places in the region with values at half of the training times; "
            f"its places span {west:g} to {east:g} eastward, and {south:g} to {north:g} northward"
        )
    if (inside & ~kept).any():
        warn(f"left out {(inside & ~kept).sum():,} of its places, which lack values at over half the training times")
    return series._replace(places=series.places[kept], values=series.values[:, kept])


def _in_region(series: Series, region: Array) -> Array:
    west, east, south, north = region.tolist()
    eastward, northward = series.places.T
    crosses_seam = series.geographic and west - east > 180.0  # As 170 -170 and 356 3 do.
    if not (south <= north and (west <= east or crosses_seam)):
        raise InputError("--region: must be WEST EAST SOUTH NORTH, with WEST below EAST and SOUTH below NORTH")
    across = between_meridians(eastward, west, east) if series.geographic else (west <= eastward) & (eastward <= east)
    return across & (south <= northward) & (northward <= north)


def _repeats_a_meridian(places: Array) -> Array:
    """A global grid may close with its first column again, at 360 or 180."""
    longitudes = places[:, 0]
    return longitudes >= longitudes.min(initial=np.inf) + 360.0


def _thinned(places: Array, most: int) -> tuple[Array, Array]:
    """At most `most` cells, nearest to an even lattice, and their spacing along x and y."""
    low = places.min(axis=0)
    size = np.ptp(places, axis=0)
    if size.min() <= 1e-6 * size.max():
        raise InputError("its places lie on one line; a field needs two dimensions")
    columns = int(np.clip(round(math.sqrt(min(most, len(places)) * size[0] / size[1])), 2, most // 2))
    rows = max(min(most, len(places)) // columns, 2)
    spacing = size / [columns - 1, rows - 1]
    if len(places) <= most:
        return np.arange(len(places)), spacing
    lattice = low + spacing * np.array([[east, north] for north in range(rows) for east in range(columns)])
    distances = np.linalg.norm((lattice[:, None] - places) / spacing, axis=-1)
    return np.unique(distances.argmin(axis=1)[distances.min(axis=1) < 0.7]), spacing


def _length_scale(places: Array, chosen: Array, spacing: Array, anomalies: Array, states: Array) -> tuple[Array, float]:
    """The scales whose kernel best gives the cells between the points, or else each point from the others."""
    others = np.setdiff1d(np.arange(len(places)), chosen)
    others = others[:: 1 + len(others) // _MOST_CHECKED_CELLS]
    errors = {}
    for scales in product(_SCALES, repeat=2):
        with suppress(InputError):  # Too long a scale for these points.
            sensor = FieldSensor(places[chosen], spacing * scales, 1.0)
            if len(others) >= 4:
                misses = states @ sensor.rows(places[others]).T - anomalies[:, others]
            else:
                misses = states @ sensor.weights / sensor.weights.diagonal()
            errors[scales] = float(np.nanmean(misses**2))
    if not errors:
        raise InputError("has places too close together for any kernel; ask for fewer --points")
    best = min(errors, key=errors.__getitem__)
    return spacing * best, errors[best]


def _skill(series: Series, chosen: Array, anomalies: Array, states: Array, A: Array, split: int, lead: int) -> Skill:
    """The errors of forecasts `lead` steps ahead, made at each time from `split` on."""
    made = np.arange(split, len(states) - lead)
    due = made + lead
    values = series.values[:, chosen]
    truth = anomalies[due][:, chosen]
    by_model = states[made] @ expm(A * lead * series.step).T - truth
    by_persistence = values[made] - values[due]
    by_anomaly_persistence = states[made] - truth
    by_cycle = -truth
    misses = np.array([by_model, by_persistence, by_anomaly_persistence, by_cycle])
    counted = np.isfinite(misses).all(axis=0)
    if not counted.any():
        raise InputError(f"holds out too little time to test a forecast {lead * series.step / DAY * 24:g} hours ahead")
    return Skill(lead * series.step, *np.sqrt((misses[:, counted] ** 2).mean(axis=1)).tolist())


def _short(values: Any) -> Any:
    """Nested lists of numbers with nine digits: enough to keep the covariances positive."""
    return np.vectorize(lambda value: float(f"{value:.9g}"))(values).tolist()
