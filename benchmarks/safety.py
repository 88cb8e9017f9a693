"""Seeded runs among random concave fences and zones, checked with geometry that the product does not use."""

from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
from matplotlib.path import Path
from measure import report

from miwf_ros.problem import load_problem
from miwf_ros.simulation.loop import Loop

DRIVES, STRATEGIES = ("holonomic", "differential", "fixed_wing"), ("gradient", "horizon")
SEEDS, STEP = 200, 0.1


def star(random, centre, near, far, corners):
    angles = (np.arange(corners) + random.uniform(0.1, 0.9, corners)) * 2.0 * np.pi / corners
    return centre + random.uniform(near, far, (corners, 1)) * np.stack([np.cos(angles), np.sin(angles)], axis=1)


def fenced_problem(drive, strategy, seed, starts=None, duration=25.0):
    """The targets lie outside the fence or inside the zones, so the vehicle is always pressing on an edge."""
    random = np.random.default_rng(seed)
    centres = star(random, 0.0, 19.0, 24.0, 2)
    lures = np.concatenate([centres, star(random, 0.0, 35.0, 55.0, 3)])
    vehicle = {"drive": drive, "speed": random.uniform(3.0, 6.0), "max_acceleration": random.uniform(1.0, 5.0)}
    vehicle |= {"max_turn_rate": random.uniform(0.8, 2.0), "min_speed": 2.5 * (drive == "fixed_wing")}
    vehicle |= {"start": starts or [0.0, 0.0, random.uniform(-3.0, 3.0)], "alpha": 2000, "beta": 100, "noise": 0.0625}
    return load_problem(
        {
            "model": {"type": "singer", "kappa": 0.4, "process_noise": 0.0049},
            "targets": [{"mean": [x, 0, 0, y, 0, 0], "covariance": np.diag([1, 0.1, 0.01] * 2)} for x, y in lures],
            "verification": {"quantity": "velocity", "window": [3, 5], "sliding": True},
            "vehicle": vehicle,
            "area": {
                "fence": star(random, 0.0, 15.0, 45.0, 11),
                "keep_out": [star(random, c, 2.0, 8.0, 6) for c in centres],
            },
            "planner": {"strategy": strategy, "replan_period": 1.0, "separation": 2.0},
            "horizon": 5,
            "simulation": {"duration": duration, "step": STEP},
        }
    )


def flown(problem, seed):
    """Poses (steps, robots, 3), and the commands given at them."""
    loop = Loop(problem, seed)
    return map(np.array, zip(*((frame.poses, loop.world.commands) for frame in loop), strict=True))


def allowed(problem, places):
    fence, *zones = (Path(np.stack([polygon.real, polygon.imag], axis=1)) for polygon in problem.mission.area.polygons)
    return fence.contains_points(places) & ~np.any([zone.contains_points(places) for zone in zones], axis=0)


def breaches(problem, poses, commands):
    """The rules that one robot's run broke."""
    vehicle, slack = problem.mission.vehicle, 1.0 + 1e-9
    between = np.linspace(poses[:-1, :2], poses[1:, :2], 6).reshape(-1, 2)
    velocities = commands[:, 0] + 1j * commands[:, 1]
    turns = (
        np.abs(commands[:, 2])
        + np.append(0.0, np.abs(np.angle(velocities[1:] * velocities[:-1].conj() + 1e-15))) / STEP
    )
    broken = {
        "area": not allowed(problem, between).all(),
        "speed": not np.abs(velocities).max() <= vehicle.speed * slack,
        "least speed": np.abs(velocities).min() * slack < vehicle.min_speed,
        "acceleration": np.abs(np.diff(velocities)).max() > vehicle.max_acceleration * STEP * slack,
        "turn rate": turns.max() > vehicle.max_turn_rate * slack,
    }
    return [rule for rule, found in broken.items() if found]


def trial(case):
    problem = fenced_problem(*case)
    poses, commands = (part[:, 0] for part in flown(problem, case[2]))
    nearest = problem.mission.area.clearance(poses[:, 0] + 1j * poses[:, 1]).min()
    return (
        breaches(problem, poses, commands),
        nearest,
        np.hypot(*commands[:, :2].T).mean() / problem.mission.vehicle.speed,
    )


def main():
    rows = [("vehicle", "strategy", "runs", "that broke a rule", "nearest to an edge", "median run's", "mean speed")]
    with ProcessPoolExecutor() as pool:
        for drive, strategy in product(DRIVES, STRATEGIES):
            broken, nearest, pace = zip(*pool.map(trial, product([drive], [strategy], range(SEEDS))), strict=True)
            failures = {seed: rules for seed, rules in enumerate(broken) if rules}
            figures = f"{min(nearest):.2f}", f"{np.median(nearest):.2f}", f"{np.mean(pace):.0%}"
            rows.append((drive, strategy, SEEDS, failures or 0, *figures))
    report("Fences, zones and limits", rows)
