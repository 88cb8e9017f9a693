"""How much of a Gaussian track a sensor can see, and what an empty look leaves of it.

A track's position is stood for by fixed points of a standard normal, stretched over its covariance. Each point has a
weight, which falls when the point is looked at in vain. So a track at the edge of the view moves out of it, and
looking at the same place again costs the track little more.
"""

from __future__ import annotations

import numpy as np

from miwf_ros.arrays import Array, transpose

POINTS = 24
_OWN_SPREAD = 0.1  # The share of the variance that one point stands for.


def _standard_points() -> Array:
    """A sunflower spiral and its mirror image, with mean 0 and covariance I exactly."""
    count = POINTS // 2
    radii = np.sqrt(-2.0 * np.log((np.arange(count) + 0.5) / count))
    angles = np.arange(count) * np.pi * (3.0 - np.sqrt(5.0)) / 2.0
    half = radii[:, None] * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    points = np.concatenate([half, -half])
    return points @ np.linalg.inv(np.linalg.cholesky(points.T @ points / POINTS)).T


_STANDARD = _standard_points()


def spread_points(places: Array, covariances: Array) -> Array:
    """The points (n, POINTS, 2) of tracks at `places` (n, 2) with `covariances` (n, 2, 2)."""
    return places[:, None] + _STANDARD @ transpose(_root(covariances))


def reweighted(means: Array, covariances: Array, point_weights: Array, position: list[int]) -> tuple[Array, Array]:
    """Whole states (n, k) and their covariances, given the weights of their points. Equal weights change nothing."""
    if point_weights.max(initial=0.0) < 1.05 / POINTS:  # As for every track that is well in view.
        return means, covariances
    centres = point_weights @ _STANDARD
    offsets = _STANDARD - centres[:, None]
    spreads = transpose(offsets * point_weights[..., None]) @ offsets
    with_position = covariances[:, position]
    slopes = np.linalg.solve(_root(with_position[:, :, position]), with_position)
    change = (1.0 - _OWN_SPREAD) * (spreads - np.eye(2))
    return means + (centres[:, None] @ slopes)[:, 0], covariances + transpose(slopes) @ change @ slopes


def _root(covariances: Array) -> Array:
    """Cholesky's factor of 2 × 2 matrices, which may be singular."""
    root = np.zeros(covariances.shape)
    root[:, 0, 0] = np.sqrt(np.abs(covariances[:, 0, 0]) + 1e-18)
    root[:, 1, 0] = covariances[:, 1, 0] / root[:, 0, 0]
    root[:, 1, 1] = np.sqrt(np.abs(covariances[:, 1, 1] - root[:, 1, 0] ** 2) + 1e-18)
    return root
