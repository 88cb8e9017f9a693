"""The `follow_target` action's mechanics: how a goal begins, and how its result reaches the client."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.task import Future

from miwf_ros.action import FollowTarget
from miwf_ros.nodes.base import BaseNode

Result = FollowTarget.Result

_MOST_WAIT = 3.0  # Wall-clock seconds at shutdown for the goals to end, on a busy computer,
_LAST_WORD = 0.5  # and then for their results to go out.


class Goal:
    """One accepted goal. It lasts until `end` is called.

    Attributes:
        id: the one that its target goes by.
    """

    def __init__(self, handle: Any) -> None:
        self._handle = handle
        self.request: FollowTarget.Goal = handle.request
        self.id: str = handle.request.id
        self.result = Future()

    @property
    def is_cancelled(self) -> bool:
        return bool(self._handle.is_cancel_requested)

    def feed_back(self, feedback: FollowTarget.Feedback) -> None:
        self._handle.publish_feedback(feedback)

    def end(self, outcome: int, message: str) -> None:
        """Only the first call counts."""
        if not self.result.done():
            self.result.set_result(Result(outcome=outcome, message=message, id=self.id))


class FollowServer:
    """Accepts every goal and hands it to `begin`. A rejection could not carry its reason, so a bad goal is aborted."""

    def __init__(self, node: BaseNode, begin: Callable[[Goal], None]) -> None:
        self._node = node
        self._begin = begin
        self._open: list[Goal] = []
        self._server = ActionServer(
            node, FollowTarget, "follow_target", self._execute, cancel_callback=lambda goal: CancelResponse.ACCEPT
        )

    def finish(self) -> None:
        """End every goal. A client is not told that a server has gone, and would wait for ever."""
        self._begin = _turn_away
        for goal in self._open:
            _turn_away(goal)
        if self._open:
            self._spin(_MOST_WAIT, lambda: bool(self._open))
            self._spin(_LAST_WORD, lambda: True)
        self._server.destroy()

    def _spin(self, seconds: float, is_needed: Callable[[], bool]) -> None:
        end = time.monotonic() + seconds
        while time.monotonic() < end and is_needed():
            self._node.executor.spin_once(timeout_sec=0.01)

    async def _execute(self, handle: Any) -> FollowTarget.Result:
        goal = Goal(handle)
        self._open.append(goal)
        self._begin(goal)
        result = await goal.result
        self._open.remove(goal)
        if goal.is_cancelled:
            handle.canceled()
        elif result.outcome == Result.RELEASED:
            handle.succeed()
        else:
            handle.abort()
        return result


def refuse(node: BaseNode, reason: str, goal: Goal) -> None:
    """End a goal that cannot be used, and name the reason in diagnostics too."""
    node.warn(f"follow_target: {reason}")
    goal.end(Result.REFUSED, reason)


def _turn_away(goal: Goal) -> None:
    goal.end(Result.SHUT_DOWN, "the tracker is shutting down")
