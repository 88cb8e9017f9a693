"""Splits a window into stretches on which no rank changes."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.information.curves import Curve, Polynomial
from miwf_ros.information.smoothness import Smoothness
from miwf_ros.models.verification import Verification

# Relative sizes below which a direction is taken for rounding error. Fitted derivatives carry more.
_CONSTANT_TOLERANCE, _VARYING_TOLERANCE = 1e-10, 1e-7
# The part of a span left out on each side of an instant where a rank falls. The error is of this order.
_GAP = 1e-8
_PROBES = np.linspace(0.0, 1.0, 17)


class Stretch:
    """A part of a window, with what V reveals there."""

    def __init__(self, start: float, end: float, smoothness: Smoothness) -> None:
        self.start, self.end = start, end
        self._smoothness = smoothness
        self.constant = smoothness.constant
        self.ill_conditioned = smoothness.ill_conditioned
        self.tolerance = _CONSTANT_TOLERANCE if self.constant else 10.0 * _VARYING_TOLERANCE

    def known(self, time: float) -> Array:
        """The orthonormal rows of the state that V fixes at `time`."""
        return (self._smoothness.probed if self.constant else self._smoothness.at(np.array([time]))).rows[0]

    def hamiltonian(self, times: Array) -> Array:
        """Of equation 17 at each of the times, (times, 2n, 2n)."""
        if self.constant:
            return self._smoothness.probed.hamiltonian.repeat(len(times), axis=0)
        return self._smoothness.at(times).hamiltonian


def window_stretches(window: Verification, A: Curve, B: Curve, units: Array, perturbed: bool) -> list[Stretch]:
    """The window's stretches, in order. A and B are in the states' natural `units`, (n,)."""
    strictness = 0.03 if perturbed else 1.0
    M = _verification_curve(window, units)
    if window.start == window.end:
        # One instant has no derivatives. Noise on every state says so.
        still = Polynomial(0.0, 0.0, np.zeros((1, len(units), len(units))))
        noisy = Polynomial(0.0, 0.0, np.eye(len(units))[None])
        point = Smoothness(still, noisy, M.on(0.0, 0.0), np.zeros(1), strictness * _CONSTANT_TOLERANCE)
        return [Stretch(window.start, window.end, point)]

    sliver = 1e-9 * (window.end - window.start)
    breaks = sorted(time for time in {*A.breaks, *B.breaks, *M.breaks} if window.start < time < window.end)
    stretches = []
    for start, end in pairwise([window.start, *breaks, window.end]):
        pieces = A.on(start, end), B.on(start, end), M.on(start, end)
        if end - start < sliver:
            continue
        if all(piece.constant for piece in pieces):
            smoothness = Smoothness(*pieces, np.array([start]), strictness * _CONSTANT_TOLERANCE)
            stretches.append(Stretch(start, end, smoothness))
            continue
        probes = start + (end - start) * _PROBES
        with np.errstate(all="ignore"):
            smoothness = Smoothness(*pieces, probes, strictness * _VARYING_TOLERANCE)
            falls = _rank_falls(smoothness, probes)
        smoothness.ill_conditioned |= bool(falls)
        gap = _GAP * (end - start) * (3.0 if perturbed else 1.0)
        firsts = [start, *(time + gap for time in falls)]
        lasts = [*(time - gap for time in falls), end]
        stretches += [
            Stretch(first, last, smoothness) for first, last in zip(firsts, lasts, strict=True) if last > first
        ]
    return stretches


def _verification_curve(window: Verification, units: Array) -> Curve:
    if window.matrix_end is not None and window.end > window.start:
        first, last = window.matrix_at(window.start) * units, window.matrix_end * units
        coefficients = np.array([last + first, last - first]) / 2.0
        degree = 1 if coefficients[1].any() else 0
        return Curve([Polynomial(window.start, window.end, coefficients[: degree + 1])])
    return Curve.fit(window.matrix, lambda M: M * units, window.start, window.end)


def _rank_falls(smoothness: Smoothness, probes: Array) -> list[float]:
    """The instants at which the weakest direction vanishes, found by zooming in on each of its dips."""
    weakest = smoothness.probed.weakest
    padded = np.concatenate([[np.inf], weakest, [np.inf]])
    falls: list[float] = []
    for dip in np.flatnonzero((weakest <= padded[:-2]) & (weakest <= padded[2:])):
        times, values = probes, weakest
        lowest = int(dip)
        for _ in range(14):
            near = slice(max(lowest - 1, 0), lowest + 2)
            if values[lowest] > 0.7 * values[near].max():
                break  # The dip levels out above zero.
            times = np.linspace(times[near][0], times[near][-1], len(_PROBES))
            values = smoothness.at(times).weakest
            lowest = int(values.argmin())
        distinct = not falls or times[lowest] - falls[-1] > 1e-6 * (probes[-1] - probes[0])
        if values[lowest] < 1e-10 * weakest.max() and distinct:
            falls.append(float(times[lowest]))
    return falls
