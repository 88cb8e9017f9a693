"""What a head gains: on a robot, against a fixed camera and a follower; and on a mast, against a steady sweep."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product

import numpy as np
from measure import report
from pan_rivals import Stand, SweepingHead

from miwf_ros.models.head import Head
from miwf_ros.models.vehicle import Pose
from miwf_ros.planning.planner import Planner
from miwf_ros.problem import load_problem
from miwf_ros.simulation.loop import Loop
from miwf_ros.simulation.score import score
from miwf_ros.studies.comparison import Interval
from miwf_ros.studies.search_baselines import Follow, Navigator

ROBOT_SEEDS, MAST_SEEDS = 10, 4
DURATION = 60.0
FORECASTS = 40  # That are scored in a run.
HEAD = load_problem("pan").mission.vehicle.pan
PTZ, MAST = Head(2.0), Pose(5.0, 8.0)
SWEEP = 1.5  # Radians per second. On the mast, 1 and 2 gave the same skill.


def problem_of(head, stays=False):
    problem = load_problem("pan")
    vehicle = replace(problem.mission.vehicle, pan=head, speed=0.0 if stays else problem.mission.vehicle.speed)
    return replace(
        problem,
        mission=replace(problem.mission, vehicle=vehicle),
        starts=(MAST,) if stays else problem.starts,
        simulation=replace(problem.simulation, duration=DURATION, forecasts=FORECASTS),
    )


def rival(rate, tracks):
    def make_planner(mission, settings):
        body = Stand() if mission.vehicle.stays else Follow(Navigator(mission, mission.walls))
        return Planner(mission, settings, strategy=SweepingHead(mission, settings, body, rate, tracks))

    return make_planner


# The first of each is ours. Each has its head, whether it stays, and what makes its planner.
ON_A_ROBOT = {
    "search, with a head": (HEAD, False, Planner),
    "search, with a fixed camera": (None, False, Planner),
    "follower, with a head": (HEAD, False, rival(SWEEP, tracks=True)),
}
ON_A_MAST = {
    "search": (PTZ, True, Planner),
    "steady sweep": (PTZ, True, rival(SWEEP, tracks=False)),
    "watch the nearest, or sweep": (PTZ, True, rival(SWEEP, tracks=True)),
}


def trial(case):
    """The skill, and the mean speed."""
    seed, name = case
    head, stays, make_planner = (ON_A_ROBOT | ON_A_MAST)[name]
    problem = problem_of(head, stays)
    records = list(Loop(problem, seed, make_planner=make_planner))
    places = np.array([record.poses[0][:2] for record in records])
    return score(problem, seed, records).skill, np.linalg.norm(np.diff(places, axis=0), axis=1).sum() / DURATION


def main(workers=None):
    for title, rivals, seeds in (("On a robot", ON_A_ROBOT, ROBOT_SEEDS), ("On a mast", ON_A_MAST, MAST_SEEDS)):
        with ProcessPoolExecutor(workers) as pool:
            results = np.reshape(list(pool.map(trial, product(range(seeds), rivals))), (seeds, len(rivals), -1))
        rows = [("", "skill", "the first's / this", "speed")]
        for name, (skills, speeds) in zip(rivals, results.transpose(1, 2, 0), strict=True):
            ratio = Interval.of_ratio(results[:, 0, 0], skills).text(".2f") if len(rows) > 1 else ""
            rows.append((name, Interval.of_mean(skills).text(".3f"), ratio, f"{speeds.mean():.2f} m/s"))
        report(f"{title}: {seeds} runs of {DURATION:g} s", rows)
