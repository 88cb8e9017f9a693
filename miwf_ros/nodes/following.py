"""Whom the tracker follows: chosen by a goal, a click or a parameter, and released by a cancellation or a service."""

from __future__ import annotations

import math
from collections.abc import Callable
from time import monotonic
from typing import NamedTuple

from geometry_msgs.msg import PointStamped
from std_srvs.srv import Trigger

from miwf_ros.arrays import Array, check_plausible
from miwf_ros.errors import InputError, MiwfError
from miwf_ros.estimation.nameless.tracker import MultiTargetTracker
from miwf_ros.estimation.placing.transform import FrameError
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import BaseNode
from miwf_ros.nodes.follow_action import Goal, Result, refuse
from miwf_ros.nodes.inputs.frames import FramedInputs
from miwf_ros.nodes.outputs.chosen import ChosenOutput
from miwf_ros.problem import Problem

_PERIOD = 0.1  # Wall-clock seconds between feedbacks.
_PATIENCE = 0.5  # Wall-clock seconds for which a place waits for the transform at its stamp.


class _Choice(NamedTuple):
    """A target that has been asked for, by its id or else by its place."""

    id: str
    place: PointStamped
    goal: Goal | None  # None for a click.
    arrival: float  # On the ROS clock.
    due: float  # On the wall clock.


class Following:
    """The newest choice that can be used replaces the one before. One that cannot be used changes nothing.

    Args:
        trouble: why the tracker cannot see, or nothing if it can.
    """

    def __init__(
        self,
        node: BaseNode,
        inputs: FramedInputs,
        problem: Problem,
        tracker: MultiTargetTracker,
        trouble: Callable[[], str],
    ) -> None:
        self._node = node
        self._inputs = inputs
        self._tracker = tracker
        self._planner_heeds = problem.population is not None
        self._waiting: _Choice | None = None  # For its transform.
        self._goal: Goal | None = None
        self._goal_began = 0.0
        if name := node.options.fixed("follow", ""):
            tracker.follow(name)
        self.output = ChosenOutput(node, problem, tracker, trouble)
        node.listen(PointStamped, "clicked_point", self._on_click, latched=False)
        node.create_service(Trigger, "release", self._on_release)
        node.every(_PERIOD, self._tick)

    def begin(self, goal: Goal) -> None:
        """Follow a new goal's target."""
        name, place = goal.request.id, goal.request.place
        if bool(name) == bool(place.header.frame_id):
            refuse(self._node, "a goal must have either an id or a place with a frame_id, and not both", goal)
        elif not goal.request.give_up_after >= 0.0:
            refuse(self._node, f"give_up_after must be 0 or more, not {goal.request.give_up_after:g}", goal)
        else:
            self._ask(name, place, goal)

    def _on_click(self, place: PointStamped) -> None:
        self._ask("", place, None)

    def _on_release(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        chosen = self._tracker.chosen()
        self._drop_waiting(Result.RELEASED, "`release` was called")
        self._release(Result.RELEASED, "`release` was called")
        response.success = True
        response.message = f"released {chosen.id}" if chosen else "nobody was being followed"
        return response

    def _ask(self, name: str, place: PointStamped, goal: Goal | None) -> None:
        self._drop_waiting(Result.REPLACED, "another target was chosen")
        self._try(_Choice(name, place, goal, self._node.now(), monotonic() + _PATIENCE))

    def _try(self, choice: _Choice) -> None:
        self._waiting = None
        overdue = monotonic() > choice.due
        try:
            place = None if choice.id else self._in_world(choice, overdue)
            name = self._tracker.follow(choice.id or None, place)
        except MiwfError as error:
            if isinstance(error, FrameError) and (not overdue or self._inputs.tf_is_starting()):
                self._waiting = choice
            elif choice.goal:
                refuse(self._node, str(error) if choice.id else f"place: {error}", choice.goal)
            else:
                self._node.warn(f"clicked_point: {error}")
            return
        self._end_goal(Result.REPLACED, f"{name} was chosen by {'another goal' if choice.goal else 'a click'}")
        self._node.get_logger().info(f"following {name}")
        if not self._planner_heeds:
            self._node.warn("following: the problem has no `search`, so the planner is not told of the choice")
        self._goal = choice.goal
        self._goal_began = self._node.now()
        if self._goal:
            self._goal.id = name or ""
        self.output.refresh()

    def _in_world(self, choice: _Choice, overdue: bool) -> Array:
        header, point = choice.place.header, convert.xyz(choice.place.point)
        check_plausible(point)
        if not header.frame_id:
            raise InputError("its frame_id is empty")
        frames = self._inputs.frames
        frames.see_clock(self._node.now())
        stamp = convert.seconds(header.stamp) or choice.arrival
        return frames.locate(header.frame_id.lstrip("/"), stamp, choice.arrival, overdue).points(point[None])[0]

    def _tick(self) -> None:
        if self._waiting and self._waiting.goal and self._waiting.goal.is_cancelled:
            self._drop_waiting(Result.RELEASED, "the goal was cancelled")
        if self._waiting:
            self._try(self._waiting)
        if self._goal is None:
            return
        feedback = self.output.feedback()
        unseen_for = math.inf if feedback.unseen_for < 0.0 else feedback.unseen_for
        patience = self._goal.request.give_up_after or math.inf
        if self._goal.is_cancelled:
            self._release(Result.RELEASED, "the goal was cancelled")
        elif min(unseen_for, self._node.now() - self._goal_began) > patience:
            self._release(Result.GAVE_UP, f"{self._goal.id} was not seen for {patience:g} s")
        else:
            self._goal.feed_back(feedback)

    def _release(self, outcome: int, message: str) -> None:
        self._tracker.follow(None)
        self._end_goal(outcome, message)
        self._node.get_logger().info(f"following nobody: {message}")
        self.output.refresh()

    def _end_goal(self, outcome: int, message: str) -> None:
        if self._goal:
            self._goal.end(outcome, message)
        self._goal = None

    def _drop_waiting(self, outcome: int, message: str) -> None:
        if self._waiting and self._waiting.goal:
            self._waiting.goal.end(outcome, message)
        self._waiting = None
