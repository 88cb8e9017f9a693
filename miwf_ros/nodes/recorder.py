"""The demo's own node: it sets the simulator going, and records the run."""

from __future__ import annotations

from rcl_interfaces.srv import SetParameters
from rclpy.node import Node
from rclpy.parameter import Parameter

import miwf_ros.msg as msg
from miwf_ros.cli import console
from miwf_ros.models.readings import VEHICLE, Readings
from miwf_ros.models.vehicle import Pose
from miwf_ros.nodes import convert
from miwf_ros.problem import Problem
from miwf_ros.simulation.loop import Record


class Recorder(Node):
    """Pairs each belief with the readings that it came from."""

    def __init__(self, problem: Problem, namespace: str, speedup: float) -> None:
        super().__init__("recorder", namespace=namespace)
        self._problem = problem
        self._readings: dict[int, Readings] = {}
        self._beliefs: dict[int, msg.Belief] = {}
        self._speedup = Parameter("speedup", value=speedup).to_parameter_msg()
        self._simulator = self.create_client(SetParameters, "simulator/set_parameters")
        self._starter = self.create_timer(0.05, self._set_going)
        self.create_subscription(msg.Readings, "readings", self._on_readings, 1000)
        self.create_subscription(msg.Belief, "belief", self._on_belief, 1000)

    @property
    def step(self) -> int:
        """The last that both the simulator and the tracker have reported."""
        return min(next(reversed(heard), 0) for heard in (self._readings, self._beliefs))

    @property
    def simulated(self) -> bool:
        return self._problem.simulation.steps in self._readings

    def frames(self) -> list[Record]:
        frames = []
        for step in sorted(self._beliefs.keys() & self._readings.keys()):
            message, readings = self._beliefs[step], self._readings[step]
            belief = convert.belief_from(
                message.header.stamp, message.estimates, self._problem.model.size, console.warn
            )
            poses = [Pose(*scan.place) for scan in readings.scans if scan.sensor == VEHICLE]
            frames.append(Record.of(belief, readings, poses))
        return frames

    def _set_going(self) -> None:
        """Only once both are heard, or the start of the run would be missed."""
        if self._beliefs and self._readings and self._simulator.service_is_ready():
            self._simulator.call_async(SetParameters.Request(parameters=[self._speedup]))
            self._starter.cancel()

    def _on_readings(self, message: msg.Readings) -> None:
        self._readings[self._step_of(message)] = convert.readings_from(message, self._problem.model.size, console.warn)

    def _on_belief(self, message: msg.Belief) -> None:
        self._beliefs[self._step_of(message)] = message

    def _step_of(self, message: msg.Belief | msg.Readings) -> int:
        return round(convert.seconds(message.header.stamp) / self._problem.simulation.step)
