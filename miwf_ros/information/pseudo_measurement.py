"""All that the window says about the state at one time, as a single reading G X + e."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular
from scipy.linalg.lapack import dgeqrf, dorgqr

from miwf_ros.arrays import Array, diagonal, gram, identity, side_by_side, transpose, triangular
from miwf_ros.errors import NumericalError

# A row that cancels to less than this has lost too many digits.
_LOST = 1e-9


@dataclass(frozen=True)
class PseudoMeasurement:
    """A reading G X + e with Cov e = L L', which may be singular.

    Mixing the rows changes nothing that it says, so [G L] is kept orthonormal. That is what lets
    it cross long times without overflow.
    """

    G: Array  # (rows, n)
    L: Array  # (rows, any)

    @classmethod
    def nothing(cls, size: int) -> PseudoMeasurement:
        """A reading with no rows, of `size` states."""
        return cls(np.zeros((0, size)), np.zeros((0, 0)))

    @cached_property
    def R(self) -> Array:
        """Cov e."""
        return gram(self.L)

    @cached_property
    def _all_noisy(self) -> bool:
        return bool(np.linalg.eigvalsh(self.R).min(initial=1.0) > 1e-8)

    def earlier(self, transition: Array, noise_root: Array, precision_root: Array) -> PseudoMeasurement:
        """The same about the start of a step, joined by what the step itself observes."""
        observed = precision_root.T[precision_root.any(axis=0)]
        rows, size = self.G.shape
        noises = self.L.shape[1] + size
        # [G F, G D^½, L, 0] above [J^½', 0, 0, I], for the step's transition F, noise D and precision J.
        joint = np.zeros((rows + len(observed), size + noises + len(observed)))
        joint[:rows, : size + noises] = np.concatenate([self.G @ transition, self.G @ noise_root, self.L], axis=1)
        joint[rows:, :size] = observed
        joint[rows:, size + noises :] = identity(len(observed))
        return _compact(joint, size)

    def apart_from(self, known: Array, tolerance: float) -> PseudoMeasurement:
        """What is left to say once the orthonormal rows `known` of the state are known."""
        if len(self.G) == 0:
            return self
        joint = np.concatenate([self.G - self.G @ known.T @ known, self.L], axis=1)
        _, values, basis = np.linalg.svd(joint, full_matrices=False)
        basis = basis[values > tolerance]
        return PseudoMeasurement(basis[:, : self.G.shape[1]], basis[:, self.G.shape[1] :])

    def with_exact(self, known: Array) -> PseudoMeasurement:
        """Add noise-free rows, of which this reading must say nothing exact yet."""
        noise = np.concatenate([np.zeros((len(known), self.L.shape[1])), self.L])
        return PseudoMeasurement(np.concatenate([known, self.G - self.G @ known.T @ known]), noise)

    def explained(self, covariance: Array, variances: Array | None = None) -> Array:
        """Π = Q G' (G Q G' + R)⁻¹ G Q: the part of each covariance that the reading removes.

        Rows after the first n may hold other variables. `variances` are the states' ordinary
        sizes, needed where the covariance has been conditioned on exact rows before.
        """
        G = self.G
        size = G.shape[1]
        cross = G @ covariance[..., :size, :]
        innovation_covariance = cross[..., :size] @ G.T + self.R
        if not self._all_noisy:
            # An exact row about something already certain holds only rounding error. This mutes it.
            variances = diagonal(covariance)[..., :size] if variances is None else variances
            jitter = 1e-13 * np.abs(variances) @ (G * G).T + 1e-200
            innovation_covariance += jitter[..., None] * identity(len(G))
        return transpose(cross) @ np.linalg.solve(innovation_covariance, cross)

    def precision(self) -> Array:
        """Δ = G' R⁻¹ G = S_X|V − S_X of Proposition 1, (n, n)."""
        if len(self.G) == 0:
            return np.zeros((self.G.shape[1],) * 2)
        if self.L.size == 0 or np.linalg.matrix_rank(self.L, tol=1e-12) < len(self.G):
            raise NumericalError("Δ is infinite: the window fixes part of the state exactly")
        return gram(solve_triangular(triangular(self.L), self.G, lower=True).T)

    def innovation_root(self, root: Array, jitter: Array) -> Array:
        """The triangular root of G U U' G' + R + jitter² I."""
        return triangular(side_by_side([self.G @ root, self.L, jitter * identity(len(self.G))]))


def _compact(joint: Array, size: int) -> PseudoMeasurement:
    """From any [G L] with independent rows, an orthonormal one with at most `size` rows."""
    if len(joint) == 0:
        return PseudoMeasurement.nothing(size)
    joint = joint / (np.abs(joint).max(axis=1, keepdims=True) + 1e-300)
    surplus = max(len(joint) - size, 0)
    if surplus:
        # Rotate the surplus rows into pure noise and put them first, to be conditioned away.
        rotation, _ = np.linalg.qr(joint[:, :size], mode="complete")
        joint = (rotation.T @ joint)[::-1]
    packed, reflectors, _, _ = dgeqrf(joint.T)  # numpy's QR spends longer on its wrapper than on this.
    if not np.abs(packed.diagonal()).min() > _LOST:
        raise NumericalError(
            "the verification depends on a noise-free state that has decayed below rounding error; "
            "give that state some process noise, or move the window closer"
        )
    basis = dorgqr(packed, reflectors)[0]
    G = basis[:size, surplus:].T
    L = basis[size:, surplus:].T
    return PseudoMeasurement(G, triangular(L) if L.shape[1] > 3 * size else L)
