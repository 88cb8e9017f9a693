"""The mobile sensor's planner: beliefs and poses in, a safe velocity out. It holds no ROS and no clock."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.errors import MiwfError, NumericalError
from miwf_ros.information.task import Task
from miwf_ros.models.belief import Belief
from miwf_ros.models.chosen import Chosen
from miwf_ros.models.detector_report import DetectorReport
from miwf_ros.models.free_space import ConfigurationSpace
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.models.population import Unseen
from miwf_ros.models.region import Region
from miwf_ros.models.vehicle import Pose, Velocity, wrapped
from miwf_ros.planning.detour import Detour
from miwf_ros.planning.input_buffer import InputBuffer
from miwf_ros.planning.live_space import LiveSpace
from miwf_ros.planning.map_advice import map_advice
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.safety.filter import SafetyFilter
from miwf_ros.planning.safety.response import CommandHistory
from miwf_ros.planning.safety.response_monitor import ResponseMonitor
from miwf_ros.planning.safety.surroundings import Surroundings
from miwf_ros.planning.setpoint import Setpoint
from miwf_ros.planning.settings import PlannerSettings
from miwf_ros.planning.status import Status
from miwf_ros.planning.strategies.by_name import named_strategy, plan_holds
from miwf_ros.planning.strategies.gradient import lookahead
from miwf_ros.planning.strategies.search import SearchStrategy
from miwf_ros.planning.strategies.strategy import Guard, PlanningState, Proposal, Replanner, Strategy
from miwf_ros.planning.team import Team, TeamPlan
from miwf_ros.workers import AtOnce, WorkerError, describe


class Decision(NamedTuple):
    """What one tick decided."""

    status: Status
    heading: float  # Radians from +x: where it wants to go, before the limits on turning and acceleration.
    speed: float
    velocity: Velocity  # The command, within all limits.
    rate: float  # Nats per second.
    pan: float | None = None  # The command for a head, within its limits, once its angle has been known.


class Planner:
    """Give it input as it comes, and call `tick` at the settings' rate.

    Unusable input raises InputError and changes nothing.

    Args:
        warn: hears of input that was odd but usable.
        worker: runs the searches, and prepares large maps. By default they run within the tick.
            It must run jobs side by side, or a new obstacle would wait for a search to end.
        strategy: one to use in place of the one that the settings name.

    Attributes:
        paused: set it to brake, or circle.
        sends_velocities: clear it if something else drives the vehicle, as Nav2 does from goals.
            The pose is then taken as measured, and not carried forward by commands that nobody obeys.
        worker_fault: set it to why the worker cannot take jobs. The vehicle stops until it is cleared.
    """

    def __init__(
        self,
        mission: Mission,
        settings: PlannerSettings,
        warn: Callable[[str], None] = lambda text: None,
        worker: Executor | None = None,
        strategy: Strategy | None = None,
    ) -> None:
        self._warn = warn
        self._worker = worker or AtOnce()
        self._given_strategy = strategy
        self.paused = False
        self.sends_velocities = True
        self.worker_fault = ""
        self._map_advice: tuple[OccupancyMap | None, str] = None, ""
        self._failure = ""  # Of the worker or of a job, at the last tick that had one.
        self.mission = mission
        self.safety = SafetyFilter(mission, 1.0 / settings.rate)
        self._live_space = LiveSpace(mission.walls, mission.coverage, self._worker)
        self._restart(mission, settings)

    def _restart(self, mission: Mission, settings: PlannerSettings) -> None:
        self._inputs = InputBuffer(mission.task, self._warn, 2.0 / settings.rate)
        self.propagator = self._inputs.propagator
        self.dead_reckoning = self._inputs.dead_reckoning
        self.team = Team()
        self.unseen: Unseen | None = None
        self.safety.history = CommandHistory(self.safety.velocity)
        self._monitor = ResponseMonitor(mission.vehicle, 1.0 / settings.rate)
        self._detour = Detour(mission.vehicle, 1.0 / settings.rate, self._worker)
        self._replanner: Replanner | None = None  # The strategy, if it holds a plan.
        self.configure(mission, settings)
        self._now = -math.inf
        self._last_tick = -math.inf
        self._velocity_before_tick = self.safety.velocity
        self.decision = self.halt(Status.NO_BELIEF)

    def configure(self, mission: Mission, settings: PlannerSettings) -> None:
        """Change the mission or the tuning while running. If it raises, nothing has changed.

        Limits that would leave the vehicle unable to stop or turn in time are refused.
        The plan under way is kept, unless the change invalidates it.
        """
        period = 1.0 / settings.rate
        safety = SafetyFilter(mission, period, settings.separation)
        safety.take_over(self.safety, must_escape=self.sends_velocities)
        self._strategy = self._given_strategy or self._new_strategy(mission, settings, safety.margin)
        if safety.reaction_time != self.safety.reaction_time:
            self._monitor = ResponseMonitor(mission.vehicle, period)
        if mission.walls and mission.walls is not self.mission.walls:
            self.receive_map(mission.walls)
        self._detour.configure(mission.vehicle, period)
        self.mission = mission
        self.settings: PlannerSettings = settings
        self.safety = safety
        if mission.task is not self.propagator.task:
            self.propagator.retarget(mission.task)

    def _new_strategy(self, mission: Mission, settings: PlannerSettings, margin: float) -> Strategy:
        strategy = named_strategy(mission, settings, margin, self._worker)
        old = self._replanner
        self._replanner = strategy if isinstance(strategy, Replanner) else None
        if old and self._replanner and plan_holds(self.mission, self.settings, mission, settings):
            self._replanner.take_over(old)
        return strategy

    def receive_belief(self, belief: Belief, now: float) -> None:
        """`belief.time` is its stamp."""
        self._see_clock(now)
        self._inputs.receive_belief(belief, now)

    def receive_unseen(self, unseen: Unseen, now: float) -> None:
        """Where the tracker thinks that targets out of sight may be. `unseen.time` is its stamp."""
        self._see_clock(now)
        was_following = bool(self.unseen and self.unseen.chosen)
        self.unseen = unseen
        if unseen.chosen or was_following:
            self._heed(unseen.chosen)

    def _heed(self, chosen: Chosen | None) -> None:
        """Set which targets matter. A search weighs every track by the chance that it is the chosen one."""
        task = self.mission.task
        weighs_all = self.settings.strategy == "search" and not task.region
        self.receive_targets(frozenset([chosen.id]) if chosen and not weighs_all else None)

    def receive_targets(self, targets: frozenset[str] | None) -> None:
        """From the next belief on, only the targets with these ids matter. With None, all do."""
        if targets != self.mission.task.targets:
            self._use_task(self.mission.task.with_targets(targets))

    def _use_task(self, task: Task) -> None:
        """The windows must be the same, so that what was learnt of them holds."""
        self.mission = replace(self.mission, task=task)
        self.propagator.task = task

    def receive_report(self, report: DetectorReport, now: float) -> None:
        """What the tracker says of this vehicle's detector. A fault stops the vehicle until a report has none."""
        self._see_clock(now)
        self._inputs.report = report

    def receive_pose(self, stamp: float, pose: Pose, now: float) -> None:
        """The vehicle's pose at the time of the `stamp`."""
        self._see_clock(now)
        self._inputs.receive_pose(stamp, pose, now)

    def receive_pan(self, stamp: float, angle: float, now: float) -> None:
        """The head's angle at the time of the `stamp`. A vehicle with a head needs it as often as its pose."""
        self._see_clock(now)
        if self.mission.vehicle.pan:
            self._inputs.receive_pan(stamp, angle, now, self.mission.vehicle.pan)

    def receive_region(self, region: Region | None) -> None:
        """Guard this region in place of the mission's, or none. It may move at every tick."""
        self._use_task(self.mission.task.with_region(region))
        if isinstance(self._strategy, Guard):
            self._strategy.guard(region)

    def receive_map(self, walls: OccupancyMap) -> None:
        """Use this map in place of the mission's, or of the last one. Its unknown cells count as walls."""
        self._live_space.map.receive(walls)

    def receive_costmap(self, costmap: OccupancyMap) -> None:
        """Keep clear of its cells of 100 too, until the next one comes. Cells are as in a Nav2 costmap."""
        self._live_space.costmap.receive(costmap)
        if self.safety.head:
            self.safety.head.seen.receive_costmap(costmap, self._now)

    @property
    def walls(self) -> OccupancyMap | None:
        """The map that is in use."""
        return self._live_space.walls

    @property
    def free_space(self) -> ConfigurationSpace | None:
        """Where the vehicle's middle may be, or None if anywhere."""
        return self._live_space.current(self.mission, 1.0 / self.settings.rate)

    @property
    def pan(self) -> float:
        """The head's angle at the last tick, or 0 if there was none."""
        return (self.safety.head and self.safety.head.pan) or 0.0

    @property
    def search(self) -> SearchStrategy | None:
        """The strategy, if it is the search."""
        return self._strategy if isinstance(self._strategy, SearchStrategy) else None

    def clear_part(self, places: Array) -> Array:
        """A path (n, 2) from the vehicle's place, cut where it first comes too near to an edge, a wall or a target."""
        parts = list(self.free_space.parts) if self.free_space else []
        if (targets := self._inputs.targets(self._now, self.mission)) and targets.boundaries:
            parts.append((targets, self.mission.standoff))
        return places[: 1 + Surroundings(ConfigurationSpace(parts), places[0]).clear_steps(places)] if parts else places

    def refuse(self, source: str, reason: str) -> None:
        """Stop until `source` ("belief", "pose" or "pan") sends something usable."""
        self._inputs.refusals[source] = f"{source}: {reason}"

    def tick(self, now: float) -> Decision:
        """Decide the command for the next period. A fault stops the vehicle, and does not raise."""
        self._see_clock(now)
        if now == self._last_tick:
            self.safety.velocity = self._velocity_before_tick  # The clock is paused, so no speed can build up.
            self.safety.history.forget_from(now)
        self._last_tick = now
        self._velocity_before_tick = self.safety.velocity
        try:
            self.decision = self._decide(now)
        except WorkerError as error:
            self._failure = str(error)
            self.decision = self.halt(Status.WORKER_FAILED)
        except (MiwfError, ArithmeticError, ValueError, np.linalg.LinAlgError) as error:
            self.refuse("belief", describe(error))
            self.propagator.forget()
            self.decision = self.halt(Status.FAULT)
        expected = self.safety.record(now)
        self.dead_reckoning.record(now, expected if self.sends_velocities else Velocity())
        self._watch_response()
        return self.decision

    def halt(self, status: Status) -> Decision:
        """Stop at once, or circle."""
        velocity = self.safety.halt()
        self.proposal = self._stay(status)
        if math.isfinite(self._now):
            self.propagator.count(self._now, 0.0)
        return Decision(status, self.dead_reckoning.pose.yaw, velocity.speed, velocity, 0.0, self.safety.pan)

    @property
    def reason(self) -> str:
        """The last decision's status in words, for diagnostics."""
        if self.decision.status is Status.FAULT and self._inputs.refusals:
            return "; ".join(self._inputs.refusals.values())
        if self.decision.status is Status.BLIND:
            return f"{Status.BLIND.value}: {self._inputs.report.fault}"
        if self.decision.status is Status.WORKER_FAILED:
            return f"{Status.WORKER_FAILED.value}: {self._failure}"
        return self.decision.status.value

    def plan(self, with_pan: bool = True) -> TeamPlan:
        """Where this robot expects to measure, counted from the last tick. Without the pan, yaws are the body's."""
        pose = self.dead_reckoning.pose
        here = pose[:2]
        region = self.safety.stopping_region(self._now, pose)
        trajectory = self.proposal.trajectory
        if trajectory and self.decision.status is self.proposal.setpoint.status:
            times = trajectory.times + (self.propagator.origin + trajectory.start - self._last_tick)
            ahead = times > 0.0
            places = np.vstack([here, trajectory.places[ahead]])
            yaws = trajectory.yaws
            if yaws is not None:
                yaws = np.append(pose.yaw + with_pan * self.pan, (yaws + with_pan * trajectory.pans)[ahead])
            return TeamPlan(np.append(0.0, times[ahead]), places, region, yaws)
        duration = lookahead(self.mission, self.settings)
        length = self.decision.speed * duration
        end = pose.x + length * math.cos(self.decision.heading), pose.y + length * math.sin(self.decision.heading)
        return TeamPlan(np.array([0.0, duration]), np.array([here, end]), region)

    def _decide(self, now: float) -> Decision:
        if self.safety.head:
            self.safety.head.pan = self._inputs.pan(now, self.settings.pose_timeout)
        if missing := self._inputs.update(now, self.mission, self.settings):
            return self.halt(missing)
        state = self._state(now)
        if failure := self.worker_fault or self._live_space.failure:
            raise WorkerError(failure)
        self._check_map(state)
        self.proposal = self._detour.steer(now, state, self._ask_strategy(state))
        self.propagator.count(now, self.proposal.rate)
        return self._filter(self.proposal, state)

    def _state(self, now: float) -> PlanningState:
        assert self.propagator.windowed
        mates = self.team.plans(now, self.settings.team_timeout)
        unseen = self.unseen and self.unseen._replace(time=self.unseen.time - self.propagator.origin)
        space = self.free_space
        pose = self.dead_reckoning.pose
        velocity, report = self.safety.velocity, self._inputs.report
        head = self.safety.look(now, pose, self._inputs.scanned, self.walls, must_look=self.sends_velocities)
        return PlanningState(self.propagator.windowed, pose, velocity, mates, unseen, self.walls, space, report, head)

    def _check_map(self, state: PlanningState) -> None:
        if not (state.walls and self.settings.strategy == "search"):
            return
        if state.walls is not self._map_advice[0]:
            here = np.array(state.pose[:2])
            self._map_advice = state.walls, map_advice(state.walls, here, self.mission.coverage.reach)
        if advice := self._map_advice[1]:
            self._warn(advice)

    def _ask_strategy(self, state: PlanningState) -> Proposal:
        if self.mission.task.smoother.has_passed(self._now - self.propagator.origin):
            return self._stay(Status.WINDOW_PASSED)
        expects_more = self.settings.strategy == "search" or self.mission.task.region
        if not state.windowed.belief.ids and not expects_more:
            return self._stay(Status.NO_TARGETS)
        proposal = self._strategy.steer(state)
        setpoint = proposal.setpoint
        if not math.isfinite(proposal.rate + setpoint.heading + setpoint.speed + sum(setpoint.velocity or ())):
            raise NumericalError("the information is not finite")
        return proposal

    def _filter(self, proposal: Proposal, state: PlanningState) -> Decision:
        setpoint = self._stay(Status.PAUSED).setpoint if self.paused else proposal.setpoint
        regions = [mate.stopping_region for mate in state.mates]
        targets = self._inputs.targets(self._now, self.mission)
        setpoint = self.safety.fly(self._now, state.pose, setpoint, state.free_space, regions, targets)
        speed = max(setpoint.speed, self.mission.vehicle.min_speed)
        if self.safety.warning:
            self._warn(self.safety.warning)
        heading = wrapped(setpoint.heading)
        return Decision(setpoint.status, heading, speed, self.safety.velocity, proposal.rate, self.safety.pan)

    def _watch_response(self) -> None:
        if not self.sends_velocities or self.dead_reckoning.fix_time is None:
            return
        self._monitor.observe(self.dead_reckoning.fix_time, self.dead_reckoning.measured, self.safety.history)
        if self._monitor.warning:
            self._warn(self._monitor.warning)

    def _stay(self, status: Status) -> Proposal:
        return Proposal(Setpoint(self.dead_reckoning.pose.yaw, 0.0, status))

    def _see_clock(self, now: float) -> None:
        if now < self._now - 0.5 / self.settings.rate:
            self._warn("clock: time jumped back, so the mission starts again")
            self._restart(self.mission, self.settings)
        self._now = now
