"""Readings that name their targets: miwf_ros/Readings, single ranges, and a field's values."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np
from sensor_msgs.msg import FluidPressure, Illuminance, Range, RelativeHumidity, Temperature
from std_msgs.msg import Float32, Float64

import miwf_ros.msg as msg
from miwf_ros.arrays import Array, check_plausible
from miwf_ros.errors import InputError
from miwf_ros.estimation.placing.stamps import Stamps
from miwf_ros.models import sensors
from miwf_ros.models.belief import Belief
from miwf_ros.models.readings import VEHICLE, Readings, Scan
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import BaseNode
from miwf_ros.nodes.inputs.frames import FramedInputs, Heard
from miwf_ros.nodes.inputs.pose import PoseInput
from miwf_ros.problem import Problem

# Each type, and the field that holds its value.
VALUE_TYPES = {
    "Float64": (Float64, "data"),
    "Float32": (Float32, "data"),
    "Temperature": (Temperature, "temperature"),
    "RelativeHumidity": (RelativeHumidity, "relative_humidity"),
    "FluidPressure": (FluidPressure, "fluid_pressure"),
    "Illuminance": (Illuminance, "illuminance"),
}
_MOST_DISORDER = 0.3  # Seconds. Topics are not in step, so a value this much older than the newest counts as new.


class _Source:
    """One sensor's values of one target."""

    def __init__(self, problem: Problem, sensor: int, target: str, stamps: Stamps) -> None:
        self.sensor = sensor
        self.target = target
        self.stamps = stamps
        self.position: Array | None = None  # Of a fixed sensor.
        if sensor == VEHICLE:
            self.coverage = problem.need(problem.mission, "vehicle").coverage
        else:
            site = problem.need(problem.network, "network").sites[sensor]
            self.coverage = site.coverage
            self.position = np.array(site.position)
        self._first_interval = problem.simulation.step
        self._times: deque[float] = deque(maxlen=10)

    def duration(self, time: float) -> float:
        """The seconds that one value stands for: the sensor's `period`, or else the usual time between values."""
        if self.coverage.period:
            return self.coverage.period
        self._times.append(time)
        intervals = np.diff(self._times)
        intervals = intervals[intervals > 0.0]
        return float(np.median(intervals)) if len(intervals) else self._first_interval


class ReadingInput:
    """Hears `readings`, `range_topics` and `value_topics`, and gives each message to `deliver`."""

    def __init__(
        self, node: BaseNode, inputs: FramedInputs, problem: Problem, deliver: Callable[[Readings], None]
    ) -> None:
        self._node = node
        self._inputs = inputs
        self._problem = problem
        self._sensors = problem.unit_sensors()
        self._deliver = deliver
        self._slack = 20.0 * problem.simulation.step
        self._stamps = Stamps("readings", node.warn, self._slack, ordered=False)
        self._newest = 0.0
        inputs.listen_to_all(msg.Readings, "readings", self._on_readings)
        sources = [*self._listen_to_ranges(), *self._listen_to_values()]
        if any(source.sensor == VEHICLE for source in sources):
            PoseInput(node, inputs, needs_yaw=False)

    def _listen_to_ranges(self) -> list[_Source]:
        options = self._node.options
        topics = options.listed("range_topics", str)
        frames = options.listed("range_frames", str)
        if frames and len(topics) != 1:
            raise InputError("range_frames: needs one topic in `range_topics`, which those frames share")
        names = frames or topics
        numbers = self._sensors_of("range_sensors", len(names))
        prior = self._problem.prior
        usual_target = prior.ids[0] if prior and len(prior.ids) == 1 else "tag"
        targets = options.one_each("range_targets", [usual_target] * len(names), str)
        for number in numbers:
            if not isinstance(self._sensors[number].source, sensors.Range):
                raise InputError(f"range_topics: sensor {number} of the problem file needs `sensor: range`")
        sources = list(map(self._source, names, numbers, targets))
        if frames:
            by_frame = {frame.lstrip("/"): source for frame, source in zip(frames, sources, strict=True)}
            self._inputs.listen_to_all(Range, topics[0], partial(self._on_shared_range, by_frame))
        else:
            for topic, source in zip(topics, sources, strict=True):
                self._inputs.listen_to_all(Range, topic, partial(self._on_range, source))
        return sources

    def _listen_to_values(self) -> list[_Source]:
        options = self._node.options
        topics = options.listed("value_topics", str)
        numbers = self._sensors_of("value_sensors", len(topics), prefer_vehicle=True)
        kind, field = VALUE_TYPES[options.choice("value_type", VALUE_TYPES)]
        offset = options.fixed("value_offset", 0.0)
        if topics and not self._problem.field:
            raise InputError("value_topics: needs a problem whose model is a field")
        sources = []
        for topic, number in zip(topics, numbers, strict=True):
            sources.append(self._source(topic, number, self._problem.need_prior().ids[0]))
            self._inputs.listen_to_all(kind, topic, partial(self._on_value, sources[-1], field, offset))
        return sources

    def _sensors_of(self, parameter: str, count: int, prefer_vehicle: bool = False) -> list[int]:
        """By default the network's sensors in order, or the vehicle's if there is no network."""
        on_vehicle = self._problem.network is None or (prefer_vehicle and count == 1 and self._problem.mission)
        numbers = self._node.options.one_each(parameter, [VEHICLE] * count if on_vehicle else list(range(count)), int)
        if unknown := set(numbers).difference(self._sensors):
            raise InputError(f"{parameter}: sensor {min(unknown)} is not in the problem file")
        return numbers

    def _source(self, name: str, sensor: int, target: str) -> _Source:
        return _Source(self._problem, sensor, target, Stamps(name, self._node.warn, self._slack, ordered=False))

    def _on_readings(self, heard: Heard) -> None:
        transform = heard.transform()
        model = self._problem.model
        readings = convert.readings_from(heard.message, model.size, self._node.warn)
        scans = [
            scan._replace(place=transform.points(convert.xyz(sent.position)))
            for scan, sent in zip(readings.scans, heard.message.scans, strict=True)
        ]
        cues = transform.belief(readings.cues, model)
        self._deliver(readings._replace(time=heard.time(self._stamps), scans=scans, cues=cues))

    def _on_shared_range(self, by_frame: dict[str, _Source], heard: Heard) -> None:
        if heard.frame not in by_frame:
            raise InputError(f"frame {heard.frame!r} is not among `range_frames`")
        self._on_range(by_frame[heard.frame], heard)

    def _on_range(self, source: _Source, heard: Heard) -> None:
        """REP 117 marks a failed range by NaN, infinity, or a value outside the limits. Many leave those unset."""
        message = heard.message
        check_plausible([message.range])
        limited = message.max_range > message.min_range
        if message.range < 0.0 or (limited and not message.min_range <= message.range <= message.max_range):
            raise InputError("the range is negative or outside its min_range and max_range, so it is dropped")
        self._take(source, heard, message.range)

    def _on_value(self, source: _Source, field: str, offset: float, heard: Heard) -> None:
        value = getattr(heard.message, field) - offset
        check_plausible([value])
        self._take(source, heard, value)

    def _take(self, source: _Source, heard: Heard, value: float) -> None:
        scan = Scan(source.sensor, self._place(source, heard), (source.target,), np.array([[value]]))
        time = heard.time(source.stamps)
        duration = source.duration(time)
        if not self._newest - _MOST_DISORDER <= time <= self._newest:
            self._newest = time
        self._deliver(Readings(self._newest, duration, [scan], Belief.empty(time, self._problem.model.size)))

    def _place(self, source: _Source, heard: Heard) -> Array:
        if source.position is not None:
            return source.position
        body = heard.locate(self._inputs.frames.body)
        return np.array(source.coverage.sensor_pose(body.pose())[:2])
