"""Makes the strategy that the settings name, and says whether its plan outlasts a change."""

from __future__ import annotations

from concurrent.futures import Executor

from miwf_ros.errors import InputError
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.settings import PlannerSettings
from miwf_ros.planning.strategies.gradient import GradientStrategy
from miwf_ros.planning.strategies.horizon import HorizonStrategy
from miwf_ros.planning.strategies.search import SearchStrategy
from miwf_ros.planning.strategies.strategy import Strategy


def named_strategy(mission: Mission, settings: PlannerSettings, margin: float, worker: Executor) -> Strategy:
    """`margin` is the distance that the safety filter keeps from edges. Long searches go to the `worker`."""
    if settings.strategy == "search":
        return SearchStrategy(mission, settings, worker)
    if mission.vehicle.pan:
        raise InputError(f"strategy: only `search` can turn a head (`vehicle.pan`), and {settings.strategy} cannot")
    if settings.strategy == "horizon":
        return HorizonStrategy(mission, settings, margin, worker)
    return GradientStrategy(mission, settings)


def plan_holds(old: Mission, old_settings: PlannerSettings, new: Mission, settings: PlannerSettings) -> bool:
    """Whether a plan still serves: it is for the same task and sensor, and no limit has tightened."""
    was, now = old.vehicle, new.vehicle
    return (
        all(value is getattr(old, name) for name, value in vars(new).items() if name != "vehicle")
        and settings.strategy == old_settings.strategy
        and settings.mission_start == old_settings.mission_start
        and settings.separation <= old_settings.separation
        and now.drive is was.drive
        and now.pan == was.pan
        and now.radius <= was.radius
        and now.min_speed <= was.min_speed
        and now.speed >= was.speed
        and now.max_acceleration >= was.max_acceleration
        and now.max_turn_rate >= was.max_turn_rate
    )
