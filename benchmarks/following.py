"""Following one person through a crowd: time on the wrong one, time to re-find, and whether probabilities hold.

./run bench following                                         # the figures of docs/benchmarks/following.md
./run python benchmarks/following.py --seeds 4 --first 1000   # a look at other crowds
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import chain, pairwise, product
from multiprocessing import get_context

import numpy as np
from measure import report

from miwf_ros.models.chosen import Sighting
from miwf_ros.problem import load_problem
from miwf_ros.simulation.following import judged, losses
from miwf_ros.simulation.loop import Loop
from miwf_ros.studies.baselines import make_strategy
from miwf_ros.studies.comparison import Interval

STRATEGIES = ("search", "chase", "spin")
SEEDS = 9
EVERY = 2  # Steps between the claims that are judged.
PATIENCE = 20.0  # Seconds. A loss counts for at most this long, so that runs of any length compare.
EDGES = (0.0, 0.5, 0.7, 0.9, 0.99, 1.0)  # Of the bins of stated probability.


def problem_with(names):
    """The example, with its recogniser or without."""
    problem = load_problem("follow")
    detector = problem.simulation.detector if names else replace(problem.simulation.detector, id_probability=0.0)
    return replace(problem, simulation=replace(problem.simulation, detector=detector, forecasts=1))


def loop_of(problem, strategy, seed):
    """Where no name will come, the person is chosen by their place at the start, as a click would choose them."""
    loop = Loop(problem, seed, make_planner=make_strategy(problem, strategy, seed))
    if not problem.simulation.detector.id_probability:
        loop.tracker.follow(None, problem.prior.means[0, list(problem.model.position)])
    return loop


def claims_of(names, strategy, seed):
    problem = problem_with(names)
    loop = loop_of(problem, strategy, seed)
    world = loop.world
    return [
        judged(problem, world.time, loop.tracker.chosen(), world.targets)
        for step, _ in enumerate(loop)
        if step % EVERY == 1
    ]


def share(runs, field):
    return Interval.of_mean(np.array([np.mean([getattr(claim, field) for claim in run]) for run in runs])).as_share()


def refinding(runs):
    """Of the losses that left `PATIENCE` before the run's end, so that the end hides no failure."""
    durations = [
        [min(loss.duration, PATIENCE) for loss in losses(run) if loss.start + PATIENCE <= run[-1].time] for run in runs
    ]
    every = np.concatenate(durations)
    if not len(every):
        return 0, "", "", ""
    mean = Interval.of_ratio(
        np.array([sum(own) for own in durations], float), np.array([len(own) for own in durations])
    )
    return len(every), f"{np.median(every):.1f}", mean.not_negative().text(".1f"), f"{np.mean(every < PATIENCE):.0%}"


def calibration(runs, sighting):
    """For each bin: the mean stated probability, the share that was right, and the number of claims."""
    cells = []
    for low, high in pairwise(EDGES):
        binned = [[c for c in run if c.sighting is sighting and low < c.probability <= high + 1e-9] for run in runs]
        counts = np.array([len(own) for own in binned], dtype=float)
        right = Interval.of_ratio(np.array([sum(claim.is_right for claim in own) for own in binned], float), counts)
        stated = sum(claim.probability for own in binned for claim in own) / max(counts.sum(), 1.0)
        cells.append(f"{stated:.3f}: {right.as_share().text('.3f')} n={counts.sum():.0f}" if counts.any() else "")
    return cells


def show(results):
    """`results` holds each run's claims, by whether there were names and by the strategy."""
    rows = [("names", "driver", "in sight", "on another", "losses", "median, s", "mean, s", f"found in {PATIENCE:g} s")]
    for (names, strategy), runs in results.items():
        shares = share(runs, "holds").text(".2f"), share(runs, "is_mistaken").text(".3f")
        rows.append(("yes" if names else "no", strategy, *shares, *refinding(runs)))
    report(f"Shares of the time, and re-finding: {len(runs)} crowds, with 95% intervals", rows)

    rows = [("names", "state", *(f"{low:g} to {high:g}" for low, high in pairwise(EDGES)))]
    for names, sighting in product((True, False), (Sighting.SEEN, Sighting.LOST)):
        # The drivers share a tracker, so one crowd's runs are pooled.
        by_crowd = zip(*(runs for (named, _), runs in results.items() if named == names), strict=True)
        pooled = [list(chain(*runs)) for runs in by_crowd]
        rows.append(("yes" if names else "no", sighting.value, *calibration(pooled, sighting)))
    report("The stated probability, and the share that was right", rows)


def main(seeds=range(SEEDS), strategies=STRATEGIES, jobs=None):
    cases = list(product((True, False), strategies))
    with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
        pending = {case: [pool.submit(claims_of, *case, seed) for seed in seeds] for case in cases}
        results = {case: [run.result() for run in runs] for case, runs in pending.items()}
    show(results)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=SEEDS)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--strategies", nargs="+", default=STRATEGIES)
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    main(range(options.first, options.first + options.seeds), options.strategies, options.jobs)
