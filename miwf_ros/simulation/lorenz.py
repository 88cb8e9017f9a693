"""The two-dimensional Lorenz-2003 model of the mid-latitudes, on a 72 × 17 annulus.

A state is (72, 17, ...): west to east, south to north, then any ensemble axes. A time unit is five days.
"""

from __future__ import annotations

import numpy as np

from miwf_ros.arrays import Array

SHAPE = (72, 17)
STEP = 0.01
_FORCING, _MERIDIONAL = 8.0, 0.66
_SOUTH, _NORTH = 3.0, 0.0  # Held beyond the edges, as far as the stencil reaches.
_BEHIND, _AHEAD = 5, 3


def tendency(state: Array) -> Array:
    zonal, meridional = _padded(state, 1.0)
    return _advection(zonal, zonal) + _MERIDIONAL * _advection(meridional, meridional).swapaxes(0, 1) - state + _FORCING


def advance(state: Array, duration: float) -> Array:
    """By fourth-order Runge–Kutta."""
    for _ in range(round(duration / STEP)):
        first = tendency(state)
        second = tendency(state + 0.5 * STEP * first)
        third = tendency(state + 0.5 * STEP * second)
        state = state + STEP / 6.0 * (first + 2.0 * (second + third) + tendency(state + STEP * third))
    return state


def jacobian(state: Array, cells: Array) -> Array:
    """The tendency's derivative among `cells`, (k, 2), with the rest of the world held."""
    nudges = np.zeros((*SHAPE, len(cells)))
    nudges[cells[:, 0], cells[:, 1], np.arange(len(cells))] = 1.0
    zonal, meridional = (
        _advection(base, nudge) + _advection(nudge, base)
        for base, nudge in zip(_padded(state[..., None], 1.0), _padded(nudges, 0.0), strict=True)
    )
    return (zonal + _MERIDIONAL * meridional.swapaxes(0, 1) - nudges)[cells[:, 0], cells[:, 1]]


def _padded(state: Array, boundary: float) -> tuple[Array, Array]:
    """The state with its halo along each direction, and that direction first."""
    turned = state.swapaxes(0, 1)
    south, north = (
        np.full_like(turned[:rows], boundary * held) for rows, held in ((_BEHIND, _SOUTH), (_AHEAD, _NORTH))
    )
    return np.concatenate([state[-_BEHIND:], state, state[:_AHEAD]]), np.concatenate([south, turned, north])


def _advection(first: Array, second: Array) -> Array:
    """Lorenz's bracket along the first axis. It is linear in each argument."""
    size, smooth = len(first) - _BEHIND - _AHEAD, _mean_of_three(first)
    other = smooth if second is first else _mean_of_three(second)
    return _mean_of_three(smooth[1 : size + 3] * second[6 : size + 8]) - smooth[:size] * other[2 : size + 2]


def _mean_of_three(values: Array) -> Array:
    return (values[:-2] + values[1:-1] + values[2:]) * (1.0 / 3.0)
