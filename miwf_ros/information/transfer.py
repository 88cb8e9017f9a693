"""Exact steps of the Riccati equation dP/dt = A P + P A' + W − P S P, which is the form of equations 14 and 17.

The equation is given by its Hamiltonian [[−A', S], [W, A]]. Over a step it maps P to
F (P⁻¹ + J)⁻¹ F' + D, and such maps compose. Composing a short step with itself reaches a long one
in a few doublings, however stiff the system is.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from miwf_ros.arrays import Array, diagonal, identity, transpose
from miwf_ros.errors import NumericalError

MAX_STEPS = 20_000
# A step that amplifies more than this would drown the slower directions in rounding error.
_MAX_GROWTH = 100.0
TAYLOR_RADIUS = 2.0
_TAYLOR = np.array([1.0 / math.factorial(power) for power in range(25)]).reshape(5, 5)


class Transfer(NamedTuple):
    """One step, given what was observed during it. All fields share their leading axes."""

    transition: Array  # F
    noise: Array  # D: the covariance at the end, were the start known.
    precision: Array  # J: what the observations say about the start.
    information: Array  # What they say about the noise, in nats, were the start known.

    def pick(self, index: Any) -> Transfer:
        """Index the leading axes of every field."""
        return Transfer(self.transition[index], self.noise[index], self.precision[index], self.information[index])

    @classmethod
    def joined(cls, parts: Sequence[Transfer]) -> Transfer:
        """Join steps along their first axis."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def then(self, later: Transfer) -> Transfer:
        """This step followed by a later one, as one step."""
        size = self.transition.shape[-1]
        coupling = self.noise @ later.precision + identity(size)
        solved = np.linalg.solve(coupling, np.concatenate([self.transition, self.noise], axis=-1))
        moved = later.transition @ solved
        return Transfer(
            moved[..., :size],
            moved[..., size:] @ transpose(later.transition) + later.noise,
            transpose(self.transition) @ later.precision @ solved[..., :size] + self.precision,
            self.information + later.information + 0.5 * np.linalg.slogdet(coupling)[1],
        )


def hamiltonian(A: Array, W: Array, S: Array | float = 0.0) -> Array:
    """[[−A', S], [W, A]], (..., 2n, 2n), for the noise W = B Σ_W B' and the sensing S = C' Σ_N⁻¹ C."""
    size = A.shape[-1]
    matrix = np.empty((*A.shape[:-2], 2 * size, 2 * size))
    matrix[..., :size, :size] = -transpose(A)
    matrix[..., :size, size:] = S
    matrix[..., size:, :size] = W
    matrix[..., size:, size:] = A
    return matrix


def constant_steps(exponent: Array) -> tuple[Transfer, int]:
    """Cross a span, given Hamiltonian × duration: a step, and how often to repeat it."""
    step, doublings = short_step(exponent)
    while doublings and not grows_too_much(step.transition):
        step = step.then(step)
        doublings -= 1
    if 2**doublings > MAX_STEPS:
        raise NumericalError("the dynamics grow too fast to follow over so long a time")
    return step, 2**doublings


def short_step(exponent: Array) -> tuple[Transfer, int]:
    """A step short enough for a Taylor series, and the doublings that lead back to the whole."""
    length = float(eigenvalue_bound(exponent).max())
    if not length < 1e15:
        raise NumericalError("the model is too stiff for double precision over so long a time")
    doublings = math.ceil(math.log2(length / TAYLOR_RADIUS)) if length > TAYLOR_RADIUS else 0
    exponent = exponent * 0.5**doublings
    size = exponent.shape[-1] // 2
    flow = _exponential(exponent)
    corner = flow[..., :size, :size]
    inverse = np.linalg.inv(corner)  # A short step's transition matrix, so well conditioned.
    information = 0.5 * (np.linalg.slogdet(corner)[1] - diagonal(exponent)[..., :size].sum(axis=-1))
    noise = flow[..., size:, :size] @ inverse
    precision = inverse @ flow[..., :size, size:]
    return Transfer(transpose(inverse), noise, precision, information), doublings


def eigenvalue_bound(exponent: Array) -> Array:
    """‖A‖ + √(‖W‖ ‖S‖): a bound on the eigenvalues that ignores the common unit of the states."""
    size = exponent.shape[-1] // 2
    # The largest row sum in each of the four blocks, (..., 2, 2).
    norms = np.abs(exponent).reshape(*exponent.shape[:-2], 2, size, 2, size).sum(axis=-1).max(axis=-2)
    norm_of_A = np.maximum(norms[..., 0, 0], norms[..., 1, 1])
    return norm_of_A + np.sqrt(norms[..., 0, 1] * norms[..., 1, 0])


def _exponential(matrix: Array) -> Array:
    """exp, for stacks within the Taylor radius. SciPy's takes stacks only from 1.9, and loops."""
    # The series' 25 terms are five groups of five powers, summed by Horner's rule in the fifth power.
    powers = np.empty((5, *matrix.shape))
    powers[0], powers[1] = identity(matrix.shape[-1]), matrix
    for power in range(2, 5):
        np.matmul(powers[power - 1], matrix, out=powers[power])
    fifth = powers[4] @ matrix
    groups = (_TAYLOR @ powers.reshape(5, -1)).reshape(powers.shape)
    total = groups[4]
    for group in groups[3::-1]:
        total = total @ fifth + group
    return total


def grows_too_much(transition: Array) -> bool:
    """Judged by the spectral radius of |F|, which no choice of units changes."""
    magnitude = np.abs(transition)
    return bool(magnitude.max() > _MAX_GROWTH and np.abs(np.linalg.eigvals(magnitude)).max() > _MAX_GROWTH)
