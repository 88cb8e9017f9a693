"""The simulator with `people_only`: it adds people and a detector to a robot that it finds by tf."""

from __future__ import annotations

import math

from miwf_ros.errors import InputError
from miwf_ros.models.coverage import to_local
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.models.readings import VEHICLE
from miwf_ros.models.vehicle import Pose
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import BaseNode
from miwf_ros.nodes.inputs.frames import HAS_TF2, FramedInputs
from miwf_ros.nodes.inputs.grids import GridInput
from miwf_ros.nodes.inputs.pan import PanInput
from miwf_ros.nodes.outputs.scans import scan_message
from miwf_ros.nodes.outputs.truth import TruthOutput
from miwf_ros.problem import Problem
from miwf_ros.simulation.crowd import Crowd

_PATIENCE = 1.0  # Seconds without a new pose, after which it says so.


class Rehearsal:
    """It follows the node's clock, and publishes no clock, pose or transform of its own."""

    def __init__(self, node: BaseNode, problem: Problem, seed: int, scan_type: type) -> None:
        if VEHICLE not in problem.detectors():
            raise InputError(f"{problem.path}: vehicle.sensor: people_only needs `range_bearing` or `position`")
        if not (problem.population or problem.tracks or problem.prior):
            raise InputError(f"{problem.path}: people_only needs `search`, `targets` or `tracks`, to say who is there")
        if not HAS_TF2:
            raise InputError("people_only: finds the robot by tf, and tf2_ros is not installed")
        self._node = node
        self._problem = problem
        self._seed = seed
        self._scan_type = scan_type
        self._coverage = problem.detectors()[VEHICLE][1]
        self._crowd: Crowd | None = None
        self._began = self._scanned = 0.0  # On the node's clock.
        self._has_live_map = False
        inputs = FramedInputs(node)
        self._frames = inputs.frames
        mission = problem.mission
        self._head = PanInput(node, inputs, mission, self._on_pan) if mission and mission.vehicle.pan else None
        self._pan = -math.inf, 0.0  # The newest, after its stamp.
        self._map = GridInput(node, inputs, problem, "map", self._on_map, problem.walls)
        self._needs_map = bool(problem.population and problem.fence is None and node.get_parameter("map_topic").value)
        self._truth = TruthOutput(node, problem)
        self._detections = node.create_publisher(scan_type, "detections", 100)
        node.create_timer(self._coverage.period or problem.simulation.step, self._tick)

    def figures(self) -> dict[str, object]:
        targets = len(self._crowd.targets.ids) if self._crowd else 0
        return {"time": self._scanned - self._began, "seed": self._seed, "targets": targets}

    def _on_map(self, grid: OccupancyMap) -> None:
        """People move to the first live map. They do not start again each time that SLAM adds to it."""
        if not self._has_live_map:
            self._crowd = None
        self._has_live_map = True

    def _on_pan(self, stamp: float, pan: float) -> None:
        self._pan = stamp or self._node.now(), pan

    def _tick(self) -> None:
        frames, now = self._frames, self._node.now()
        frames.see_clock(now)
        latest = frames.latest_pose()
        if self._head:
            self._head.flush()
        if latest is None or 0.0 < latest.time < now - _PATIENCE:
            self._node.set_state(False, f"waiting for the transform from {frames.body!r} to {frames.world!r}")
        elif self._head and self._pan[0] < now - _PATIENCE:
            self._node.set_state(False, f"waiting for the head's angle: {self._head.advice()}")
        elif self._needs_map and self._map.grid is None:
            self._node.set_state(False, 'waiting for the map (set map_topic to "" for open ground)')
        elif (time := latest.time or now) != self._scanned:
            try:
                self._scan(time, latest.transform.pose())
            except InputError as error:  # The next map may do.
                self._node.set_state(False, str(error))

    def _scan(self, time: float, pose: Pose) -> None:
        """The scan has the pose's own stamp, so the tracker finds the same pose for it."""
        if self._crowd and not self._scanned < time <= self._began + self._crowd.duration:
            self._crowd = None
            self._seed += 1
        if self._crowd is None:
            self._crowd = Crowd(self._problem, self._seed, self._map.grid, pose, self._node.warn)
            self._began = time
        self._scanned = time
        scan = self._crowd.scan(time - self._began, pose, self._map.grid, self._pan[1])
        if len(scan.points) or not self._coverage.silent_when_empty:
            header = convert.header(time, self._frames.body)
            self._detections.publish(scan_message(self._scan_type, header, to_local(pose, scan.points), scan))
        self._truth.publish(time, self._crowd.targets)
        self._node.set_state(True, "running")
