"""Guarding a region in three scenes: the planner beside rivals that know the region, and a sensor that sees everyone.

Run as a script, it takes a choice of scenes, leads and strategies, and can use the tuning seeds:
`./run python benchmarks/guard.py hall --leads 2 --strategies search wait --tuning-seeds 4`
"""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
from guard_scenes import FIRST_TUNING_SEED, SCENES
from measure import report

from miwf_ros.models.coverage import Coverage
from miwf_ros.models.occupancy import FREE, OccupancyMap
from miwf_ros.models.vehicle import Pose
from miwf_ros.planning.planner import Planner
from miwf_ros.simulation.loop import Loop
from miwf_ros.simulation.score import score
from miwf_ros.studies.baselines import make_strategy
from miwf_ros.studies.comparison import Interval
from miwf_ros.studies.guards.approaches import Tuning, extent
from miwf_ros.studies.guards.lookouts import Lookouts
from miwf_ros.studies.search_baselines import Navigator

FOR_EVER = 1e9  # Seconds.
WAITING = {"hall": Tuning(extent=2.0), "office": Tuning(extent=1.0)}  # The best for each floor.
# Ours comes first. Of several forms of one rival, only the one that did better on the tuning seeds is run.
ON_A_FLOOR = ("search", "wait_posted", "wait", "patrol_near", "chase", "present_near_search", "all_seeing")
STRATEGIES = {
    "solent": ("windowed_gradient", "windowed_horizon", "present_near_gradient", "wait", "patrol_near", "chase"),
    "hall": ON_A_FLOOR,
    "office": ON_A_FLOOR,
}
OPEN_GROUND = OccupancyMap(np.full((4, 4), FREE), 100.0, Pose(-200.0, -200.0))
ALL_SEEING = {"sensor": "position", "sigma": [0.05, 0.05]}


class ThroughWalls(Coverage):
    def sight_map(self, walls):
        return OPEN_GROUND


def parked(mission, settings):
    planner = Planner(mission, replace(settings, strategy="gradient"))
    planner.paused = True
    return planner


def posted(problem, tuning):
    """With the robot already at the best lookout of all, which spares it a blind drive there."""
    mission = problem.mission
    lookouts = Lookouts(Navigator(mission, problem.walls), problem.task.region, extent(problem, tuning), problem.starts)
    return replace(problem, starts=(lookouts.take(mission.coverage.field_of_view, problem.starts[0], FOR_EVER),))


def prepared(scene, lead, strategy, seed, tuning=None):
    """The problem, and what makes its planner: for one of its own strategies, `wait_posted` or `all_seeing`."""
    if strategy == "all_seeing":
        problem = SCENES[scene].problem(lead, seed, **ALL_SEEING)
        coverage = ThroughWalls(reach=40.0, period=problem.mission.coverage.period)
        return replace(problem, mission=replace(problem.mission, coverage=coverage)), parked
    problem = SCENES[scene].problem(lead, seed)
    if strategy in ("wait", "wait_posted"):
        tuning = tuning or WAITING.get(scene)
    if strategy == "wait_posted":
        problem, strategy = posted(problem, tuning), "wait"
    return problem, make_strategy(problem, strategy, seed, tuning)


def blocks(scene, lead, strategy, seed, tuning=None):
    """One run's sums of the fields of `Tally`, block by block: (blocks, 4)."""
    problem, make_planner = prepared(scene, lead, strategy, seed, tuning)
    tallies = score(problem, seed, list(Loop(problem, seed, make_planner=make_planner))).tallies
    count = math.ceil(problem.simulation.duration / SCENES[scene].block)
    return np.array([part.sum(axis=0) for part in np.array_split(tallies[:, 1:], count)])


def table(title, runs):
    """Print the scores of each strategy's `runs` (seeds, blocks, 4), and the first strategy's divided by them."""
    ours = next(iter(runs.values()))
    rows = [("strategy", "entrants' error", "ours / this", "after the first block", "Brier score", "ours / this")]
    for strategy, own in runs.items():
        targets, entrants, errors, briers = own.reshape(-1, 4).T
        our_errors, our_briers = ours.reshape(-1, 4).T[2:]
        rows.append(
            (
                strategy,
                Interval.of_ratio(errors, np.where(entrants, entrants, np.nan)).text(),
                error_ratio(our_errors, errors).text(".2f"),
                error_ratio(ours[:, 1:, 2].ravel(), own[:, 1:, 2].ravel()).text(".2f"),
                f"{briers.sum() / targets.sum():.4f}",
                Interval.of_ratio(our_briers, briers).text(".2f"),
            )
        )
    report(title, rows)
    print(f"Never warning has a Brier score of {entrants.sum() / targets.sum():.4f}.", flush=True)


def error_ratio(first, second):
    """A block with no entrant is left out. Counted as 0, it would narrow the interval though it says nothing."""
    return Interval.of_ratio(first, np.where(second, second, np.nan))


def main(scenes=(), leads=(), strategies=(), tuning_seeds=0, jobs=None):
    with ProcessPoolExecutor(jobs) as pool:
        for name in scenes or SCENES:
            scene = SCENES[name]
            if not scene.file.exists():
                print(f"{name} is skipped: there is no {scene.file}; docs/code_map.md says where to get it")
                continue
            seeds = range(FIRST_TUNING_SEED, FIRST_TUNING_SEED + tuning_seeds) or scene.reported_seeds
            for lead in leads or scene.leads:
                runs = {
                    strategy: np.array(list(pool.map(partial(blocks, name, lead, strategy), seeds)))
                    for strategy in strategies or STRATEGIES[name]
                }
                table(f"{name}: a lead of {lead:g} s, seeds {seeds[0]} to {seeds[-1]}", runs)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scene", choices=list(SCENES))
    parser.add_argument("--leads", nargs="+", type=float, default=(), help="seconds until the window opens")
    parser.add_argument("--strategies", nargs="+", default=(), help="the first is held against the others")
    parser.add_argument("--tuning-seeds", type=int, default=0, help="how many, in place of the reported seeds")
    parser.add_argument("--jobs", type=int, help="processes (default: one per core)")
    arguments = parser.parse_args()
    main([arguments.scene], arguments.leads, arguments.strategies, arguments.tuning_seeds, arguments.jobs)
