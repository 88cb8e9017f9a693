"""Keeping people in the forecast with a faulty camera: the search, beside simple drivers and a count of heads."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from ablations import no_information, whole
from measure import report

from miwf_ros.problem import load_problem
from miwf_ros.simulation.loop import Loop
from miwf_ros.simulation.score import score
from miwf_ros.studies.baselines import make_strategy
from miwf_ros.studies.comparison import Interval

SEEDS = 16
DRIVERS = {
    "search": ("search", whole),
    "search, by a count of the people in view": ("search", no_information),
    "follow the nearest": ("follow", whole),
}


def skill(strategy, change, seed):
    problem = change(load_problem("search"))
    loop = Loop(problem, seed, make_planner=make_strategy(problem, strategy, seed))
    return score(problem, seed, list(loop)).skill


def main(workers=None):
    rows, skills = [("driver", "skill", "search / this")], {}
    for name, driver in DRIVERS.items():
        with ProcessPoolExecutor(workers) as pool:  # A change lasts as long as its process.
            skills[name] = np.array(list(pool.map(partial(skill, *driver), range(SEEDS))))
        ratio = Interval.of_ratio(skills["search"], skills[name]).text(".2f") if name != "search" else ""
        rows.append((name, Interval.of_mean(skills[name]).text(".3f"), ratio))
    report(f"The search example, {SEEDS} crowds", rows)
