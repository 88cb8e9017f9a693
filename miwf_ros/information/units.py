"""A natural unit for each state, so that no rank decision depends on the user's units."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from miwf_ros.arrays import Array, diagonal
from miwf_ros.models.dynamics import Coefficient, LinearModel
from miwf_ros.models.verification import Verification


def state_units(
    model: LinearModel, windows: Sequence[Verification], covariance: Array | None, start: float, end: float
) -> Array:
    """Roughly how large each state is: a positive (n,) that scales as the user's units do."""
    duration = (end - start) or 1.0
    A = _magnitude(model.A, start, end)
    # How long each state remembers its inputs: until it decays or oscillates, or time is up.
    memory = 1.0 / (1.0 / duration + np.sqrt((A * A.T).sum(axis=1)))
    gain = memory[:, None] * A
    sizes = np.zeros((2, model.size))  # From the noise, and from the prior.
    sizes[0] = np.sqrt(memory * (_magnitude(model.noise_input, start, end) ** 2).sum(axis=1))
    if covariance is not None:
        sizes[1] = np.sqrt(np.abs(diagonal(covariance)).reshape(-1, model.size).max(axis=0))
    # Pass each size on to the states that it drives, until no new state is reached.
    for passes in range(model.size):
        reached = np.count_nonzero(sizes)
        sizes = np.maximum(sizes, (gain * sizes[:, None, :]).max(axis=-1))
        if passes and np.count_nonzero(sizes) == reached:
            break
    from_noise = sizes[0]
    largest = sizes.max(axis=0)
    # Halfway, since a vague prior says little about a state's size once it is measured.
    units = np.where(from_noise > 0.0, np.sqrt(from_noise * largest), largest)
    if units.all():
        return units

    # Nothing stirs the remaining states: size them by their effect on the others.
    M = np.concatenate([_magnitude(window.matrix_at, window.start, window.end) for window in windows])
    effects = np.concatenate([gain, M])
    affected = np.concatenate([units, M @ units])
    effect = (effects[affected > 0.0] / affected[affected > 0.0, None]).max(axis=0, initial=0.0)
    return np.where(units > 0.0, units, 1.0 / np.where(effect > 0.0, effect, 1.0))


def _magnitude(value: Coefficient, start: float, end: float) -> Array:
    if callable(value):
        return np.max([np.abs(value(float(time))) for time in np.linspace(start, end, 17)], axis=0)
    return np.abs(value)
