"""Plays ranges to a real tracker node as sensor_msgs/Range, on loopback, as fast as it answers."""

import json
import sys
import time
from pathlib import Path

import miwf_ros.msg as msg
import rclpy
from ament_index_python.packages import get_package_prefix
from rclpy.executors import SingleThreadedExecutor
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Range

from miwf_ros.nodes.convert import header
from miwf_ros.nodes.processes import children, keep_traffic_local

EPOCH = 1000.0  # Added to the times, since a stamp of zero means none.
PATIENCE = 30.0


def play(problem, anchors, rows):
    """The mean that the node publishes after each (time, anchor, range) of one tag."""
    keep_traffic_local()
    topics = [f"anchor_{number}" for number in range(anchors)]
    program = Path(get_package_prefix("miwf_ros")) / "lib" / "miwf_ros" / "tracker"
    command = [sys.executable, str(program), "--ros-args", "--log-level", "error", "-r", "__ns:=/uwb"]
    command += ["-r", "/clock:=/uwb/clock"]
    for name, value in {"problem": str(problem), "range_topics": topics, "use_sim_time": True}.items():
        command += ["-p", f"{name}:={json.dumps(value)}"]
    rclpy.init(args=[])
    try:
        with children([command]):
            return _exchange(rclpy.create_node("player", namespace="uwb"), topics, rows)
    finally:
        rclpy.shutdown()


def _exchange(node, topics, rows):
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    means = []
    node.create_subscription(msg.Belief, "belief", lambda belief: means.append(belief.estimates[0].mean), 10)
    clock = node.create_publisher(Clock, "clock", 10)
    publishers = [node.create_publisher(Range, topic, 10) for topic in topics]

    def wait_until(condition):
        end = time.monotonic() + PATIENCE
        while not condition():
            if time.monotonic() > end:
                raise TimeoutError(f"the tracker node fell silent after {len(means)} ranges")
            executor.spin_once(timeout_sec=0.05)

    wait_until(lambda: all(publisher.get_subscription_count() for publisher in [clock, *publishers]))
    for _ in range(20):  # The node must have discovered us too.
        clock.publish(Clock(clock=header(EPOCH, "").stamp))
        time.sleep(0.1)
    for sent, (seconds, anchor, distance) in enumerate(rows):
        stamped = header(EPOCH + seconds, topics[anchor])
        clock.publish(Clock(clock=stamped.stamp))
        publishers[anchor].publish(Range(header=stamped, range=distance))
        wait_until(lambda sent=sent: len(means) > sent)
    return means
