"""Estimates a Singer model from recorded tracks, by maximum likelihood.

Each axis has an acceleration of standard deviation σ that forgets itself over the time constant τ, and each report
has white position noise. A Kalman filter gives the likelihood. Scaling σ and the noise together only scales the
filter's variances, so that scale has a closed form, and the search is over τ and the ratio of the two.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter
from scipy.optimize import minimize

from miwf_ros.arrays import Array
from miwf_ros.recordings.tracks.source import Track

_SHORTEST_STEP = 0.1  # Seconds. Denser reports are thinned, so that a stretch lasts long enough to show τ.
_STRETCH = 120  # Reports that are filtered in one go.
_MOST_STRETCHES = 100
_LONG_SILENCE = 30.0  # Usual steps. A stretch ends there.
_UNSCORED = 2  # Reports that only tell where the target is, and how fast it goes.
_LEAST_SCORED = 20
_LEAST_EVIDENCE = 3.0  # Nats by which the best model must beat straight lines.
_LEAP = 10.0  # A leap is this many times as surprising as nine hops in ten are.
_LEAST_HOPS = 10  # To know how a track usually moves.
_GRID = 5  # Values of each unknown from which the search takes its start.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


class SingerFit(NamedTuple):
    time_constant: float  # τ, in seconds.
    acceleration_sigma: float  # σ, in m/s², on each axis.
    position_sigma: float  # Of a report, in metres, on each axis.
    smoothing: float  # Seconds of `smoothing` that keep a replay from acting out that noise; 0 if it needs none.
    velocity_variance: float  # The square of the faster targets' speed, in (m/s)².


class _Stretches(NamedTuple):
    """Parts of tracks, side by side. Shorter ones are padded."""

    steps: Array  # (reports, stretches): seconds since the report before.
    places: Array  # (reports, stretches, 2), from each stretch's first.
    scored: Array  # (reports, stretches)


def fit_singer(tracks: Sequence[Track], warn: Callable[[str], None] = lambda text: None) -> SingerFit | None:
    """The likeliest model; or None if there are too few reports, or they show no acceleration.

    Leaps are left out, and `warn` hears of them.
    """
    tracks = _without_leaps(tracks, warn)
    stretches = _cut(tracks)
    if stretches is None:
        return None
    step = float(np.median(stretches.steps[stretches.scored]))
    # The search is over the logarithms of τ, and of the noise over σ.
    lowest = np.log([0.1 * step, 1e-3 * step**2])
    highest = np.log([1e3 * step, 1e5 * step**2])
    log_times, log_ratios = np.linspace(lowest, highest, _GRID + 2)[1:-1].T
    likelihoods, _ = _likelihoods(stretches, np.exp(log_times), np.exp(log_ratios))
    best = np.unravel_index(likelihoods.argmax(), likelihoods.shape)
    start = np.array([log_times[best[0]], log_ratios[best[1]]])

    def likelihood_and_variance(point: Array) -> tuple[float, float]:
        likelihood, variance = _likelihoods(stretches, np.exp(point[:1]), np.exp(point[1:]))
        return likelihood.item(), variance.item()

    point = minimize(
        lambda point: -likelihood_and_variance(point)[0],
        start,
        method="Nelder-Mead",
        bounds=np.transpose([lowest, highest]),
        options={"initial_simplex": start + np.eye(3, 2), "xatol": 0.03, "fatol": 0.2, "maxfev": 120},
    ).x
    likelihood, variance = likelihood_and_variance(point)
    of_straight_lines, _ = likelihood_and_variance(np.log([step, 1e9 * step**2]))
    sigma = math.sqrt(variance)
    rounding = 1e-9 * np.abs(stretches.places).max()
    if likelihood < of_straight_lines + _LEAST_EVIDENCE or sigma * step**2 <= rounding:
        return None
    time_constant, ratio = np.exp(point).tolist()
    speed = float(np.percentile([track.length / np.ptp(track.times) for track in tracks], 90))
    return SingerFit(time_constant, sigma, sigma * ratio, _smoothing(ratio, step), speed**2)


def _smoothing(ratio: float, step: float) -> float:
    """Smoothed over a width w, noise leaves an acceleration of about ½ noise √(step / w) / w². This makes that ½ σ."""
    width = (ratio * math.sqrt(step)) ** 0.4
    return width if width > 0.4 * step else 0.0


def _thinned(track: Track) -> Array:
    """The rows that are used."""
    step = np.median(np.diff(track.times))
    return np.arange(0, len(track.times), max(int(_SHORTEST_STEP / step + 0.01), 1))


def _without_leaps(tracks: Sequence[Track], warn: Callable[[str], None]) -> list[Track]:
    """Cut the tracks where the position leaps, as when a localiser is reset. One leap would outweigh all else."""
    pieces, leaps = [], []
    for name, times, places in tracks:
        rows = _thinned(Track(name, times, places))
        found = _leaps(times[rows], places[rows])
        before, after = rows[found], rows[found + 1]
        lengths = np.linalg.norm(places[after] - places[before], axis=1)
        leaps += [(length, name, time) for length, time in zip(lengths, times[after], strict=True)]
        for first, last in zip([0, *after], [*before, len(times) - 1], strict=True):
            if last > first:
                pieces.append(Track(name, times[first : last + 1], places[first : last + 1]))
    if leaps:
        length, name, time = max(leaps)
        others = f", the longest of {len(leaps):,} leaps" if len(leaps) > 1 else ""
        warn(f"{name!r} leaps {length:.3g} m at {time:.1f} s{others}. The model ignores leaps; a replay acts them out")
    return pieces


def _leaps(times: Array, places: Array) -> Array:
    """The numbers of the hops whose velocity is far from that of the hops around them."""
    steps, hops = np.diff(times), np.diff(places, axis=0)
    if len(steps) < _LEAST_HOPS:
        return np.zeros(0, dtype=int)
    around = median_filter(hops / steps[:, None], size=(5, 1), mode="mirror")
    # Over a very short step, noise alone makes a wild velocity.
    surprises = np.linalg.norm(hops - around * steps[:, None], axis=1) / np.maximum(steps, np.median(steps))
    moving = np.sort(surprises[hops.any(axis=1)])
    usual = moving[int(0.9 * (len(moving) - 1))] if len(moving) > 2 else 0.0
    # In a track with no noise, even a sharp turn is a surprise. It changes the velocity by twice the speed at most.
    return np.flatnonzero(surprises > np.maximum(_LEAP * usual, 2.5 * np.linalg.norm(around, axis=1)))


def _cut(tracks: Sequence[Track]) -> _Stretches | None:
    parts = []
    for track in tracks:
        step = np.median(np.diff(track.times))
        rows = _thinned(track)
        silences = np.diff(track.times[rows]) > _LONG_SILENCE * max(step, _SHORTEST_STEP)
        for unbroken in np.split(rows, 1 + np.flatnonzero(silences)):
            for part in np.array_split(unbroken, math.ceil(len(unbroken) / _STRETCH)):
                if len(part) > _UNSCORED and np.ptp(track.places[part], axis=0).any():
                    parts.append((track.times[part], track.places[part]))
    counts = np.array([len(times) for times, _ in parts])
    if (counts - _UNSCORED).sum() < _LEAST_SCORED:
        return None
    parts = parts[:: math.ceil(len(parts) * counts.max() / (_MOST_STRETCHES * _STRETCH))]
    shape = (max(len(times) for times, _ in parts), len(parts))
    stretches = _Stretches(np.ones(shape), np.zeros((*shape, 2)), np.zeros(shape, dtype=bool))
    for column, (times, places) in enumerate(parts):
        stretches.steps[1 : len(times), column] = np.diff(times)
        stretches.places[: len(times), column] = places - places[0]
        stretches.scored[_UNSCORED : len(times), column] = True
    return stretches


def _likelihoods(stretches: _Stretches, time_constants: Array, ratios: Array) -> tuple[Array, Array]:
    """For each τ and each ratio of noise to σ: the log likelihood at the best σ, and that σ²."""
    steps, places, scored = stretches
    rounded = np.exp(np.round(np.log(steps), 2))  # The process noise needs no more, and few distinct steps are left.
    distinct, which = np.unique(rounded, return_inverse=True)
    noises = _process_noise(distinct, time_constants[:, None])[:, None]
    which = which.reshape(steps.shape)
    transitions = _transition(steps[:, None, None], time_constants[:, None, None])

    # All variances are in units of σ². The arrays are (τ, ratio, stretch, ...), and both axes share a covariance.
    report_variance = ratios[:, None] ** 2
    batch = (len(time_constants), len(ratios), steps.shape[1])
    mean, covariance = np.zeros((*batch, 3, 2)), np.zeros((*batch, 3, 3))
    mean[..., 1, :] = places[1] / steps[1][:, None]
    covariance[..., 0, 0] = report_variance
    covariance[..., 1, 1] = 1e4 * (steps[1] ** 2 + report_variance / steps[1] ** 2)  # As good as unknown.
    covariance[..., 2, 2] = 1.0
    squares, log_variances = np.zeros(batch), np.zeros(batch)
    for row in range(1, len(steps)):
        transition = transitions[row]
        mean = transition @ mean
        covariance = transition @ covariance @ transition.swapaxes(-1, -2) + noises[:, :, which[row]]
        innovation = places[row] - mean[..., 0, :]
        variance = covariance[..., 0, 0] + report_variance
        gain = covariance[..., :, 0] / variance[..., None]
        mean = mean + gain[..., None] * innovation[..., None, :]
        covariance = covariance - gain[..., None] * covariance[..., None, 0, :]
        squares += scored[row] * (innovation**2).sum(axis=-1) / variance
        log_variances += scored[row] * np.log(variance)
    count = scored.sum()
    sigma_squared = np.maximum(squares.sum(axis=-1) / (2 * count), 1e-300)
    return -log_variances.sum(axis=-1) - count * np.log(sigma_squared), sigma_squared


def _response(times: Array, time_constant: Array) -> Array:
    """Position, velocity and acceleration, (..., 3), this long after a unit of acceleration."""
    decayed = -np.expm1(-times / time_constant)
    velocity = time_constant * decayed
    return np.stack([time_constant * (times - velocity), velocity, 1.0 - decayed], axis=-1)


def _transition(steps: Array, time_constant: Array) -> Array:
    response = _response(steps, time_constant)
    transition = np.zeros((*response.shape, 3))
    transition[..., 0, 0] = transition[..., 1, 1] = 1.0
    transition[..., 0, 1] = steps
    transition[..., :, 2] = response
    return transition


def _process_noise(steps: Array, time_constant: Array) -> Array:
    """Gathered over each step for σ = 1, (..., 3, 3). The closed form loses all its digits in short steps."""
    settled = np.minimum(steps, 10.0 * time_constant)
    total = np.zeros((*settled.shape, 3, 3))
    for start, length in ((np.zeros_like(settled), settled), (settled, steps - settled)):
        response = _response(start[..., None] + length[..., None] * 0.5 * (_NODES + 1.0), time_constant[..., None])
        weights = 0.5 * length[..., None] * _WEIGHTS
        total += (weights[..., None] * response).swapaxes(-1, -2) @ response
    return 2.0 / time_constant[..., None, None] * total
