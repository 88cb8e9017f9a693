"""Forecasts of where targets will be, and whether one is worth reporting."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array


class Forecast(NamedTuple):
    """Where the targets that a tracker believes in will be at one time, in the world frame."""

    time: float
    ids: tuple[str, ...]
    positions: Array  # (n, 2), in metres.
    covariances: Array  # (n, 2, 2): the expected square of the error, in m².
    existence: Array  # (n,): the probability that there is such a target.


def best_guesses(places: Array, weights: Array, cutoff: float) -> tuple[Array, Array]:
    """For each cloud, the point with the least expected error, and whether to report it.

    GOSPA charges a report its distance from the target, up to `cutoff`, and silence half the cutoff. So a report
    pays if Σ weight × max(cutoff − distance, 0) is above half the cutoff.

    Args:
        places: (n, particles, 2).
        weights: (n, particles). A row sums to the probability that its target exists.
    """
    candidates = places[:, :: max(places.shape[1] // 12, 1)]
    savings = np.maximum(cutoff - _lengths(candidates[:, :, None] - places[:, None]), 0.0) @ weights[..., None]
    guesses = candidates[np.arange(len(places)), savings[..., 0].argmax(axis=1)]
    for _ in range(3):  # Weiszfeld's steps toward the median of the particles within the cutoff.
        distances = _lengths(places - guesses[:, None])
        pulls = weights * (distances < cutoff) / (distances + 0.05 * cutoff) + 1e-300
        guesses = (pulls[:, None] @ places)[:, 0] / pulls.sum(axis=1, keepdims=True)
    savings = (np.maximum(cutoff - _lengths(places - guesses[:, None]), 0.0) * weights).sum(axis=1)
    return guesses, savings > 0.5 * cutoff


def _lengths(vectors: Array) -> Array:
    return np.sqrt(vectors[..., 0] ** 2 + vectors[..., 1] ** 2)
