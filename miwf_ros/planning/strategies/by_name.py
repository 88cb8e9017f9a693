"""Makes the strategy that the settings name."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor

from miwf_ros.planning.mission import Mission
from miwf_ros.planning.settings import PlannerSettings
from miwf_ros.planning.strategies.gradient import GradientStrategy
from miwf_ros.planning.strategies.horizon import HorizonStrategy
from miwf_ros.planning.strategies.search import SearchStrategy
from miwf_ros.planning.strategies.strategy import Strategy


def named_strategy(
    mission: Mission, settings: PlannerSettings, margin: float, worker: Executor, warn: Callable[[str], None]
) -> Strategy:
    """`margin` is the distance that the safety filter keeps from edges. Long searches go to the `worker`."""
    if settings.strategy == "search":
        return SearchStrategy(mission, settings, worker, warn)
    if settings.strategy == "horizon":
        return HorizonStrategy(mission, settings, margin, worker, warn)
    return GradientStrategy(mission, settings)
