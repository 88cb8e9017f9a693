"""The plans that a team's planners tell each other."""

from __future__ import annotations

from typing import Any

import numpy as np

import miwf_ros.msg as msg
from miwf_ros.arrays import Array, check_plausible
from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_ROBOTS
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import BaseNode, best_effort
from miwf_ros.planning.planner import Planner

_YAWS_LIFE = 0.5  # Seconds on the sender's clock. The two topics are not in step, so older yaws may have to serve.


def is_from_a_mate(node: BaseNode, message: Any) -> bool:
    """Whether a team's message is another robot's.

    Raises:
        InputError: it is in another frame. Robots seldom share a tf tree, so theirs cannot be related to ours.
    """
    frame = message.header.frame_id
    if frame.lstrip("/") != node.frame:
        raise InputError(f"robot {message.robot!r} works in frame {frame!r}, not {node.frame!r}")
    return message.robot != node.get_fully_qualified_name()


class TeamPlans:
    """Plans go on `topic`. Their yaws, where they have any, go on `topic`/yaws."""

    def __init__(self, node: BaseNode, planner: Planner, topic: str) -> None:
        self._node = node
        self._planner = planner
        self._heard_yaws: dict[str, msg.TeamYaws] = {}
        node.listen(msg.TeamPlan, topic, self._on_plan, depth=50, latched=False)
        node.listen(msg.TeamYaws, f"{topic}/yaws", self._on_yaws, depth=50, latched=False)
        self._plans = node.create_publisher(msg.TeamPlan, topic, best_effort(1))
        self._yaws = node.create_publisher(msg.TeamYaws, f"{topic}/yaws", best_effort(1))

    def publish(self, now: float) -> None:
        """Call it after each tick."""
        if self._planner.dead_reckoning.fix_time is None:
            return
        plan = self._planner.plan()
        message = convert.plan_message(plan, self._node.get_fully_qualified_name(), now, self._node.frame)
        if plan.yaws is not None:
            yaws = convert.doubles(plan.yaws)
            self._yaws.publish(msg.TeamYaws(header=message.header, robot=message.robot, times=message.times, yaws=yaws))
        self._plans.publish(message)

    def _on_plan(self, message: msg.TeamPlan) -> None:
        if is_from_a_mate(self._node, message):
            plan = convert.plan_from(message)._replace(yaws=self._yaws_along(message))
            self._planner.team.hear(message.robot, plan, self._node.now())

    def _on_yaws(self, message: msg.TeamYaws) -> None:
        if not is_from_a_mate(self._node, message):
            return
        check_plausible([*message.times, *message.yaws])
        if not 0 < len(message.times) == len(message.yaws):
            raise InputError(f"robot {message.robot!r}: needs one yaw per time")
        self._heard_yaws.pop(message.robot, None)
        self._heard_yaws[message.robot] = message
        if len(self._heard_yaws) > MAX_ROBOTS:
            del self._heard_yaws[next(iter(self._heard_yaws))]

    def _yaws_along(self, plan: msg.TeamPlan) -> Array | None:
        heard = self._heard_yaws.get(plan.robot)
        if heard is None:
            return None
        age = convert.seconds(plan.header.stamp) - convert.seconds(heard.header.stamp)
        if abs(age) > _YAWS_LIFE:
            return None
        return np.interp(np.array(plan.times) + age, heard.times, np.unwrap(heard.yaws))
