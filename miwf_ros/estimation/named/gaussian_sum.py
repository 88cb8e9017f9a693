"""A weighted sum of Gaussians: the shape of a ring, a ray or a pair of mirror images."""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array, correlation, diagonal, identity, symmetric, transpose

# A Gaussian splits in three, each this much narrower, with its mean and covariance kept.
_SPLIT_WIDTH = 0.6
_SPLIT_WEIGHTS = np.array([0.225, 0.55, 0.225])
_SPLIT_STEPS = np.array([-1.0, 0.0, 1.0]) * math.sqrt((1.0 - _SPLIT_WIDTH**2) / (2.0 * _SPLIT_WEIGHTS[0]))
# Two components merge within this squared distance, unless their volumes differ by more than this logarithm.
_MERGE_DISTANCE = 2.0
_MERGE_VOLUME = 1.5
# Tiles cover the plane about a sensor, in rings from the nearest to the farthest.
_TILES_PER_RING = 16
_NEAREST_TILE = 0.02
_FARTHEST_TILE = 1e6
# With no prior, a distance is taken as log-normal: about this far, give or take this factor.
_USUAL_DISTANCE = 30.0
_DISTANCE_FACTOR = 20.0
_FAINT = 1e-3  # Components this much lighter than the heaviest are left out of the estimate.
# The target may be at a place that is within this many deviations of components of this much weight.
_PLAUSIBLE_DISTANCE = 2.0
_PLAUSIBLE_WEIGHT = 0.2


class GaussianSum(NamedTuple):
    """Each component is one hypothesis of one target's state."""

    weights: Array  # (g,)
    means: Array  # (g, n)
    covariances: Array  # (g, n, n)

    @classmethod
    def single(cls, mean: Array, covariance: Array) -> GaussianSum:
        return cls(np.ones(1), mean[None].copy(), covariance[None].copy())

    @classmethod
    def anywhere(cls, place: Array, position: list[int], motion_covariance: Array) -> GaussianSum:
        """A target at any distance from `place`, whose other states have zero mean and this covariance (n, n)."""
        offsets, tile_covariances = _tiles()
        log_distances = np.log(np.linalg.norm(offsets, axis=1) / _USUAL_DISTANCE)
        weights = np.exp(-0.5 * (log_distances / math.log(_DISTANCE_FACTOR)) ** 2)
        selection = identity(len(motion_covariance))[position]
        covariances = motion_covariance + selection.T @ tile_covariances @ selection
        return cls(weights / weights.sum(), (place + offsets) @ selection, covariances)

    @property
    def size(self) -> int:
        """The number of components."""
        return len(self.weights)

    def picked(self, which: Array) -> GaussianSum:
        return GaussianSum(self.weights[which], self.means[which], self.covariances[which])

    def joined(self, other: GaussianSum) -> GaussianSum:
        return GaussianSum(*(np.concatenate(parts) for parts in zip(self, other, strict=True)))

    def pruned(self, share: float, most: int) -> GaussianSum:
        """The `most` heaviest of those that weigh this `share` of the heaviest, heaviest first, summing to 1."""
        order = np.argsort(-self.weights, kind="stable")[:most]
        kept = self.picked(order[self.weights[order] >= share * self.weights[order[0]]])
        return kept._replace(weights=kept.weights / kept.weights.sum())

    def tiled(self, place: Array, position: list[int]) -> GaussianSum:
        """A lone Gaussian, cut into tiles that each look small from `place`.

        The tiles' kernels sum to about 1 everywhere, so each piece is the Gaussian times one kernel.
        """
        offsets, tile_covariances = _tiles()
        mean, covariance = self.means[0], self.covariances[0]
        selection = identity(len(mean))[position]
        gaps = (place + offsets - mean[position])[..., None]
        gap_covariances = selection @ covariance @ selection.T + tile_covariances
        precisions = np.linalg.inv(gap_covariances)
        squared_distances = (transpose(gaps) @ precisions @ gaps)[:, 0, 0]
        areas = (offsets * offsets).sum(axis=1)
        log_weights = np.log(areas) - 0.5 * (squared_distances + np.linalg.slogdet(gap_covariances)[1])
        gains = covariance @ selection.T @ precisions
        kept = identity(len(mean)) - gains @ selection
        covariances = kept @ covariance @ transpose(kept) + gains @ tile_covariances @ transpose(gains)
        weights = np.exp(log_weights - log_weights.max())
        return GaussianSum(weights / weights.sum(), mean + (gains @ gaps)[..., 0], symmetric(covariances))

    def split(self, steps: Array) -> GaussianSum:
        """Each component as three, along its step (g, n) of one standard deviation."""
        weights = np.outer(self.weights, _SPLIT_WEIGHTS).ravel()
        means = self.means[:, None] + _SPLIT_STEPS[:, None] * steps[:, None]
        covariances = self.covariances - (1.0 - _SPLIT_WIDTH**2) * _outer(steps)
        return GaussianSum(weights, means.reshape(len(weights), -1), np.repeat(covariances, 3, axis=0))

    def merged(self) -> GaussianSum:
        """Each component, in order, takes in those that are much like it. Put the heaviest first."""
        if self.size == 1:
            return self
        leaders = np.full(self.size, -1)
        for index, alike in enumerate(self._alike()):
            if leaders[index] < 0:
                leaders[alike & (leaders < 0)] = index
                leaders[index] = index
        groups = np.unique(leaders, return_inverse=True)[1]
        if groups.max() + 1 == self.size:
            return self
        members = (groups == np.arange(groups.max() + 1)[:, None]) * self.weights
        weights = members.sum(axis=1)
        shares = members / weights[:, None]
        means = shares @ self.means
        covariances = np.tensordot(shares, self.covariances + _outer(self.means - means[groups]), axes=1)
        return GaussianSum(weights, means, covariances)

    def estimate(self, position: list[int]) -> tuple[Array, Array]:
        """One state (n,), and the mean square error (n, n) of taking it for the truth.

        It is the mean if the target may be there. The mean of a ring is at its centre, and that of two mirror
        images between them: the heaviest component's then stands in.
        """
        if self.size == 1:
            return self.means[0], self.covariances[0]
        weights, means, covariances = self.pruned(_FAINT, self.size)
        state = weights @ means
        gaps = (means - state)[:, position, None]
        precisions = _precisions(covariances[:, position][:, :, position])[0]
        plausible = (transpose(gaps) @ precisions @ gaps)[:, 0, 0] < _PLAUSIBLE_DISTANCE**2
        if weights[plausible].sum() < _PLAUSIBLE_WEIGHT:
            state = means[0]
        return state, np.tensordot(weights, covariances + _outer(means - state), axes=1)

    def _alike(self) -> Array:
        """(g, g): whether each of two components lies well within the other, and is about as large."""
        precisions, log_volumes = _precisions(self.covariances)
        # Being near in each state is necessary, and cheaply rules out most pairs.
        near = np.abs(log_volumes - log_volumes[:, None]) < _MERGE_VOLUME
        reaches = np.sqrt(_MERGE_DISTANCE * np.abs(diagonal(self.covariances)))
        reaches[reaches == 0.0] = np.inf  # A state that is known exactly differs only by rounding.
        for values, reach in zip(self.means.T, reaches.T, strict=True):
            near &= np.abs(values - values[:, None]) <= reach[:, None]
        first, second = np.nonzero(near)
        gaps = self.means[second] - self.means[first]
        near[first, second] = np.einsum("pi,pij,pj->p", gaps, precisions[first], gaps) < _MERGE_DISTANCE
        return near & near.T


def _outer(vectors: Array) -> Array:
    return vectors[:, :, None] * vectors[:, None, :]


def _precisions(covariances: Array) -> tuple[Array, Array]:
    """Their inverses and the logarithms of their volumes, whatever the units, and even if singular."""
    scaled, deviations = correlation(covariances)
    deviations = deviations + (deviations == 0.0)
    scaled = scaled + 1e-9 * identity(scaled.shape[-1])
    log_volumes = 0.5 * np.linalg.slogdet(scaled)[1] + np.log(deviations).sum(axis=1)
    return np.linalg.inv(scaled) / _outer(deviations), log_volumes


@cache
def _tiles() -> tuple[Array, Array]:
    """Offsets (tiles, 2) and covariances (tiles, 2, 2) of round kernels, each as wide as a fixed angle."""
    spacing = math.tau / _TILES_PER_RING
    distances = np.exp(np.arange(math.log(_NEAREST_TILE), math.log(_FARTHEST_TILE), spacing))
    angles = spacing * np.arange(_TILES_PER_RING)
    directions = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    offsets = (distances[:, None, None] * directions).reshape(-1, 2)
    widths = 0.5 * spacing * np.linalg.norm(offsets, axis=1)
    return offsets, widths[:, None, None] ** 2 * np.eye(2)
