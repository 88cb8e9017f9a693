"""Four robots that share their plans, beside four that do not."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product

import numpy as np
from measure import report
from scipy.spatial.distance import pdist

from miwf_ros.problem import load_problem
from miwf_ros.simulation.loop import Loop
from miwf_ros.simulation.score import score
from miwf_ros.studies.comparison import Interval

SEEDS = 12


def trial(case):
    strategy, coordinate, seed = case
    problem = load_problem("team")
    problem = replace(problem, planner=replace(problem.planner, strategy=strategy))
    frames = list(Loop(problem, seed, coordinate=coordinate))
    return score(problem, seed, frames).information, min(pdist(np.array(frame.poses)[:, :2]).min() for frame in frames)


def main():
    rows = [("strategy", "nats, sharing", "nats, alone", "ratio", "least distance, sharing", "alone")]
    with ProcessPoolExecutor() as pool:
        for strategy in ("gradient", "horizon"):
            results = list(pool.map(trial, product([strategy], (True, False), range(SEEDS))))
            (sharing, alone), distances = np.reshape(results, (2, SEEDS, 2)).transpose(2, 0, 1)
            ratio = Interval.of_ratio(sharing, alone).text(".3f")
            rows.append(
                (strategy, f"{sharing.mean():.1f}", f"{alone.mean():.1f}", ratio, *distances.min(axis=1).round(2))
            )
    report(f"team.yaml over {SEEDS} seeds; its separation is 3", rows)
