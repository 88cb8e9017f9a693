"""The `simulator` node: targets, sensors and vehicles, and the clock."""

from __future__ import annotations

import math
import time
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

import miwf_ros.msg as msg
from miwf_ros.errors import InputError
from miwf_ros.models.coverage import to_local
from miwf_ros.models.readings import Detections
from miwf_ros.models.vehicle import Drive, Velocity
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import BaseNode, spin
from miwf_ros.nodes.inputs.detection_readers import detection_type
from miwf_ros.nodes.inputs.pan import PAN_JOINT
from miwf_ros.nodes.outputs.scans import scan_message
from miwf_ros.nodes.outputs.truth import TruthOutput
from miwf_ros.nodes.rehearsal import Rehearsal
from miwf_ros.nodes.simulated_topics import detection_topics, robot_topics, tracker_topics
from miwf_ros.problem import Problem
from miwf_ros.simulation.world import World, is_nameless

_PATIENCE = 0.5  # Wall-clock seconds for which a step waits for a node that has fallen behind.
_COMMAND_LIFE = 0.5  # Simulated seconds, and at least five planner ticks.
_REST = 1.0  # Wall-clock seconds between runs, so that no old message meets the rewound clock.
_SHORTEST_PERIOD = 2e-4  # Wall-clock seconds between steps.
_LONGEST_PERIOD = 1e6
_BODY_FRAME = "base_link"


class SimulatorNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("simulator")
        problem = self.options.problem()
        seed = self.options.fixed("seed", problem.simulation.seed)
        if seed < 0:
            raise InputError(f"seed: must be 0 or more, not {seed}")
        scan_type = detection_type(
            self.options.choice("detection_type", ("PoseArray", "PointCloud", "NamedDetections", "Detection3DArray"))
        )
        simulation = Rehearsal if self.options.fixed("people_only", False) else WholeWorld
        self._simulation = simulation(self, problem, seed, scan_type)

    def figures(self) -> dict[str, object]:
        return self._simulation.figures()


class WholeWorld:
    """It moves the vehicles too, and keeps the clock."""

    def __init__(self, node: BaseNode, problem: Problem, seed: int, scan_type: type) -> None:
        options = node.options
        self._node = node
        self._problem = problem
        self._seed = seed
        self._robots = options.fixed("robots", 0) or None
        self._repeat = options.fixed("repeat", False)
        self._lockstep = options.fixed("lockstep", True)
        self._tick_period = max(1.0 / problem.planner.rate, problem.simulation.step)
        self._drive = problem.mission.vehicle.drive if problem.mission else None
        self._nameless = is_nameless(problem)
        self._scan_type = scan_type
        self._begin(options.fixed("startup_timeout", 10.0))
        self._stepped = 0.0  # On the wall clock.
        self._advertise()
        self._subscribe(TwistStamped if options.fixed("stamped_cmd_vel", True) else Twist)

        self._timer = self._node.every(_LONGEST_PERIOD, self._advance)  # No step may come before `speedup` allows.
        options.tunable({"speedup": 1.0}, self._configure)
        self._node.every(0.1, self._greet)

    def _begin(self, patience: float) -> None:
        """A new run, whose time stands at zero for at most `patience` seconds."""
        self._world = World(self._problem, self._seed, self._robots, self._node.warn)
        robots = len(self._world.poses)
        self._commanded = [-math.inf] * robots  # The newest stamp from each planner.
        self._believed = dict.fromkeys(tracker_topics("belief", self._problem, robots), -math.inf)  # Likewise.
        self._scanned = 0.0  # When a tracker was last given something to answer.
        self._scheduled = not self._problem.scheduled
        self._started = False
        self._start_by = time.monotonic() + patience

    def _advertise(self) -> None:
        self._clock_topic = self._node.create_publisher(Clock, "/clock", 10)
        self._readings = self._node.create_publisher(msg.Readings, "readings", 100)
        self._truth = TruthOutput(self._node, self._problem)
        robots = len(self._world.poses)
        self._poses = [self._node.create_publisher(PoseStamped, topic, 10) for topic in robot_topics("pose", robots)]
        self._joints = [self._node.create_publisher(JointState, topic, 10) for topic in self._of_heads("joint_states")]
        self._detections = {
            source: self._node.create_publisher(self._scan_type, topic, 100)
            for source, topic in detection_topics(self._problem, robots).items()
        }

    def _subscribe(self, command_type: type) -> None:
        for robot, topic in enumerate(robot_topics("cmd_vel", len(self._world.poses))):
            self._node.listen(command_type, topic, partial(self._on_command, robot), latched=False)
        for robot, topic in enumerate(self._of_heads("pan_command")):
            self._node.listen(JointTrajectory, topic, partial(self._on_pan_command, robot), latched=False)
        for topic in self._believed:
            self._node.listen(msg.Belief, topic, partial(self._on_belief, topic), latched=False)
        self._node.listen(msg.ActiveSensors, "active_sensors", self._on_active)

    def _of_heads(self, name: str) -> list[str]:
        return robot_topics(name, len(self._world.poses)) if self._world.heads else []

    def figures(self) -> dict[str, object]:
        return {"time": self._world.time, "seed": self._seed, "targets": len(self._world.targets.ids)}

    def _configure(self, values: dict[str, Any]) -> None:
        if not values["speedup"] > 0.0:
            raise InputError(f"speedup: must be above 0, not {values['speedup']:g}")
        period = self._problem.simulation.step / values["speedup"]
        self._node.retime(self._timer, min(max(period, _SHORTEST_PERIOD), _LONGEST_PERIOD))

    def _greet(self) -> None:
        """Hold time at zero until the other nodes answer, so that the run starts as the problem says."""
        if self._world.time == 0.0:
            self._publish()
        elif time.monotonic() - self._stepped > _PATIENCE:
            self._publish_poses()  # Slow time is not a dead simulator.
        if not self._started:
            self._started = self._all_answer() or time.monotonic() > self._start_by
            self._node.set_state(False, "waiting for the other nodes")

    def _all_answer(self) -> bool:
        if not self._nameless:
            return self._scheduled and -math.inf not in (*self._commanded, *self._believed.values())
        # Such a tracker says nothing before the first scan, and a scan that was repeated would count twice.
        topics = [*self._believed, *robot_topics("cmd_vel", len(self._world.poses))]
        return all(self._node.count_publishers(self._node.resolve_topic_name(topic)) for topic in topics)

    def _advance(self) -> None:
        if not self._started:
            return
        world = self._world
        waited = time.monotonic() - self._stepped
        if world.time > self._problem.simulation.step * (self._problem.simulation.steps - 0.5):
            self._node.set_state(True, "finished")
            if self._repeat and waited > _REST:
                self._seed += 1
                self._begin(_REST)
            return
        if self._lockstep and waited < _PATIENCE and self._someone_lags():
            return
        for robot, stamp in enumerate(self._commanded):
            # A vehicle that hears no command stops. One that cannot stop flies on.
            if world.time - stamp > max(_COMMAND_LIFE, 5.0 * self._tick_period) and self._drive is not Drive.FIXED_WING:
                world.commands[robot] = Velocity()
        world.step()
        if world.published() or not self._nameless:
            self._scanned = world.time
        self._stepped = time.monotonic()
        self._publish()
        self._node.set_state(self._scheduled, "running" if self._scheduled else "running, with no active_sensors yet")

    def _someone_lags(self) -> bool:
        """A node that is far behind has stopped, and is not waited for."""
        lags = [self._world.time - stamp for stamp in self._commanded]
        lags += [self._scanned - stamp for stamp in self._believed.values()]
        return any(1.01 < lag / self._tick_period < 4.0 for lag in lags)

    def _publish_poses(self) -> None:
        world = self._world
        self._clock_topic.publish(Clock(clock=convert.header(world.time, "").stamp))
        for publisher, pose in zip(self._poses, world.poses, strict=True):
            publisher.publish(convert.pose_message(pose, world.time, self._node.frame))
        for publisher, pan in zip(self._joints, world.pans, strict=True):
            publisher.publish(JointState(header=convert.header(world.time, ""), name=[PAN_JOINT], position=[pan]))

    def _publish(self) -> None:
        world = self._world
        self._publish_poses()
        _, *slower = world.named_readings()
        for readings in (world.readings, *slower):
            self._readings.publish(convert.readings_message(readings, self._node.frame))
        for robot, scan in world.published():
            self._detections[scan.sensor, robot].publish(self._detections_message(scan, robot))
        self._truth.publish(world.time, world.targets, world.working_sites())

    def _detections_message(self, scan: Detections, robot: int | None) -> Any:
        """A robot reports in its own frame, as a real detector does, and a site in the world's."""
        points = scan.points if robot is None else to_local(self._world.poses[robot], scan.points)
        header = convert.header(scan.time, self._node.frame if robot is None else _BODY_FRAME)
        return scan_message(self._scan_type, header, points, scan)

    def _on_command(self, robot: int, message: Any) -> None:
        twist = getattr(message, "twist", message)
        velocity = Velocity(twist.linear.x, twist.linear.y, twist.angular.z)
        if not all(abs(part) < 1e9 for part in velocity):
            raise InputError("holds NaN or infinity")
        frame = message.header.frame_id.lstrip("/") if hasattr(message, "header") else ""
        in_body_frame = frame not in ("", self._node.frame)
        if in_body_frame and self._drive is Drive.HOLONOMIC:
            velocity = velocity.rotated(self._world.poses[robot].yaw)
        self._world.commands[robot] = velocity
        self._commanded[robot] = self._stamp_of(message)

    def _on_pan_command(self, robot: int, message: JointTrajectory) -> None:
        positions = message.points[-1].positions if message.points else []
        if list(message.joint_names) != [PAN_JOINT] or len(positions) != 1 or not abs(positions[0]) < 1e9:
            raise InputError(f"must end in one finite position, of the joint {PAN_JOINT!r}")
        self._world.pan_commands[robot] = positions[0]

    def _on_belief(self, topic: str, message: msg.Belief) -> None:
        self._believed[topic] = self._stamp_of(message)

    def _stamp_of(self, message: Any) -> float:
        """Now, if it has none or one from another clock."""
        now = self._world.time
        stamp = convert.seconds(message.header.stamp) if hasattr(message, "header") else now
        return stamp if 0.0 < stamp <= now and now - stamp < 4.0 * self._tick_period else now

    def _on_active(self, message: msg.ActiveSensors) -> None:
        count = len(self._problem.network.sites) if self._problem.network else 0
        if unknown := [sensor for sensor in message.sensors if not 0 <= sensor < count]:
            raise InputError(f"sensor {unknown[0]} is not in the problem file")
        self._world.active = sorted(set(message.sensors))
        self._scheduled = True


def main() -> int:
    return spin(SimulatorNode)
