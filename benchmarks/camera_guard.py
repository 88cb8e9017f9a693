"""Fixed cameras guard the doorway of the `guard` example: what the scheduler gains from knowing the region.

Sixteen cameras stand at seeded places on its floor, half of them near the door, and three are on at a time. Every row
has the same people, tracker and score. Only what the scheduler is told differs.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import yaml
from measure import report

from miwf_ros.problem import load_problem
from miwf_ros.problem.document import bundled_examples
from miwf_ros.scheduling.scheduler import Activation
from miwf_ros.simulation.loop import Loop
from miwf_ros.simulation.score import score

SEEDS = range(8)
DURATION = 40
CAMERAS, ACTIVE = 16, 3


def problem_for(seed):
    file = bundled_examples()["guard"]
    keys = yaml.safe_load(file.read_text())
    guard = load_problem(file)
    door = guard.task.region.corners.mean(axis=0)
    random = np.random.default_rng(seed)
    free = guard.walls.centres(np.flatnonzero(guard.walls.wall_distance > 0.5))
    near = free[np.linalg.norm(free - door, axis=1) < 6.0]
    places = np.concatenate([random.choice(part, CAMERAS // 2) for part in (near, free)])
    sites = [{"position": place, "yaw": random.uniform(-np.pi, np.pi)} for place in places]
    vehicle = keys.pop("vehicle")
    camera = ("sensor", "sigma", "period", "reach", "field_of_view", "detection_probability", "clutter")
    keys["network"] = {key: vehicle[key] for key in camera} | {"sensors": sites, "active": ACTIVE}
    keys["area"] = {"map": str(file.parent / keys["area"]["map"])}
    keys["simulation"]["duration"] = DURATION
    return load_problem(keys | {"horizon": 2, "intervals": 2, "scheduler": {"gap": 0.01}})


def ours(scheduler):
    """As users run it."""


def without_the_unseen(scheduler):
    scheduler.receive_unseen = lambda unseen, now: None


def without_the_region(scheduler):
    scheduler.receive_region(None)


def taking_turns(scheduler):
    without_the_region(scheduler)
    receive = scheduler.receive_belief
    scheduler.receive_belief = lambda belief, now: receive(belief.only(lambda name: False), now)


def always_the_best_views(scheduler):
    """The simple rival that knows the region: the cameras that see most of the ground within 3 m of it stay on."""
    region = scheduler.propagator.task.region
    points = region.corners.mean(axis=0) + np.random.default_rng(0).uniform(-4, 4, (2000, 2))
    points = points[region.distances(points) < 3.0]
    seen = np.array([site.in_view(points) for site in scheduler._network.sites])
    best = []
    for _ in range(ACTIVE):
        newly_seen = (seen & ~seen[best].any(axis=0)).sum(axis=1)
        newly_seen[best] = -1
        best.append(int(newly_seen.argmax()))
    scheduler.tick = lambda now: Activation(now, tuple(best), None)


def entrant_error(seed, change):
    problem = problem_for(seed)
    loop = Loop(problem, seed)
    change(loop.scheduler)
    run = score(problem, seed, list(loop))
    return run.entrant_error, run.entrants


def main():
    rows = [("schedule", "entrants' error", "ours less this")]
    our_errors = None
    for change in (ours, without_the_unseen, without_the_region, taking_turns, always_the_best_views):
        with ProcessPoolExecutor(2) as pool:
            errors, entrants = np.array(list(pool.map(partial(entrant_error, change=change), SEEDS))).T
        errors = errors[entrants > 0]
        our_errors = errors if our_errors is None else our_errors
        differences = our_errors - errors
        spread = differences.std(ddof=1) / np.sqrt(len(errors))
        rows.append(
            (change.__name__.replace("_", " "), f"{errors.mean():.2f} m", f"{differences.mean():+.2f} ± {spread:.2f}")
        )
    report(f"Cameras guard a door: {len(our_errors)} runs with entrants, mean ± standard error", rows)
