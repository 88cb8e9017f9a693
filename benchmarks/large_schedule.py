"""The certificate for 20 of 200 sensors, 30 targets and 10 intervals, beside plain branch and bound.

The baseline is the same search without the decomposition, so its bound is the relaxation's, tightened by branching.
"""

from unittest.mock import patch

import numpy as np
from measure import CASES, milliseconds, report

from miwf_ros.api import plan_schedule
from miwf_ros.problem import load_problem
from miwf_ros.scheduling import branch_and_bound

SECONDS = 1.0
WANTED_GAP = 0.005


def random_keys(seed, network=(), **verification):
    """As large.yaml is laid out."""
    random = np.random.default_rng(seed)
    means = np.zeros((30, 2, 3))
    means[..., 0] = random.uniform(38, 152, (30, 2))
    means[..., 1] = 1.8 * random.standard_normal((30, 2))
    variances = [1, 0.1, 0.01] * 2 * random.uniform(0.5, 1.5, (30, 6))
    sensors = {"alpha": 2000, "beta": 100, "noise": 0.0625, "active": 20, "sensors": random.uniform(0, 190, (200, 2))}
    return {
        "model": {"type": "singer", "kappa": 0.4, "process_noise": 0.0049},
        "targets": [{"mean": m.ravel(), "covariance": np.diag(v)} for m, v in zip(means, variances, strict=True)],
        "network": sensors | dict(network),
        "verification": {"quantity": "velocity", "window": [13, 15]} | verification,
        "horizon": 10,
        "intervals": 10,
    }


PROBLEMS = {
    "large.yaml": CASES / "schedule" / "large.yaml",
    **{f"seed {seed}": random_keys(seed) for seed in range(8)},
    "position": random_keys(8, quantity="position"),
    "acceleration": random_keys(9, quantity="acceleration"),
    "sensing in the window": random_keys(10, window=[8, 10]),
    "batteries of 3": random_keys(11, {"battery": 3}),
    "reach of 25 m": random_keys(12, {"reach": 25}),
    "a region": random_keys(13, region=[[50, 50], [140, 50], [140, 140], [50, 140]]),
}


def row(name, source):
    ours = plan_schedule(load_problem(source), time_limit=SECONDS)
    certified = plan_schedule(load_problem(source), gap=WANTED_GAP, time_limit=3.0)
    with patch.object(branch_and_bound, "fits_in_memory", return_value=False):
        plain = plan_schedule(load_problem(source), time_limit=SECONDS)
    greedy = plan_schedule(load_problem(source), method="greedy")
    return (
        name,
        f"{ours.information:.5g}",
        f"{ours.gap:.2%}",
        f"{plain.gap:.2%}",
        milliseconds(certified.seconds) if certified.gap <= WANTED_GAP else "over 3 s",
        f"{greedy.information / ours.information:.3f}",
    )


def main():
    heading = ("problem", "nats", "gap", "gap, plain", f"within {WANTED_GAP:.1%}", "greedy / ours")
    report(f"Large schedules after {SECONDS:g} s", [heading, *(row(*problem) for problem in PROBLEMS.items())])
