"""What each part of the search is worth: the `search` example with that part taken away.

`WITHOUT` changes the package for the rest of its process. The functions after it make such a `Robot` from a
problem file, for other simulators.
"""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
from measure import report

from miwf_ros.api import Robot, simulate
from miwf_ros.estimation.nameless.tracker import MultiTargetTracker
from miwf_ros.planning.search.knowledge import Knowledge
from miwf_ros.planning.search.value import TrackValue
from miwf_ros.problem import load_problem
from miwf_ros.studies.comparison import Interval

SEEDS = 20
GLANCE = 1.0  # Seconds: a horizon in which a robot can turn its head, and little more.


def whole(problem):
    return problem


def no_empty_looks(problem):
    """A place that was seen to be empty stays as likely as before."""
    MultiTargetTracker._learns_from_empty_looks = False
    return problem


def no_looking_ahead(problem):
    planner = replace(problem.planner, replan_period=0.4 * GLANCE)
    return replace(problem, planner=planner, mission=replace(problem.mission, horizon=GLANCE))


def in_view(knowledge, looks, candidates):
    for look in looks:
        heads = np.zeros((candidates, len(knowledge._start_directions)), dtype=np.float32)
        heads.put(look.pairs, 1.0)
        yield heads


def no_information(problem):
    """A target counts 1 while it is in view, and else nothing."""
    TrackValue.fresh = lambda self, time: 1.0
    Knowledge.along = in_view
    return problem


WITHOUT = {
    "nothing": whole,
    "learning from empty looks": no_empty_looks,
    "looking ahead": no_looking_ahead,
    "windowed information": no_information,
}


def robot(change, file):
    return Robot(change(load_problem(file)))


def robot_without_empty_looks(file):
    return robot(no_empty_looks, file)


def robot_without_looking_ahead(file):
    return robot(no_looking_ahead, file)


def robot_without_information(file):
    return robot(no_information, file)


def skill(change, seed):
    return simulate(change(load_problem("search")), seed=seed).skill


def main():
    skills = {}
    for name, change in WITHOUT.items():
        with ProcessPoolExecutor() as pool:
            skills[name] = np.array(list(pool.map(partial(skill, change), range(SEEDS))))
    rows = [("without", "skill", "change")]
    for name, values in skills.items():
        change = Interval.of_mean(values - skills["nothing"])
        rows.append((name, Interval.of_mean(values).text(".3f"), change.text("+.3f")))
    report(f"The search example with one part taken away, {SEEDS} seeds", rows)
