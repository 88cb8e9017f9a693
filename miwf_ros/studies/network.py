"""The paper's second example: five of twenty sensors, for five intervals."""

from __future__ import annotations

from typing import Any

import numpy as np

from miwf_ros.problem import Problem, load_problem
from miwf_ros.simulation.world import World

WINDOWS = ((3, 5), (8, 10))  # The paper's own, which the sensing overlaps, and one after it.
TARGETS, SIDE, TARGET_SPEED, FILTER_SECONDS, FILTER_STEP = 3, 60.0, 1.0, 5.0, 0.1
CHOICES = (
    f"The paper leaves out the targets, the sensors' places and P_0. Here: {TARGETS} targets, sensors uniform in\n"
    f"a square of {SIDE:g}, and P_0 from {FILTER_SECONDS:g} s of filtering on 5 random sensors per second."
)
_FIRST_VARIANCES = [1.0, 0.1, 0.006] * 2


def network_problem(seed: int) -> dict[str, Any]:
    """The keys of a problem file, less `verification`. P_0 comes from a filter run on random sensors."""
    random = np.random.default_rng([seed, 4])
    means = np.zeros((TARGETS, 2, 3))
    means[..., 0] = random.uniform(0.25 * SIDE, 0.75 * SIDE, (TARGETS, 2))
    means[..., 1] = TARGET_SPEED * random.standard_normal((TARGETS, 2))
    keys = {
        "model": {"type": "singer", "kappa": 0.4, "process_noise": 0.07**2},
        "targets": [{"mean": mean.ravel(), "covariance": np.diag(_FIRST_VARIANCES)} for mean in means],
        "network": {
            "alpha": 2000,
            "beta": 100,
            "noise": 0.25**2,
            "active": 5,
            "sensors": random.uniform(0.0, SIDE, (20, 2)),
        },
        "horizon": 5,
        "intervals": 5,
        "simulation": {"duration": FILTER_SECONDS, "step": FILTER_STEP},
    }
    problem = with_verification(keys, "velocity", WINDOWS[1])
    world = World(problem, seed)
    tracker = problem.make_named_tracker(use_cues=False)
    belief = tracker.update(world.readings)
    for step in range(problem.simulation.steps):
        if step % round(1.0 / FILTER_STEP) == 0:
            world.active = random.choice(20, 5, replace=False).tolist()
        belief = tracker.update(world.step())
    return keys | {
        "targets": [{"mean": mean, "covariance": P} for mean, P in zip(belief.means, belief.covariances, strict=True)]
    }


def with_verification(keys: dict[str, Any], quantity: str, window: tuple[float, float]) -> Problem:
    """The problem of forecasting this quantity of every target over this window."""
    return load_problem(keys | {"verification": {"quantity": quantity, "window": window}})
