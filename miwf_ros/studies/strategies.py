"""Windowed planning and its rivals. All share one pilot, tracker and set of limits."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from miwf_ros.models.vehicle import Pose
from miwf_ros.models.verification import Verification
from miwf_ros.planning.mission import Goal, Mission
from miwf_ros.planning.outlook import Knowledge
from miwf_ros.planning.planner import Planner
from miwf_ros.planning.settings import PlannerSettings
from miwf_ros.planning.status import Status
from miwf_ros.planning.steering import Wish
from miwf_ros.planning.team import Plan
from miwf_ros.problem import Problem
from miwf_ros.simulation.loop import PlannerFactory

_ORBIT_LEAD = 0.4  # Radians ahead on the circle.


class _Chaser(Planner):
    """Circles the nearest target that matters where its sensor sees best. In a field, it hovers at a verified place."""

    def _steer(self, knowledge: Knowledge, pose: Pose, mates: Sequence[Plan]) -> tuple[float, Wish]:
        places = self.mission.goal.places
        offsets = (self.mission.landmarks(knowledge.belief.means) if places is None else places[:, 0]) - pose[:2]
        aim = complex(*offsets[np.hypot(*offsets.T).argmin()])
        if self.mission.goal.model.position:
            aim -= cmath.rect(self._standoff, cmath.phase(aim) + _ORBIT_LEAD)
        return 0.0, _toward(self, aim.real, aim.imag)

    @cached_property
    def _standoff(self) -> float:
        """A pseudo-range sensor is blind on top of its target."""
        sensor = self.mission.sensor
        radii = self.mission.vehicle.speed / self.settings.rate * np.geomspace(3.0, 3e3, 200)
        gains = np.linalg.norm(sensor.jacobian(np.outer(radii, [1.0, 0.0]), np.zeros(len(sensor.states))), axis=(1, 2))
        return float(radii[(gains > 0.99 * gains.max()).argmax()]) / math.cos(_ORBIT_LEAD)


class _Wanderer(Planner):
    """Flies from one random place among the targets to the next."""

    def __init__(self, mission: Mission, settings: PlannerSettings, random: np.random.Generator) -> None:
        super().__init__(mission, settings)
        self._random, self._aim, self._due = random, np.zeros(2), -math.inf

    def _steer(self, knowledge: Knowledge, pose: Pose, mates: Sequence[Plan]) -> tuple[float, Wish]:
        if knowledge.belief.time >= self._due:
            marks, speed = self.mission.landmarks(knowledge.belief.means), self.mission.vehicle.speed
            room = 20.0 * speed / self.settings.rate if len(marks) == 1 else 0.0
            self._aim = self._random.uniform(marks.min(axis=0) - room, marks.max(axis=0) + room)
            self._due = knowledge.belief.time + math.dist(self._aim, pose[:2]) / speed
        return 0.0, _toward(self, *(self._aim - pose[:2]))


def _toward(planner: Planner, x: float, y: float) -> Wish:
    speed = min(planner.mission.vehicle.speed, math.hypot(x, y) * planner.settings.rate)
    return Wish(math.atan2(y, x), speed, Status.SEEKING)


def strategy_names(problem: Problem) -> list[str]:
    """Those that this problem can run."""
    objectives = ["windowed", "pointwise", "present"]
    if problem.goal.targets is not None or problem.goal.places is not None:
        objectives.append("present_chosen")
    searches = ("gradient", "horizon") if problem.horizon else ("gradient",)
    return [f"{objective}_{search}" for objective in objectives for search in searches] + ["nearest", "random"]


def make_strategy(problem: Problem, name: str, seed: int) -> PlannerFactory:
    if name == "nearest":
        return lambda mission, settings: _Chaser(mission, replace(settings, strategy="gradient"))
    if name == "random":
        return partial(_Wanderer, random=np.random.default_rng([seed, 3]))
    objective, _, search = name.rpartition("_")
    goal = _goal(problem.goal, objective)
    return lambda mission, settings: Planner(replace(mission, goal=goal), replace(settings, strategy=search))


def _goal(goal: Goal, objective: str) -> Goal:
    if objective == "windowed":
        return goal
    if objective == "pointwise":
        return goal.at_middle()
    whole = replace(goal, windows=[Verification(np.eye(goal.model.size), (0.0, 0.0))], sliding=True)
    if objective == "present":
        return replace(whole, targets=None)
    if goal.places is None:
        return whole  # Of the targets that matter.
    return replace(whole, windows=[Verification(goal.windows[0].matrix, (0.0, 0.0))])
