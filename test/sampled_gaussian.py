"""An oracle that shares no formula with the product.

V is sampled and Z averaged on a grid, both are written as linear maps of independent unit noises,
and their mutual information is read off directly. The grid's step is then extrapolated to zero.
"""

from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import orth


def sampled_information(model, prior, windows, legs, cuts=(), coarsest=8, levels=4):
    """`cuts` are the times at which a coefficient jumps."""
    table = [_on_grid(model, prior, windows, legs, cuts, coarsest * 2**level) for level in range(levels)]
    for order in range(1, levels):
        table = [(2**order * fine - coarse) / (2**order - 1) for coarse, fine in pairwise(table)]
    return table[0]


def _on_grid(model, prior, windows, legs, cuts, cells):
    edges = sorted({0.0, *cuts, *(leg.until for leg in legs), *(t for w in windows for t in (w.start, w.end))})
    times = np.unique(np.concatenate([np.linspace(*ends, cells + 1) for ends in pairwise(edges)]))
    size, most = len(prior), max(len(leg.noise) for leg in legs)
    width = size + (len(times) - 1) * (size + most)
    state, used, V, Z = np.pad(_root(prior), ((0, 0), (0, width - size))), size, [], []
    for start, end in pairwise([*times, None]):
        for window in windows:
            sides = [start] if window.start == window.end else [start - 1e-13, start + 1e-13]
            V += [window.matrix_at(side) @ state for side in sides if window.start <= side <= window.end]
        if end is not None:
            transition, noise = _cell(model, next((leg for leg in legs if end <= leg.until), None), start, end)
            after = transition @ state
            after[:, used : used + len(noise)] = _root(noise)
            state, used = after[:size], used + len(noise)
            Z.append(after[size:])
    V, Z = np.concatenate(V), np.concatenate(Z)
    known = orth(V.T, rcond=1e-11)
    unexplained = Z - Z @ known @ known.T
    return 0.5 * (np.linalg.slogdet(Z @ Z.T)[1] - np.linalg.slogdet(unexplained @ unexplained.T)[1])


def _cell(model, leg, start, end):
    """The transition and the noise of the state joined by the integral of Z."""
    size = model.size
    total = size + (len(leg.noise) if leg else 0)

    def derivative(time, flat):
        time = min(max(time, start + 1e-13), end - 1e-13)
        A, W = np.zeros((2, total, total))
        B = _at(model.B, time)
        A[:size, :size], W[:size, :size] = _at(model.A, time), B @ model.process_noise @ B.T
        if leg:
            A[size:, :size], W[size:, size:] = _at(leg.C, time), leg.noise
        transition, noise = flat.reshape(2, total, total)
        return np.ravel([A @ transition, A @ noise + noise @ A.T + W])

    first = np.ravel([np.eye(total), np.zeros((total, total))])
    last = solve_ivp(derivative, (start, end), first, "DOP853", rtol=1e-11, atol=1e-15, first_step=end - start).y[:, -1]
    transition, noise = last.reshape(2, total, total)
    return transition[:, :size], noise


def _at(value, time):
    return value(time) if callable(value) else value


def _root(covariance):
    scale = np.sqrt(np.abs(np.diag(covariance))) + 1e-100
    values, vectors = np.linalg.eigh(covariance / scale / scale[:, None])
    return scale[:, None] * vectors * np.sqrt(np.where(values > 1e-12, values, 0.0))
