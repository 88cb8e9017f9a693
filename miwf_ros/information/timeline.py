"""Cuts time into steps on which the model, the window and the sensing are all smooth.

Everything here is in the states' natural units: X / `Timeline.units`.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array, gram, square_root
from miwf_ros.information.curves import Curve, Polynomial
from miwf_ros.information.magnus import varying_steps
from miwf_ros.information.pseudo_measurement import PseudoMeasurement
from miwf_ros.information.stretches import Stretch, window_stretches
from miwf_ros.information.transfer import Transfer, constant_steps, eigenvalue_bound, hamiltonian
from miwf_ros.information.units import state_units
from miwf_ros.models.dynamics import LinearModel
from miwf_ros.models.verification import Verification

# A step's transfer is stacked by what is observed during it. Without sensing only the first is there.
GIVEN_V, GIVEN_BOTH, GIVEN_Z = 0, 1, 2
_SMALL_STACK = 10_000  # Entries.
_SHORT_SPAN = 100.0  # A span's length, in units of its fastest time constant.


class Step(NamedTuple):
    """One exact step of the Riccati equations."""

    start: float
    end: float
    transfer: Transfer  # Leading axes: what is observed, then targets.
    roots: Array  # The square roots of its noise and its precision, stacked.
    stretch: Stretch | None  # The part of the window that it lies in.
    opens: bool  # The first step taken in that stretch: the known rows are revealed at its start.
    closes: bool  # The last one.

    def pull_back(self, later: PseudoMeasurement) -> PseudoMeasurement:
        """From what V says about the state at the end, what it says about the start."""
        if self.stretch and self.closes:
            later = later.apart_from(self.stretch.known(self.end), self.stretch.tolerance)
        if self.end > self.start:
            noise_root, precision_root = self.roots[:, GIVEN_V, 0]
            later = later.earlier(self.transfer.transition[GIVEN_V, 0], noise_root, precision_root)
        return later.with_exact(self.stretch.known(self.start)) if self.stretch and self.opens else later


class _Span(NamedTuple):
    start: float
    end: float
    A: Polynomial
    B: Polynomial
    stretch: Stretch | None
    sensing: Polynomial | None  # C' Σ_N⁻¹ C, one per target.

    @property
    def constant(self) -> bool:
        parts = (self.A, self.B, self.stretch, self.sensing)
        return self.end == self.start or all(part is None or part.constant for part in parts)

    def hamiltonians(self, times: Array) -> Array:
        """(times, what is observed, targets, 2n, 2n)."""
        if self.stretch and not self.sensing:
            return self.stretch.hamiltonian(times)[:, None, None]
        free = hamiltonian(self.A(times), gram(self.B(times)))[:, None, None]
        if not self.sensing:
            return free
        sensing = self.sensing(times)
        size = sensing.shape[-1]
        stack = np.empty((len(times), 3, sensing.shape[1], 2 * size, 2 * size))
        stack[:] = free
        if self.stretch:
            stack[:, :GIVEN_Z] = self.stretch.hamiltonian(times)[:, None, None]
        stack[:, GIVEN_BOTH:, :, :size, size:] += sensing[:, None]  # The Hamiltonian's S.
        return stack


class Timeline:
    """A model and its windows from `start` to the later of `end` and the last window's end.

    If it is `perturbed`, every rounding error and rank threshold differs, and nothing else does.
    """

    def __init__(
        self,
        model: LinearModel,
        windows: Sequence[Verification],
        covariance: Array | None,
        start: float = 0.0,
        end: float = 0.0,
        perturbed: bool = False,
    ) -> None:
        self._windows = windows
        self._last = windows[-1].end
        end = max(end, self._last)
        units = state_units(model, windows, covariance, start, end)
        if perturbed:
            units = units * (1.0 + 0.4 * np.sin(1.0 + np.arange(model.size)))
        self.units = units
        self.unit_products = units[:, None] * units
        self._A = Curve.fit(model.A, lambda A: A * units / units[:, None], start, end)
        self._B = Curve.fit(model.noise_input, lambda B: B / units[:, None], start, end)
        self.stretches = [
            stretch
            for window in windows
            if window.end >= start
            for stretch in window_stretches(window, self._A, self._B, units, perturbed)
        ]
        ends = [time for stretch in self.stretches for time in (stretch.start, stretch.end)]
        self._breaks = {*self._A.breaks, *self._B.breaks, *ends}
        stiffness = np.abs(self._A.on(start, end).coefficients).max() * (end - start)
        self.ill_conditioned = stiffness > 1e6 or any(stretch.ill_conditioned for stretch in self.stretches)

    def steps(self, start: float, end: float) -> list[Step]:
        """The steps from `start` to `end`, which may be infinite. A pointwise window at `end` is left out."""
        return self.steps_by_leg([(start, end, None)])[0]

    def steps_by_leg(self, legs: Sequence[tuple[float, float, Curve | None]]) -> list[list[Step]]:
        """The steps of each leg, given as its start, its end and its C' Σ_N⁻¹ C."""
        spans = [self._spans(*leg) for leg in legs]
        constant = iter(_cross_constant([span for own in spans for span in own if span.constant]))
        return [
            [step for span in own for step in (next(constant) if span.constant else _cross_varying(span))]
            for own in spans
        ]

    def _spans(self, start: float, end: float, sensing: Curve | None) -> list[_Span]:
        stop = max(start, self._last) if end == np.inf else end
        breaks = self._breaks.union(sensing.breaks) if sensing else self._breaks
        times = sorted({start, stop, *(time for time in breaks if start < time < stop)})
        # First the pointwise windows, which take no time.
        spans = [
            _Span(point.start, point.end, self._A.on(start, start), self._B.on(start, start), point, None)
            for point in self.stretches
            if start <= point.start == point.end < end
        ]
        for first, last in pairwise(times):
            stretch = next((part for part in self.stretches if part.start <= first and last <= part.end), None)
            # Sensing across the hairline gap around a change of rank would add only rounding error.
            hairline = stretch is None and any(window.start <= first and last <= window.end for window in self._windows)
            sensed = sensing.on(first, last) if sensing and not hairline else None
            spans.append(_Span(first, last, self._A.on(first, last), self._B.on(first, last), stretch, sensed))
        return sorted(spans, key=lambda span: span[:2])


def _cross_constant(spans: list[_Span]) -> list[list[Step]]:
    """For small spans of like lengths, Python's overhead is the whole cost, so they go as one stack."""
    if not spans:
        return []
    exponents = [span.hamiltonians(np.array([span.start]))[0] * (span.end - span.start) for span in spans]
    stack = np.concatenate([exponent.reshape(-1, *exponent.shape[-2:]) for exponent in exponents])
    if len(spans) > 1 and (stack.size > _SMALL_STACK or eigenvalue_bound(stack).max() > _SHORT_SPAN):
        return [steps for span in spans for steps in _cross_constant([span])]
    transfers, count = constant_steps(stack)
    roots = _roots(transfers)
    crossed = []
    first = 0
    for span, exponent in zip(spans, exponents, strict=True):
        kinds, targets = exponent.shape[:2]
        own = np.arange(first, first + kinds * targets).reshape(kinds, targets)
        first += own.size
        ends = [span.end - (span.end - span.start) * left / count for left in reversed(range(count))]
        crossed.append(_steps(span, ends, [(transfers.pick(own), roots[:, own])] * count))
    return crossed


def _cross_varying(span: _Span) -> list[Step]:
    ends, transfers = varying_steps(span.hamiltonians, span.start, span.end)
    roots = _roots(transfers)
    return _steps(span, ends, [(transfers.pick(index), roots[:, index]) for index in range(len(ends))])


def _steps(span: _Span, ends: list[float], parts: list[tuple[Transfer, Array]]) -> list[Step]:
    starts = [span.start, *ends[:-1]]
    return [
        Step(start, end, transfer, roots, span.stretch, index == 0, index == len(ends) - 1)
        for index, (start, end, (transfer, roots)) in enumerate(zip(starts, ends, parts, strict=True))
    ]


def _roots(transfers: Transfer) -> Array:
    return square_root(np.array([transfers.noise, transfers.precision]), least_share=1e-12)
