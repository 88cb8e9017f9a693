"""The `simulator` node: targets, sensors and vehicles, and the clock."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from rosgraph_msgs.msg import Clock
from visualization_msgs.msg import MarkerArray

import miwf_ros.msg as msg
from miwf_ros.errors import InputError
from miwf_ros.models.belief import Belief
from miwf_ros.models.vehicle import Drive, Velocity
from miwf_ros.nodes import convert, markers
from miwf_ros.nodes.base import BaseNode, spin
from miwf_ros.plots import geometry
from miwf_ros.simulation.world import World, robot_namespaces

_PATIENCE = 0.5  # Wall-clock seconds for which a step waits for a node that has fallen behind.
_COMMAND_LIFE = 0.5  # Simulated seconds, and at least five planner ticks.
_REST = 1.0  # Wall-clock seconds between runs, so that no old message meets the rewound clock.


class SimulatorNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("simulator")
        options = self.options
        self._problem = problem = options.problem()
        self._seed, self._robots = options.fixed("seed", problem.simulation.seed), options.fixed("robots", 0) or None
        self._repeat, self._lockstep = options.fixed("repeat", False), options.fixed("lockstep", True)
        self._start_by = time.monotonic() + options.fixed("startup_timeout", 10.0)
        if self._seed < 0:
            raise InputError(f"seed: must be 0 or more, not {self._seed}")
        self._world = World(problem, self._seed, self._robots, self.warn)
        self._tick_period = max(1.0 / problem.planner.rate, problem.simulation.step)
        self._drive = problem.mission.vehicle.drive if problem.mission else None
        self._clock_topic = self.create_publisher(Clock, "/clock", 10)
        self._readings = self.create_publisher(msg.Readings, "readings", 100)
        self._truth = self.create_publisher(msg.Belief, "truth", 10)
        self._markers = self.create_publisher(MarkerArray, "truth_markers", 1)

        kind = TwistStamped if options.fixed("stamped_cmd_vel", True) else Twist
        prefixes = [f"{name}/" if name else "" for name in robot_namespaces(len(self._world.poses))]
        self._poses = [self.create_publisher(PoseStamped, f"{prefix}pose", 10) for prefix in prefixes]
        for robot, prefix in enumerate(prefixes):
            self.listen(kind, f"{prefix}cmd_vel", partial(self._on_command, robot), latched=False)
        self.listen(msg.Belief, "belief", self._on_belief, latched=False)
        self._heard = [-math.inf] * (len(prefixes) + 1)  # The newest stamp from each robot, and then the tracker.
        self._scheduled = not problem.scheduled
        self.listen(msg.ActiveSensors, "active_sensors", self._on_active)
        self._timer: Any = None
        self._started, self._stepped = False, 0.0
        options.tunable({"speedup": 1.0}, self._configure)
        self.every(0.1, self._greet)
        self.paint(self._prepare_pictures, self._markers)

    def figures(self) -> dict[str, object]:
        return {"time": self._world.time, "seed": self._seed, "targets": len(self._world.targets.ids)}

    def _configure(self, values: dict[str, Any]) -> None:
        if not values["speedup"] > 0.0:
            raise InputError(f"speedup: must be above 0, not {values['speedup']:g}")
        if self._timer:
            self.destroy_timer(self._timer)
        self._timer = self.every(min(max(self._problem.simulation.step / values["speedup"], 2e-4), 1e6), self._advance)

    def _greet(self) -> None:
        """Hold time at zero until the other nodes answer, so that the run starts as the problem says."""
        if self._world.time == 0.0:
            self._publish()
        elif time.monotonic() - self._stepped > _PATIENCE:
            self._publish_poses()  # Slow time is not a dead simulator.
        if not self._started:
            answered = min(self._heard) > -math.inf and self._scheduled
            self._started = answered or time.monotonic() > self._start_by
            self.set_state(False, "waiting for the other nodes")

    def _advance(self) -> None:
        world, waited = self._world, time.monotonic() - self._stepped
        if not self._started:
            return
        if world.time > self._problem.simulation.step * (self._problem.simulation.steps - 0.5):
            self.set_state(True, "finished")
            if self._repeat and waited > _REST:
                self._begin_again()
            return
        if self._lockstep and waited < _PATIENCE and self._someone_lags():
            return
        for robot, heard in enumerate(self._heard[:-1]):
            # A vehicle that hears no command stops. One that cannot stop flies on.
            if world.time - heard > max(_COMMAND_LIFE, 5.0 * self._tick_period) and self._drive is not Drive.FIXED_WING:
                world.commands[robot] = Velocity()
        world.step()
        self._stepped = time.monotonic()
        self._publish()
        self.set_state(self._scheduled, "running" if self._scheduled else "running, with no active_sensors yet")

    def _someone_lags(self) -> bool:
        """A node that is far behind has stopped, and is not waited for."""
        lags = (self._world.time - heard for heard in self._heard)
        return any(1.01 < lag / self._tick_period < 4.0 for lag in lags)

    def _begin_again(self) -> None:
        self._seed += 1
        self._world = World(self._problem, self._seed, self._robots)
        self._heard, self._scheduled = [-math.inf] * len(self._heard), not self._problem.scheduled
        self._started, self._start_by = False, time.monotonic() + _REST

    def _publish_poses(self) -> None:
        world = self._world
        self._clock_topic.publish(Clock(clock=convert.header(world.time, "").stamp))
        for publisher, pose in zip(self._poses, world.poses, strict=True):
            publisher.publish(convert.pose_message(pose, world.time, self.frame))

    def _publish(self) -> None:
        world = self._world
        self._publish_poses()
        self._readings.publish(convert.readings_message(world.readings, self.frame))
        if self._truth.get_subscription_count():
            ids, states = world.targets
            truth = Belief(world.time, ids, states, np.zeros((*states.shape, states.shape[1])))
            self._truth.publish(convert.belief_message(truth, self.frame))

    def _on_command(self, robot: int, message: Any) -> None:
        twist = getattr(message, "twist", message)
        velocity = Velocity(twist.linear.x, twist.linear.y, twist.angular.z)
        if not all(abs(part) < 1e9 for part in velocity):
            raise InputError("holds NaN or infinity")
        in_body_frame = hasattr(message, "header") and message.header.frame_id.lstrip("/") not in ("", self.frame)
        if in_body_frame and self._drive is Drive.HOLONOMIC:
            velocity = velocity.rotated(self._world.poses[robot].yaw)
        self._world.commands[robot] = velocity
        self._note(robot, message)

    def _on_belief(self, message: msg.Belief) -> None:
        self._note(-1, message)

    def _note(self, source: int, message: Any) -> None:
        now = self._world.time
        stamp = convert.seconds(message.header.stamp) if hasattr(message, "header") else now
        self._heard[source] = stamp if 0.0 < stamp <= now and now - stamp < 4.0 * self._tick_period else now

    def _on_active(self, message: msg.ActiveSensors) -> None:
        count = len(self._problem.network.sites) if self._problem.network else 0
        if unknown := [sensor for sensor in message.sensors if not 0 <= sensor < count]:
            raise InputError(f"sensor {unknown[0]} is not in the problem file")
        self._world.active, self._scheduled = sorted(set(message.sensors)), True

    def _prepare_pictures(self) -> Callable[[], None]:
        problem, world = self._problem, self._world
        header, places = convert.header(world.time, self.frame), geometry.positions(problem.task, world.targets.states)
        sites = problem.network.positions if problem.network else np.zeros((0, 2))
        on = np.isin(np.arange(len(sites)), [scan.sensor for scan in world.readings.scans])

        def draw() -> None:
            view = geometry.Grid.around(np.concatenate([geometry.scenery(problem), places]), markers.FIELD_CELLS)
            sketch = markers.Sketch(header, view)
            sketch.dots("targets", places, markers.WHITE)
            sketch.boxes("sensors_on", sites[on], markers.YELLOW)
            sketch.boxes("sensors_off", sites[~on], markers.GREY)
            self._markers.publish(sketch.message)

        return draw


def main() -> int:
    return spin(SimulatorNode)
