"""How much a target matters to a guarded region: the share of the window that it is expected to spend inside."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from miwf_ros.arrays import Array, transpose
from miwf_ros.information.motion import Motion, moved
from miwf_ros.information.window_shares import shares_of, window_nodes
from miwf_ros.models.belief import Belief
from miwf_ros.models.dynamics import LinearModel
from miwf_ros.models.region import Region

_FEWEST_NODES = 8
_MOST_NODES = 256
_NODES_PER_WIDTH = 4.0  # Of the region, for a target that is known well enough to slip between two nodes.


class Importance:
    """Integrates each target's chance of being inside over time, by the midpoint rule."""

    def __init__(self, model: LinearModel, motion: Motion) -> None:
        self._model = model
        self._motion = motion
        self._position = list(model.position or ())
        self._cached_moves = lru_cache(maxsize=32)(self._moves)

    def shares(self, belief: Belief, windows: Sequence[tuple[float, float]], region: Region) -> Array:
        """From 0 to 1, (targets,). The `windows` count from the belief's time."""
        if not windows or not belief.ids:
            return np.zeros(len(belief.ids))
        lengths = np.array([end - start for start, end in windows])
        shares = [self._share(belief, start, end, region) for start, end in windows]
        return shares_of(lengths) @ np.array(shares)

    def _share(self, belief: Belief, start: float, end: float, region: Region) -> Array:
        nodes = _FEWEST_NODES if end > start else 1
        means, covariances = self._places(belief, start, end, nodes)
        needed = nodes * _coarseness(means, covariances, region)
        if needed > nodes:
            nodes = 2 ** math.ceil(math.log2(min(needed, _MOST_NODES)))
            means, covariances = self._places(belief, start, end, nodes)
        return region.chance_inside(means, covariances).mean(axis=1)

    def _places(self, belief: Belief, start: float, end: float, nodes: int) -> tuple[Array, Array]:
        """The positions' means (targets, nodes, 2) and covariances (targets, nodes, 2, 2) across one window."""
        time = 0.0 if self._model.time_invariant else belief.time
        transitions, noises = self._cached_moves(time, start, end, nodes)
        means = (transitions @ belief.means.T).transpose(2, 0, 1)
        return means, transitions @ belief.covariances[:, None] @ transpose(transitions) + noises

    def _moves(self, time: float, start: float, end: float, nodes: int) -> tuple[Array, Array]:
        """The position's rows of Φ (nodes, 2, n) and its block of D (nodes, 2, 2), from `time` to each node."""
        transitions = [np.eye(self._model.size)]
        noises = [np.zeros_like(transitions[0])]
        for node in (time + window_nodes([(start, end)], nodes)[0]).tolist():
            transition, noise = self._motion.between(time, node)
            transitions.append(transition @ transitions[-1])
            noises.append(moved(noises[-1], transition, noise))
            time = node
        position = self._position
        return np.array(transitions[1:])[:, position], np.array(noises[1:])[:, position][..., position]


def _coarseness(means: Array, covariances: Array, region: Region) -> float:
    """The longest step between nodes, in lengths over which a target's chance of being inside can change."""
    steps = np.linalg.norm(np.diff(means, axis=1), axis=-1)
    least_deviations = np.sqrt(np.abs(np.linalg.eigvalsh(covariances[:, :-1])[..., 0]))
    return float((steps / np.maximum(least_deviations, region.width / _NODES_PER_WIDTH)).max(initial=0.0))
