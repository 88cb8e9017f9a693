"""Guarding a region in two recordings, at three leads of the window: the planner beside rivals that know the region.

Run as a script, it takes a choice of scenes, leads and strategies, and can use the tuning seeds:
`./run python benchmarks/guard.py hall --leads 2 --strategies search wait --tuning-seeds 4`
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

from guard_scenes import FIRST_TUNING_SEED, SCENES
from measure import report

from miwf_ros.studies.comparison import columns, footnote, outcomes, reference_of, trial
from miwf_ros.studies.guards.approaches import Tuning, extent
from miwf_ros.studies.guards.lookouts import Lookouts
from miwf_ros.studies.search_baselines import Navigator

FOR_EVER = 1e9  # Seconds.
POSTED = Tuning(extent=4.0)
# Of several forms of one rival, only the one that did better on the tuning seeds is run.
STRATEGIES = {
    "solent": ("windowed_gradient", "windowed_horizon", "present_near_gradient", "wait", "patrol_near", "chase"),
    "hall": ("search", "present_near_search", "wait_posted", "patrol_near", "chase"),
}
NO_REGION = {"solent": "no_region_gradient", "hall": "no_region_search"}  # Only at the middle lead, to save time.


def posted(problem, tuning):
    """With the robot already at the best lookout of all, which spares it a blind drive there."""
    mission = problem.mission
    lookouts = Lookouts(Navigator(mission, problem.walls), problem.task.region, extent(problem, tuning), problem.starts)
    return replace(problem, starts=(lookouts.take(mission.coverage.field_of_view, problem.starts[0], FOR_EVER),))


def guard_trial(problem, strategy, seed, tuning=None):
    """Of one of the problem's strategies, or of `wait_posted` or `search_posted`, which start at the lookout."""
    if strategy == "wait_posted":
        return trial(posted(problem, tuning or POSTED), "wait", seed, tuning or POSTED)
    if strategy == "search_posted":
        return trial(posted(problem, POSTED), "search", seed)
    return trial(problem, strategy, seed, tuning)


def one_seed(scene, lead, strategies, seed):
    problem = SCENES[scene].problem(lead, seed)
    return [guard_trial(problem, strategy, seed) for strategy in strategies]


def compare(scene, lead, strategies, seeds, map_seeds=map):
    """Print one table, and return its `Outcome`s. The ratios are to the best rival in that very table."""
    by_seed = map_seeds(partial(one_seed, scene, lead, strategies), seeds)
    results = [result for own in by_seed for result in own]
    problem = SCENES[scene].problem(lead, seeds[0])
    reference = reference_of(problem, strategies, results)
    shown = columns(problem, reference)
    scores = outcomes(strategies, results, reference)
    rows = [("strategy", *(column.heading for column in shown))]
    rows += [(own.strategy, *(getattr(own, column.field).text(column.form) for column in shown)) for own in scores]
    window = problem.task.windows[0]
    report(f"{scene}: a window from {window.start:g} to {window.end:g} s, seeds {seeds[0]} to {seeds[-1]}", rows)
    print(footnote(problem, scores[0], results[0].error_floor), flush=True)
    return scores


def main(scenes=(), leads=(), strategies=(), tuning_seeds=0, jobs=None):
    with ProcessPoolExecutor(jobs) as pool:
        for name in scenes or SCENES:
            scene = SCENES[name]
            if not scene.file.exists():
                print(f"{name} is skipped: there is no {scene.file}; docs/code_map.md says where to get it")
                continue
            seeds = range(FIRST_TUNING_SEED, FIRST_TUNING_SEED + tuning_seeds) or scene.reported_seeds
            for lead in leads or scene.leads:
                usual = (*STRATEGIES[name], NO_REGION[name]) if lead == scene.leads[1] else STRATEGIES[name]
                compare(name, lead, strategies or usual, seeds, pool.map)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scene", choices=list(SCENES))
    parser.add_argument("--leads", nargs="+", type=float, default=(), help="seconds until the window opens")
    parser.add_argument("--strategies", nargs="+", default=())
    parser.add_argument("--tuning-seeds", type=int, default=0, help="how many, in place of the reported seeds")
    parser.add_argument("--jobs", type=int, help="processes (default: one per core)")
    arguments = parser.parse_args()
    main([arguments.scene], arguments.leads, arguments.strategies, arguments.tuning_seeds, arguments.jobs)
