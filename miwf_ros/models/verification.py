"""What the user cares about: V = M(t) X over a window of time."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from numpy.typing import ArrayLike

from miwf_ros.arrays import Array, finite_array, shape_text
from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_MAGNITUDE
from miwf_ros.models.dynamics import MatrixLike, coefficient, value_at


class Verification:
    """V = M(t) X for t in `window`: what is to be forecast (equations 4 and 5).

    Args:
        matrix: M, v × n, or a function of time that returns it.
        window: (T_i, T_f). Equal ends ask for a pointwise forecast.
        matrix_end: if given, M blends linearly into it over the window.
    """

    def __init__(self, matrix: MatrixLike, window: ArrayLike, matrix_end: ArrayLike | None = None) -> None:
        ends = finite_array(window, "window")
        if ends.shape != (2,):
            raise InputError(f"window: must be [start, end], not {shape_text(ends)}")
        self.start, self.end = float(ends[0]), float(ends[1])
        if self.end < self.start:
            raise InputError(f"window: is reversed: it ends at {self.end:g}, before it starts at {self.start:g}")
        if self.end > MAX_MAGNITUDE:
            raise InputError(f"window: ends beyond the limit of {MAX_MAGNITUDE:g}")
        if self.start < 0.0:
            raise InputError(f"window: starts at {self.start:g}, before time 0")
        self.matrix = coefficient(matrix, "matrix")
        self.matrix_end = None if matrix_end is None else finite_array(matrix_end, "matrix_end")
        if self.matrix_end is not None and (callable(self.matrix) or self.matrix_end.shape != self.matrix.shape):
            raise InputError("matrix_end: needs a constant `matrix` of the same shape")

    def matrix_at(self, time: float) -> Array:
        """M, (v, n), at a time within the window."""
        matrix = value_at(self.matrix, time)
        if self.matrix_end is None or self.end == self.start:
            return matrix
        progress = (time - self.start) / (self.end - self.start)
        return matrix + progress * (self.matrix_end - matrix)

    def shifted(self, delay: float) -> Verification:
        """The same quantity, `delay` later."""
        matrix = self.matrix
        return Verification(
            (lambda time: matrix(time - delay)) if callable(matrix) else matrix,
            (self.start + delay, self.end + delay),
            self.matrix_end,
        )


def ordered_windows(verification: Verification | Sequence[Verification], size: int) -> tuple[Verification, ...]:
    """One or several verifications in order of time, checked against a model of `size` states."""
    given = [verification] if isinstance(verification, Verification) else verification
    windows = tuple(sorted(given, key=lambda window: (window.start, window.end)))
    if not windows:
        raise InputError("window: at least one is needed")
    for window in windows:
        matrix = window.matrix_at(window.start)
        if matrix.shape[1] != size or len(matrix) == 0:
            raise InputError(f"matrix: must have one column per state ({size}), not be {shape_text(matrix)}")
    for first, second in pairwise(windows):
        if second.start < first.end:
            raise InputError(f"window: [{first.start:g}, {first.end:g}] overlaps [{second.start:g}, {second.end:g}]")
    return windows
