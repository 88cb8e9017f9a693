"""The information of a schedule, extended to weights between 0 and 1, with its gradient.

On Gauss nodes in time, let K_V = U U' be the covariance of what the sensors read given V, and
K − K_V = Y Y' the part that V explains. With Z = [U Y] and D(w) the weighted sum of C' Σ_N⁻¹ C, the
information is half the log-determinant of the Schur complement of U's block in I + Z' D Z. Y has
few columns and U's spectrum falls fast, so this is one small solve per target.

Where sensors can miss, a target has several cases of being seen, each with its own D. Their average
is concave too, so every bound that rests on concavity holds for it. So is the sum over targets, each
times its importance, which is never negative and does not depend on the schedule.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise

import numpy as np

from miwf_ros.arrays import Array, diagonal, gram, transpose
from miwf_ros.errors import InputError
from miwf_ros.information.quadrature import gauss_nodes, with_cuts
from miwf_ros.information.smoother import WindowSmoother
from miwf_ros.limits import MAX_SCHEDULE_ENTRIES
from miwf_ros.models.network import Network
from miwf_ros.models.sensors import UnitSensor
from miwf_ros.scheduling.weighted_targets import WeightedTargets, network_sightings

_MOST_ENTRIES = 2_000_000  # Of one temporary array.


class ScheduleObjective:
    """Maps weights (batch, intervals, sensors) to nats, (batch,). It is concave in them.

    Args:
        weighted: the targets when the schedule starts. There is at least one.
        horizon: the schedule's length, in seconds.
        order: Gauss nodes per interval.
        cutoff: directions of K_V with less signal-to-noise than this are dropped.

    Attributes:
        case_weights: the factor on each case's information, (cases,).
        nodes: which Gauss nodes lie in each interval.
        precisions: for each interval, C' Σ_N⁻¹ C over each node's share of time, (sensors, cases, nodes, k, k).
            A sensor reads k states.
        batch: how many schedules fit in memory at once.
        cost: multiplications for one schedule, roughly.
    """

    def __init__(
        self,
        smoother: WindowSmoother,
        weighted: WeightedTargets,
        network: Network,
        horizon: float,
        intervals: int,
        order: int,
        cutoff: float,
    ) -> None:
        windowed, importance, sightings = weighted
        belief = windowed.belief
        edges = np.linspace(0.0, horizon, intervals + 1)
        times, durations = gauss_nodes(with_cuts(edges, smoother.window_ends(belief.time)), order)
        _check_size(network, intervals, len(times), len(belief.ids), len(belief.ids))
        self.sightings = sightings or network_sightings(network, smoother, belief, edges)
        case_targets, chances, shares = self.sightings
        _check_size(network, intervals, len(times), len(belief.ids), len(case_targets))
        self.case_weights = chances * importance[case_targets]
        interval_of_node = np.searchsorted(edges, times) - 1
        first_nodes = np.searchsorted(interval_of_node, np.arange(intervals + 1)).tolist()
        self.nodes = [slice(first, end) for first, end in pairwise(first_nodes)]

        means, (K, K_given_V) = smoother.at_nodes(windowed, times, network.states)
        C = _jacobians(network, smoother.model.size, means)
        seconds_seen = shares[:, interval_of_node].transpose(2, 0, 1) * durations
        precisions = np.einsum("...ra,...rb->...ab", C, C)[:, case_targets] * seconds_seen[..., None, None]
        self.precisions = [np.ascontiguousarray(precisions[:, :, nodes]) for nodes in self.nodes]

        gain = _greatest_gain(precisions, case_targets, network.active)
        U = _leading_factor(K_given_V, gain, cutoff, relative=False)
        Y = _leading_factor(K - K_given_V, gain, 1e-4 * cutoff, relative=True)
        self._Z = np.concatenate([U, Y], axis=-1)[case_targets]
        self._Z_by_node = self._Z.reshape(len(case_targets), len(times), len(network.states), -1)
        self._columns_of_Y = Y.shape[-1]
        self.batch = max(_MOST_ENTRIES // self._Z.size, 1)
        self.cost = self._Z.size * self._Z.shape[-1]

    def values(self, weights: Array) -> Array:
        """Nats for each of the schedules."""
        parts = (weights[first : first + self.batch] for first in range(0, len(weights), self.batch))
        factors = (np.linalg.cholesky(self._matrices(self._weighted_precisions(part))) for part in parts)
        # The last pivots of a Cholesky factor are those of the Schur complement.
        pivots = [diagonal(factor)[..., -self._columns_of_Y :] for factor in factors]
        return np.log(np.concatenate(pivots)).sum(axis=2) @ self.case_weights

    def values_and_gradients(self, weights: Array) -> tuple[Array, Array]:
        """Nats for each of the schedules, and their gradients, shaped as `weights`."""
        values, by_precision = self.by_case(self._weighted_precisions(weights))
        gradients = np.empty(weights.shape)
        for interval, (nodes, precisions) in enumerate(zip(self.nodes, self.precisions, strict=True)):
            gradients[:, interval] = _rows(by_precision[:, :, nodes]) @ _rows(precisions).T
        return values.sum(axis=1), gradients

    def by_case(self, D: Array) -> tuple[Array, Array]:
        """Each case's weighted nats, (batch, cases), and their derivatives by D, (batch, cases, nodes, k, k)."""
        rank = self._columns_of_Y
        matrices = self._matrices(D)
        last_columns = np.linalg.solve(matrices, np.eye(matrices.shape[-1])[None, None, :, -rank:])
        inverse_schur = last_columns[..., -rank:, :]
        values = -0.5 * np.linalg.slogdet(inverse_schur)[1] * self.case_weights

        # The derivative by D is ½ F S F', with S the Schur complement and F = Z × those last columns.
        F = self._Z @ last_columns
        F_S = F @ (np.linalg.inv(inverse_schur) * (0.5 * self.case_weights[:, None, None]))
        by_node = (*D.shape[:-1], rank)
        return values, F_S.reshape(by_node) @ transpose(F.reshape(by_node))  # Only D's diagonal blocks vary.

    def covariances(self, weights: Array, interval: int) -> tuple[Array, Array]:
        """Of what is read in one interval, given one schedule's readings: without V, and with it.

        Each is (cases, the interval's nodes × k, the same).
        """
        matrices = self._matrices(self._weighted_precisions(weights[None]))[0]
        Z = self._Z_by_node[:, self.nodes[interval]].reshape(len(matrices), -1, matrices.shape[-1])
        whitened = transpose(np.linalg.solve(np.linalg.cholesky(matrices), transpose(Z)))
        return gram(whitened), gram(whitened[..., : -self._columns_of_Y])

    def _weighted_precisions(self, weights: Array) -> Array:
        """D's diagonal blocks, (batch, cases, nodes, k, k)."""
        blocks = [
            (weights[:, interval] @ _rows(precisions)).reshape(len(weights), *precisions.shape[1:])
            for interval, precisions in enumerate(self.precisions)
        ]
        return np.concatenate(blocks, axis=2)

    def _matrices(self, D: Array) -> Array:
        """I + Z' D Z, (batch, cases, columns, columns)."""
        D_Z = D @ self._Z_by_node
        matrices = transpose(self._Z) @ D_Z.reshape(len(D), *self._Z.shape)
        matrices += np.eye(matrices.shape[-1])
        return matrices


def _rows(array: Array) -> Array:
    return array.reshape(len(array), -1)


def _check_size(network: Network, intervals: int, nodes: int, targets: int, cases: int) -> None:
    sensors, states = len(network.sites), len(network.states)
    entries = cases * nodes * states * max(nodes * states, sensors * states)
    if entries > MAX_SCHEDULE_ENTRIES:
        raise InputError(
            f"intervals: {intervals} intervals, {sensors} sensors and {targets} targets need {entries:.1e} "
            f"matrix entries, more than the limit of {MAX_SCHEDULE_ENTRIES:.0e}"
        )


def _jacobians(network: Network, size: int, means: Array) -> Array:
    """Whitened C for each site, (sites, targets, nodes, readings, k), along `means` (targets, nodes, k)."""
    sites_by_sensor = defaultdict(list)
    for number, site in enumerate(network.sites):
        sites_by_sensor[id(site.sensor)].append(number)
    sensors = [UnitSensor(network.sites[sites[0]].sensor, size) for sites in sites_by_sensor.values()]
    places = network.positions[:, None, None]
    targets, nodes, states = means.shape
    C = np.zeros((len(places), targets, nodes, max(sensor.readings for sensor in sensors), states))
    for sensor, sites in zip(sensors, sites_by_sensor.values(), strict=True):
        C[sites, :, :, : sensor.readings] = sensor.jacobian(places[sites], means)
    return C


def _greatest_gain(precisions: Array, case_targets: Array, active: int) -> Array:
    """The root of the most precision that `active` sensors can put on each entry of K, (targets, nodes × k)."""
    strengths = diagonal(precisions).sum(axis=-1)
    strongest_by_case = np.sort(strengths, axis=0)[-active:].sum(axis=0)
    first_cases = np.flatnonzero(np.diff(case_targets, prepend=-1))
    strongest = np.maximum.reduceat(strongest_by_case, first_cases, axis=0)
    above_zero = strongest + 1e-12 * strongest.max() + 1e-200
    return np.sqrt(np.repeat(above_zero, precisions.shape[-1], axis=1))


def _leading_factor(covariance: Array, gain: Array, cutoff: float, relative: bool) -> Array:
    """The columns of a square root that matter to sensors of this `gain`; as many for every target."""
    values, vectors = np.linalg.eigh(covariance * gain[:, :, None] * gain[:, None, :])
    threshold = cutoff * min(values.max(), 1.0) if relative else cutoff
    ranks = (values > max(threshold, 1e-14 * values.max())).sum(axis=1)
    rank = max(int(ranks.max()), 1)
    return vectors[..., -rank:] * np.sqrt(np.maximum(values[:, None, -rank:], 0.0)) / gain[:, :, None]
