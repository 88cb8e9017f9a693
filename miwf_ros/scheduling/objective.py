"""The information of a schedule, extended to weights between 0 and 1, with its gradient.

On Gauss nodes in time, let K_V = U U' be the covariance of what the sensors read given V, and
K − K_V = Y Y' the part that V explains. With Z = [U Y] and D(w) the weighted sum of C' Σ_N⁻¹ C, the
information is half the log-determinant of the Schur complement of U's block in I + Z' D Z. Y has
few columns and U's spectrum falls fast, so this is one small solve per target.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from miwf_ros.arrays import Array, diagonal, gram, transpose
from miwf_ros.errors import InputError
from miwf_ros.information.quadrature import gauss_nodes, with_cuts
from miwf_ros.information.smoother import WindowedBelief, WindowSmoother
from miwf_ros.limits import MAX_SCHEDULE_ENTRIES
from miwf_ros.models.network import Network
from miwf_ros.models.sensors import UnitSensor

_MOST_ENTRIES = 2_000_000  # Of one temporary array.


def _jacobians(smoother: WindowSmoother, network: Network, means: Array, middles: Array) -> Array:
    """Whitened C for each site, (sites, targets, times, readings, k), along `means` (targets, times, k).

    A site sees a target throughout an interval if it is within reach at the interval's middle,
    where the targets' full states are `middles` (targets, times, n).
    """
    groups = defaultdict(list)
    for index, site in enumerate(network.sites):
        groups[id(site.sensor)].append(index)
    sensors = [UnitSensor(network.sites[sites[0]].sensor, smoother.model.size) for sites in groups.values()]
    places = network.positions[:, None, None]
    C = np.zeros((len(places), *means.shape[:2], max(sensor.readings for sensor in sensors), means.shape[2]))
    for sensor, sites in zip(sensors, groups.values(), strict=True):
        C[sites, :, :, : sensor.readings] = sensor.jacobian(places[sites], means)
    C *= np.array([site.sees(middles, smoother.model.position) for site in network.sites])[..., None, None]
    return C


class ScheduleObjective:
    """Maps weights (batch, intervals, sensors) to nats. It is concave in them.

    Args:
        order: Gauss nodes per interval.
        cutoff: directions of K_V with less signal-to-noise than this are dropped.
    """

    def __init__(
        self,
        smoother: WindowSmoother,
        windowed: WindowedBelief,
        network: Network,
        horizon: float,
        intervals: int,
        order: int,
        cutoff: float,
    ) -> None:
        belief, states = windowed.belief, network.states
        edges = np.linspace(0.0, horizon, intervals + 1)
        times, weights = gauss_nodes(with_cuts(edges, smoother.window_ends(belief.time)), order)
        targets, sensors, size = len(belief.ids), len(network.sites), len(times) * len(states)
        entries = targets * size * max(size, sensors * len(states))
        if entries > MAX_SCHEDULE_ENTRIES:
            raise InputError(
                f"intervals: {intervals} intervals, {sensors} sensors and {targets} targets need {entries:.1e} "
                f"matrix entries, more than the limit of {MAX_SCHEDULE_ENTRIES:.0e}"
            )
        self._interval_of = np.searchsorted(edges, times) - 1
        self._first_nodes = np.searchsorted(self._interval_of, np.arange(intervals))
        means, (free, given) = smoother.at_nodes(windowed, times, states)
        self.middles = smoother.motion.means(belief.means, belief.time, belief.time + 0.5 * (edges[1:] + edges[:-1]))
        C = _jacobians(smoother, network, means, self.middles[:, self._interval_of])
        precisions = gram(transpose(C)) * weights[:, None, None]
        self._shape = (targets, len(times), len(states))
        self._precisions = precisions.transpose(2, 0, 1, 3, 4).reshape(len(times), sensors, -1)

        strongest = np.sort(diagonal(precisions).sum(axis=-1), axis=0)[-network.active :].sum(axis=0)
        gain = np.sqrt(np.repeat(strongest + 1e-12 * strongest.max() + 1e-200, len(states), axis=1))
        explained = _leading_factor(free - given, gain, 1e-4 * cutoff, relative=True)
        self._factor = np.concatenate([_leading_factor(given, gain, cutoff, relative=False), explained], axis=-1)
        self._explained = explained.shape[-1]
        self.batch = max(_MOST_ENTRIES // self._factor.size, 1)
        self.cost = self._factor.size * self._factor.shape[-1]

    def values(self, weights: Array) -> Array:
        parts = [weights[first : first + self.batch] for first in range(0, len(weights), self.batch)]
        pivots = [diagonal(np.linalg.cholesky(self._matrices(part)))[..., -self._explained :] for part in parts]
        return np.log(np.concatenate(pivots)).sum(axis=(1, 2))

    def values_and_gradients(self, weights: Array) -> tuple[Array, Array]:
        matrices, rank = self._matrices(weights), self._explained
        columns = np.linalg.solve(matrices, np.eye(matrices.shape[-1])[None, None, :, -rank:])
        corner = columns[..., -rank:, :]  # The inverse of the Schur complement.
        pulls = (self._factor @ columns).reshape(len(weights), *self._shape, rank)
        scaled = (pulls.reshape(*corner.shape[:2], -1, rank) @ np.linalg.inv(corner)).reshape(pulls.shape)
        by_precision = (scaled @ transpose(pulls)).transpose(2, 1, 3, 4, 0).reshape(self._shape[1], -1, len(weights))
        gradients = np.add.reduceat(self._precisions @ by_precision, self._first_nodes, axis=0)
        return -0.5 * np.linalg.slogdet(corner)[1].sum(axis=1), 0.5 * gradients.transpose(2, 0, 1)

    def _matrices(self, weights: Array) -> Array:
        """I + Z' D Z, (batch, targets, rank, rank)."""
        targets, nodes, states = self._shape
        D = weights.transpose(1, 0, 2)[self._interval_of] @ self._precisions
        D = D.reshape(nodes, len(weights), targets, states, states).transpose(1, 2, 0, 3, 4)
        weighted = D @ self._factor.reshape(targets, nodes, states, -1)
        matrices = transpose(self._factor) @ weighted.reshape(len(weights), *self._factor.shape)
        matrices += np.eye(matrices.shape[-1])
        return matrices


def _leading_factor(covariance: Array, gain: Array, cutoff: float, relative: bool) -> Array:
    """The columns of a square root that matter to sensors of this `gain`; as many for every target."""
    values, vectors = np.linalg.eigh(covariance * gain[:, :, None] * gain[:, None, :])
    threshold = cutoff * min(values.max(), 1.0) if relative else cutoff
    rank = max(int((values > max(threshold, 1e-14 * values.max())).sum(axis=1).max()), 1)
    return vectors[..., -rank:] * np.sqrt(np.maximum(values[:, None, -rank:], 0.0)) / gain[:, :, None]
