"""A client that starts nodes, feeds them and listens to them."""

import itertools
import json
import math
import os
import subprocess
import sys
import time
from array import array
from collections import defaultdict
from pathlib import Path

import miwf_ros.msg as msg
import numpy as np
import rclpy
import yaml
from ament_index_python.packages import get_package_prefix
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TwistStamped
from rcl_interfaces.srv import ListParameters, SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64
from support import case_path, keys_of
from visualization_msgs.msg import Marker

from miwf_ros.nodes.convert import header
from miwf_ros.problem import load_problem

PROGRAMS = Path(get_package_prefix("miwf_ros")) / "lib" / "miwf_ros"
SINGER = case_path("steer", "singer_velocity")
_COUNT = itertools.count()


def numbers(value):
    """Every float in a message."""
    if hasattr(value, "get_fields_and_field_types"):
        return [number for name in value.get_fields_and_field_types() for number in numbers(getattr(value, name))]
    if isinstance(value, (list, array, np.ndarray)):
        return [number for item in value for number in numbers(item)]
    return [value] if isinstance(value, float) else []


class Rig:
    """On leaving, it checks that no node crashed and that no message held a NaN."""

    def __init__(self, folder):
        self.folder, self.namespace = folder, f"/test_{os.getpid()}_{next(_COUNT)}"
        self.node = rclpy.create_node("client", namespace=self.namespace)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self.heard, self._publishers, self._processes = defaultdict(list), {}, []
        self.feeds = {}  # By topic: what makes the next message. Each is called at 20 Hz.
        self.time = None  # Simulated time, if it is set.
        self.node.create_timer(0.05, self.feed)
        self.listen(DiagnosticArray, "/diagnostics")

    def __enter__(self):
        return self

    def __exit__(self, *error):
        crashed = [process.args for process in self._processes if process.poll() is not None]
        statuses = [self.stop(process) for process in list(self._processes)]
        self._executor.shutdown()
        self.node.destroy_node()
        assert not crashed
        assert not any(statuses)
        assert all(map(math.isfinite, numbers(list(self.heard.values()))))

    def problem(self, base=SINGER, **changes):
        path = self.folder / f"problem_{next(_COUNT)}.yaml"
        path.write_text(yaml.safe_dump(keys_of(base, **changes)))
        return path

    def command(self, program, problem, *words, robot="", **parameters):
        namespace = f"{self.namespace}/{robot}".rstrip("/")
        command = [sys.executable, str(PROGRAMS / program), "--ros-args", "-r", f"__ns:={namespace}", *words]
        command += ["-r", f"/clock:={self.namespace}/clock"]
        for name, value in (parameters | {"problem": str(problem)}).items():
            command += ["-p", f"{name}:={json.dumps(value)}"]
        return command

    def start(self, program, problem, *words, **parameters):
        return self.spawn(self.command(program, problem, *words, **parameters))

    def spawn(self, command):
        paths = os.pathsep.join([*map(str, Path(__file__).parents[:2]), os.environ.get("PYTHONPATH", "")])
        self._processes.append(subprocess.Popen(command, env=os.environ | {"PYTHONPATH": paths}, cwd=self.folder))
        return self._processes[-1]

    def stop(self, process, signal=15):
        self._processes.remove(process)
        process.send_signal(signal)
        try:
            self.until(lambda: process.poll() is not None)
        finally:
            process.kill()
        return process.wait()

    def planner(self, problem=SINGER, *words, **parameters):
        """Start a planner, and feed it its problem's own prior and start."""
        process, loaded = self.start("planner", problem, *words, **parameters), load_problem(problem)
        self.prior, self.place = loaded.prior, loaded.starts[0][:2]
        self.feeds |= {"belief": self.belief, "pose": self.pose}
        self.listen(msg.HeadingCommand, "heading")
        self.listen(Float64, "information_rate")
        if parameters.get("stamped_cmd_vel", True):
            self.listen(TwistStamped, "cmd_vel")
        return process

    def now(self):
        return time.time() if self.time is None else self.time

    def header(self):
        return header(self.now(), "map")

    def belief(self):
        estimates = [
            msg.Estimate(id=name, mean=mean.tolist(), covariance=covariance.ravel().tolist())
            for name, mean, covariance in zip(*self.prior[1:], strict=True)
        ]
        return msg.Belief(header=self.header(), estimates=estimates)

    def pose(self):
        message = PoseStamped(header=self.header())
        message.pose.position.x, message.pose.position.y = map(float, self.place)
        return message

    def listen(self, kind, topic, qos=100):
        self.node.create_subscription(kind, topic, self.heard[topic].append, qos)

    def connect(self, kind, topic, subscribers=1):
        """Wait until this many would hear `publish`. What is sent before discovery is lost."""
        publisher = self._publishers[topic] = self.node.create_publisher(kind, topic, 10)
        self.until(lambda: publisher.get_subscription_count() >= subscribers)

    def publish(self, topic, message, qos=10):
        if topic not in self._publishers:
            self._publishers[topic] = self.node.create_publisher(type(message), topic, qos)
        self._publishers[topic].publish(message)

    def until(self, condition, timeout=30.0):
        end = time.monotonic() + timeout
        while not (result := condition()):
            assert time.monotonic() < end, f"timed out; the last diagnostics were {self.statuses()[-3:]}"
            self._executor.spin_once(timeout_sec=0.02)
        return result

    def wait(self, seconds):
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end, seconds + 30.0)

    def step_until(self, condition, step):
        """Step simulated time meanwhile. On a paused clock, a message that came before discovery has no successor."""

        def advance():
            self.time += step

        timer = self.node.create_timer(0.2, advance)
        try:
            return self.until(condition)
        finally:
            timer.cancel()

    def next(self, topic, condition=lambda message: True, timeout=30.0):
        """The first message from now on that meets the condition."""
        seen = len(self.heard[topic])
        return self.until(lambda: [message for message in self.heard[topic][seen:] if condition(message)], timeout)[0]

    def shows(self, *names):
        """The next markers that have something in each of these namespaces."""

        def has_them(message):
            return {marker.ns for marker in added(message.markers)} >= set(names)

        return self.next("markers", has_them).markers

    def moves(self):
        return self.next("cmd_vel", lambda message: speed(message) > 0.0)

    def stops(self):
        return self.next("cmd_vel", lambda message: not any(numbers(message.twist)))

    def statuses(self, node=""):
        everyone = (status for message in self.heard["/diagnostics"] for status in message.status)
        return [status for status in everyone if status.name.startswith(f"{self.namespace}/{node}")]

    def says(self, text, node=""):
        """Wait for diagnostics whose message, or one of whose values as `key=value`, holds this text."""
        seen = len(self.statuses(node))

        def holds(status):
            return text in "\n".join([status.message, *(f"{value.key}={value.value}\n" for value in status.values)])

        self.until(lambda: any(map(holds, self.statuses(node)[seen:])))

    def call(self, kind, service, **fields):
        client = self.node.create_client(kind, service)
        for _ in range(10):  # A reply can be lost while the service is still discovering the client.
            self.until(client.service_is_ready)
            future, end = client.call_async(kind.Request(**fields)), time.monotonic() + 3.0
            self.until(lambda future=future, end=end: future.done() or time.monotonic() > end)
            if future.done():
                return future.result()
        raise AssertionError(f"{service} does not answer")

    def set(self, node, name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        return self.call(SetParameters, f"{node}/set_parameters", parameters=parameters).results[0]

    def discover(self, node, namespace=None):
        """A node's services can answer before the graph knows of the node."""
        self.until(lambda: (node, namespace or self.namespace) in self.node.get_node_names_and_namespaces())

    def parameters(self, node):
        return set(self.call(ListParameters, f"{node}/list_parameters").result.names)

    def feed(self):
        if self.time is not None:
            self.publish("clock", Clock(clock=self.header().stamp))
        for topic, make in list(self.feeds.items()):
            self.publish(topic, make())


def speed(message):
    return math.hypot(message.twist.linear.x, message.twist.linear.y)


def added(markers):
    return [marker for marker in markers if marker.action == Marker.ADD]


def changed(make, path, value):
    """A feed like `make`, with the field at a dotted path replaced."""

    def feed():
        message = part = make()
        *parents, last = path.split(".")
        for name in parents:
            part = part[int(name)] if name.isdigit() else getattr(part, name)
        setattr(part, last, value)
        return message

    return feed


def upset(rig, topic, path, value, complaint, node=""):
    """Feed a changed message until diagnostics name the trouble, and then good ones again."""
    good = rig.feeds[topic]
    rig.feeds[topic] = changed(good, path, value)
    rig.says(complaint, node)
    rig.wait(0.15)
    rig.feeds[topic] = good
