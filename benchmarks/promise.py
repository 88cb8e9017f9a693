"""Does the predicted information match how much the realised forecast errors shrink?

Many independent copies of a linear-Gaussian problem are simulated and filtered. The errors of the
forecast of V, sampled across the window, are collected with and without the measurements. Half the
log of the ratio of their covariances' determinants is the information that was really gained.
"""

import numpy as np
import yaml
from measure import CASES, report

from miwf_ros.api import evaluate_problem, plan_path
from miwf_ros.models.vehicle import Pose
from miwf_ros.problem import load_problem
from miwf_ros.problem.legs import places_along
from miwf_ros.simulation.truth import make_truth
from miwf_ros.simulation.world import World
from miwf_ros.studies.comparison import Interval

STEPS, WINDOW_SAMPLES = 50, 21


def realised_information(problem, seed):
    world = World(problem, seed)
    truth = make_truth(problem, seed)
    tracker = problem.make_named_tracker(gate=np.inf, use_cues=False)
    times = problem.simulation.step * np.arange(1, STEPS + 1)
    tracker.update(world.readings)
    for place in places_along(problem, problem.headings, times - 0.5 * times[0]):
        world.poses = [Pose(*place)]
        belief = tracker.update(world.step())
        truth.at(world.time)
    (window,) = problem.verification
    before, after = [], []
    for time in np.linspace(window.start, window.end, WINDOW_SAMPLES):
        states = truth.at(time).states
        M = window.matrix_at(time)
        before.append(states @ M.T)
        after.append((states - belief.means @ problem.task.smoother.motion.between(belief.time, time)[0].T) @ M.T)
    before, after = (np.concatenate(errors, axis=1) for errors in (before, after))
    return 0.5 * (np.linalg.slogdet(before.T @ before)[1] - np.linalg.slogdet(after.T @ after)[1])


def check(name, copies, batches):
    """The predicted information of the best path, and the realised."""
    keys = yaml.safe_load((CASES / "path" / f"{name}.yaml").read_text())
    keys["headings"] = plan_path(load_problem(keys)).headings
    predicted = evaluate_problem(load_problem(keys)).information
    keys["targets"] = [{"mean": [0] * 12, "covariance": keys.pop("prior_covariance")}] * copies
    problem = load_problem(keys | {"simulation": {"step": keys["horizon"] / STEPS}})
    return predicted, Interval.of_mean(np.array([realised_information(problem, seed) for seed in range(batches)]))


def main():
    rows = [("case", "predicted, nats", "realised, with its 95% interval")]
    for name in ("weather_47_12", "weather_20_8", "weather_66_10"):
        predicted, realised = check(name, copies=2000, batches=10)
        rows.append((name, f"{predicted:.3f}", realised.text(".3f")))
    report("The promise, over 20,000 simulated flights each", rows)
