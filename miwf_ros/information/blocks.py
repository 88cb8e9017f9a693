"""Finds the independent parts of a problem, and stacks those that share a model."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from miwf_ros.arrays import Array, whitener
from miwf_ros.models.dynamics import LinearModel, value_at
from miwf_ros.models.leg import Leg
from miwf_ros.models.verification import Verification

# Below this, looking for blocks costs more than it saves.
_WORTH_SPLITTING = 9


class Batch(NamedTuple):
    """Independent targets with one model and one verification."""

    model: LinearModel
    priors: Array  # (targets, n, n)
    windows: Sequence[Verification]
    legs: Sequence[Leg]


def independent_batches(
    model: LinearModel, prior: Array, windows: Sequence[Verification], legs: Sequence[Leg]
) -> list[Batch]:
    """Batches whose information adds up to the whole problem's. Unverified blocks are left out."""
    coefficients = [model.A, model.B, *(window.matrix for window in windows), *(leg.C for leg in legs)]
    if prior.ndim == 3 or model.size < _WORTH_SPLITTING or any(map(callable, coefficients)):
        return [Batch(model, prior.reshape(-1, model.size, model.size), windows, legs)]
    A, B = value_at(model.A, 0.0), value_at(model.B, 0.0)
    M_at_ends = [np.array([window.matrix_at(window.start), window.matrix_at(window.end)]) for window in windows]
    sensed = [_whitened(leg) for leg in legs]
    verified = [np.abs(ends).max(axis=0) for ends in M_at_ends]
    states, noises, *rows = _blocks(A, prior, B, model.process_noise, [*verified, *sensed])
    window_rows, leg_rows = rows[: len(windows)], rows[len(windows) :]

    # Blocks are alike if their A, B, Σ_W and every M are the same to the bit.
    alike: dict[tuple[bytes, ...], list[int]] = defaultdict(list)
    matrices = {}
    for block, own in states.items():
        if any(block in picked for picked in window_rows):
            inputs = noises[block]
            dynamics = [A[np.ix_(own, own)], B[np.ix_(own, inputs)], model.process_noise[np.ix_(inputs, inputs)]]
            own_M = [ends[:, picked[block]][..., own] for ends, picked in zip(M_at_ends, window_rows, strict=True)]
            matrices[block] = dynamics + own_M
            alike[tuple(matrix.tobytes() for matrix in matrices[block])].append(block)

    batches = []
    for blocks in alike.values():
        own_A, own_B, noise, *own_M = matrices[blocks[0]]
        own_model = LinearModel(own_A, own_B, noise) if noise.size else LinearModel(own_A, None, 0.0)
        own_windows = [
            Verification(first, (window.start, window.end), last)
            for window, (first, last) in zip(windows, own_M, strict=True)
            if first.size
        ]
        own_legs = [
            Leg(leg.until, _padded_stack([C[np.ix_(picked[block], states[block])] for block in blocks]), 1.0)
            for leg, C, picked in zip(legs, sensed, leg_rows, strict=True)
        ]
        priors = np.array([prior[np.ix_(states[block], states[block])] for block in blocks])
        batches.append(Batch(own_model, priors, own_windows, own_legs))
    return batches


def _whitened(leg: Leg) -> Array:
    C = value_at(leg.C, 0.0)
    variances = leg.noise.diagonal()
    if np.count_nonzero(leg.noise) == len(variances):
        return C / np.sqrt(variances)[:, None]
    return whitener(leg.noise) @ C


def _blocks(A: Array, prior: Array, B: Array, noise: Array, readers: list[Array]) -> list[dict[int, list[int]]]:
    """For the states, the noises and each reader's rows: the indices that belong to each block."""
    # A graph whose nodes are the states, then the noises, then the rows. Each entry that is not 0 joins two.
    offsets = np.cumsum([0, len(A), len(noise), *map(len, readers)])
    first_state, first_noise, *first_rows = offsets[:-1]
    edge_lists = [
        _edges(A, first_state, first_state),
        _edges(prior, first_state, first_state),
        _edges(B, first_state, first_noise),
        _edges(noise, first_noise, first_noise),
        *(_edges(reader, first_row, first_state) for reader, first_row in zip(readers, first_rows, strict=True)),
    ]
    edges = np.concatenate(edge_lists, axis=1)
    graph = coo_matrix((np.ones(edges.shape[1]), tuple(edges)), shape=(offsets[-1], offsets[-1]))
    members = []
    for labels in np.split(connected_components(graph, directed=False)[1], offsets[1:-1]):
        members.append(defaultdict[int, list[int]](list))
        for index, label in enumerate(labels.tolist()):
            members[-1][label].append(index)
    return list(members)


def _edges(matrix: Array, first_row: int, first_column: int) -> Array:
    """The two nodes of each entry that is not 0, (2, entries)."""
    rows, columns = np.divmod(np.flatnonzero(matrix != 0), matrix.shape[1])  # Far quicker than np.nonzero.
    return np.array([first_row + rows, first_column + columns])


def _padded_stack(matrices: list[Array]) -> Array:
    stack = np.zeros((len(matrices), max(1, *map(len, matrices)), matrices[0].shape[1]))
    for padded, matrix in zip(stack, matrices, strict=True):
        padded[: len(matrix)] = matrix
    return stack
