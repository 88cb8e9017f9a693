"""Windowed planning and its rivals. All share one safety filter, tracker and set of limits."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from miwf_ros.information.task import Task
from miwf_ros.models.verification import Verification
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.planner import Planner
from miwf_ros.planning.settings import PlannerSettings
from miwf_ros.planning.strategies.strategy import PlanningState, Proposal, Strategy
from miwf_ros.problem import Problem
from miwf_ros.simulation.following import followed
from miwf_ros.simulation.loop import PlannerFactory
from miwf_ros.simulation.people import floor_of
from miwf_ros.studies.follow_baselines import Chase, Spin
from miwf_ros.studies.guards.approaches import Tuning, extent, grown
from miwf_ros.studies.guards.by_name import guard_names, guard_planners, tuning_of
from miwf_ros.studies.open_ground import best_range, circle, toward
from miwf_ros.studies.search_baselines import Follow, Navigator, Patrol, Seek

_SEARCH_BASELINES: dict[str, Callable[[Navigator], Strategy]] = {"follow": Follow, "seek": Seek, "patrol": Patrol}
_FOLLOWERS: dict[str, Callable[[Navigator], Strategy]] = {"chase": Chase, "spin": Spin}


class Nearest:
    """Circles the nearest target that matters where its sensor sees best. In a field, it hovers at a verified place."""

    def __init__(self, mission: Mission, settings: PlannerSettings) -> None:
        self._mission = mission
        self._rate = settings.rate

    def steer(self, state: PlanningState) -> Proposal:
        task = self._mission.task
        places = self._mission.landmarks(state.windowed.belief.means) if task.places is None else task.places[:, 0]
        offsets = places - state.pose[:2]
        aim = offsets[np.hypot(*offsets.T).argmin()]
        if task.model.position:
            return circle(state, aim, self._orbit_radius, self._mission, self._rate)
        return toward(state, aim, self._mission, self._rate)

    @cached_property
    def _orbit_radius(self) -> float:
        return best_range(self._mission, self._rate)


class RandomWaypoints:
    """Flies from one random place among the targets to the next."""

    def __init__(self, mission: Mission, settings: PlannerSettings, random: np.random.Generator) -> None:
        self._mission = mission
        self._rate = settings.rate
        self._random = random
        self._waypoint = np.zeros(2)
        self._due = -math.inf

    def steer(self, state: PlanningState) -> Proposal:
        belief = state.windowed.belief
        place = state.pose[:2]
        speed = self._mission.vehicle.speed
        if belief.time >= self._due:
            marks = self._mission.landmarks(belief.means)
            room = 20.0 * speed / self._rate if len(marks) == 1 else 0.0
            self._waypoint = self._random.uniform(marks.min(axis=0) - room, marks.max(axis=0) + room)
            detour = 2.0 if self._mission.walls else 1.0
            self._due = belief.time + detour * math.dist(self._waypoint, place) / speed
        return toward(state, self._waypoint - place, self._mission, self._rate)


def strategy_names(problem: Problem) -> list[str]:
    """Those that this problem can run."""
    if problem.population and problem.task.region:
        return ["search", "no_region_search", "present_near_search", *guard_names(problem)]
    if problem.population:
        return ["search", *(_FOLLOWERS if followed(problem) else ()), *_SEARCH_BASELINES]
    if problem.task.region:
        return _planned(problem, ["windowed", "no_region", "present_near"]) + guard_names(problem)
    objectives = ["windowed", "pointwise", "present"]
    if problem.task.targets is not None or problem.task.places is not None:
        objectives.append("present_chosen")
    return [*_planned(problem, objectives), "nearest", "random"]


def usual_strategies(problem: Problem) -> list[str]:
    """Those that are compared unless others are asked for. Rivals that heed no chosen target are no test of one."""
    names = strategy_names(problem)
    return ["search", *_FOLLOWERS] if _FOLLOWERS.keys() <= set(names) else names


def is_rival(name: str) -> bool:
    """Whether a strategy of a problem with a region is another way to guard it, and no form of our own planner."""
    return not name.startswith(("search", "windowed", "no_region"))


def _planned(problem: Problem, objectives: list[str]) -> list[str]:
    searches = ("gradient", "horizon") if problem.horizon else ("gradient",)
    return [f"{objective}_{search}" for objective in objectives for search in searches]


def make_strategy(problem: Problem, name: str, seed: int, tuning: Tuning | None = None) -> PlannerFactory:
    """What makes each robot's planner, for one of the `strategy_names`. A `tuning` replaces a guard's own."""
    if name in guard_names(problem):
        return guard_planners(problem, name, tuning or tuning_of(problem, name))
    if name == "search":
        return lambda mission, settings: Planner(mission, replace(settings, strategy="search"))
    if baseline := (_SEARCH_BASELINES | _FOLLOWERS).get(name):
        navigator = Navigator(problem.need(problem.mission, "vehicle"), floor_of(problem))
        # Only the search strategy is asked to steer while there is no track.
        return lambda mission, settings: Planner(
            mission, replace(settings, strategy="search"), strategy=baseline(navigator)
        )
    if name == "nearest":
        return lambda mission, settings: Planner(mission, settings, strategy=Nearest(mission, settings))
    if name == "random":
        random = np.random.default_rng([seed, 3])
        return lambda mission, settings: Planner(mission, settings, strategy=RandomWaypoints(mission, settings, random))
    objective, _, search = name.rpartition("_")
    task = _task(problem.task, objective)
    if objective == "present_near":
        distance = extent(problem, tuning or tuning_of(problem, name))
        task = task.with_region(grown(problem.need(task.region, "verification.region"), distance))
    return lambda mission, settings: Planner(replace(mission, task=task), replace(settings, strategy=search))


def _task(task: Task, objective: str) -> Task:
    if objective == "windowed":
        return task
    if objective == "no_region":
        return task.with_region(None)
    if objective == "pointwise":
        return task.at_middle()
    whole = replace(task, windows=[Verification(np.eye(task.model.size), (0.0, 0.0))], sliding=True)
    if objective == "present":
        return replace(whole, targets=None)
    if task.places is None:
        return whole  # Of the targets that matter.
    return replace(whole, windows=[Verification(task.windows[0].matrix, (0.0, 0.0))])
