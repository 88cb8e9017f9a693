"""One plan of the live scheduler. These may run in a worker, so they read nothing but their arguments."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from miwf_ros.arrays import Array
from miwf_ros.information.smoother import WindowedBelief, WindowSmoother
from miwf_ros.information.task import Task
from miwf_ros.models.network import Network, Site
from miwf_ros.models.population import Unseen
from miwf_ros.models.sensors import UnitSensor
from miwf_ros.scheduling.best_schedule import Schedule, find_schedule, sensors_on
from miwf_ros.scheduling.constraints import Constraints
from miwf_ros.scheduling.patrol import patrol
from miwf_ros.scheduling.settings import SchedulerSettings
from miwf_ros.scheduling.stand_ins import draw_stand_ins


class Request(NamedTuple):
    """All that one plan is made from."""

    task: Task
    windowed: WindowedBelief
    unseen: Unseen | None
    time: float  # When the plan begins, on the mission's clock.
    network: Network
    active: tuple[int, ...]  # The sensors that are on until then.
    rested: Array  # For how many intervals each sensor has been off, (sensors,).
    horizon: float
    intervals: int
    settings: SchedulerSettings


def expected_belief(
    smoother: WindowSmoother, windowed: WindowedBelief, time: float, active: Iterable[Site], interval: float
) -> WindowedBelief:
    """The belief at a later `time`, with what the `active` sensors will have read, in at most `interval` seconds."""
    ahead = smoother.predict(windowed, time)
    duration = min(time - windowed.belief.time, interval)
    for site in active:
        if duration > 0.0 and ahead.belief.ids and not site.out_of_service:
            sensor = UnitSensor(site.sensor, smoother.model.size)
            C = site.expected_rows(sensor, ahead.belief.means, smoother.model.position)
            ahead = smoother.read(ahead, C, duration)[0]
    return ahead


def replan(request: Request) -> Schedule:
    """The best schedule for the belief's targets and the unseen. With none to watch, the sensors take turns."""
    task, windowed, unseen, time, network, active, rested, horizon, intervals, settings = request
    smoother = task.smoother
    active_sites = [network.sites[number] for number in active]
    windowed = expected_belief(smoother, windowed, time, active_sites, horizon / intervals)
    stand_ins = None
    if unseen is not None:
        stand_ins = draw_stand_ins(smoother, unseen, windowed.belief, network, horizon, intervals)
    if stand_ins is None and not windowed.belief.ids:
        return patrol_schedule(network, intervals, rested)
    return find_schedule(
        smoother,
        windowed,
        network,
        horizon,
        intervals,
        method="optimal",
        time_limit=settings.deadline,
        gap=settings.gap,
        rested=rested if network.can_miss else None,
        stand_ins=stand_ins,
    )


def patrol_schedule(network: Network, intervals: int, rested: Array) -> Schedule:
    """The sensors take turns, longest off first, and gather nothing that is known of."""
    turns = patrol(Constraints(network, intervals), rested)
    return Schedule(sensors_on(turns), 0.0, (0.0,) * intervals, 0.0, True)
