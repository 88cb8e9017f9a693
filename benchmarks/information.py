"""`evaluate` beside the paper's route, and its growth with states and targets."""

import json

import numpy as np
from measure import CASES, fastest, milliseconds, report
from paper_route import smoother_form
from scipy.linalg import block_diag

from miwf_ros.information import evaluate
from miwf_ros.models import Leg, LinearModel, Verification, singer
from miwf_ros.problem import load_problem

NAMES = (
    *("singer_position", "singer_velocity", "singer_acceleration", "singer_summed_velocity"),
    *("dense_fixed", "dense_moving", "moving_second_order"),
)
ACCURACY = 1e-9  # Nats: as far as the known answers go. Both sides must reach it.


def at_equal_accuracy(arguments, known, method):
    """The time of the paper's route at the loosest tolerance that is accurate enough."""
    for tolerance in 10.0 ** -np.arange(6, 14):
        if abs(smoother_form(*arguments, method, tolerance)[0] - known) <= ACCURACY:
            return fastest(smoother_form, *arguments, method, tolerance)
    return np.inf


def against_the_paper():
    known = json.loads((CASES / "evaluate" / "expected.json").read_text())
    rows = [("case", "ours", "error", "RK45, the default", "ratio", "best of RK45, DOP853, LSODA", "ratio")]
    for name in NAMES:
        problem = load_problem(CASES / "evaluate" / f"{name}.yaml")
        arguments = problem.model, problem.prior_covariance, problem.verification[0], problem.measurements
        ours, error = fastest(evaluate, *arguments), abs(evaluate(*arguments).information - known[name])
        theirs = [at_equal_accuracy(arguments, known[name], method) for method in ("RK45", "DOP853", "LSODA")]
        ratios = [text for time in (theirs[0], min(theirs)) for text in (milliseconds(time), f"{time / ours:.1f}")]
        rows.append((name, milliseconds(ours), f"{error:.0e}", *ratios))
    report(f"Information beside the paper's route under solve_ivp, both within {ACCURACY:g} nats", rows)


def dense(size, random):
    A = random.standard_normal((size, size)) / np.sqrt(size) - np.eye(size)
    legs = [Leg(until, random.standard_normal((4, size)) / np.sqrt(size), 0.1) for until in (0.5, 1.0)]
    return LinearModel(A, None, 0.2), np.eye(size), Verification(random.standard_normal((4, size)), (2, 3)), legs


def targets(count, random, as_one_matrix):
    model, M = singer(0.4, 0.0049), np.eye(6)[[1, 4]]
    priors = np.eye(6) * random.uniform(0.5, 1.5, (count, 1, 6))
    readings = random.standard_normal((2, count, 2, 2)) @ np.eye(6)[[0, 3]]
    if as_one_matrix:
        A, B, M = (np.kron(np.eye(count), part) for part in (model.A, model.B, M))
        model, priors, readings = LinearModel(A, B, 0.0049), block_diag(*priors), [block_diag(*C) for C in readings]
    return model, priors, Verification(M, (3, 5)), [Leg(1 + leg, C, 0.0625) for leg, C in enumerate(readings)]


def growth():
    random, rows = np.random.default_rng(0), [("problem", "sizes", "times", "exponent of the last step")]
    for title, sizes, make in (
        ("dense states", (25, 50, 100, 200), lambda size: dense(size, random)),
        ("targets, stacked", (1, 10, 100, 1000), lambda count: targets(count, random, False)),
        ("targets, as one matrix", (1, 10, 100, 1000), lambda count: targets(count, random, True)),
    ):
        times = [fastest(evaluate, *make(size)) for size in sizes]
        exponent = np.log(times[-1] / times[-2]) / np.log(sizes[-1] / sizes[-2])
        rows.append((title, ", ".join(map(str, sizes)), ", ".join(map(milliseconds, times)), f"{exponent:.2f}"))
    report("Growth", rows)


def main():
    against_the_paper()
    growth()
