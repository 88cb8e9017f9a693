"""Seeded runs of late vehicles among random concave fences and zones.

They are checked with geometry that the product does not use.
"""

from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
from matplotlib.path import Path
from measure import report

from miwf_ros.planning.planner import Planner
from miwf_ros.problem import load_problem
from miwf_ros.simulation.late_vehicle import LateVehicle
from miwf_ros.simulation.loop import Loop, simulated_settings

DRIVES, STRATEGIES = ("holonomic", "differential", "fixed_wing"), ("gradient", "horizon")
SEEDS, STEP = 200, 0.1


def star(random, centre, near, far, corners):
    angles = (np.arange(corners) + random.uniform(0.1, 0.9, corners)) * 2.0 * np.pi / corners
    return centre + random.uniform(near, far, (corners, 1)) * np.stack([np.cos(angles), np.sin(angles)], axis=1)


def fenced_keys(drive, strategy, seed, starts=None, duration=25.0):
    """The targets lie outside the fence or inside the zones, so the vehicle is always pressing on an edge."""
    random = np.random.default_rng(seed)
    centres = star(random, 0.0, 19.0, 24.0, 2)
    lures = np.concatenate([centres, star(random, 0.0, 35.0, 55.0, 3)])
    vehicle = {"drive": drive, "speed": random.uniform(3.0, 6.0), "max_acceleration": random.uniform(1.0, 5.0)}
    vehicle |= {"max_turn_rate": random.uniform(0.8, 2.0), "min_speed": 2.5 * (drive == "fixed_wing")}
    vehicle |= {"start": starts or [0.0, 0.0, random.uniform(-3.0, 3.0)], "alpha": 2000, "beta": 100, "noise": 0.0625}
    return {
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


def fenced_problem(*arguments, **options):
    return load_problem(fenced_keys(*arguments, **options))


def late_problem(drive, strategy, seed):
    """With a body, a margin, and a vehicle whose response time is stated as one sum. Some runs have the extremes."""
    random = np.random.default_rng([seed, 1])
    delay = float(np.clip(random.uniform(-0.1, 0.4), 0.0, 0.3))
    time_constant = float(np.clip(random.uniform(-0.25, 1.05), 0.0, 0.8))
    keys = fenced_keys(drive, strategy, seed, duration=20.0)
    keys["vehicle"] |= {"response_time": delay + time_constant, "radius": random.choice([0.0, 0.4])}
    keys["area"]["margin"] = random.choice([0.0, 0.5])
    keys["planner"]["replan_period"] = 2.0
    keys["simulation"] |= {"delay": delay, "time_constant": time_constant}
    return load_problem(keys)


def flown(problem, seed):
    """Poses (steps, robots, 3), and the commands given at them, in the simulator's closed loop."""
    loop = Loop(problem, seed)
    return map(np.array, zip(*((record.poses, loop.world.commands) for record in loop), strict=True))


def lured(problem):
    """Poses (steps, 3) and commands of one robot that believes in each target in turn. No tracker is needed."""
    planner = Planner(problem.mission, simulated_settings(problem))
    simulation = problem.simulation
    body = LateVehicle(problem.mission.vehicle, problem.starts[0], simulation.delay, simulation.time_constant)
    lures = [problem.prior.only(name.__eq__) for name in ("2", "0", "4")]
    poses, commands = [], []
    for step in range(simulation.steps):
        now = step * STEP
        planner.receive_belief(lures[len(lures) * step // simulation.steps]._replace(time=now), now)
        planner.receive_pose(now, body.pose, now)
        poses.append(body.pose)
        commands.append(planner.tick(now).velocity)
        body.step(commands[-1], STEP)
    return np.array(poses), np.array(commands)


def allowed(problem, places):
    fence, *zones = map(Path, problem.mission.area.corners)
    return fence.contains_points(places) & ~np.any([zone.contains_points(places) for zone in zones], axis=0)


def least_room(problem, places):
    """The least distance from the body to an edge, less the margin."""
    area = problem.mission.area
    starts = np.concatenate(area.corners)
    edges = np.concatenate([np.roll(corners, -1, axis=0) for corners in area.corners]) - starts
    offsets = places[:, None] - starts
    shares = np.clip((offsets * edges).sum(axis=2) / (edges**2).sum(axis=1), 0.0, 1.0)
    distances = np.linalg.norm(offsets - shares[..., None] * edges, axis=2)
    return distances.min() - problem.mission.vehicle.radius - area.margin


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
        "area": not allowed(problem, between).all() or least_room(problem, between) < 0.0,
        "speed": not np.abs(velocities).max() <= vehicle.speed * slack,
        "least speed": np.abs(velocities).min() * slack < vehicle.min_speed,
        "acceleration": np.abs(np.diff(velocities)).max() > vehicle.max_acceleration * STEP * slack,
        "turn rate": turns.max() > vehicle.max_turn_rate * slack,
    }
    return [rule for rule, found in broken.items() if found]


def trial(case):
    problem = late_problem(*case)
    poses, commands = lured(problem)
    pace = np.hypot(*np.diff(poses[:, :2], axis=0).T).mean() / STEP / problem.mission.vehicle.speed
    return breaches(problem, poses, commands), least_room(problem, poses[:, :2]), pace


def row(drive, strategy, run_all=map, runs=SEEDS):
    seeds = range(runs)
    broken, room, pace = zip(*run_all(trial, product([drive], [strategy], seeds)), strict=True)
    failures = {seed: rules for seed, rules in zip(seeds, broken, strict=True) if rules}
    return (
        drive,
        strategy,
        len(seeds),
        failures or 0,
        f"{min(room):.2f}",
        f"{np.median(room):.2f}",
        f"{np.mean(pace):.0%}",
    )


def main():
    heading = ("vehicle", "strategy", "runs", "that broke a rule", "least room", "median run's", "mean speed")
    with ProcessPoolExecutor() as pool:
        rows = [row(drive, strategy, pool.map) for drive, strategy in product(DRIVES, STRATEGIES)]
    report("Fences, zones and limits, with delays of 0 to 0.3 s and time constants of 0 to 0.8 s", [heading, *rows])
