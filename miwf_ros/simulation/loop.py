"""The closed loop in one process: world, tracker, planners and scheduler."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from miwf_ros.arrays import Array
from miwf_ros.models.belief import Belief
from miwf_ros.models.readings import Readings
from miwf_ros.models.vehicle import Pose
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.planner import Planner
from miwf_ros.planning.settings import PlannerSettings
from miwf_ros.problem.problem import Problem
from miwf_ros.simulation.world import World

PlannerFactory = Callable[[Mission, PlannerSettings], Planner]


class Record(NamedTuple):
    """One step of a run: who measured from where, and the belief after it."""

    belief: Belief
    sensors: list[tuple[int, Array]]  # Each one's number and place, vehicles first.
    poses: list[Pose]

    @classmethod
    def of(cls, belief: Belief, readings: Readings, poses: list[Pose]) -> Record:
        return cls(belief, [(scan.sensor, scan.place) for scan in readings.scans], poses)


def simulated_settings(problem: Problem) -> PlannerSettings:
    """In a simulation the planner acts once per step, and its timeouts allow for that."""
    return problem.planner.stepped(problem.simulation.step, 3.0)


class Loop:
    """Iterate over it to run it. Robots share their plans if `coordinate`."""

    def __init__(
        self,
        problem: Problem,
        seed: int,
        robots: int | None = None,
        coordinate: bool = True,
        make_planner: PlannerFactory = Planner,
        warn: Callable[[str], None] = lambda text: None,
    ) -> None:
        self._steps, self._coordinate = problem.simulation.steps, coordinate
        self.world = World(problem, seed, robots, warn)
        self.tracker = problem.make_named_tracker(trust_cues=True)
        self.scheduler = problem.make_scheduler(warn) if problem.scheduled else None
        mission, settings = problem.mission, simulated_settings(problem)
        with problem.blamed():
            self.planners = [make_planner(mission, settings) for _ in self.world.poses] if mission else []

    def __len__(self) -> int:
        return self._steps + 1

    def __iter__(self) -> Iterator[Record]:
        world = self.world
        for step in range(len(self)):
            readings = world.step() if step else world.readings
            belief = self.tracker.update(readings)
            if self.scheduler:
                self.scheduler.receive_belief(belief, world.time)
                self.scheduler.hear((scan.sensor for scan in readings.scans), world.time)
                if activation := self.scheduler.tick(world.time):
                    world.active = activation.active
            for planner, pose in zip(self.planners, world.poses, strict=True):
                planner.receive_belief(belief, world.time)
                planner.receive_pose(world.time, pose, world.time)
            world.commands = [planner.tick(world.time).velocity for planner in self.planners]
            if self._coordinate and len(self.planners) > 1:
                self._share_plans()
            yield Record.of(belief, readings, world.poses)

    def _share_plans(self) -> None:
        """All at once after all have decided, as over a network."""
        for speaker, plan in enumerate([planner.plan() for planner in self.planners]):
            for listener in self.planners[:speaker] + self.planners[speaker + 1 :]:
                listener.team.hear(str(speaker), plan, self.world.time)
