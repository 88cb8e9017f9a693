"""What the tracker and the planner cost a robot's computer, and how they do on a fifth of a core.

./run bench computer                                       # two crowds
./run python benchmarks/computer.py --seeds 6              # more, for the skill

The baseline is `Robot`, with the same crowds and no ROS. It needs Linux, and Jazzy or later.
"""

import argparse
import os
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from multiprocessing import get_context

import numpy as np
from computer_rig import HAS_TF, STEP, people, running
from measure import report
from ration import can_ration, rationed

from miwf_ros.api import Robot
from miwf_ros.models.coverage import to_local
from miwf_ros.nodes import convert
from miwf_ros.problem import load_problem
from miwf_ros.simulation.gospa import gospa
from miwf_ros.simulation.world import World
from miwf_ros.studies.comparison import Interval

SEEDS = 2
SECONDS = 60.0
LEAD = 1.5  # Seconds ahead, at which forecasts are scored.
STOPS = ("pause", "pose", "detections")  # It must brake at once for the first, and stop when another falls silent.
BRAKING, TIMEOUT = 1.5, 1.0  # The example's acceleration, and the nodes' patience with either input.
SETTLING, MEMORY_PERIOD = 10.0, 3.0  # Seconds before the memory is first read, and between readings.
STOP_TRIAL = 3.0  # Seconds. A stop that has not come by then is missed.


def scene(seed):
    problem = load_problem("search")
    problem = replace(problem, simulation=replace(problem.simulation, step=STEP, duration=2.0 * SECONDS))
    return problem, World(problem, seed)


class Score:
    """Call `note` at each scan."""

    def __init__(self, problem, world):
        self._problem, self._world = problem, world
        self._forecasts, self._truths = [], []
        self.touches = 0

    def note(self, forecast):
        self._forecasts.append(np.reshape(forecast, (-1, 2)))
        self._truths.append(people(self._world))
        walls, place = self._problem.walls, np.array(self._world.poses[0][:2])
        self.touches += walls.wall_distance.take(walls.index(place)) < self._problem.mission.vehicle.radius

    def skill(self):
        """1 − GOSPA / the GOSPA of reporting nobody."""
        cutoff = self._problem.simulation.cutoff
        truths = self._truths[round(LEAD / self._problem.mission.coverage.period) :]
        error = sum(gospa(*pair, cutoff).total for pair in zip(self._forecasts, truths, strict=False))
        return 1.0 - error / (0.5 * cutoff * sum(map(len, truths)))


def without_ros(seed, seconds):
    problem, world = scene(seed)
    robot, score, spent = Robot(problem), Score(problem, world), []
    while world.time < seconds:
        world.step()
        for scan in world.detections():
            now, pose = world.time, world.poses[0]
            started = time.process_time()
            robot.observe(now, pose, to_local(pose, scan.points), scores=scan.scores)
            world.commands = [robot.command(now, pose)]
            spent.append(time.process_time() - started)
            score.note(carried_on(robot._tracker.belief(), now + LEAD))
    return {"skill": score.skill(), "touches": score.touches, "cpu": sum(spent[1:]) / seconds}


def carried_on(belief, then):
    """Each estimate's place at that time, at its velocity. An old belief must be carried further."""
    return belief.means[:, [0, 3]] + (then - belief.time) * belief.means[:, [1, 4]]


def delays(rig):
    """From each scan to the first command whose tick began after a belief with that scan was sent."""
    began, sent, _ = zip(*rig.commands, strict=True)
    stamps, believed = np.transpose(rig.beliefs)
    found = []
    for stamp, scanned in rig.scans.items():
        belief = np.searchsorted(stamps, stamp - 0.5 * STEP)
        if belief < len(stamps) and (first := np.searchsorted(began, believed[belief])) < len(sent):
            found.append(sent[first] - scanned)
    return found


def stop_lateness(rig, cause):
    """The seconds from when the robot should stop to the first of an unbroken run of zero commands."""
    while not any(rig.commands[-1][2]):
        rig.step()
    rig.silenced = cause
    rig.pause(cause == "pause")
    started = time.time()
    due = rig.commands[-1][2].speed / BRAKING if cause == "pause" else TIMEOUT
    while time.time() < started + STOP_TRIAL:
        rig.step()
    rig.silenced = ""
    rig.pause(False)
    last_move = max(index for index, (_, _, velocity) in enumerate(rig.commands) if any(velocity))
    return rig.commands[last_move + 1][1] - started - due if rig.commands[last_move + 1 :] else np.inf


def with_nodes(seed, seconds, share=None, wants_forecast=False):
    problem, world = scene(seed)
    score = Score(problem, world)
    with running(problem, world, wants_forecast) as rig, rationed(rig.computer.pids, share) if share else nullcontext():
        used, memory = rig.computer.cpu_seconds(), []
        while world.time < seconds:
            rig.step()
            if world.detections():
                belief = convert.belief_from(rig.belief.header.stamp, rig.belief.estimates, problem.model.size, print)
                score.note(carried_on(belief, rig.origin + world.time + LEAD))
            if world.time > SETTLING + len(memory) * MEMORY_PERIOD:
                memory.append([rig.computer.megabytes(kind) for kind in ("Rss", "Pss")])
        parts = (rig.computer.cpu_seconds() - used) / seconds
        return {
            "skill": score.skill(),
            "touches": score.touches,
            "cpu": parts.sum(),
            "parts": parts,
            "memory": np.max(memory, axis=0),
            "delays": delays(rig),
            "gap": np.diff([sent for _, sent, _ in rig.commands]).max(),
            "short": np.mean(
                ["short of time" in status.message for status in rig.statuses if status.name == "/planner"]
            ),
            "skipped": int(rig.values("skipped_scans")[-1]) / len(rig.scans),
            "search": np.median(np.array(rig.values("search_delay"), float)),
            "states": set(rig.values("state")),
            "stops": [stop_lateness(rig, cause) for cause in STOPS],
        }


def column(runs, baseline):
    """The figures of one case's runs, by their names."""

    def each(name):
        return np.array([run[name] for run in runs])

    figures = {
        "of one core": f"{each('cpu').mean():.1%}",
        "the same, in the costliest run": f"{each('cpu').max():.1%}",
        "skill": Interval.of_mean(each("skill")).text(".3f"),
        "scans at which it touched a wall": each("touches").sum(),
    }
    if runs is baseline:
        return figures
    waits = 1e3 * np.concatenate([run["delays"] for run in runs])
    figures |= {
        "tracker, planner, worker": ", ".join(f"{part:.1%}" for part in each("parts").mean(axis=0)),
        "memory: RSS, PSS": "{:.0f}, {:.0f} MB".format(*each("memory").max(axis=0)),
        "scan to command: median, 99%": "{:.0f}, {:.0f} ms".format(*np.percentile(waits, [50, 99])),
        "a search's delay": f"{each('search').mean():.2f} s",
        "scans skipped": f"{each('skipped').mean():.0%}",
        "the planner's states": ", ".join(sorted(set().union(*each("states")))),
        "longest gap between commands": f"{1e3 * each('gap').max():.0f} ms",
        "the planner's diagnostics that say short of time": f"{each('short').mean():.0%}",
    }
    if baseline:
        ratio = Interval.of_ratio(each("skill"), np.array([run["skill"] for run in baseline]))
        figures["skill, of Robot's"] = ratio.text(".2f")
    latest = each("stops").max(axis=0)
    return figures | {f"latest stop: {cause}": f"{late:+.2f} s" for cause, late in zip(STOPS, latest, strict=True)}


CASES = {
    "Robot": without_ros,
    "nodes": with_nodes,
    "forecast": partial(with_nodes, wants_forecast=True),
    "fifth": partial(with_nodes, share=0.2),
    "third": partial(with_nodes, share=0.33),
}
USUAL_CASES = ("Robot", "nodes", "forecast", "fifth")


def main(seeds=range(SEEDS), cases=USUAL_CASES, seconds=SECONDS, jobs=None):
    if not can_ration():
        print("shares of a core are left out, since making a control group needs root")
        cases = [case for case in cases if case not in ("fifth", "third")]
    results = {}
    with ProcessPoolExecutor(jobs or len(os.sched_getaffinity(0)), get_context("spawn")) as pool:
        for case in cases:
            pending = [pool.submit(CASES[case], seed, seconds) for seed in seeds]
            results[case] = [each.result() for each in pending]
    columns = [column(runs, results.get("Robot")) for runs in results.values()]
    rows = [(name, *(figures.get(name, "") for figures in columns)) for name in columns[-1]]
    source = "tf" if HAS_TF else "`pose`, since tf2_ros is not installed"
    report(f"{len(seeds)} crowds for {seconds:g} s, with the pose from {source}", [("", *results), *rows])


if __name__ == "__main__":
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=SEEDS)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=USUAL_CASES)
    parser.add_argument("--seconds", type=float, default=SECONDS)
    parser.add_argument("--jobs", type=int, help="how many runs share the computer")
    options = parser.parse_args()
    main(range(options.first, options.first + options.seeds), options.cases, options.seconds, options.jobs)
