"""The demo's own node: it sets the simulator going, and records the run."""

from __future__ import annotations

from collections import defaultdict
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseArray, PoseStamped
from rcl_interfaces.srv import SetParameters
from rclpy.node import Node
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState, PointCloud

import miwf_ros.msg as msg
from miwf_ros.cli import console
from miwf_ros.models.coverage import to_world
from miwf_ros.models.readings import VEHICLE, Detections, Readings
from miwf_ros.models.vehicle import Pose
from miwf_ros.nodes import convert
from miwf_ros.nodes.inputs.detection_readers import make_reader
from miwf_ros.nodes.outputs.entries import entries_from
from miwf_ros.nodes.prospect_log import ProspectLog, newest_by
from miwf_ros.nodes.simulated_topics import detection_topics, robot_topics, tracker_topics
from miwf_ros.planning.status import Status
from miwf_ros.problem import Problem
from miwf_ros.simulation.record import Record
from miwf_ros.simulation.windows import scored_steps
from miwf_ros.simulation.world import is_nameless

_DEPTH = 1000
_CRAWL = 0.05  # The share of its pace at which time runs while a robot stands and waits for a plan.


def scan_type(problem: Problem) -> type:
    """The message for the demo's scans. Scores need a PointCloud, whose single precision suits only a building."""
    faults = problem.simulation.detector
    if faults.gives_ids or problem.task.targets is not None:
        return msg.NamedDetections
    return PointCloud if faults.true_outscores_false else PoseArray


class Recorder(Node):
    """Pairs each belief with the scans that it came from. In a team with no centre, it is the first robot's."""

    def __init__(self, problem: Problem, namespace: str, robots: int, speedup: float) -> None:
        super().__init__("recorder", namespace=namespace)
        self._problem = problem
        self._nameless = is_nameless(problem)
        # Each of these is by step.
        self._beliefs: dict[int, msg.Belief] = {}
        self._readings: dict[int, dict[float, Readings]] = defaultdict(dict)  # And then by duration.
        self._poses: list[dict[int, Pose]] = [{} for _ in range(robots)]
        heads = robots if problem.mission and problem.mission.vehicle.pan else 0
        self._pans: list[dict[int, float]] = [{} for _ in range(heads)]
        self._detections: dict[int, list[tuple[int, int | None, Any]]] = defaultdict(list)

        self._speedup = speedup
        self._planning: set[str] = set()  # The planners that have no plan.
        self._simulator = self.create_client(SetParameters, "simulator/set_parameters")
        self._starter = self.create_timer(0.05, self._set_going)
        self.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, _DEPTH)
        self.create_subscription(msg.Readings, "readings", self._on_readings, _DEPTH)
        belief_topic = tracker_topics("belief", problem, robots)[0]
        self._belief = self.create_subscription(msg.Belief, belief_topic, self._on_belief, _DEPTH)
        for robot, topic in enumerate(robot_topics("pose", robots)):
            self.create_subscription(PoseStamped, topic, partial(self._on_pose, robot), _DEPTH)
        for robot, topic in enumerate(robot_topics("joint_states", robots)[:heads]):
            self.create_subscription(JointState, topic, partial(self._on_pan, robot), _DEPTH)
        for source, topic in detection_topics(problem, robots).items():
            self.create_subscription(scan_type(problem), topic, partial(self._on_detections, *source), _DEPTH)
        self._prospects = ProspectLog(self, problem, robots) if self._nameless else None
        self._entries: list[msg.Entries] = []
        if problem.task.region:
            entries_topic = tracker_topics("entries", problem, robots)[0]
            self.create_subscription(msg.Entries, entries_topic, self._entries.append, _DEPTH)

    @property
    def step(self) -> int:
        """The last that both the simulator and the tracker have reported."""
        return min(next(reversed(heard), 0) for heard in (self._readings, self._beliefs))

    @property
    def simulated(self) -> bool:
        """Whether the simulator has reached the end."""
        return self._problem.simulation.steps in self._readings

    def records(self) -> list[Record]:
        """One for each step of which everything was heard."""
        records = []
        for step in sorted(set(self._beliefs).intersection(self._readings, *self._poses, *self._pans)):
            message = self._beliefs[step]
            size = self._problem.model.size
            belief = convert.belief_from(message.header.stamp, message.estimates, size, console.warn)
            poses = [heard[step] for heard in self._poses]
            pans = [heard[step] for heard in self._pans]
            if self._nameless:
                scans = [self._placed(*heard, poses, pans) for heard in self._detections[step]]
                records.append(Record(belief, poses, detections=scans, pans=pans))
            else:
                records.append(Record(belief, poses, list(self._readings[step].values()), pans=pans))
        for index in scored_steps(len(records)):
            now = records[index].belief.time
            prospects = self._prospects.at(now) if self._prospects else None
            entries = newest_by(now, self._entries)
            records[index] = records[index]._replace(prospects=prospects, entries=entries and entries_from(entries))
        return records

    def _placed(self, number: int, robot: int | None, message: Any, poses: list[Pose], pans: list[float]) -> Detections:
        time = convert.seconds(message.header.stamp)
        points = make_reader(type(message), {}, ()).read(message).places[:, :2]
        if robot is None:
            assert self._problem.network
            return Detections(time, number, self._problem.network.sites[number].view.pose, points)
        coverage = self._problem.detectors()[VEHICLE][1]
        sensor = coverage.sensor_pose(poses[robot], pans[robot] if pans else 0.0)
        return Detections(time, number, sensor, to_world(poses[robot], points))

    def _set_going(self) -> None:
        """Only once all are heard, or the start of the run would be missed."""
        # A tracker of detections says nothing before the first scan.
        has_tracker = self.count_publishers(self._belief.topic_name) if self._nameless else self._beliefs
        are_placed = all(self._poses) and all(self._pans)
        if has_tracker and self._readings and are_placed and self._simulator.service_is_ready():
            self._set_pace()
            self._starter.cancel()

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        """A planner's worker takes seconds to start, in which someone who is to be followed would walk away."""
        was_waiting = bool(self._planning)
        for status in message.status:
            self._planning.discard(status.name)
            if status.name.startswith(f"{self.get_namespace()}/") and Status.PLANNING.value in status.message:
                self._planning.add(status.name)
        if bool(self._planning) != was_waiting and self._starter.is_canceled():
            self._set_pace()

    def _set_pace(self) -> None:
        speedup = Parameter("speedup", value=self._speedup * (_CRAWL if self._planning else 1.0))
        self._simulator.call_async(SetParameters.Request(parameters=[speedup.to_parameter_msg()]))

    def _on_readings(self, message: msg.Readings) -> None:
        readings = convert.readings_from(message, self._problem.model.size, console.warn)
        self._readings[self._step_of(message)][readings.duration] = readings

    def _on_belief(self, message: msg.Belief) -> None:
        self._beliefs[self._step_of(message)] = message

    def _on_pose(self, robot: int, message: PoseStamped) -> None:
        place = message.pose.position
        yaw = convert.yaw_of(convert.rotation(message.pose.orientation))
        self._poses[robot][self._step_of(message)] = Pose(place.x, place.y, yaw)

    def _on_pan(self, robot: int, message: JointState) -> None:
        self._pans[robot][self._step_of(message)] = message.position[0]

    def _on_detections(self, number: int, robot: int | None, message: Any) -> None:
        self._detections[self._step_of(message)].append((number, robot, message))

    def _step_of(self, message: Any) -> int:
        return round(convert.seconds(message.header.stamp) / self._problem.simulation.step)
