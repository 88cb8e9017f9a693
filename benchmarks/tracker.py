"""The tracker's consistency, beside an extended Kalman filter's, in the closed loop."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product

import numpy as np
from measure import report
from scipy.stats import chi2

from miwf_ros.estimation.named_tracker import NamedTracker
from miwf_ros.problem import load_problem
from miwf_ros.simulation.loop import Loop
from miwf_ros.simulation.score import normalised_errors

SEEDS = 100


class ExtendedTracker(NamedTracker):
    def linearise(self, sensor, places, means, covariances):
        expected = sensor.source.measure(places, means[:, None])
        return expected, sensor.source.jacobian(places, means[:, None]), np.zeros((*expected.shape, 1))


def nees_by_step(case):
    """Per state, averaged over the targets."""
    kind, with_network, seed = case
    problem = load_problem("tracking")
    problem = problem if with_network else replace(problem, network=None)
    loop = Loop(problem, seed)
    loop.tracker = problem.make_named_tracker(kind, trust_cues=True)
    return [normalised_errors(frame.belief, loop.world.targets).mean() for frame in loop]


def band(seeds):
    """Where the mean over the seeds of three six-state targets lies at 95% of the steps."""
    return np.array(chi2.interval(0.95, 18 * seeds)) / (18 * seeds)


def main():
    low, high = band(SEEDS)
    rows = [("sensors", "filter", "mean NEES", "steps in the band", "worst step")]
    with ProcessPoolExecutor() as pool:
        for with_network, kind in product((True, False), (NamedTracker, ExtendedTracker)):
            nees = np.mean(list(pool.map(nees_by_step, product([kind], [with_network], range(SEEDS)))), axis=0)
            names = (
                "vehicle and beacons" if with_network else "vehicle alone",
                "sigma-point" if kind is NamedTracker else "extended",
            )
            rows.append(
                (*names, f"{nees.mean():.3f}", f"{np.mean((low <= nees) & (nees <= high)):.0%}", f"{nees.max():.2f}")
            )
    report(f"tracking.yaml over {SEEDS} seeds; the 95% band is {low:.3f} to {high:.3f}", rows)
