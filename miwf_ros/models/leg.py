"""A given plan of linear measurements."""

from __future__ import annotations

from collections.abc import Sequence

from numpy.typing import ArrayLike

from miwf_ros.arrays import checked_covariance, finite_array
from miwf_ros.errors import InputError
from miwf_ros.models.dynamics import MatrixLike, coefficient, value_at


class Leg:
    """A period of sensing, Z = C X + n (equation 2), from the previous leg's end (or time 0) to `until`.

    Args:
        until: the time at which the leg ends.
        C: m × n, or a function of time that returns it. Zeros make a pause. For a stack of
            priors, it may be a stack too: one matrix per target.
        noise: Σ_N, m × m, a spectral density. A number means that multiple of I.
    """

    def __init__(self, until: float, C: MatrixLike, noise: ArrayLike) -> None:
        self.until = float(finite_array(until, "until"))
        self.C = coefficient(C, "C", stacked=True)
        self.shape = value_at(self.C, self.until).shape
        self.noise = checked_covariance(noise, self.shape[-2], "noise", definite=True)


def check_legs(legs: Sequence[Leg], prior_shape: tuple[int, ...]) -> None:
    """Refuse legs that are out of order, or that do not fit a prior covariance of this shape."""
    start = 0.0
    for index, leg in enumerate(legs):
        name = f"measurements[{index}]"
        if leg.until <= start:
            raise InputError(f"{name}.until: must be later than {start:g}, not {leg.until:g}")
        if leg.shape[-1] != prior_shape[-1]:
            raise InputError(f"{name}.C: must have one column per state ({prior_shape[-1]}), not {leg.shape[-1]}")
        if leg.shape[:-2] not in ((), prior_shape[:-2]):
            raise InputError(f"{name}.C: a stack must have one matrix per prior covariance")
        start = leg.until
