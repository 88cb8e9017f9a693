"""The planner's tick beside one DDS round trip, and the running node's jitter, CPU and memory."""

import itertools
import json
import os
import shutil
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import miwf_ros.msg as msg
import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped, TwistStamped
from measure import milliseconds, report, timed
from nav_msgs.msg import OccupancyGrid
from nav_msgs.msg import Path as PathMessage
from rclpy.executors import SingleThreadedExecutor
from visualization_msgs.msg import MarkerArray

from miwf_ros.models.occupancy import OCCUPIED, OccupancyMap
from miwf_ros.models.vehicle import Pose
from miwf_ros.nodes import convert
from miwf_ros.nodes.processes import children, keep_traffic_local
from miwf_ros.planning.planner import Planner
from miwf_ros.plots.geometry import Grid
from miwf_ros.problem import load_problem
from miwf_ros.simulation.late_vehicle import LateVehicle

AXIS = [[1.0, 0.2, 0.01], [0.2, 0.1, 0.01], [0.01, 0.01, 0.007]]
RATE, SECONDS = 50.0, 15.0
# The robot and the area of docs/robot.md.
ROBOT = {"drive": "differential", "speed": 0.8, "max_acceleration": 0.5, "max_turn_rate": 1.0, "response_time": 0.3}
AREA = {
    "fence": [[-10, -10], [10, -10], [10, 10], [-10, 10]],
    "keep_out": [[[2, 2], [4, 2], [4, 4], [2, 4]]],
    "margin": 0.5,
}


def problem_keys(targets):
    random = np.random.default_rng(0)
    means = random.standard_normal((targets, 6)) * [30, 1, 0, 30, 1, 0]
    return {
        "model": {"type": "singer", "kappa": 0.4, "process_noise": 0.0049},
        "targets": [{"mean": mean, "covariance": np.kron(np.eye(2), AXIS).tolist()} for mean in means.tolist()],
        "verification": {"quantity": "velocity", "window": [3, 5], "sliding": True},
        "vehicle": {"speed": 5, "alpha": 2000, "beta": 100, "noise": 0.0625},
        "horizon": 6,
    }


def median_time(function, calls):
    return float(np.median([timed(function)[0] for _ in range(calls)]))


def round_trip(node, executor):
    heard = []
    publisher = node.create_publisher(TwistStamped, "floor", 10)
    node.create_subscription(TwistStamped, "floor", heard.append, 10)
    message = TwistStamped()

    def once():
        heard.clear()
        publisher.publish(message)
        while not heard:
            executor.spin_once(timeout_sec=1.0)

    return median_time(once, 3000)


def ticks(trip):
    rows = [("what", "median", "round trips", "with a belief at every fifth tick", "round trips")]
    for targets in (3, 100, 1000):
        problem, row = load_problem(problem_keys(targets)), []
        for every in (1, 5):
            planner, steps = Planner(problem.mission, problem.planner), itertools.count()

            def tick(planner=planner, steps=steps, every=every, prior=problem.prior):
                step = next(steps)
                now = step / planner.settings.rate
                if step % every == 0:
                    planner.receive_belief(prior._replace(time=now), now)
                planner.receive_pose(now, Pose(0.0, 0.0), now)
                planner.tick(now)

            seconds = median_time(tick, 3000 if targets < 1000 else 300)
            row += [milliseconds(seconds), f"{seconds / trip:.2f}"]
        rows.append((f"tick, {targets} targets", *row))
        if targets == 3:
            grid, field = Grid(np.array([-50.0, -50.0]), 1.0, 100, 100), planner.proposal.field
    seconds = median_time(lambda: grid.rates(field), 300)
    rows.append(("100 × 100 field, 3 targets", milliseconds(seconds), f"{seconds / trip:.2f}", "", ""))
    report(f"With nothing to keep clear of. A round trip, one DDS publish and receive, is {milliseconds(trip)}", rows)


def rooms(across):
    """A square building round the origin, `across` rooms of 5 m each way, with a door of 0.9 m in every wall."""
    along = np.arange(100 * across) % 100
    wall, door = along < 2, (along >= 20) & (along < 38)
    blocked = (wall[:, None] & ~door) | (wall & ~door[:, None])
    corner = -5.0 * (across // 2) - 2.5
    return OccupancyMap(OCCUPIED * blocked, 0.05, Pose(corner, corner))


def driven_ticks(area, robots, walls):
    """The seconds of every tick in 30 s of driving, each with a new belief and, in a team, the plan to send."""
    keys = problem_keys(3)
    keys["vehicle"] |= ROBOT | {"radius": 0.25}
    for target, (x, y) in zip(keys["targets"], [(16.0, 12.0), (-14.0, 18.0), (4.0, -19.0)], strict=True):
        target["mean"] = [x, 0.0, 0.0, y, 0.0, 0.0]
    problem = load_problem(keys | {"planner": {"separation": 1.0}} | ({"area": area} if area else {}))
    mission, period = replace(problem.mission, walls=walls), 1.0 / problem.planner.rate
    planners = [Planner(mission, problem.planner) for _ in range(robots)]
    bodies = [LateVehicle(mission.vehicle, Pose(0.0, -2.5 * index)) for index in range(robots)]

    def tick(planner, pose, now):
        planner.receive_belief(problem.prior._replace(time=now), now)
        planner.receive_pose(now, pose, now)
        return planner.tick(now).velocity, planner.plan() if robots > 1 else None

    times = []
    for step in range(round(30.0 / period)):
        for planner, body in zip(planners, bodies, strict=True):
            seconds, (velocity, plan) = timed(tick, planner, body.pose, step * period)
            times.append(seconds)
            body.step(velocity, period)
            for mate in planners:
                if mate is not planner:
                    mate.team.hear(str(planners.index(planner)), plan, step * period)
    return times


def robot_ticks(trip):
    cases = {
        "nothing": (None, 1, None),
        "a fence and a zone": (AREA, 1, None),
        "those and three team-mates": (AREA, 4, None),
        "a map of 35 × 35 m": (None, 1, rooms(7)),
        "a map of 115 × 115 m": (None, 1, rooms(23)),
    }
    rows = [("keeping clear of", "median", "round trips", "mean", "99%")]
    for name, case in cases.items():
        times = driven_ticks(*case)
        median, slow = np.percentile(times, [50, 99])
        rows.append((name, milliseconds(median), f"{median / trip:.2f}", *map(milliseconds, (np.mean(times), slow))))
    report("The tick that a robot runs, with 3 targets beyond the fence. The mean includes searches for routes", rows)


def running_node(node, executor, targets, folder):
    """Intervals between the stamps of its commands, its share of a core, and its peak memory."""
    path = Path(folder) / "problem.yaml"
    path.write_text(json.dumps(problem_keys(targets)))
    prior, stamps = load_problem(path).prior, []
    beliefs, poses = node.create_publisher(msg.Belief, "belief", 1), node.create_publisher(PoseStamped, "pose", 1)
    belief = convert.belief_message(prior, "map")

    def feed():
        belief.header.stamp = node.get_clock().now().to_msg()
        beliefs.publish(belief)
        poses.publish(PoseStamped(header=belief.header))

    timer = node.create_timer(0.1, feed)
    pictures = {"information_field": OccupancyGrid, "markers": MarkerArray, "path": PathMessage}
    subscriptions = [node.create_subscription(kind, topic, len, 1, raw=True) for topic, kind in pictures.items()]
    subscriptions.append(
        node.create_subscription(TwistStamped, "cmd_vel", lambda got: stamps.append(got.header.stamp), 100)
    )
    program = Path(shutil.which("miwf")).parents[1] / "lib" / "miwf_ros" / "planner"
    options = [
        "--ros-args",
        "--log-level",
        "error",
        "-p",
        f"problem:={path}",
        "-p",
        f"rate:={RATE}",
        "-p",
        "strategy:=horizon",
    ]
    with children([[str(program), *options]]) as (process,):
        used = []
        for seconds in (5.0, SECONDS):
            stamps.clear()
            end = time.monotonic() + seconds
            while time.monotonic() < end:
                executor.spin_once(timeout_sec=0.1)
            used.append(sum(map(int, Path(f"/proc/{process.pid}/stat").read_text().split()[13:15])))
        peak = int(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0])
    node.destroy_timer(timer)
    for subscription in subscriptions:
        node.destroy_subscription(subscription)
    jitter = np.abs(np.diff(list(map(convert.seconds, stamps))) - 1.0 / RATE)
    share = (used[1] - used[0]) / os.sysconf("SC_CLK_TCK") / SECONDS
    return targets, *map(milliseconds, np.percentile(jitter, [50, 99, 100])), f"{share:.0%}", f"{peak * 1024e-6:.0f} MB"


def main():
    keep_traffic_local()
    rclpy.init(args=[])
    node, executor = rclpy.create_node("benchmark"), SingleThreadedExecutor()
    executor.add_node(node)
    trip = round_trip(node, executor)
    ticks(trip)
    robot_ticks(trip)
    with tempfile.TemporaryDirectory() as folder:
        rows = [running_node(node, executor, targets, folder) for targets in (3, 100)]
    heading = ("targets", "jitter: median", "99%", "worst", "of one core", "peak memory")
    report(f"The node at {RATE:g} Hz, with the horizon strategy and all pictures on", [heading, *rows])
    rclpy.shutdown()
