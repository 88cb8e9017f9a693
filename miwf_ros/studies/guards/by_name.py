"""Makes a guard from its name. `benchmarks/guard_tuning.py` chose the constants."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from miwf_ros.planning.planner import Planner
from miwf_ros.planning.strategies.strategy import Strategy
from miwf_ros.problem import Problem
from miwf_ros.simulation.loop import PlannerFactory, simulated_settings
from miwf_ros.simulation.people import floor_of
from miwf_ros.studies.guards import in_the_open, on_a_floor
from miwf_ros.studies.guards.approaches import NearestTarget, Tuning, extent
from miwf_ros.studies.guards.lookouts import Lookouts
from miwf_ros.studies.search_baselines import Navigator

_FLOOR_TUNINGS = {
    "wait": Tuning(extent=2.0),
    "turn": Tuning(),
    "patrol_near": Tuning(extent=0.25),
    "chase": Tuning(extent=1.5, distance=0.3, foresight=1.0),
    "present_near_search": Tuning(extent=0.5),
}
_OPEN_TUNINGS = {
    "wait": Tuning(distance=0.4),
    "patrol_near": Tuning(extent=2.5, distance=0.4),
    "chase": Tuning(extent=3.0, foresight=0.5),
    "present_near_gradient": Tuning(extent=2.5),
    "present_near_horizon": Tuning(),
}
_BETWEEN_CHASES = Tuning()  # A chaser waits nearer to the region than a guard that only waits.
_IN_THE_OPEN: dict[str, Callable[[Problem, Tuning, float], Strategy]] = {
    "wait": in_the_open.Wait,
    "patrol_near": in_the_open.Patrol,
    "chase": in_the_open.Chase,
}


def guard_names(problem: Problem) -> list[str]:
    """The guards that plan nothing. There are none without a region."""
    if problem.task.region is None:
        return []
    return ["wait", "turn", "patrol_near", "chase"] if problem.population else list(_IN_THE_OPEN)


def tuning_of(problem: Problem, name: str) -> Tuning:
    """For one of the `guard_names`, or a strategy that starts with `present_near`."""
    return (_FLOOR_TUNINGS if problem.population else _OPEN_TUNINGS)[name]


def guard_planners(problem: Problem, name: str, tuning: Tuning) -> PlannerFactory:
    """What makes each robot's planner, for one of the `guard_names`."""
    rate = simulated_settings(problem).rate
    make = (
        _on_a_floor(problem, name, tuning) if problem.population else lambda: _IN_THE_OPEN[name](problem, tuning, rate)
    )
    # Only the search strategy is asked to steer while there is no track.
    return lambda mission, settings: Planner(mission, replace(settings, strategy="search"), strategy=make())


def _on_a_floor(problem: Problem, name: str, tuning: Tuning) -> Callable[[], Strategy]:
    """What makes each robot's guard. Team-mates take different lookouts."""
    mission = problem.need(problem.mission, "vehicle")
    region = problem.need(problem.task.region, "verification.region")
    navigator = Navigator(mission, floor_of(problem))
    distance = max(tuning.distance * navigator.reach, 1.5 * mission.standoff + mission.vehicle.radius)
    if name == "patrol_near":
        return lambda: on_a_floor.Patrol(navigator, region, extent(problem, tuning), distance)

    waiting = _BETWEEN_CHASES if name == "chase" else tuning
    lookouts = Lookouts(navigator, region, extent(problem, waiting), problem.starts)

    def wait() -> Strategy:
        return on_a_floor.Wait(navigator, lookouts, problem.simulation.duration, turning=name == "turn")

    if name == "chase":
        return lambda: on_a_floor.Chase(navigator, NearestTarget(problem, tuning), distance, wait())
    return wait
