"""The `scheduler` node: chooses a network's active sensors."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid
from visualization_msgs.msg import MarkerArray

import miwf_ros.msg as msg
from miwf_ros.estimation.placing.stamps import Stamps
from miwf_ros.models.readings import VEHICLE
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import LATCHED, BaseNode, spin
from miwf_ros.nodes.inputs.beliefs import BeliefInput
from miwf_ros.nodes.inputs.detections import detection_topics
from miwf_ros.nodes.inputs.frames import FramedInputs, Heard
from miwf_ros.nodes.inputs.region import RegionInput
from miwf_ros.nodes.outputs import markers
from miwf_ros.nodes.unseen import unseen_from
from miwf_ros.nodes.worker.process import WorkerProcess
from miwf_ros.plots import colours, geometry
from miwf_ros.scheduling.best_schedule import NOBODY_ENTERS
from miwf_ros.scheduling.settings import SchedulerSettings

_TICKS_PER_INTERVAL = 20


class SchedulerNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("scheduler")
        problem = self.options.problem()
        self._worker = WorkerProcess(self.options.recipes)
        self._scheduler = problem.make_scheduler(self.warn, self._worker)
        network = problem.need(problem.network, "network")
        self._sites = network.sites
        self._places = network.positions
        self._nobody_enters = False
        self._upcoming: Sequence[int] = ()
        self.options.tunable(asdict(problem.scheduler), self._configure)
        self._active = self.create_publisher(msg.ActiveSensors, "active_sensors", LATCHED)
        self._schedule = self.create_publisher(msg.Schedule, "schedule", LATCHED)
        self._field = self.create_publisher(OccupancyGrid, "network_field", 1)
        self._markers = self.create_publisher(MarkerArray, "network_markers", 1)
        deliver = self._scheduler.receive_belief
        inputs = FramedInputs(self)
        self._beliefs = BeliefInput(self, inputs, problem.task, deliver, self._on_refusal)
        self._region = RegionInput(inputs, problem.task.region, self._scheduler.receive_region)
        if problem.population:
            inputs.listen(msg.Unseen, "unseen", partial(self._on_unseen, Stamps("unseen", self.warn)))
        self.listen(msg.Readings, "readings", self._on_readings, depth=100, latched=False)
        kind, sensors = detection_topics(self, problem)
        for topic, sensor in sensors.items():
            if sensor != VEHICLE:
                self.listen(kind, topic, partial(self._on_scan, sensor), latched=False)
        self.create_timer(self._scheduler.interval / _TICKS_PER_INTERVAL, self._tick)
        self.every(0.1, self._tick)  # Simulated time may stand still until the first schedule is out.
        self.paint(self._prepare_pictures, self._field, self._markers)
        self._worker.start()

    def figures(self) -> dict[str, object]:
        activation = self._scheduler.activation
        return {
            "region": self._region.summary(),
            "active": list(activation.active) if activation else [],
            "silent": sorted(self._scheduler.silent),
        }

    def finish(self) -> None:
        self._worker.shutdown()
        super().finish()

    def _configure(self, values: dict[str, Any]) -> None:
        self._scheduler.settings = SchedulerSettings(**values)

    def _on_refusal(self, reason: str) -> None:
        self.warn(f"belief: {reason}")

    def _on_unseen(self, stamps: Stamps, heard: Heard) -> None:
        transform = heard.transform()
        self._scheduler.receive_unseen(unseen_from(heard.message, heard.time(stamps), transform), self.now())

    def _on_scan(self, sensor: int, message: Any) -> None:
        self._scheduler.hear([sensor], self.now())

    def _on_readings(self, message: msg.Readings) -> None:
        self._scheduler.hear((scan.sensor for scan in message.scans), self.now())

    def _tick(self) -> None:
        scheduler = self._scheduler
        now = self.now()
        self._beliefs.flush(now, scheduler.belief_timeout)
        if activation := scheduler.tick(now):
            self._active.publish(self._active_message(activation.start, activation.active))
            if plan := activation.plan:
                self._nobody_enters = plan.nobody_enters
                self._upcoming = plan.schedule[1] if len(plan.schedule) > 1 else ()
                starts = activation.start + scheduler.interval * np.arange(len(plan.schedule))
                message = msg.Schedule(
                    header=convert.header(activation.start, self.frame),
                    intervals=list(map(self._active_message, starts.tolist(), plan.schedule)),
                    information=plan.information,
                    upper_bound=plan.upper_bound,
                    gap=plan.gap,
                    proven=plan.proven,
                )
                self._schedule.publish(message)
        trouble = self._worker.fault() or scheduler.trouble(now)
        doing = f"scheduling: {NOBODY_ENTERS}" if self._nobody_enters else "scheduling"
        self.set_state(not trouble, trouble or doing)

    def _active_message(self, start: float, sensors: Sequence[int]) -> msg.ActiveSensors:
        return msg.ActiveSensors(header=convert.header(start, self.frame), sensors=list(sensors))

    def _prepare_pictures(self) -> Callable[[], None] | None:
        scheduler = self._scheduler
        task = scheduler.propagator.task
        header = convert.header(self.now(), self.frame)
        windowed = scheduler.propagator.windowed
        activation = scheduler.activation
        silent = list(scheduler.silent)
        if windowed is None or activation is None:
            return None

        def draw() -> None:
            belief = windowed.belief
            outline = geometry.region_outline(task)
            places = np.concatenate([self._places, geometry.positions(task, belief.means), outline])
            view = geometry.Grid.around(places, markers.FIELD_CELLS)
            if self._field.get_subscription_count():
                self._field.publish(markers.field_message(header, view, scheduler.field(windowed)))
            sketch = markers.Sketch(header, view)
            sketch.dots("active", self._places[list(activation.active)], colours.VIEW, 8.0)
            sketch.dots(
                "next", self._places[sorted(set(self._upcoming) - set(activation.active))], colours.SENSOR_NEXT, 7.5
            )
            sketch.dots("silent", self._places[silent], colours.FAULT, 10.0)
            views = (self._sites[sensor].view for sensor in activation.active if self._sites[sensor].coverage.limited)
            sketch.lines("views", [seen.outline(view.cell * view.columns) for seen in views], colours.VIEW)
            sketch.strip("region", outline, colours.REGION)
            sketch.lines("uncertainty", geometry.ellipses(task, belief), colours.TRACK)
            sketch.lines("forecast", geometry.ellipses(task, geometry.forecast(task, belief)), colours.FORECAST)
            self._markers.publish(sketch.message)

        return draw


def main() -> int:
    return spin(SchedulerNode)
