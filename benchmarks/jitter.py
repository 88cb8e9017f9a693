"""The gaps between the planner node's commands at 50 Hz, with searches running and all pictures on.

The baseline is a node that does nothing but publish from a timer, beside the same planner on the same machine.
Cores and memory are those of the planner and its worker together.
"""

import json
import os
import shutil
import sys
import tempfile
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import miwf_ros.msg as msg
import numpy as np
import rclpy
import yaml
from control_scenes import problem_keys, rooms
from geometry_msgs.msg import PoseStamped, TwistStamped
from measure import ROOT, milliseconds, report
from nav_msgs.msg import OccupancyGrid
from nav_msgs.msg import Path as PathMessage
from rclpy.executors import SingleThreadedExecutor
from visualization_msgs.msg import MarkerArray

from miwf_ros.models.occupancy import OCCUPIED
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import LATCHED
from miwf_ros.nodes.inputs.grids import grid_message
from miwf_ros.nodes.processes import children, keep_traffic_local
from miwf_ros.problem import load_problem

RATE = 50.0
SECONDS = 20.0
MAP_PERIOD = 5.0  # slam_toolbox's `map_update_interval`.
EXAMPLES = ROOT / "miwf_ros" / "examples"
PICTURES = {
    "information_field": (OccupancyGrid, 1),
    "markers": (MarkerArray, 1),
    "path": (PathMessage, 1),
    "walls": (OccupancyGrid, LATCHED),
}
BARE_TIMER = f"""
import rclpy
from geometry_msgs.msg import TwistStamped
rclpy.init(signal_handler_options=rclpy.signals.SignalHandlerOptions.NO)
node = rclpy.create_node("bare")
publisher = node.create_publisher(TwistStamped, "bare_cmd_vel", 10)
node.create_timer(1.0 / {RATE}, lambda: publisher.publish(TwistStamped()))
rclpy.spin(node)
"""


def command(name, problem, **parameters):
    program = Path(shutil.which("miwf")).parents[1] / "lib" / "miwf_ros" / name
    words = [str(program), "--ros-args", "--log-level", "error", "-p", f"problem:={problem}"]
    for key, value in parameters.items():
        words += ["-p", f"{key}:={json.dumps(value)}"]
    return words


def horizon(node, folder, targets):
    """The benchmark itself sends a belief and a pose at 10 Hz."""
    path = folder / "problem.yaml"
    path.write_text(json.dumps(problem_keys(targets)))
    beliefs = node.create_publisher(msg.Belief, "belief", 1)
    poses = node.create_publisher(PoseStamped, "pose", 1)
    belief = convert.belief_message(load_problem(path).prior, "map")

    def feed():
        belief.header.stamp = node.get_clock().now().to_msg()
        beliefs.publish(belief)
        poses.publish(PoseStamped(header=belief.header))

    node.create_timer(0.1, feed)
    return [command("planner", path, rate=RATE, strategy="horizon")]


def search(node, folder, rooms_across, live=False):
    """The search example in a closed loop, on its own floor or in a building. The planner is on the wall clock."""
    keys = yaml.safe_load((EXAMPLES / "search.yaml").read_text())
    keys["area"]["map"] = str(EXAMPLES / keys["area"]["map"])
    if rooms_across:
        keys["area"]["map"] = str(saved(rooms(rooms_across), folder))
        keys["vehicle"]["start"] = [0.0, 0.0, 0.0]
    if live:
        publish_maps(node, rooms(rooms_across))
    path = folder / "problem.yaml"
    path.write_text(json.dumps(keys))
    return [
        command("planner", path, rate=RATE),
        command("tracker", path, use_sim_time=True),
        command("simulator", path, lockstep=False, startup_timeout=60.0),
    ]


def publish_maps(node, walls):
    """As a SLAM node does: the whole map again and again, each time with a change."""
    publisher = node.create_publisher(OccupancyGrid, "map", LATCHED)
    message = grid_message(walls, 0.0, "map")

    def publish():
        message.data[0] = OCCUPIED - message.data[0]
        publisher.publish(message)

    node.create_timer(MAP_PERIOD, publish)


def saved(walls, folder):
    """The path of the map as a map_server file."""
    rows, columns = walls.cells.shape
    pixels = np.where(walls.cells[::-1], 0, 254).astype(np.uint8)
    (folder / "map.pgm").write_bytes(f"P5 {columns} {rows} 255\n".encode() + pixels.tobytes())
    keys = {"image": "map.pgm", "resolution": walls.resolution, "origin": list(walls.origin)}
    (folder / "map.yaml").write_text(json.dumps(keys | {"negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}))
    return folder / "map.yaml"


@contextmanager
def listener():
    node = rclpy.create_node("benchmark")
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    yield node, executor
    executor.shutdown()
    node.destroy_node()


def sending_times(node, topic):
    """A list that fills with the times at which DDS was given each command. A stamp is from before its tick's work."""
    times = []
    node.create_subscription(TwistStamped, topic, lambda _, info: times.append(1e-9 * info["source_timestamp"]), 500)
    return times


def with_worker(process):
    """The folders in /proc of a node and of its worker."""
    workers = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    return [Path(f"/proc/{pid}") for pid in (process.pid, *workers)]


def cpu_seconds(process):
    ticks = [(folder / "stat").read_text().split()[13:15] for folder in with_worker(process)]
    return np.array(ticks, dtype=int).sum() / os.sysconf("SC_CLK_TCK")


def peak_megabytes(process):
    """The libraries that both use count twice."""
    statuses = [(folder / "status").read_text() for folder in with_worker(process)]
    return sum(int(status.split("VmHWM:")[1].split()[0]) for status in statuses) * 1024e-6


def measured(scene, size, seconds):
    """From the planner's first command on, so that its first search and first pictures count too."""
    with tempfile.TemporaryDirectory() as folder, listener() as (node, executor):
        commands = scene(node, Path(folder), size)
        drawn = set()
        for topic, (kind, qos) in PICTURES.items():
            node.create_subscription(kind, topic, lambda _, topic=topic: drawn.add(topic), qos, raw=True)
        sent = sending_times(node, "cmd_vel")
        bare = sending_times(node, "bare_cmd_vel")
        with children([*commands, [sys.executable, "-c", BARE_TIMER]]) as (planner, *_):
            while not (sent and bare and node.count_publishers("pose")):
                assert planner.poll() is None
                executor.spin_once(timeout_sec=0.1)
            start, used = time.time(), cpu_seconds(planner)
            while time.time() < start + seconds:
                executor.spin_once(timeout_sec=0.1)
            share = (cpu_seconds(planner) - used) / seconds
            peak = peak_megabytes(planner)
    assert {"markers", "path"} <= drawn
    late, bare_late = (np.diff([each for each in times if each > start]) - 1.0 / RATE for times in (sent, bare))
    figures = [np.median(np.abs(late)), np.percentile(late, 99), late.max(), bare_late.max()]
    beyond = f"{1e3 * (late.max() - bare_late.max()):+.1f} ms"
    return *map(milliseconds, figures), beyond, f"{share:.0%}", f"{peak:.0f} MB"


CASES = {
    "horizon, 3 targets": (horizon, 3),
    "horizon, 100 targets": (horizon, 100),
    "search, the example's floor": (search, None),
    "search, 115 × 115 m": (search, 23),
    "search, the same as a live map": (partial(search, live=True), 23),
}


def main(seconds=SECONDS):
    keep_traffic_local()
    rclpy.init(args=[])
    rows = [("", "median", "99%", "worst", "a bare timer's worst", "beyond it", "of one core", "peak memory")]
    rows += [(name, *measured(*case, seconds)) for name, case in CASES.items()]
    report(f"By how much the gap between commands exceeds the period, at {RATE:g} Hz for {seconds:g} s", rows)
    rclpy.shutdown()
