"""What every node shares: parameters, tolerant inputs, diagnostics and a clean end."""

from __future__ import annotations

import gc
import signal
import sys
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import ParameterException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from miwf_ros.errors import InputError, MiwfError
from miwf_ros.nodes.clock_watch import FROZEN_AFTER, ClockWatch
from miwf_ros.nodes.executor import Deferred, NodeExecutor, Quiet, take, take_all
from miwf_ros.nodes.memory import RELEASE_PERIOD, release_memory
from miwf_ros.nodes.parameters import Parameters, check_parameter_files

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_COMPLAINT_LIFE = 5.0  # Wall-clock seconds.
_MOST_COMPLAINTS = 20
_PICTURE_PERIOD = 0.2


def best_effort(depth: int) -> QoSProfile:
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


@dataclass
class _Input:
    subscription: Any
    on_latched: Callable[[Any], None] | None  # Until there is a subscription for latched messages too.
    on_latching: Callable[[bool], None] | None = None


class BaseNode(Node):
    """A node's state and its complaints about input go to /diagnostics."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._complaints: dict[str, float] = {}  # When each was last made.
        self._state: tuple[bool, str] = (False, "starting")
        self._reported = 0.0
        self._clock_watch = ClockWatch()
        self._inputs: list[_Input] = []
        self._deferred = Deferred()
        self._quiet = Quiet()
        self._wall_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._painter = ThreadPoolExecutor(1)
        self._painting: Future[None] | None = None
        self.options = Parameters(self)
        self.frame = self.options.fixed("frame", "map").lstrip("/")
        self.every(1.0, self._check_setup)
        self.every(1.0, self._check_publishers)
        self.every(1.0, self._report)
        self.every(RELEASE_PERIOD, release_memory)

    def now(self) -> float:
        """Seconds on the ROS clock."""
        return self.get_clock().now().nanoseconds * 1e-9

    def every(self, period: float, callback: Callable[[], None]) -> Any:
        """A timer on the wall clock, which runs even when simulated time does not."""
        return self.create_timer(period, callback, clock=self._wall_clock)

    @staticmethod
    def retime(timer: Any, period: float) -> None:
        """Change a timer's period. Its next call is never put off, so a stream of changes cannot starve it."""
        timer.timer_period_ns = round(period * 1e9)
        if timer.time_until_next_call() > timer.timer_period_ns:
            timer.reset()

    def listen(
        self, kind: type, topic: str, callback: Callable[[Any], None], depth: int = 1, latched: bool = True
    ) -> None:
        """Hear reliable, best-effort and latched publishers alike. Unusable messages go to diagnostics.

        With `latched`, a latched publisher's new messages come twice.
        """

        def guarded(message: Any) -> None:
            try:
                callback(message)
            except MiwfError as error:
                self.warn(f"{topic}: {error}")

        try:
            subscription = self.create_subscription(kind, topic, guarded, best_effort(depth))
        except Exception as error:  # Each distribution has its own class for a bad name.
            raise InputError(f"cannot listen to {topic!r}: {str(error).splitlines()[0]}") from None
        self._inputs.append(_Input(subscription, guarded if latched else None))

    def watch_latching(self, topic: str, callback: Callable[[bool], None]) -> None:
        """Each second, tell `callback` whether a topic that is listened to has a latched publisher."""
        for heard in self._inputs_of(topic):
            heard.on_latching = callback

    def defer(self, topic: str) -> None:
        """Leave the messages of a topic that is listened to for `take_deferred`, since they take long to read."""
        for heard in self._inputs_of(topic):
            heard.subscription.callback_group = self._deferred

    def set_quiet(self, topic: str, is_quiet: bool = True) -> None:
        """Let such a topic's messages wait until the node wakes for something else, which is within 0.1 s."""
        for heard in self._inputs_of(topic):
            heard.subscription.callback_group = self._quiet if is_quiet else self.default_callback_group
        if self.executor:
            self.executor.wake()

    def take_deferred(self) -> None:
        """Read one such message, if any has come."""
        for subscription in self.subscriptions:
            if subscription.callback_group is self._deferred and take(subscription):
                return

    def poll(self, kind: type, topic: str, callback: Callable[[Any], None], depth: int) -> Callable[[], None]:
        """As `listen`, for a busy topic. Its messages wait until the function that is returned takes them all in.

        To wake for each message is costly, and a node that takes one at a time may fall behind for good.
        """
        self.listen(kind, topic, callback, depth, latched=False)
        subscription = self._inputs[-1].subscription
        subscription.callback_group = Deferred()
        return partial(take_all, subscription)

    def paint(self, prepare: Callable[[], Callable[[], None] | None], *publishers: Any) -> None:
        """While someone subscribes, run what `prepare` returns on a thread, away from the control loop."""

        def tick() -> None:
            if self._painting and not self._painting.done():
                return
            if self._painting and (error := self._painting.exception()):
                self.warn(f"pictures: {error}")
            job = prepare() if any(publisher.get_subscription_count() for publisher in publishers) else None
            self._painting = self._painter.submit(job) if job else None

        self.every(_PICTURE_PERIOD, tick)

    def warn(self, text: str) -> None:
        """Name a fault in diagnostics for a few seconds, and in the log once."""
        fresh = text not in self._complaints
        if fresh and len(self._complaints) >= _MOST_COMPLAINTS:
            del self._complaints[next(iter(self._complaints))]
        self._complaints[text] = time.monotonic()
        if fresh and (len(self._complaints) < _MOST_COMPLAINTS or time.monotonic() > self._reported + 0.5):
            self.get_logger().warning(text)
            self._report()

    def set_state(self, healthy: bool, reason: str) -> None:
        """Say what the node is doing. A change from one healthy state to another is not logged."""
        if (healthy, reason) == self._state:
            return
        was_healthy = self._state[0]
        self._state = healthy, reason
        notable = not (healthy and was_healthy)
        if notable:
            self.get_logger().info(reason)
        if notable or time.monotonic() > self._reported + 0.1:
            self._report()

    def figures(self) -> dict[str, object]:
        """Values for diagnostics."""
        return {}

    def finish(self) -> None:
        """Called once, while publishing still works."""
        self._painter.shutdown()

    def _inputs_of(self, topic: str) -> list[_Input]:
        name = self.resolve_topic_name(topic)
        return [heard for heard in self._inputs if heard.subscription.topic_name == name]

    def _report(self) -> None:
        now = self._reported = time.monotonic()
        self._complaints = {text: last for text, last in self._complaints.items() if now - last < _COMPLAINT_LIFE}
        healthy, reason = self._state
        status = DiagnosticStatus(
            level=DiagnosticStatus.OK if healthy and not self._complaints else DiagnosticStatus.WARN,
            name=self.get_fully_qualified_name(),
            message="; ".join([reason, *self._complaints]),
            hardware_id="none",
        )
        if reason != "starting":
            status.values = [KeyValue(key=key, value=str(value)) for key, value in self.figures().items()]
        message = DiagnosticArray(status=[status])
        message.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(message)

    def _check_setup(self) -> None:
        for advice in self.options.advice:
            self.warn(advice)
        self._clock_watch.see(self.now(), time.monotonic())
        if self._clock_watch.still_for > FROZEN_AFTER:
            published = self.count_publishers(self.resolve_topic_name("/clock"))
            cause = "" if published else ", and nothing publishes /clock"
            self.warn(f"clock: simulated time stands still{cause}")

    def _check_publishers(self) -> None:
        """A latched message needs a subscription of its own, which other publishers would warn about."""
        for heard in self._inputs:
            kind, topic = heard.subscription.msg_type, heard.subscription.topic_name
            latched = False
            for publisher in self.get_publishers_info_by_topic(topic):
                offer = publisher.qos_profile
                if publisher.topic_type.rpartition("/")[2] != kind.__name__:
                    self.warn(f"{topic}: is published as {publisher.topic_type}, not as {kind.__name__}")
                elif (offer.durability, offer.reliability) == (LATCHED.durability, LATCHED.reliability):
                    latched = True
            if heard.on_latching:
                heard.on_latching(latched)
            if latched and heard.on_latched:
                group = heard.subscription.callback_group
                self.create_subscription(kind, topic, heard.on_latched, LATCHED, callback_group=group)
                heard.on_latched = None


def spin(make_node: Callable[[], BaseNode]) -> int:
    """Run a node until SIGINT, SIGTERM or SIGHUP. Returns the exit status."""
    stops: list[int] = []
    # rclpy's own handlers would close the context before a last command could go out.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda number, frame: stops.append(number))
    # A tick lets go of the interpreter in dozens of numpy calls. Another thread may keep it for this long each time.
    sys.setswitchinterval(5e-5)
    try:
        node = _start(make_node)
    except MiwfError as error:
        print(error, file=sys.stderr)
        rclpy.try_shutdown()
        return 2 if isinstance(error, InputError) else 3
    executor = NodeExecutor(node)
    # A full collection of all that the imports made would stop every thread for tens of milliseconds, now and then.
    gc.collect()
    gc.freeze()
    try:
        while not stops:
            executor.spin_once(timeout_sec=0.1)
    finally:
        node.finish()
        node.destroy_node()
        rclpy.shutdown()
    return 0


def _start(make_node: Callable[[], BaseNode]) -> BaseNode:
    check_parameter_files()
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS cannot use the arguments: {' '.join(str(error).split())}") from None
    try:
        return make_node()
    except ParameterException as error:  # Of a parameter that rclpy declares, such as use_sim_time.
        raise InputError(str(error)) from None
