"""Linear algebra on stacks of matrices: the last two axes are the matrix."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dpotrf, dtrtri

from miwf_ros.errors import InputError

Array = NDArray[Any]

# Covariances typed with a few digits miss symmetry and definiteness by their rounding.
COVARIANCE_TOLERANCE = 1e-6
_QR_TAKES_STACKS = np.lib.NumpyVersion(np.__version__) >= "1.22.0"


def transpose(matrix: Array) -> Array:
    """M', for each matrix."""
    return matrix.swapaxes(-1, -2)


def symmetric(matrix: Array) -> Array:
    """(M + M') / 2, which removes the asymmetry that rounding leaves."""
    return 0.5 * (matrix + matrix.swapaxes(-1, -2))


def diagonal(matrix: Array) -> Array:
    """From (..., n, n), a read-only (..., n)."""
    return matrix.diagonal(0, -2, -1)


def gram(factor: Array) -> Array:
    """U U', for each matrix U."""
    return factor @ factor.swapaxes(-1, -2)


def side_by_side(blocks: Sequence[Array]) -> Array:
    """Join matrices column-wise. Unstacked ones are repeated to match the first."""
    joined = np.empty((*blocks[0].shape[:-1], sum(block.shape[-1] for block in blocks)))
    column = 0
    for block in blocks:
        joined[..., column : column + block.shape[-1]] = block
        column += block.shape[-1]
    return joined


def triangular(factor: Array) -> Array:
    """The lower-triangular L with L L' = U U', for a U at least as wide as it is tall."""
    if factor.ndim > 2 and not _QR_TAKES_STACKS:
        return np.stack([triangular(matrix) for matrix in factor])
    rows = factor.shape[-2]
    packed, _ = np.linalg.qr(transpose(factor), mode="raw")  # R', with the reflectors above its diagonal.
    return packed[..., :rows] * _lower_mask(rows)


@cache
def identity(size: int) -> Array:
    """I, which is shared and so read-only."""
    matrix = np.eye(size)
    matrix.flags.writeable = False
    return matrix


@cache
def _lower_mask(size: int) -> Array:
    return np.tri(size)


def correlation(covariance: Array, least_share: float = 0.0) -> tuple[Array, Array]:
    """The correlation matrices (..., n, n) and the standard deviations (..., n).

    `least_share` of the largest deviation is added to each. A state with none keeps a row of zeros.
    """
    deviation = np.sqrt(np.abs(diagonal(covariance)))
    if least_share:
        deviation = deviation + least_share * deviation.max(axis=-1, keepdims=True)
    divisor = deviation + (deviation == 0.0)
    return covariance / divisor[..., :, None] / divisor[..., None, :], deviation


def square_root(covariance: Array, least_share: float = 0.0) -> Array:
    """A square U with U U' = covariance, whatever the units of the states.

    Directions that hold only rounding error become columns of exact zeros. The columns' signs, and their basis
    where eigenvalues are equal, differ between processors: to draw, use `sampling_root`.
    """
    return _principal_root(covariance, least_share)[0]


def sampling_root(covariance: Array) -> Array:
    """A square U with U U' = covariance, such that a seeded draw U z is the same on every processor.

    It is the deviations times the symmetric root of the correlations, which is unique even if they are singular.
    """
    root, vectors = _principal_root(covariance, 0.0)
    return root @ transpose(vectors)


def _principal_root(covariance: Array, least_share: float) -> tuple[Array, Array]:
    """The root whose columns follow the correlations' eigenvectors, and those eigenvectors."""
    scaled, deviation = correlation(covariance, least_share)
    values, vectors = np.linalg.eigh(scaled)
    values = values * (values > 4e-15 * values[..., -1:])
    return deviation[..., :, None] * vectors * np.sqrt(np.abs(values))[..., None, :], vectors


def whitener(noise: Array) -> Array:
    """T with T Σ_N T' = I, so that T C reads with unit noise."""
    cholesky, _ = dpotrf(noise, lower=True)
    inverse, _ = dtrtri(cholesky, lower=True)
    return inverse


def plane(points: Array) -> Array:
    """From complex places x + iy, of any shape, points (..., 2)."""
    pairs = np.empty((*points.shape, 2), points.real.dtype)  # np.stack takes several times as long for a few.
    pairs[..., 0] = points.real
    pairs[..., 1] = points.imag
    return pairs


def check_plausible(values: Iterable[float]) -> None:
    """Refuse a position, an angle or a velocity from a message that no robot can have."""
    if not all(abs(value) < 1e12 for value in values):
        raise InputError("holds NaN, infinity or a number beyond 1e12")


def finite_array(value: Any, name: str) -> Array:
    """`value` as an array of finite floats, or an InputError that names it."""
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name}: must be numbers, in rows of equal length") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name}: holds NaN or infinity")
    return array


def checked_covariance(value: Any, size: int, name: str, definite: bool = False) -> Array:
    """`value` as symmetric size × size covariances. A number means that multiple of I."""
    matrix = finite_array(value, name)
    if matrix.ndim == 0:
        matrix = matrix * np.eye(size)
    if matrix.shape[-2:] != (size, size):
        raise InputError(f"{name}: must be {size} × {size}, not {shape_text(matrix)}")
    variances = diagonal(matrix)
    if size == 0:
        return matrix
    if variances.min() < 0.0:
        raise InputError(f"{name}: is not positive semidefinite: it has the variance {variances.min():g}")
    is_diagonal = np.count_nonzero(matrix) == np.count_nonzero(variances)
    if is_diagonal:
        smallest = float(variances.min() > 0.0)
    else:
        scaled, _ = correlation(matrix)
        if np.abs(scaled - transpose(scaled)).max() > 1e3 * COVARIANCE_TOLERANCE:
            raise InputError(f"{name}: is not symmetric")
        matrix = symmetric(matrix)
        smallest = np.linalg.eigvalsh(symmetric(scaled)).min()
        if smallest < -COVARIANCE_TOLERANCE or matrix[variances == 0.0].any():
            raise InputError(f"{name}: is not positive semidefinite: its correlations cannot all hold")
    if definite and smallest < 1e-12:
        raise InputError(f"{name}: must be positive definite: a noise-free reading has no finite information")
    return matrix


def shape_text(array: Array) -> str:
    """An array's shape in words, for an error message."""
    if array.ndim == 1:
        return f"a list of {len(array)}"
    return " × ".join(map(str, array.shape)) or "a single number"
