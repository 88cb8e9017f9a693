"""BFGS on many starts at once. SciPy's optimisers take one start at a time."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array

_FIRST_STEP, _LONGEST_STEP = 0.2, 1.0  # Radians.


class Maxima(NamedTuple):
    points: Array  # (starts, d)
    values: Array
    curvatures: Array  # The inverse Hessians of −f, (starts, d, d).


def ascend(
    objective: Callable[[Array], tuple[Array, Array]],
    starts: Array,
    tolerance: float,
    curvatures: Array | None = None,
    most_steps: int = 200,
) -> Maxima:
    """Maximise from each start until the predicted gain is below `tolerance` times the best value.

    `objective` maps (any, d) points to values and gradients. Each call is one trial for every start
    still climbing: a good trial is taken, and a poor one is shortened for the next call.
    """
    points = starts.copy()
    values, gradients = objective(points)
    learnt = np.full(len(points), curvatures is not None)
    if curvatures is None:
        curvatures = np.eye(points.shape[1]) * (_FIRST_STEP / (np.abs(gradients).max(axis=1) + 1e-150))[:, None, None]
    curvatures, lengths = curvatures.copy(), np.ones(len(points))
    for _ in range(most_steps):
        steps = (curvatures @ gradients[..., None])[..., 0]
        steps *= (lengths / np.maximum(np.abs(steps).max(axis=1) / _LONGEST_STEP, 1.0))[:, None]
        promised = (steps * gradients).sum(axis=1)
        climbing = np.flatnonzero(promised > tolerance * abs(values.max()) + 1e-300)
        if len(climbing) == 0:
            break
        trial_values, trial_gradients = objective(points[climbing] + steps[climbing])
        good = trial_values >= values[climbing] + 1e-4 * promised[climbing]
        lengths[climbing] = np.where(good, 1.0, 0.3 * lengths[climbing])
        moved = climbing[good]
        curvatures[moved] = _updated(
            curvatures[moved], steps[moved], gradients[moved] - trial_gradients[good], learnt[moved]
        )
        points[moved] += steps[moved]
        values[moved], gradients[moved], learnt[moved] = trial_values[good], trial_gradients[good], True
    return Maxima(points, values, curvatures)


def _updated(curvatures: Array, steps: Array, falls: Array, learnt: Array) -> Array:
    """The BFGS update. Where the function curves the wrong way, the next step is longer instead."""
    step, fall = steps[:, :, None], falls[:, :, None]
    bend = (step * fall).sum(axis=1, keepdims=True)
    concave = bend > 1e-6 * np.sqrt((step * step).sum(axis=1) * (fall * fall).sum(axis=1))[:, None] + 1e-300
    bend = np.where(concave, bend, 1.0)
    image = curvatures @ fall
    scale = np.where(learnt[:, None, None], 1.0, bend / ((fall * image).sum(axis=1, keepdims=True) + 1e-300))
    scale = np.where(concave, scale, 1.0)
    image = image * scale
    across = (0.5 * (1.0 + (fall * image).sum(axis=1, keepdims=True) / bend) * step - image) / bend
    change = across * steps[:, None, :]
    return np.where(concave, scale * curvatures + change + change.swapaxes(1, 2), 2.0 * curvatures)
