"""Runs a node's callbacks at a fraction of the cost of rclpy's executor.

rclpy builds a new wait set twice for each callback, with two QoS events for each topic in it. That costs more than
most callbacks do. Here one wait set is kept, and messages and timers are served straight from it. What is rare is left
to rclpy: services, actions, their tasks and QoS events.
"""

from __future__ import annotations

import math
import time
from contextlib import suppress
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.subscription import Subscription
from rclpy.timer import Timer
from rclpy.waitable import NumberOfEntities

_TASK_PERIOD = 0.1  # Seconds between rclpy's turns while it has a task, such as an action's goal,
_IDLE_PERIOD = 1.0  # and while it has none.
_LONGEST_TURN = 0.25  # Seconds after which a topic's queue must let the others have their turn.


class Deferred(ReentrantCallbackGroup):
    """Subscriptions that the executor leaves alone."""

    def can_execute(self, entity: Any) -> bool:
        return False


class Quiet(ReentrantCallbackGroup):
    """Subscriptions that do not wake the node. They are read first whenever something else does."""


def take(subscription: Subscription) -> bool:
    """Give the oldest message that waits to the subscription's callback, and say whether there was one."""
    with subscription.handle:
        taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
    if taken:
        subscription.callback(taken[0])
    return bool(taken)


def take_all(subscription: Subscription, seconds: float = math.inf) -> None:
    """The same for a whole queue, and no more, however fast messages come. It stops after so many `seconds`."""
    end = time.monotonic() + seconds
    for _ in range(subscription.qos_profile.depth):
        if not take(subscription) or time.monotonic() > end:
            return


class NodeExecutor(SingleThreadedExecutor):
    """For one node, whose callbacks of messages and timers are plain functions."""

    def __init__(self, node: Node) -> None:
        self._entities: _Entities | None = None
        super().__init__()
        self._node = node
        self._rclpy_due = 0.0
        self.add_node(node)
        for timer in node.timers:
            if not timer.is_canceled():
                timer.reset()  # Timers that start together wake the node together.

    def wake(self) -> None:
        """A node calls it whenever it makes or destroys an entity."""
        self._entities = None
        super().wake()

    def can_execute(self, entity: Any) -> bool:
        """Whether it is rclpy's to serve."""
        return not isinstance(entity, Subscription | Timer) and super().can_execute(entity)

    def spin_once(self, timeout_sec: float) -> None:
        """Wait, and serve all that is ready. Timers come last, so that they act on the newest input."""
        entities = self._entities = self._entities or _Entities(self._node)
        subscriptions, is_called = entities.wait(max(min(timeout_sec, self._rclpy_due - time.monotonic()), 0.0))
        for subscription in subscriptions:
            take_all(subscription, _LONGEST_TURN)
        if is_called or time.monotonic() >= self._rclpy_due:
            pause = _TASK_PERIOD if self._give_rclpy_a_turn() else _IDLE_PERIOD
            self._rclpy_due = time.monotonic() + (0.0 if is_called else pause)  # A call may have left a task.
        for timer in entities.timers:
            if timer.handle.is_timer_ready():
                timer.handle.call_timer()
                timer.callback()

    def _give_rclpy_a_turn(self) -> bool:
        """Whether it had anything to do."""
        was_busy = False
        with suppress(TimeoutException):
            while True:
                task, _, _ = self.wait_for_ready_callbacks(timeout_sec=0.0)
                task()
                if error := task.exception():
                    raise error
                was_busy = True
        return was_busy


class _Entities:
    """All that wakes a node."""

    def __init__(self, node: Node) -> None:
        self.timers = list(node.timers)
        self._quiet = [each for each in node.subscriptions if isinstance(each.callback_group, Quiet)]
        self._subscriptions = [
            each for each in node.subscriptions if not isinstance(each.callback_group, Quiet | Deferred)
        ]
        self._clients = list(node.clients)
        self._services = list(node.services)
        self._actions = [each for each in node.waitables if not each.get_num_entities().num_events]
        own = NumberOfEntities(len(self._subscriptions), 0, len(self.timers), len(self._clients), len(self._services))
        counts = sum((action.get_num_entities() for action in self._actions), own)
        self._wait_set = rclpy_implementation.WaitSet(
            counts.num_subscriptions,
            counts.num_guard_conditions,
            counts.num_timers,
            counts.num_clients,
            counts.num_services,
            counts.num_events,
            node.context.handle,
        )

    def wait(self, seconds: float) -> tuple[list[Subscription], bool]:
        """The subscriptions that may have a message, and whether a service, a client or an action has one."""
        wait_set = self._wait_set
        wait_set.clear_entities()
        for subscription in self._subscriptions:
            wait_set.add_subscription(subscription.handle)
        for timer in self.timers:
            wait_set.add_timer(timer.handle)
        for client in self._clients:
            wait_set.add_client(client.handle)
        for service in self._services:
            wait_set.add_service(service.handle)
        for action in self._actions:
            action.add_to_wait_set(wait_set)
        wait_set.wait(round(seconds * 1e9))

        ready = wait_set.get_ready_entities("subscription")
        calls = wait_set.get_ready_entities("service") + wait_set.get_ready_entities("client")
        is_called = bool(calls) or any(action.is_ready(wait_set) for action in self._actions)
        return self._quiet + [each for each in self._subscriptions if each.handle.pointer in ready], is_called
