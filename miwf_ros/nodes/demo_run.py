"""The demo itself: it starts the nodes, records their run and scores it."""

from __future__ import annotations

import argparse
import json
import math
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from miwf_ros.cli import console, reading
from miwf_ros.errors import MiwfError
from miwf_ros.nodes.processes import children, keep_traffic_local
from miwf_ros.nodes.recorder import Recorder, scan_type
from miwf_ros.nodes.simulated_topics import detection_topics, robot_topics
from miwf_ros.problem.problem import Problem
from miwf_ros.simulation.loop import Loop, simulated_settings
from miwf_ros.simulation.record import Record
from miwf_ros.simulation.score import score
from miwf_ros.simulation.world import is_nameless, robot_namespaces

_WALL_SECONDS = 20.0
_STALL = 60.0  # Seconds of silence in mid-run, after which the demo gives up.
_LAST_WORD = 3.0  # The same, once the simulator has finished.
_TIMED_STEPS = 15  # Of the loop without ROS, after as many to warm up.
_LOAD = 0.5  # The share of this computer's pace on that loop, at which the nodes are run.
_HELD = 1e-12  # The speed-up until the recorder is ready.


def run(arguments: argparse.Namespace) -> None:
    """`arguments` are those that demo.py parses."""
    problem = reading.problem_to_run(arguments)
    seed = problem.simulation.seed
    rehearsal = Loop(problem, seed, arguments.robots, warn=console.warn)  # Finds any fault before a node starts.
    robots = len(rehearsal.planners)
    if problem.simulation.link_cut < math.inf:
        console.warn("simulation.link_cut: is ignored, since the nodes' link is real; `miwf simulate` heeds it")
    domain = keep_traffic_local()
    namespace = f"/demo_{os.getpid()}"
    speedup = arguments.speedup or min(problem.simulation.duration / _WALL_SECONDS, _fastest(problem, rehearsal))
    commands = _commands(problem, namespace, robots)
    names = ", ".join(Path(command[1]).name for command in commands)
    print(f"running {names} in {namespace} on ROS domain {domain}, at {speedup:.2g} times real time", file=sys.stderr)
    with children(commands) as processes:
        records = _record(problem, namespace, robots, speedup, processes)
    console.report_run(problem, score(problem, seed, records), arguments)


def _fastest(problem: Problem, rehearsal: Loop) -> float:
    """The speed-up that a search can keep up with here. Time waits for a missing plan, but not for a late one."""
    if problem.planner.strategy != "search" or not rehearsal.planners:
        return math.inf
    stamps = [time.monotonic() for _ in islice(rehearsal, 2 * _TIMED_STEPS + 1)][_TIMED_STEPS:]
    if len(stamps) < 2:
        return math.inf
    return _LOAD * problem.simulation.step * (len(stamps) - 1) / (stamps[-1] - stamps[0])


def _commands(problem: Problem, namespace: str, robots: int) -> list[list[str]]:
    """Robots with detectors run a tracker each. Otherwise all nodes share one."""
    own_trackers = is_nameless(problem) and robots > 1
    shared_topics = [topic for (_, robot), topic in detection_topics(problem, robots).items() if robot is None]
    shared_topics += ["region"] if own_trackers else ["region", "belief"]

    def node(name: str, own_namespace: str = "", **parameters: object) -> list[str]:
        command = [sys.executable, str(Path(sys.argv[0]).with_name(name)), "--ros-args", "--log-level", "error"]
        command += ["-r", f"__ns:={namespace}/{own_namespace}".rstrip("/")]
        for topic in shared_topics:
            command += ["-r", f"{topic}:={namespace}/{topic}"]
        if name == "scheduler" and own_trackers:
            command += ["-r", f"belief:={robot_topics('belief', robots)[0]}"]
        for key, value in ({"problem": str(problem.path.resolve())} | parameters).items():
            command += ["-p", f"{key}:={json.dumps(value, ensure_ascii=False)}"]
        return command

    namespaces = robot_namespaces(robots)
    team_topic = f"{namespace}/team_plans" if robots > 1 else ""
    scans = {"detection_type": scan_type(problem).__name__}
    seed = problem.simulation.seed
    commands = [node("simulator", speedup=_HELD, robots=robots, seed=seed, startup_timeout=_STALL, **scans)]
    if own_trackers:
        commands += [node("tracker", name, use_sim_time=True, team_topic=team_topic, **scans) for name in namespaces]
    elif is_nameless(problem):
        commands.append(node("tracker", use_sim_time=True, **scans))
    else:
        commands.append(node("tracker", use_sim_time=True, use_cues=False))
    settings = vars(simulated_settings(problem)) | {"team_topic": team_topic}
    commands += [node("planner", name, use_sim_time=True, **settings) for name in namespaces]
    return commands + [node("scheduler", use_sim_time=True, **scans)] * problem.scheduled


def _record(
    problem: Problem, namespace: str, robots: int, speedup: float, processes: Sequence[subprocess.Popen[bytes]]
) -> list[Record]:
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        recorder = Recorder(problem, namespace, robots, speedup)
        executor = SingleThreadedExecutor()
        executor.add_node(recorder)
        shown = 0
        moved = time.monotonic()
        with console.progress(total=problem.simulation.steps, unit="step") as bar:
            while recorder.step < problem.simulation.steps:
                executor.spin_once(timeout_sec=0.1)
                if recorder.step > shown:
                    bar.update(recorder.step - shown)
                    shown = recorder.step
                    moved = time.monotonic()
                if any(process.poll() is not None for process in processes):
                    raise MiwfError("a node ended early; its message is above")
                if recorder.simulated and recorder.step and time.monotonic() - moved > _LAST_WORD:
                    break
                if time.monotonic() - moved > _STALL:
                    raise MiwfError("the nodes do not hear each other; does a firewall block UDP on loopback?")
        return recorder.records()
    finally:
        rclpy.shutdown()
