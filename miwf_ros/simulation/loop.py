"""The closed loop in one process: world, trackers, planners and scheduler."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from miwf_ros.estimation.entering.forecast import Entries, forecast_entries
from miwf_ros.estimation.named.tracker import NamedTracker
from miwf_ros.estimation.nameless.tracker import MultiTargetTracker
from miwf_ros.models.belief import Belief
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.planner import Planner
from miwf_ros.planning.settings import PlannerSettings
from miwf_ros.problem.problem import Problem
from miwf_ros.simulation.record import Prospects, Record
from miwf_ros.simulation.windows import scored_steps, verified_steps
from miwf_ros.simulation.world import World, is_nameless

PlannerFactory = Callable[[Mission, PlannerSettings], Planner]
Tracker = NamedTracker | MultiTargetTracker

_POINTS_PER_PLAN = 40


def simulated_settings(problem: Problem) -> PlannerSettings:
    """In a simulation the planner acts once per step, and its timeouts allow for that."""
    return problem.planner.stepped(problem.simulation.step, 3.0)


class Loop:
    """Iterate over it to run it. Robots share their plans if `coordinate`.

    A team with detectors has no centre: each robot runs its own tracker on everyone's scans. So does any team whose
    link is to be cut. From then on a robot hears only its own sensor and the network's.

    Attributes:
        tracker: the one that is scored: the first robot's, or the only one.
    """

    def __init__(
        self,
        problem: Problem,
        seed: int,
        robots: int | None = None,
        coordinate: bool = True,
        make_planner: PlannerFactory = Planner,
        warn: Callable[[str], None] = lambda text: None,
    ) -> None:
        self._problem = problem
        self._coordinate = coordinate
        self._scored = set(scored_steps(len(self), problem.simulation.forecasts))
        self.world = World(problem, seed, robots, warn)
        self.tracker = _make_tracker(problem)
        has_centre = not is_nameless(problem) and problem.simulation.link_cut == math.inf
        self._mates_trackers = [] if has_centre else [_make_tracker(problem) for _ in self.world.poses[1:]]
        self.scheduler = problem.make_scheduler(warn) if problem.scheduled else None
        mission = problem.mission
        with problem.blamed():
            settings = simulated_settings(problem)
            self.planners = [make_planner(mission, settings) for _ in self.world.poses] if mission else []

    def __len__(self) -> int:
        return self._problem.simulation.steps + 1

    def __iter__(self) -> Iterator[Record]:
        for step in range(len(self)):
            if step:
                self.world.step()
            linked = self.world.time < self._problem.simulation.link_cut
            trackers = [self.tracker, *self._mates_trackers]
            records = [self._track(tracker, robot, linked) for robot, tracker in enumerate(trackers)]
            self._schedule(records[0])
            self._plan(trackers, [record.belief for record in records])
            if linked and self._coordinate and len(self.planners) > 1:
                self._share_plans()
            record = records[0]._replace(pans=self.world.pans)
            if step in self._scored:
                record = record._replace(prospects=self._prospects(), entries=self._entries(record.belief))
            yield record

    def _track(self, tracker: Tracker, robot: int, linked: bool) -> Record:
        """Give a robot's tracker the scans that it hears."""
        alone = None if linked else robot
        world = self.world
        if isinstance(tracker, NamedTracker):
            readings = world.named_readings(alone)
            for batch in readings:
                tracker.update(batch)
            return Record(tracker.belief, world.poses, readings, likeliest=tracker.likeliest)
        detections = world.detections(alone)
        for taker, scan in world.detected:
            if linked or taker in (None, robot):
                tracker.update(scan._replace(from_mate=taker not in (None, robot)))
        belief = tracker.belief()
        belief = belief._replace(time=max(belief.time, 0.0))  # Before any scan, it is the prior.
        belief = self._problem.task.smoother.motion.predict(belief, world.time)
        return Record(belief, world.poses, detections=detections)

    def _schedule(self, record: Record) -> None:
        if self.scheduler is None:
            return
        now = self.world.time
        self.scheduler.receive_belief(record.belief, now)
        if isinstance(self.tracker, MultiTargetTracker) and self._problem.task.region and self.tracker.time >= 0.0:
            self.scheduler.receive_unseen(self.tracker.unseen(), now)
        self.scheduler.hear((number for number, _ in record.sensors), now)
        if activation := self.scheduler.tick(now):
            self.world.active = activation.active

    def _plan(self, trackers: list[Tracker], beliefs: list[Belief]) -> None:
        now = self.world.time
        for robot, (planner, pose) in enumerate(zip(self.planners, self.world.poses, strict=True)):
            own = robot if self._mates_trackers else 0
            tracker = trackers[own]
            planner.receive_belief(beliefs[own], now)
            planner.receive_pose(now, pose, now)
            if self.world.heads:
                planner.receive_pan(now, self.world.heads[robot].pan, now)
            if isinstance(tracker, MultiTargetTracker) and tracker.time >= 0.0:
                planner.receive_unseen(tracker.unseen(), now)
                planner.receive_report(tracker.report(), now)
        decisions = [planner.tick(now) for planner in self.planners]
        self.world.commands = [decision.velocity for decision in decisions]
        self.world.pan_commands = [decision.pan for decision in decisions]

    def _share_plans(self) -> None:
        """All at once after all have decided, as over a network."""
        plans = [planner.plan() for planner in self.planners]
        for speaker, plan in enumerate(plans):
            for listener, planner in enumerate(self.planners):
                if listener != speaker:
                    planner.team.hear(str(speaker), plan, self.world.time)

    def _entries(self, belief: Belief) -> Entries | None:
        task = self._problem.task
        if task.region is None:
            return None
        if isinstance(self.tracker, NamedTracker):
            return forecast_entries(task, belief)
        return self.tracker.entries(task, self.world.time)

    def _prospects(self) -> Prospects | None:
        """A named tracker has none: its belief and the model say all."""
        if isinstance(self.tracker, NamedTracker):
            return None
        step = self._problem.simulation.step
        verified = verified_steps(self._problem, self.world.time)
        forecasts = {index: self.tracker.forecast(index * step) for index, _ in verified}
        plans = [planner.plan() for planner in self.planners]
        places = [plan.places_at(np.linspace(0.0, plan.times[-1], _POINTS_PER_PLAN)) for plan in plans]
        return Prospects(forecasts, self.tracker.unseen(), places)


def _make_tracker(problem: Problem) -> Tracker:
    with problem.blamed():
        return problem.make_tracker() if is_nameless(problem) else problem.make_named_tracker(use_cues=False)
