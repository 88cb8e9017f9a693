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
_CONSTANT_JITTER, _VARYING_JITTER = 3e-11, 3e-8
# Beyond this loss of precision, the answer is computed a second time and compared.
_SAFE_ERROR_GROWTH = 1e4
_RELATIVE_AGREEMENT, _ABSOLUTE_AGREEMENT = 3e-7, 3e-9


class Sweep(NamedTuple):
    """Results for a stack of targets, in the user's units, when the last leg ends."""

    gains: Array  # (legs, targets), nats.
    covariances: Callable[[], Array]  # (2, targets, n, n): given Z, and given Z and all of V.
    ill_conditioned: bool  # Whether rounding error may have grown enough to matter.


def checked_sweep(model: LinearModel, priors: Array, windows: Sequence[Verification], legs: Sequence[Leg]) -> Sweep:
    """Equation 11 leg by leg, for checked `priors` (targets, n, n). Sensing may run into the windows.

    Raises:
        NumericalError: rounding error has a say in the answer.
    """
    with np.errstate(all="ignore"):
        try:
            sweep = _sweep(model, priors, windows, legs, perturbed=False)
            other = _sweep(model, priors, windows, legs, perturbed=True) if sweep.ill_conditioned else sweep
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
    model: LinearModel, priors: Array, windows: Sequence[Verification], legs: Sequence[Leg], perturbed: bool
) -> Sweep:
    times = [0.0, *(leg.until for leg in legs)]
    timeline = Timeline(model, windows, priors, 0.0, times[-1], perturbed)
    sensed = [
        (start, leg.until, _sensing(leg, start, timeline.units, len(priors)))
        for start, leg in zip(times, legs, strict=False)
    ]
    *during, after = timeline.steps_by_leg([*sensed, (times[-1], np.inf, None)])
    steps_with_leg = [(index, step) for index, steps in enumerate(during) for step in steps]
    final = PseudoMeasurement.nothing(model.size)
    for step in reversed(after):
        final = step.pull_back(final)
    futures = [final]  # At the end of each step, from the last to the first.
    for _, step in reversed(steps_with_leg[1:]):
        futures.append(step.pull_back(futures[-1]))

    varying = any(not stretch.constant for stretch in timeline.stretches)
    jitter = (_VARYING_JITTER if varying else _CONSTANT_JITTER) * (3.0 if perturbed else 1.0)
    filters = _Filters(square_root(priors / timeline.unit_products), jitter)
    gains = np.zeros((len(legs), len(priors)))
    for (index, step), future in zip(steps_with_leg, reversed(futures), strict=False):
        gains[index] += filters.advance(step, future)
    ill_conditioned = timeline.ill_conditioned or not filters.error_growth < _SAFE_ERROR_GROWTH
    return Sweep(gains, lambda: filters.covariances(final) * timeline.unit_products, ill_conditioned)


def _sensing(leg: Leg, start: float, units: Array, targets: int) -> Curve:
    """C' Σ_N⁻¹ C for each target."""
    whiten = whitener(leg.noise)

    def precision(C: Array) -> Array:
        return gram(transpose(whiten @ C * units)) * np.ones((targets, 1, 1))

    return Curve.fit(leg.C, precision, start, leg.until, tolerance=1e-10)


class _Filters:
    """The forward pass."""

    def __init__(self, prior_root: Array, jitter: float) -> None:
        self._given_z = self._given_both = prior_root
        self._jitter = jitter
        self._singular = not prior_root.any(axis=-2).all()
        self.error_growth = 0.0  # The largest factor by which a rounding error may have grown.

    def advance(self, step: Step, future: PseudoMeasurement) -> Array:
        """Take the step, and return the information that its sensing adds."""
        if step.stretch and step.opens:
            self._reveal(step.stretch.known(step.start))
        # The entropy of Z in the step, less its entropy given V, in terms of innovations.
        roots, entropy = self._filter(step)
        if step.stretch:
            known = step.stretch.known(step.end)
            roots[:GIVEN_Z] -= known.T @ (known @ roots[:GIVEN_Z])
        self._given_both = roots[GIVEN_BOTH]
        self._given_z = roots[GIVEN_Z]
        if len(future.G):
            entropy[:GIVEN_Z] += self._log_determinant(future.innovation_root(roots[:GIVEN_Z], self._jitter_size()))
        self.error_growth = max(self.error_growth, np.abs(entropy).max())
        return entropy[GIVEN_Z] + entropy[GIVEN_V] - entropy[GIVEN_BOTH]

    def covariances(self, future: PseudoMeasurement) -> Array:
        return gram(np.array([self._given_z, self._conditioned(future)]))

    def _filter(self, step: Step) -> tuple[Array, Array]:
        """A square-root Kalman step for each of GIVEN_V, GIVEN_BOTH and GIVEN_Z: new roots, and entropies."""
        roots = np.array([self._given_both, self._given_both, self._given_z])
        size = roots.shape[-1]
        noise_root, precision_root = step.roots
        # [J^½' U, 0, I] above [F U, D^½, 0]. Made triangular, its corners are the innovation's root and the new U.
        joint = np.zeros((*roots.shape[:-2], 2 * size, 3 * size))
        joint[..., :size, :size] = transpose(precision_root) @ roots
        joint[..., :size, 2 * size :] = identity(size)
        joint[..., size:, :size] = step.transfer.transition @ roots
        joint[..., size:, size : 2 * size] = noise_root
        lower = triangular(joint)
        entropy = step.transfer.information + np.log(np.abs(diagonal(lower)[..., :size])).sum(axis=-1)
        self.error_growth = max(self.error_growth, np.abs(joint).max())
        return lower[..., size:, size:], entropy

    def _reveal(self, known: Array) -> None:
        root = self._conditioned(PseudoMeasurement(known, np.zeros((len(known), 0))))
        self._given_both = root - known.T @ (known @ root)
        self._singular = True

    def _conditioned(self, reading: PseudoMeasurement) -> Array:
        """The root of the covariance given Z and the V that has passed, once it is given this reading too."""
        root = self._given_both
        rows = len(reading.G)
        size = root.shape[-1]
        joint = np.zeros((len(root), rows + size, size + rows + reading.L.shape[1]))
        joint[:, :rows, :size] = reading.G @ root
        joint[:, :rows, size : size + rows] = self._jitter_size() * identity(rows)
        joint[:, :rows, size + rows :] = reading.L
        joint[:, rows:, :size] = root
        return triangular(joint)[:, rows:, rows:]

    def _jitter_size(self) -> Array:
        if not self._singular:
            return np.zeros((1, 1))
        return self._jitter * np.minimum(np.abs(self._given_z).max(axis=(-1, -2), keepdims=True), 1e3) + 1e-150

    def _log_determinant(self, lower: Array) -> Array:
        pivots = np.abs(diagonal(lower))
        self.error_growth = max(self.error_growth, (np.abs(lower).max(axis=(-1, -2)) / pivots.min(axis=-1)).max())
        return np.log(pivots).sum(axis=-1)
