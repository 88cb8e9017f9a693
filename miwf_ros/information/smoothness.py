"""What watching V = M(t) X reveals, for rows of any smoothness.

The rows H(t) of the state that are known exactly start as M. Any combination of them that no noise
drives can be differentiated, and its derivative is known too. That is repeated until nothing new
appears. What is left is an ordinary filtering problem for the rest of the state: that of Proposition 2,
without the paper's assumption that all rows are equally smooth.

A matrix that varies is carried as its Taylor series about each time: (terms, times, rows, columns).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array, gram, identity, transpose
from miwf_ros.information.curves import Polynomial
from miwf_ros.information.transfer import hamiltonian

_TINY = 1e-24  # Keeps a probe that lands on a fall of rank finite.


class Revealed(NamedTuple):
    """The system given V, at each of several times."""

    rows: Array  # H, orthonormal: known exactly.
    hamiltonian: Array  # Of the rest of the state: Ā, B Q̄ B' and H_K' R̄⁻¹ H_K.
    weakest: Array  # The weakest direction that counts in a rank, relative to its matrix.


class _TooFewTermsError(Exception):
    """The order of smoothness is higher than the series are long."""


class Smoothness:
    """The analysis on a span where A, B and M are each one polynomial.

    Ranks are decided once, as the largest found at the `probes`. A polynomial's rank can fall
    below that only at single instants, where `weakest` falls to zero.
    """

    def __init__(self, A: Polynomial, B: Polynomial, M: Polynomial, probes: Array, tolerance: float) -> None:
        self._A = A
        self._B = B
        self._M = M
        self.constant = A.constant and B.constant and M.constant
        self._tolerance = tolerance
        self._ranks: list[int] = []
        self._terms = 1 if self.constant else 2
        self._noise_size = _size(B.coefficients)
        self._drift_size = _size(A.coefficients) + (0.0 if self.constant else 1.0 / (probes[-1] - probes[0]))
        self._row_sizes = np.abs(M.coefficients).max(axis=(0, 2))[:, None] + 1e-300
        self.ill_conditioned = False  # Whether a rank was a near thing.
        while True:
            try:
                self.probed = self.at(probes)
                break
            except _TooFewTermsError:
                self._terms += 1

    def at(self, times: Array) -> Revealed:
        """The system given V at each of the times: the paper's H_k, and the terms of equation 17."""
        A = self._A.series(times, self._terms)
        B = self._B.series(times, self._terms)
        weakest_by_rank: list[Array] = []
        rows = self._independent(self._M.series(times, self._terms) / self._row_sizes, weakest_by_rank)
        while True:
            drift = self._drift(rows, A)
            noise = _product(rows, B) / self._noise_size
            left, values, right = np.linalg.svd(noise[0])
            rank = self._rank(values, weakest_by_rank)
            if rank == rows.shape[-2]:
                break
            noise_free = rows
            if rank:
                noise_free = _product(_noise_free_combinations(noise, left, values[:, :rank], right), rows)
            found = self._drift(noise_free, A) / self._drift_size
            grown = self._independent(np.concatenate([rows[: len(found)], found], axis=-2), weakest_by_rank)
            if grown.shape[-2] == rows.shape[-2]:
                break
            rows = grown

        # Known rows are inputs, not states: dropping them keeps their modes from growing.
        unknown = identity(rows.shape[-1]) - gram(transpose(rows[0]))
        # R̄^-½ H_K: the derivatives that noise drives, as a sensor of unit noise.
        whitened = transpose(left[..., :rank]) @ drift[0] / (self._noise_size * (values[:, :rank, None] + _TINY))
        noise_in_V = B[0] @ transpose(right[:, :rank])
        other_noise = B[0] @ transpose(right[:, rank:])
        A_bar = (A[0] - noise_in_V @ whitened) @ unknown
        given = hamiltonian(A_bar, gram(other_noise), gram(transpose(whitened @ unknown)))
        return Revealed(rows[0], given, np.min(weakest_by_rank, axis=0))

    def _independent(self, rows: Array, weakest_by_rank: list[Array]) -> Array:
        """A basis of the rows, orthonormal at each time itself."""
        left, values, _ = np.linalg.svd(rows[0], full_matrices=False)
        rank = self._rank(values, weakest_by_rank)
        return transpose(left[..., :rank]) / (values[:, :rank, None] + _TINY) @ rows

    def _rank(self, values: Array, weakest_by_rank: list[Array]) -> int:
        """The next rank, given singular `values` (times, any). Its weakest value joins those of the earlier ranks."""
        index = len(weakest_by_rank)
        if index == len(self._ranks):
            self._decide_rank(values, weakest_by_rank)
        rank = self._ranks[index]
        weakest_by_rank.append(values[:, rank - 1] if rank else np.ones(len(values)))
        return rank

    def _decide_rank(self, values: Array, weakest_by_rank: list[Array]) -> None:
        if weakest_by_rank and not self.constant:
            # Next to a fall of an earlier rank, rounding error would pass for a direction.
            weakest = np.min(weakest_by_rank, axis=0)
            values = values[weakest >= 0.1 * weakest.max()]
        largest = values.max(axis=0).tolist()
        self._ranks.append(sum(value > self._tolerance for value in largest))
        self.ill_conditioned |= any(1e-3 < value / self._tolerance < 1e4 for value in largest)

    def _drift(self, rows: Array, A: Array) -> Array:
        """dH/dt + H A. Differentiating leaves a varying series one term shorter."""
        if self.constant:
            return rows @ A
        if len(rows) == 1:
            raise _TooFewTermsError
        return rows[1:] * np.arange(1, len(rows)).reshape(-1, 1, 1, 1) + _product(rows[:-1], A)


def _size(matrix: Array) -> float:
    return float(np.abs(matrix).max(initial=0.0)) or 1.0


def _product(first: Array, second: Array) -> Array:
    """The product of two series, as long as the shorter."""
    terms = min(len(first), len(second))
    total = first[0] @ second[:terms]
    for term in range(1, terms):
        total[term:] += first[term] @ second[: terms - term]
    return total


def _noise_free_combinations(noise: Array, left: Array, values: Array, right: Array) -> Array:
    """The series Z(t) with Z N = 0, from the singular vectors of N's leading term."""
    rank = values.shape[-1]
    weights = np.zeros((len(noise), *left.shape[:-2], left.shape[-1] - rank, left.shape[-1]))
    weights[0, ..., rank:] = identity(left.shape[-1] - rank)
    if len(noise) > 1:
        rotated = transpose(left) @ noise @ transpose(right[:, :rank])
        for term in range(1, len(noise)):
            remainder = sum(weights[earlier] @ rotated[term - earlier] for earlier in range(term))
            weights[term, ..., :rank] = -remainder / (values[:, None, :] + _TINY)
    return weights @ transpose(left)
