"""Gauss nodes in time, on which continuous sensing becomes a finite set of readings."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache

import numpy as np

from miwf_ros.arrays import Array


def gauss_nodes(edges: Array, order: int) -> tuple[Array, Array]:
    """The times and weights of `order` nodes between each pair of neighbouring edges."""
    nodes, weights = _unit_rule(order)
    widths = np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * nodes).ravel(), (widths * weights).ravel()


def with_cuts(edges: Array, cuts: Iterable[float]) -> Array:
    """Add the cuts that fall well inside. A Gauss rule is accurate only between a window's ends."""
    sliver = 1e-6 * (edges[-1] - edges[0])
    inside = [cut for cut in cuts if edges[0] < cut < edges[-1] and np.abs(edges - cut).min() > sliver]
    return np.union1d(edges, inside) if inside else edges


@cache
def _unit_rule(order: int) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return 0.5 * (nodes + 1.0), 0.5 * weights
