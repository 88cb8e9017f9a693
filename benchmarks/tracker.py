"""The named tracker's consistency in the closed loop, beside that of one sigma-point Gaussian. Neither has cues."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product

import numpy as np
from measure import report
from scipy.stats import chi2

from miwf_ros.estimation.named.tracker import NamedTracker
from miwf_ros.problem import load_problem
from miwf_ros.simulation.loop import Loop
from miwf_ros.simulation.score import normalised_errors

SEEDS = 15
SETUPS = {
    "tracking": lambda: load_problem("tracking"),
    "tracking, vehicle alone": lambda: replace(load_problem("tracking"), network=None),
    "escort": lambda: load_problem("escort"),
}


class OneGaussian(NamedTracker):
    most_sum_filters = 0


FILTERS = {"Gaussian sum": NamedTracker, "one Gaussian": OneGaussian}


def nees_by_step(case):
    """Per state, (steps, targets)."""
    setup, kind, seed = case
    problem = SETUPS[setup]()
    loop = Loop(problem, seed)
    loop.tracker = problem.make_named_tracker(FILTERS[kind], use_cues=False)
    return [normalised_errors(record.belief, loop.world.targets) for record in loop]


def band(seeds, targets=3):
    """Where the mean over the seeds of six-state targets lies at 95% of the steps."""
    freedoms = 6 * targets * seeds
    return np.array(chi2.interval(0.95, freedoms)) / freedoms


def main():
    rows = [("example", "filter", "mean NEES", "95% band", "steps in the band", "worst step", "worst track")]
    with ProcessPoolExecutor() as pool:
        for setup, kind in product(SETUPS, FILTERS):
            nees = np.array(list(pool.map(nees_by_step, product([setup], [kind], range(SEEDS)))))
            low, high = band(SEEDS, nees.shape[2])
            by_step = nees.mean(axis=(0, 2))
            inside = np.mean((low <= by_step) & (by_step <= high))
            worst = (f"{by_step.max():.2f}", f"{nees.mean(axis=1).max():.1f}")
            rows.append((setup, kind, f"{nees.mean():.3f}", f"{low:.2f} to {high:.2f}", f"{inside:.0%}", *worst))
    report(f"NEES per state over {SEEDS} seeds", rows)
