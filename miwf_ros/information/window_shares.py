"""The one rule for how much of the verification windows a stretch of time stands for."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from miwf_ros.arrays import Array

Windows = Sequence[tuple[float, float]]  # Each one's start and end.


def shares_of(lengths: Array) -> Array:
    """Parts of the windows weigh as much as they are long. If all of them are instants, they weigh alike."""
    weights = lengths if lengths.any() else np.ones(len(lengths))
    return weights / weights.sum()


def window_nodes(windows: Windows, count: int) -> tuple[Array, Array]:
    """The middles of `count` equal parts of each window, and each one's share of all the windows."""
    starts, ends = np.array(windows).T
    times = starts[:, None] + np.outer(ends - starts, (np.arange(count) + 0.5) / count)
    return times.ravel(), shares_of(np.repeat(ends - starts, count))
