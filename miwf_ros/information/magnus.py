"""Steps of a Riccati equation whose coefficients vary, by the sixth-order Magnus expansion."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from miwf_ros.arrays import Array, diagonal
from miwf_ros.errors import NumericalError
from miwf_ros.information.transfer import (
    MAX_STEPS,
    TAYLOR_RADIUS,
    Transfer,
    eigenvalue_bound,
    grows_too_much,
    short_step,
)

_GAUSS_NODES = 0.5 + math.sqrt(0.15) * np.array([-1.0, 0.0, 1.0])
_TOLERANCE = 2e-8  # Between a step and its halves, which are kept and are 64 times better.
_MOST_PRECISION = 1e4  # A joined step that says more than this would round away its weaker directions.
_MOST_ENTRIES = 3e7

Hamiltonians = Callable[[Array], Array]  # The Hamiltonians at an array of times, along the first axis.


def varying_steps(hamiltonians_at: Hamiltonians, start: float, end: float) -> tuple[list[float], Transfer]:
    """Cross a span: the time at which each step ends, and the steps along a first axis.

    A step is halved until its halves agree with it, all steps of one width at once.
    """
    accepted: list[Transfer] = []
    ends: list[float] = []
    starts = np.array([start, 0.5 * (start + end)])
    width = 0.5 * (end - start)
    with np.errstate(all="ignore"):
        whole = _magnus_steps(hamiltonians_at, starts, width)
        while len(starts):
            count = len(starts)
            too_many = count + len(ends) > MAX_STEPS
            too_large = count > 64 and 4 * whole.transition.size > _MOST_ENTRIES
            if too_many or too_large or width < 1e-13 * abs(end):
                raise NumericalError(f"the model changes too fast or is too stiff to follow near t = {starts[0]:g}")
            both = np.concatenate([starts, starts + 0.5 * width])
            halves = _magnus_steps(hamiltonians_at, both, 0.5 * width)
            joined = halves.pick(slice(count)).then(halves.pick(slice(count, None)))
            # Times are rounded, which shows in very short steps.
            good = _mismatch(whole, joined) < _TOLERANCE + 1e-14 * abs(end) / width
            accepted.append(joined.pick(good))
            ends += (starts[good] + width).tolist()
            again = np.concatenate([~good, ~good])
            starts = both[again]
            whole = halves.pick(again)
            width *= 0.5
    steps = Transfer.joined(accepted).pick(np.argsort(ends))
    exact_ends = [*sorted(ends)[:-1], end]
    return _fewer(exact_ends, steps)


def _fewer(ends: list[float], steps: Transfer) -> tuple[list[float], Transfer]:
    """Join neighbours in pairs for as long as that loses no accuracy."""
    while len(ends) > 1:
        paired = len(ends) // 2 * 2
        joined = steps.pick(slice(0, paired, 2)).then(steps.pick(slice(1, paired, 2)))
        if grows_too_much(joined.transition) or np.abs(joined.precision).max() > _MOST_PRECISION:
            break
        odd_one_out = slice(paired, None)
        ends = ends[1:paired:2] + ends[odd_one_out]
        steps = Transfer.joined([joined, steps.pick(odd_one_out)])
    return ends, steps


def _magnus_steps(hamiltonians_at: Hamiltonians, starts: Array, width: float) -> Transfer:
    """A step from each start. One too long to mean anything has NaN for its information."""
    samples = hamiltonians_at((starts + _GAUSS_NODES[:, None] * width).ravel())
    early, middle, late = samples.reshape(3, len(starts), *samples.shape[1:]) * width
    slope = math.sqrt(15.0) / 3.0 * (late - early)
    bend = 10.0 / 3.0 * (late - 2.0 * middle + early)
    inner = _commutator(middle, slope)
    outer = slope - _commutator(middle, 2.0 * bend + inner) / 60.0
    correction = _commutator(inner - 20.0 * middle - bend, outer) / 240.0
    exponent = middle + bend / 12.0 + correction
    unsound = ~(eigenvalue_bound(exponent) <= 2.0 * TAYLOR_RADIUS)
    exponent[unsound] = 0.0
    step, doublings = short_step(exponent)
    if doublings:
        step = step.then(step)
    # The information needs the integral of tr A, which has no commutator terms.
    size = exponent.shape[-1] // 2
    excess = 0.5 * diagonal(correction[..., size:, size:]).sum(axis=-1)
    return step._replace(information=np.where(unsound, np.nan, step.information - excess))


def _mismatch(first: Transfer, second: Transfer) -> Array:
    """The largest relative difference, for each step along the first axis."""
    worst = np.zeros(len(first.transition))
    for one, other, least_size in zip(first, second, (1.0, 1e-3, 1e-3, 1.0), strict=True):
        difference = np.abs(one - other).reshape(len(one), -1).max(axis=1)
        worst = np.maximum(worst, difference / (least_size + np.abs(other).reshape(len(one), -1).max(axis=1)))
    return worst


def _commutator(first: Array, second: Array) -> Array:
    return first @ second - second @ first
