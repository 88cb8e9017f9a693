"""Sends goals to Nav2, and cancels them."""

from __future__ import annotations

import math
import time
from typing import Any

from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseStamped

from miwf_ros.nodes import convert
from miwf_ros.nodes.base import BaseNode
from miwf_ros.planning.goals import Goals, Tolerance
from miwf_ros.planning.planner import Decision, Planner

# All are in wall-clock seconds.
_REPEAT = 0.1  # Between requests to cancel.
_FLIGHT = 1.0  # For which a goal may be on its way from the topic to the action, where no request can reach it.
_BACKLOG = 0.2  # For which a navigator that was busy may still take in goals, after its first answer.
_ANSWER_TIME = 1.0  # After which a request counts as lost.


class GoalOutput:
    """Publishes `goal_pose`. It stops Nav2 by cancelling, and any other stack by a goal at the robot's own pose.

    Such a goal would not stop Nav2: it replans once a second, overshoots meanwhile, and then drives back.
    """

    def __init__(self, node: BaseNode, planner: Planner, period: float, tolerance: Tolerance) -> None:
        self.publisher = node.create_publisher(PoseStamped, "goal_pose", 1)
        self._node = node
        self._planner = planner
        self._goals = Goals(planner, period, tolerance)
        namespace = self.publisher.topic_name.rpartition("/")[0]  # Nav2's, even if the topic is remapped.
        self._cancellation = _Cancellation(node, f"{namespace}/navigate_to_pose/_action/cancel_goal")
        self._sent_at = -math.inf

    def publish(self, decision: Decision, now: float) -> None:
        """Call it after each tick."""
        if self._cancellation.is_running:
            return  # It would take a new goal with it.
        was_under_way = self._goals.under_way
        if goal := self._goals.due(decision, now):
            self.publisher.publish(convert.pose_message(goal, now, self._node.frame))
            self._sent_at = time.monotonic()
        elif was_under_way and not self._goals.under_way:
            self._stop(now)

    def finish(self) -> None:
        """Call it after the last `publish`, when the node no longer spins."""
        self._cancellation.finish()

    def _stop(self, now: float) -> None:
        if self._cancellation.start(self._sent_at + _FLIGHT):
            return
        self._node.get_logger().info(
            f"nothing serves {self._cancellation.service}, so each stop is a goal at the robot's pose", once=True
        )
        reckoning = self._planner.dead_reckoning
        if reckoning.fix_time is not None:  # After time has jumped back, the robot's place is not known.
            self.publisher.publish(convert.pose_message(reckoning.pose, now, self._node.frame))


class _Cancellation:
    """Cancels all of an action's goals, again and again until none of ours can still arrive. Later goals are spared."""

    def __init__(self, node: BaseNode, service: str) -> None:
        self.service = service
        self.is_running = False
        self._node = node
        self._client = node.create_client(CancelGoal, service)
        self._request: Any = None  # The future of the last one.
        self._asked_at = self._until = -math.inf
        self._was_answered = False
        node.every(_REPEAT, self._repeat)

    def start(self, until: float) -> bool:
        """Cancel now, and go on `until` that wall-clock time at least. Returns False if there is no such action."""
        self.is_running = self._client.service_is_ready()
        if self.is_running:
            self._until = until
            self._was_answered = False
            self._ask()
        return self.is_running

    def finish(self) -> None:
        """Go on to the end without hearing the answers."""
        end = max(self._until, time.monotonic() + _BACKLOG)
        while self.is_running and time.monotonic() < end:
            self._ask()
            time.sleep(_REPEAT)

    def _repeat(self) -> None:
        if not self.is_running:
            return
        now = time.monotonic()
        if self._request.done():
            if not self._was_answered:
                self._was_answered = True
                self._until = max(self._until, now + _BACKLOG)
            self.is_running = self._asked_at < self._until
        elif now - self._asked_at < _ANSWER_TIME:
            return
        else:
            self._node.warn(f"goal_pose: {self.service} does not answer, so the robot may still be driving")
            self._client.remove_pending_request(self._request)
            self.is_running = self._client.service_is_ready()
        if self.is_running:
            self._ask()

    def _ask(self) -> None:
        self._request = self._client.call_async(CancelGoal.Request())
        self._asked_at = time.monotonic()
