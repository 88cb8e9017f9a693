"""The paper's own route, with its errata mended: a reference for tests and benchmarks.

It needs what the paper assumes: constant A and B, one order K for all rows, a nonsingular prior,
and sensing that ends before the window opens. It inverts covariances, as the paper does.
"""

import numpy as np
from numpy.linalg import inv, slogdet
from scipy.integrate import solve_ivp
from scipy.linalg import expm


def integrate(derivative, matrices, start, end, method, tolerance):
    """Integrate a list of n × n matrices."""
    shape = np.shape(matrices)
    if start == end:
        return np.array(matrices)

    def flat(time, values):
        return np.ravel(derivative(time, *values.reshape(shape)))

    solution = solve_ivp(flat, (start, end), np.ravel(matrices), method, rtol=tolerance, atol=1e-2 * tolerance)
    return solution.y[:, -1].reshape(shape)


def smoother_form(model, prior, verification, legs, method="DOP853", tolerance=1e-11):
    """Proposition 1. Returns the information, and a dictionary of the paper's matrices at τ."""
    A, W, solver = model.A, model.B @ model.process_noise @ model.B.T, (method, tolerance)
    prior_given_v = conditioned_prior(model, prior, verification, solver)
    matrices, start = [inv(prior), inv(prior_given_v), prior], 0.0
    for leg in legs:
        sensing = leg.C.T @ inv(leg.noise) @ leg.C

        def derivative(time, S_X, S_XV, Q_X, sensing=sensing):
            drift = A + W @ S_X
            return (
                -S_X @ A - A.T @ S_X - S_X @ W @ S_X,
                S_XV @ W @ S_XV - S_XV @ drift - drift.T @ S_XV,
                A @ Q_X + Q_X @ A.T + W - Q_X @ sensing @ Q_X,
            )

        matrices, start = integrate(derivative, matrices, start, leg.until, *solver), leg.until
    S_X, S_XV, Q_X = matrices
    Delta = S_XV - S_X
    coupling = np.eye(len(A)) + Q_X @ Delta
    information = 0.5 * (slogdet(S_XV)[1] - slogdet(S_X)[1] - slogdet(coupling)[1])
    named = {"P_0_given_V": prior_given_v, "S_X": S_X, "S_X_given_V": S_XV, "Q_X": Q_X, "Delta": Delta}
    return information, named | {"Pi": Q_X @ Delta @ inv(coupling) @ Q_X}


def conditioned_prior(model, prior, verification, solver):
    """P_0|V, by the paper's three steps."""
    A, W, opens = model.A, model.B @ model.process_noise @ model.B.T, verification.start
    (P_X,) = integrate(lambda time, P: [A @ P + P @ A.T + W], [prior], 0.0, opens, *solver)
    if verification.end == opens:
        M = verification.matrix
        cross = M @ expm(A * opens) @ prior
        return prior - cross.T @ inv(M @ P_X @ M.T) @ cross

    def backward(time, P, P_XV):
        drift = A + W @ inv(P)
        return A @ P + P @ A.T + W, drift @ P_XV + P_XV @ drift.T - W

    return integrate(backward, [P_X, smoothed_at_opening(A, W, P_X, verification, solver)], opens, 0.0, *solver)[1]


def smoothed_at_opening(A, W, P_X, verification, solver):
    """Proposition 2."""
    opens, closes = verification.start, verification.end
    # Each H_k is linear in time, as M is: a value at the opening and a slope.
    H = [(verification.matrix, (verification.matrix_at(closes) - verification.matrix) / (closes - opens))]
    while len(H) == 1 or not any((part @ W).any() for part in H[-2]):
        value, slope = H[-1]
        H.append((slope + value @ A, slope @ A))

    def varying(time):
        last, H_K = (value + (time - opens) * slope for value, slope in H[-2:])
        weight = inv(last @ W @ last.T)
        gain = W @ last.T @ weight
        return A - gain @ H_K, W - gain @ last @ W, H_K.T @ weight @ H_K

    constant = None if H[0][1].any() else varying(opens)

    def riccati(P, A_bar, W_bar, seen):
        return A_bar @ P + P @ A_bar.T + W_bar - P @ seen @ P

    def both(time, P, Lambda):
        A_bar, W_bar, seen = constant or varying(time)
        closed = A_bar - P @ seen
        return riccati(P, A_bar, W_bar, seen), -closed.T @ Lambda - Lambda @ closed - seen

    exact = np.concatenate([value for value, _ in H[:-1]])
    P_bar = P_X - P_X @ exact.T @ inv(exact @ P_X @ exact.T) @ exact @ P_X
    (at_close,) = integrate(lambda time, P: [riccati(P, *(constant or varying(time)))], [P_bar], opens, closes, *solver)
    Lambda = integrate(both, [at_close, np.zeros_like(A)], closes, opens, *solver)[1]
    return P_bar - P_bar @ Lambda @ P_bar


def filter_form(model, prior, verification, legs, method="DOP853", tolerance=1e-11):
    """The pointwise forecast as the entropy of V_T before and after measuring."""
    A, W, M = model.A, model.B @ model.process_noise @ model.B.T, verification.matrix
    stretches = [(leg.until, leg.C.T @ inv(leg.noise) @ leg.C) for leg in legs] + [(verification.start, 0.0 * A)]
    matrices, start = [prior, prior], 0.0
    for end, sensing in stretches:

        def derivative(time, P, Q, sensing=sensing):
            return A @ P + P @ A.T + W, A @ Q + Q @ A.T + W - Q @ sensing @ Q

        matrices, start = integrate(derivative, matrices, start, end, method, tolerance), end
    before, after = (slogdet(M @ covariance @ M.T)[1] for covariance in matrices)
    return 0.5 * (before - after)
