"""BFGS on many starts at once. SciPy's optimisers take one start at a time."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array

_FIRST_STEP = 0.2  # Radians.
_LONGEST_STEP = 1.0
_ARMIJO = 1e-4  # The share of the predicted gain that a step must make good.
_BACKTRACK = 0.3


class Maxima(NamedTuple):
    """Where each start ended."""

    points: Array  # (starts, d)
    values: Array  # (starts,)
    inverse_hessians: Array  # Of −f, (starts, d, d).


def ascend(
    objective: Callable[[Array], tuple[Array, Array]],
    starts: Array,
    tolerance: float,
    inverse_hessians: Array | None = None,
    most_steps: int = 200,
) -> Maxima:
    """Maximise from each of the `starts` (starts, d), until the predicted gain is below `tolerance` × the best value.

    `objective` maps (any, d) points to values and gradients. Each call is one trial for every start
    still climbing: a good trial is taken, and a poor one is shortened for the next call.
    `inverse_hessians` from an earlier search give a warm start.
    """
    points = starts.copy()
    values, gradients = objective(points)
    is_scaled = np.full(len(points), inverse_hessians is not None)
    if inverse_hessians is None:
        scales = _FIRST_STEP / (np.abs(gradients).max(axis=1) + 1e-150)
        inverse_hessians = np.eye(points.shape[1]) * scales[:, None, None]
    inverse_hessians = inverse_hessians.copy()
    lengths = np.ones(len(points))
    for _ in range(most_steps):
        steps = (inverse_hessians @ gradients[..., None])[..., 0]
        overshoot = np.maximum(np.abs(steps).max(axis=1) / _LONGEST_STEP, 1.0)
        steps *= (lengths / overshoot)[:, None]
        predicted = (steps * gradients).sum(axis=1)
        climbing = np.flatnonzero(predicted > tolerance * abs(values.max()) + 1e-300)
        if len(climbing) == 0:
            break
        trial_values, trial_gradients = objective(points[climbing] + steps[climbing])
        good = trial_values >= values[climbing] + _ARMIJO * predicted[climbing]
        lengths[climbing] = np.where(good, 1.0, _BACKTRACK * lengths[climbing])
        moved = climbing[good]
        gradient_drops = gradients[moved] - trial_gradients[good]
        inverse_hessians[moved] = _updated(inverse_hessians[moved], steps[moved], gradient_drops, is_scaled[moved])
        points[moved] += steps[moved]
        values[moved] = trial_values[good]
        gradients[moved] = trial_gradients[good]
        is_scaled[moved] = True
    return Maxima(points, values, inverse_hessians)


def _updated(H: Array, steps: Array, gradient_drops: Array, is_scaled: Array) -> Array:
    """The BFGS update of inverse Hessians H, for steps s and changes y in the gradient of −f.

    An H that is still a guess is first scaled by s'y / y'Hy. Where the function curves the wrong
    way, the next step is longer instead.
    """
    s = steps[:, :, None]
    y = gradient_drops[:, :, None]
    s_y = _dot(s, y)
    concave = s_y > 1e-6 * np.sqrt(_dot(s, s) * _dot(y, y)) + 1e-300
    s_y = np.where(concave, s_y, 1.0)
    H_y = H @ y
    scale = np.where(concave & ~is_scaled[:, None, None], s_y / (_dot(y, H_y) + 1e-300), 1.0)
    H_y = H_y * scale
    # The update is u s' + s u'.
    u = (0.5 * (1.0 + _dot(y, H_y) / s_y) * s - H_y) / s_y
    u_s = u * steps[:, None, :]
    return np.where(concave, scale * H + u_s + u_s.swapaxes(1, 2), 2.0 * H)


def _dot(first: Array, second: Array) -> Array:
    return (first * second).sum(axis=1, keepdims=True)
