"""Exact steps of the Riccati equation dP/dt = A P + P A' + W − P S P.

The equation is given by its Hamiltonian [[−A', S], [W, A]]. Over a step it maps P to
F (P⁻¹ + J)⁻¹ F' + D, and such maps compose. Composing a short step with itself reaches a long one
in a few doublings, however stiff the system is.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from miwf_ros.arrays import Array, diagonal, transpose
from miwf_ros.errors import NumericalError

MAX_STEPS = 20_000
# A step that amplifies more than this would drown the slower directions in rounding error.
_MAX_GROWTH = 100.0
_TAYLOR_RADIUS = 2.0
_TAYLOR = np.array([1.0 / math.factorial(power) for power in range(25)]).reshape(5, 5)
_GAUSS_NODES = 0.5 + math.sqrt(0.15) * np.array([-1.0, 0.0, 1.0])
_STEP_TOLERANCE = 2e-8


class Transfer(NamedTuple):
    """One step, given what was observed during it. All fields share their leading axes."""

    transition: Array  # F
    noise: Array  # D: the covariance at the end, were the start known.
    precision: Array  # J: what the observations say about the start.
    information: Array  # What they say about the noise, in nats, were the start known.

    def pick(self, index: Any) -> Transfer:
        return Transfer(self.transition[index], self.noise[index], self.precision[index], self.information[index])

    def then(self, later: Transfer) -> Transfer:
        size = self.transition.shape[-1]
        coupling = self.noise @ later.precision + np.eye(size)
        solved = np.linalg.solve(coupling, np.concatenate([self.transition, self.noise], axis=-1))
        moved = later.transition @ solved
        return Transfer(
            moved[..., :size],
            moved[..., size:] @ transpose(later.transition) + later.noise,
            transpose(self.transition) @ later.precision @ solved[..., :size] + self.precision,
            self.information + later.information + 0.5 * np.linalg.slogdet(coupling)[1],
        )


def hamiltonian(A: Array, W: Array, S: Array | float = 0.0) -> Array:
    size = A.shape[-1]
    matrix = np.empty((*A.shape[:-2], 2 * size, 2 * size))
    matrix[..., :size, :size] = -transpose(A)
    matrix[..., :size, size:] = S
    matrix[..., size:, :size] = W
    matrix[..., size:, size:] = A
    return matrix


def constant_steps(exponent: Array) -> tuple[Transfer, int]:
    """Cross a span, given Hamiltonian × duration: a step, and how often to repeat it."""
    step, doublings = _short_step(exponent)
    while doublings and not _grows_too_much(step.transition):
        step, doublings = step.then(step), doublings - 1
    if 2**doublings > MAX_STEPS:
        raise NumericalError("the dynamics grow too fast to follow over so long a time")
    return step, 2**doublings


def varying_steps(generator: Callable[[Array], Array], start: float, end: float) -> list[tuple[float, Transfer]]:
    """Cross a span by sixth-order Magnus steps: each step with the time at which it ends.

    `generator` gives the Hamiltonians at an array of times, along its first axis. A step is halved
    until its halves agree with it, all steps of one size at once.
    """
    accepted: list[tuple[float, Transfer]] = []
    width = 0.25 * (end - start)
    starts = start + width * np.arange(4)
    while len(starts):
        if len(starts) + len(accepted) > MAX_STEPS or width < 1e-13 * abs(end):
            raise NumericalError(f"the model changes too fast or is too stiff to follow near t = {starts[0]:g}")
        count, middles = len(starts), starts + 0.5 * width
        widths = np.repeat([width, 0.5 * width, 0.5 * width], count)
        with np.errstate(all="ignore"):
            steps, sound = _magnus_steps(generator, np.concatenate([starts, starts, middles]), widths)
            whole, first, second = (steps.pick(slice(part * count, (part + 1) * count)) for part in range(3))
            halves = first.then(second)
            # Times are rounded, which shows in very short steps.
            tolerance = _STEP_TOLERANCE + 1e-14 * abs(end) / width
            good = sound.reshape(3, count).all(axis=0) & (_mismatch(whole, halves) < tolerance)
        accepted += [(starts[index] + width, halves.pick(index)) for index in np.flatnonzero(good)]
        starts, width = np.concatenate([starts[~good], middles[~good]]), 0.5 * width
    accepted.sort(key=lambda step: step[0])
    accepted[-1] = (end, accepted[-1][1])
    return accepted


def _magnus_steps(generator: Callable[[Array], Array], starts: Array, widths: Array) -> tuple[Transfer, Array]:
    """A step for each start, and whether it is short enough to mean anything."""
    samples = generator((starts + _GAUSS_NODES[:, None] * widths).ravel())
    samples = samples.reshape(3, len(starts), *samples.shape[1:])
    early, middle, late = samples * widths.reshape(-1, *[1] * (samples.ndim - 2))
    slope = math.sqrt(15.0) / 3.0 * (late - early)
    bend = 10.0 / 3.0 * (late - 2.0 * middle + early)
    inner = _commutator(middle, slope)
    outer = slope - _commutator(middle, 2.0 * bend + inner) / 60.0
    correction = _commutator(inner - 20.0 * middle - bend, outer) / 240.0
    exponent = middle + bend / 12.0 + correction
    sound = _radius(exponent).reshape(len(starts), -1).max(axis=1) <= 2.0 * _TAYLOR_RADIUS
    exponent[~sound] = 0.0
    step, doublings = _short_step(exponent)
    if doublings:
        step = step.then(step)
    # The information needs the integral of tr A, which has no commutator terms.
    size = exponent.shape[-1] // 2
    excess = 0.5 * diagonal(correction[..., size:, size:]).sum(axis=-1)
    return step._replace(information=step.information - excess), sound


def _mismatch(first: Transfer, second: Transfer) -> Array:
    """The largest relative difference, for each step along the first axis."""
    worst = np.zeros(len(first.transition))
    for one, other, floor in zip(first, second, (1.0, 1e-3, 1e-3, 1.0), strict=True):
        difference = np.abs(one - other).reshape(len(one), -1).max(axis=1)
        worst = np.maximum(worst, difference / (floor + np.abs(other).reshape(len(one), -1).max(axis=1)))
    return worst


def _short_step(exponent: Array) -> tuple[Transfer, int]:
    """A step short enough for a Taylor series, and the doublings that lead back to the whole."""
    radius = float(_radius(exponent).max())
    if not radius < 1e15:
        raise NumericalError("the model is too stiff for double precision over so long a time")
    doublings = math.ceil(math.log2(radius / _TAYLOR_RADIUS)) if radius > _TAYLOR_RADIUS else 0
    exponent = exponent * 0.5**doublings
    size = exponent.shape[-1] // 2
    flow = _exponential(exponent)
    corner = flow[..., :size, :size]
    inverse = np.linalg.inv(corner)  # A short step's transition matrix, so well conditioned.
    information = 0.5 * (np.linalg.slogdet(corner)[1] - diagonal(exponent)[..., :size].sum(axis=-1))
    noise, precision = flow[..., size:, :size] @ inverse, inverse @ flow[..., :size, size:]
    return Transfer(transpose(inverse), noise, precision, information), doublings


def _radius(exponent: Array) -> Array:
    """‖A‖ + √(‖W‖ ‖S‖): a bound on the eigenvalues that ignores the common unit of the states."""
    size = exponent.shape[-1] // 2
    norms = np.abs(exponent).reshape(*exponent.shape[:-2], 2, size, 2, size).sum(axis=-1).max(axis=-2)
    return np.maximum(norms[..., 0, 0], norms[..., 1, 1]) + np.sqrt(norms[..., 0, 1] * norms[..., 1, 0])


def _exponential(matrix: Array) -> Array:
    """exp, for stacks within the Taylor radius. SciPy's takes stacks only from 1.9, and loops."""
    powers = np.empty((5, *matrix.shape))
    powers[0], powers[1] = np.eye(matrix.shape[-1]), matrix
    for power in range(2, 5):
        np.matmul(powers[power - 1], matrix, out=powers[power])
    fifth = powers[4] @ matrix
    groups = (_TAYLOR @ powers.reshape(5, -1)).reshape(powers.shape)
    total = groups[4]
    for group in groups[3::-1]:
        total = total @ fifth + group
    return total


def _grows_too_much(transition: Array) -> bool:
    """Judged by the spectral radius of |F|, which no choice of units changes."""
    magnitude = np.abs(transition)
    return bool(magnitude.max() > _MAX_GROWTH and np.abs(np.linalg.eigvals(magnitude)).max() > _MAX_GROWTH)


def _commutator(first: Array, second: Array) -> Array:
    return first @ second - second @ first
