"""Runs the nodes as separate processes, records what they publish, and reports on it."""

from __future__ import annotations

import argparse
import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from miwf_ros.cli import console, options
from miwf_ros.errors import MiwfError
from miwf_ros.nodes.processes import children, keep_traffic_local
from miwf_ros.nodes.recorder import Recorder
from miwf_ros.problem.problem import Problem
from miwf_ros.simulation.loop import Loop, Record, simulated_settings
from miwf_ros.simulation.score import score
from miwf_ros.simulation.world import robot_namespaces

_WALL_SECONDS = 20.0
_STALL, _LAST_WORD = 60.0, 3.0  # Seconds of silence: in mid-run, and once the simulator has finished.
_HELD = 1e-12  # The speed-up until the recorder is ready.


def main() -> int:
    parser = argparse.ArgumentParser(prog="demo", description=__doc__)
    options.add_run_options(parser, optional_file=True)
    parser.add_argument("--speedup", type=options.positive, help="simulated seconds per second (default: a 20 s run)")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    return console.guarded(_demo, parser.parse_args())


def _demo(arguments: argparse.Namespace) -> None:
    problem = options.problem_to_run(arguments)
    seed = problem.simulation.seed
    rehearsal = Loop(problem, seed, arguments.robots, warn=console.warn)  # Finds any fault before a node starts.
    domain, namespace = keep_traffic_local(), f"/demo_{os.getpid()}"
    speedup = arguments.speedup or problem.simulation.duration / _WALL_SECONDS
    commands = _commands(problem, namespace, len(rehearsal.planners))
    names = ", ".join(Path(command[1]).name for command in commands)
    print(f"running {names} in {namespace} on ROS domain {domain}", file=sys.stderr)
    with children(commands) as processes:
        frames = _record(problem, namespace, speedup, processes)
    frames[0] = frames[0]._replace(poses=rehearsal.world.poses)
    console.report_run(problem, score(problem, seed, frames), arguments)


def _commands(problem: Problem, namespace: str, robots: int) -> list[list[str]]:
    def node(name: str, own_namespace: str = "", **parameters: object) -> list[str]:
        command = [sys.executable, str(Path(sys.argv[0]).with_name(name)), "--ros-args", "--log-level", "error"]
        command += ["-r", f"__ns:={namespace}/{own_namespace}".rstrip("/"), "-r", f"belief:={namespace}/belief"]
        for key, value in ({"problem": str(problem.path.resolve())} | parameters).items():
            command += ["-p", f"{key}:={json.dumps(value, ensure_ascii=False)}"]
        return command

    seed = problem.simulation.seed
    commands = [node("simulator", speedup=_HELD, robots=robots, seed=seed, startup_timeout=_STALL)]
    commands.append(node("tracker", use_sim_time=True, trust_cues=True))
    settings = vars(simulated_settings(problem)) | {"team_topic": f"{namespace}/team_plans" if robots > 1 else ""}
    commands += [node("planner", name, use_sim_time=True, **settings) for name in robot_namespaces(robots)]
    return commands + [node("scheduler", use_sim_time=True)] * problem.scheduled


def _record(
    problem: Problem, namespace: str, speedup: float, processes: Sequence[subprocess.Popen[bytes]]
) -> list[Record]:
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        recorder, executor = Recorder(problem, namespace, speedup), SingleThreadedExecutor()
        executor.add_node(recorder)
        shown, moved = 0, time.monotonic()
        with console.progress(total=problem.simulation.steps, unit="step") as bar:
            while recorder.step < problem.simulation.steps:
                executor.spin_once(timeout_sec=0.1)
                if recorder.step > shown:
                    bar.update(recorder.step - shown)
                    shown, moved = recorder.step, time.monotonic()
                if any(process.poll() is not None for process in processes):
                    raise MiwfError("a node ended early; its message is above")
                if recorder.simulated and recorder.step and time.monotonic() - moved > _LAST_WORD:
                    break
                if time.monotonic() - moved > _STALL:
                    raise MiwfError("the nodes do not hear each other; does a firewall block UDP on loopback?")
        return recorder.frames()
    finally:
        rclpy.shutdown()
