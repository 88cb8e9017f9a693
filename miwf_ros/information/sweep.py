"""The information of a sensing plan, by one pass backward and one forward.

The backward pass gives the window as a pseudo-measurement at the end of each step. The forward
pass carries square roots of two covariances, given Z and given both Z and the V that has passed,
and adds up I(V; Z in the step | Z before it).
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array, diagonal, gram, identity, square_root, transpose, triangular, whitener
from miwf_ros.errors import NumericalError
from miwf_ros.information.curves import Curve
from miwf_ros.information.pseudo_measurement import PseudoMeasurement
from miwf_ros.information.timeline import GIVEN_BOTH, GIVEN_V, GIVEN_Z, Step, Timeline
from miwf_ros.models.dynamics import LinearModel
from miwf_ros.models.leg import Leg
from miwf_ros.models.verification import Verification

# Noise added to exact rows that may be certain already: far above rounding, far below any signal.
_CONSTANT_BLUR, _VARYING_BLUR = 3e-11, 3e-8
# Beyond this loss of precision, the answer is computed a second time and compared.
_SAFE_STRAIN = 1e4
_RELATIVE_AGREEMENT, _ABSOLUTE_AGREEMENT = 3e-7, 3e-9


class Sweep(NamedTuple):
    """Results for a stack of targets, in the user's units, when the last leg ends."""

    gains: Array  # (legs, targets), nats.
    covariances: Callable[[], Array]  # Given Z, and given Z and all of V.
    doubtful: bool


def checked_sweep(model: LinearModel, priors: Array, windows: Sequence[Verification], legs: Sequence[Leg]) -> Sweep:
    """Sweep, and refuse an answer that rounding error has a say in."""
    with np.errstate(all="ignore"):
        try:
            sweep = _sweep(model, priors, windows, legs, second_opinion=False)
            other = _sweep(model, priors, windows, legs, second_opinion=True) if sweep.doubtful else sweep
        except np.linalg.LinAlgError:
            raise NumericalError("the covariances overflow double precision") from None
        disagreement = np.abs(sweep.gains - other.gains).sum(axis=0)
    if not (disagreement <= _ABSOLUTE_AGREEMENT + _RELATIVE_AGREEMENT * sweep.gains.sum(axis=0)).all():
        raise NumericalError(
            f"rounding error decides the answer (two computations give {sweep.gains.sum():.9g} and "
            f"{other.gains.sum():.9g} nats): look for nearly dependent verification rows, an unstable "
            "state that nothing measures, or variances more than 1e20 apart"
        )
    return sweep._replace(gains=np.maximum(sweep.gains, 0.0))


def _sweep(
    model: LinearModel, priors: Array, windows: Sequence[Verification], legs: Sequence[Leg], second_opinion: bool
) -> Sweep:
    times = [0.0, *(leg.until for leg in legs)]
    timeline = Timeline(model, windows, priors, 0.0, times[-1], second_opinion)
    sensed = [
        (start, leg.until, _sensing(leg, start, timeline.units, len(priors)))
        for start, leg in zip(times, legs, strict=False)
    ]
    *during, after = timeline.plan([*sensed, (times[-1], np.inf, None)])
    plan = [(index, step) for index, steps in enumerate(during) for step in steps]
    final = PseudoMeasurement.nothing(model.size)
    for step in reversed(after):
        final = step.pull_back(final)
    futures = [final]
    for _, step in plan[:0:-1]:
        futures.append(step.pull_back(futures[-1]))

    varying = any(not stretch.constant for stretch in timeline.stretches)
    blur = (_VARYING_BLUR if varying else _CONSTANT_BLUR) * (3.0 if second_opinion else 1.0)
    filters = _Filters(square_root(priors / timeline.unit_products), blur)
    gains = np.zeros((len(legs), len(priors)))
    for (index, step), future in zip(plan, reversed(futures), strict=False):
        gains[index] += filters.advance(step, future)
    doubtful = timeline.doubtful or not filters.strain < _SAFE_STRAIN
    return Sweep(gains, lambda: filters.covariances(final) * timeline.unit_products, doubtful)


def _sensing(leg: Leg, start: float, units: Array, targets: int) -> Curve:
    """C' Σ_N⁻¹ C for each target."""
    whiten = whitener(leg.noise)

    def precision(C: Array) -> Array:
        return gram(transpose(whiten @ C * units)) * np.ones((targets, 1, 1))

    return Curve.fit(leg.C, precision, start, leg.until, tolerance=1e-10)


class _Filters:
    """The forward pass."""

    def __init__(self, prior_root: Array, blur: float) -> None:
        self._given_z = self._given_both = prior_root
        self._blur = blur
        self._singular = not prior_root.any(axis=-2).all()
        self.strain = 0.0  # The largest factor by which a rounding error may have grown.

    def advance(self, step: Step, future: PseudoMeasurement) -> Array:
        """Take the step, and return the information that its sensing adds."""
        if step.stretch and step.opens:
            self._reveal(step.stretch.known(step.start))
        # The entropy of Z in the step, less its entropy given V, in terms of innovations.
        roots, entropy = self._filter(step)
        if step.stretch:
            known = step.stretch.known(step.end)
            roots[:GIVEN_Z] -= known.T @ (known @ roots[:GIVEN_Z])
        self._given_both, self._given_z = roots[GIVEN_BOTH], roots[GIVEN_Z]
        if len(future.G):
            entropy[:GIVEN_Z] += self._log_determinant(future.innovation_root(roots[:GIVEN_Z], self._blur_size()))
        self.strain = max(self.strain, np.abs(entropy).max())
        return entropy[GIVEN_Z] + entropy[GIVEN_V] - entropy[GIVEN_BOTH]

    def covariances(self, future: PseudoMeasurement) -> Array:
        return gram(np.array([self._given_z, self._conditioned(future)]))

    def _filter(self, step: Step) -> tuple[Array, Array]:
        roots = np.array([self._given_both, self._given_both, self._given_z])
        size = roots.shape[-1]
        noise_root, precision_root = step.roots
        joint = np.zeros((*roots.shape[:-2], 2 * size, 3 * size))
        joint[..., :size, :size] = transpose(precision_root) @ roots
        joint[..., :size, 2 * size :] = identity(size)
        joint[..., size:, :size] = step.transfer.transition @ roots
        joint[..., size:, size : 2 * size] = noise_root
        lower = triangular(joint)
        entropy = step.transfer.information + np.log(np.abs(diagonal(lower)[..., :size])).sum(axis=-1)
        self.strain = max(self.strain, np.abs(joint).max())
        return lower[..., size:, size:], entropy

    def _reveal(self, known: Array) -> None:
        root = self._conditioned(PseudoMeasurement(known, np.zeros((len(known), 0))))
        self._given_both = root - known.T @ (known @ root)
        self._singular = True

    def _conditioned(self, reading: PseudoMeasurement) -> Array:
        root, rows = self._given_both, len(reading.G)
        size = root.shape[-1]
        joint = np.zeros((len(root), rows + size, size + rows + reading.L.shape[1]))
        joint[:, :rows, :size] = reading.G @ root
        joint[:, :rows, size : size + rows] = self._blur_size() * identity(rows)
        joint[:, :rows, size + rows :] = reading.L
        joint[:, rows:, :size] = root
        return triangular(joint)[:, rows:, rows:]

    def _blur_size(self) -> Array:
        if not self._singular:
            return np.zeros((1, 1))
        return self._blur * np.minimum(np.abs(self._given_z).max(axis=(-1, -2), keepdims=True), 1e3) + 1e-150

    def _log_determinant(self, lower: Array) -> Array:
        pivots = np.abs(diagonal(lower))
        self.strain = max(self.strain, (np.abs(lower).max(axis=(-1, -2)) / pivots.min(axis=-1)).max())
        return np.log(pivots).sum(axis=-1)
