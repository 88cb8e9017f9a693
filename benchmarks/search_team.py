"""Two searching robots with no centre, beside one; and the two again, with their link cut half way."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product

import numpy as np
from measure import report

from miwf_ros.models.vehicle import Pose
from miwf_ros.problem import load_problem
from miwf_ros.simulation.loop import Loop
from miwf_ros.simulation.score import score
from miwf_ros.studies.comparison import Interval

SEEDS = 20
DURATION, CUT = 120.0, 60.0  # Seconds.
SECOND_START = Pose(5.0, 9.5)  # Beside the first, so that they must divide the floor themselves.
TEAMS = {"one robot": (1, np.inf), "two": (2, np.inf), f"two, cut at {CUT:g} s": (2, CUT)}


def trial(case):
    """What is late is after CUT. The speed is the slower robot's, and the gap the least between the two."""
    seed, (robots, link_cut) = case
    problem = load_problem("search")
    problem = replace(
        problem,
        starts=(problem.starts[0], SECOND_START)[:robots],
        simulation=replace(problem.simulation, duration=DURATION, link_cut=link_cut),
    )
    records = list(Loop(problem, seed))
    times, gospa, of_nobody, _, _ = score(problem, seed, records).set_errors.T
    late = times >= CUT
    places = np.array([record.poses for record in records])[..., :2]
    speeds = np.linalg.norm(np.diff(places, axis=0), axis=-1) / problem.simulation.step
    return {
        "skill": 1.0 - gospa.sum() / of_nobody.sum(),
        "late skill": 1.0 - gospa[late].sum() / of_nobody[late].sum(),
        "late speed": speeds[round(CUT / problem.simulation.step) :].mean(axis=0).min(),
        "gap": np.linalg.norm(places[:, 0] - places[:, -1], axis=-1).min(),
    }


def row(name, trials, lone_trials):
    def column(key, source=trials):
        return np.array([each[key] for each in source])

    cells = [name]
    for key in ("skill", "late skill"):
        cells.append(Interval.of_mean(column(key)).text(".3f"))
        cells.append(Interval.of_ratio(column(key), column(key, lone_trials)).text(".2f"))
    gap = "" if trials is lone_trials else f"{column('gap').min():.2f} m"
    return [*cells, f"{column('late speed').mean():.2f} m/s", gap]


def main(seeds=SEEDS, workers=None):
    with ProcessPoolExecutor(workers) as pool:
        results = list(pool.map(trial, product(range(seeds), TEAMS.values())))
    by_team = {name: results[index :: len(TEAMS)] for index, name in enumerate(TEAMS)}
    heading = ["", "skill", "/ one's", f"skill after {CUT:g} s", "/ one's", "slower robot's speed then", "least gap"]
    rows = [row(name, trials, by_team["one robot"]) for name, trials in by_team.items()]
    report(f"search.yaml over {seeds} seeds, by the first robot's forecast", [heading, *rows])
