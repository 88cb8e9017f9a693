"""Matrices that vary with time, as piecewise polynomials.

A user's function gives only values. The fit adds derivatives, evaluation at many times at once,
and the instants at which the function jumps or bends.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from miwf_ros.arrays import Array
from miwf_ros.errors import NumericalError
from miwf_ros.models.dynamics import Coefficient

MAX_FITS = 4000
_NODES = np.cos(np.linspace(np.pi, 0.0, 33))
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_SPOT_CHECKS = 128


@dataclass(frozen=True)
class Polynomial:
    """A matrix as a Chebyshev series on [start, end]."""

    start: float
    end: float
    coefficients: Array  # (degree + 1, ...)

    @property
    def constant(self) -> bool:
        return len(self.coefficients) == 1

    def __call__(self, times: Array) -> Array:
        """Its values, (times, ...). Beyond its ends it keeps the value there."""
        return self.coefficients.repeat(len(times), axis=0) if self.constant else self.series(times, 1)[0]

    def series(self, times: Array, terms: int) -> Array:
        """Taylor coefficients about each time, (terms, times, ...)."""
        series = np.zeros((terms, len(times), *self.coefficients.shape[1:]))
        if self.constant:
            series[0] = self.coefficients[0]
            return series
        half = 0.5 * (self.end - self.start)
        coefficients = self.coefficients.reshape(len(self.coefficients), -1)
        angles = np.arccos(np.clip((times - self.start) / half - 1.0, -1.0, 1.0))
        basis = np.cos(angles[:, None] * np.arange(len(coefficients)))
        for term in range(min(terms, len(coefficients))):
            if term:
                coefficients = chebyshev.chebder(coefficients, scl=1.0 / (half * term))
            series[term] = (basis[:, : len(coefficients)] @ coefficients).reshape(series.shape[1:])
        return series


class Curve:
    """Polynomials end to end."""

    def __init__(self, pieces: list[Polynomial]) -> None:
        self._pieces = pieces
        self.breaks = [piece.start for piece in pieces[1:]]

    def on(self, start: float, end: float) -> Polynomial:
        """The piece that holds between two neighbouring breaks."""
        return self._pieces[bisect_right(self.breaks, 0.5 * (start + end))]

    @classmethod
    def fit(
        cls,
        value: Coefficient,
        convert: Callable[[Array], Array],
        start: float,
        end: float,
        tolerance: float = 1e-12,
    ) -> Curve:
        """Follow `convert(value(t))` to within `tolerance` of its largest entry."""
        if not callable(value) or end == start:
            return cls([Polynomial(start, end, convert(value(start) if callable(value) else value)[None])])
        return cls(_Fitter(lambda time: convert(value(time)), start, end, tolerance).pieces())


class _Fitter:
    """Halves what no polynomial fits, then joins neighbours that one polynomial does fit."""

    def __init__(self, function: Callable[[float], Array], start: float, end: float, tolerance: float) -> None:
        self._function = function
        self._start = start
        self._end = end
        # Chebyshev nodes are sparse mid-range, where a short pulse could hide between them.
        self._check_times = start + (end - start) * (np.arange(_SPOT_CHECKS) + 0.5) / _SPOT_CHECKS
        self._check_values = self._sample(self._check_times)
        self._allowed = tolerance * np.abs(self._check_values).max(initial=0.0)
        self._sliver = 1e-13 * max(end - start, abs(end))
        self._fits = 0

    def pieces(self) -> list[Polynomial]:
        joined: list[Polynomial] = []
        for piece in self._halve(self._start, self._end):
            both = self._fit(joined[-1].start, piece.end) if joined else None
            if both:
                joined[-1] = both
            else:
                joined.append(piece)
        return [piece for piece in joined if piece.end - piece.start > 1e3 * self._sliver] or joined

    def _halve(self, start: float, end: float) -> list[Polynomial]:
        if piece := self._fit(start, end):
            return [piece]
        if end - start < self._sliver:
            return []
        middle = 0.5 * (start + end)
        return self._halve(start, middle) + self._halve(middle, end)

    def _fit(self, start: float, end: float) -> Polynomial | None:
        self._fits += 1
        if self._fits > MAX_FITS:
            raise NumericalError(f"a function of time is too rough to follow near t = {start:g}")
        values = self._sample(np.clip(start + 0.5 * (end - start) * (_NODES + 1.0), start, end))
        coefficients = np.tensordot(_TO_COEFFICIENTS, values, 1)
        sizes = np.abs(coefficients).reshape(len(_NODES), -1).max(axis=1, initial=0.0)
        tail = sizes[-6:].max()
        if tail > self._allowed:
            return None
        rounding = max(2e-15 * sizes.max(), 2.0 * tail)
        degree = np.flatnonzero(sizes > rounding).max(initial=0)
        middle_value = values[len(_NODES) // 2]  # A constant keeps its exact value.
        piece = Polynomial(start, end, coefficients[: degree + 1] if degree else middle_value[None])
        inside = (start < self._check_times) & (self._check_times < end)
        miss = np.abs(piece(self._check_times[inside]) - self._check_values[inside]).max(initial=0.0)
        return piece if miss <= 100.0 * self._allowed else None

    def _sample(self, times: Array) -> Array:
        return np.array([self._function(float(time)) for time in times])
