"""The `tracker` node: from what sensors report to a belief and a forecast."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

import miwf_ros.msg as msg
from miwf_ros.errors import InputError, MiwfError
from miwf_ros.estimation.entering.forecast import Entries, forecast_entries
from miwf_ros.estimation.nameless.forecasting import Forecast
from miwf_ros.information.task import Task
from miwf_ros.models.belief import Belief
from miwf_ros.models.readings import VEHICLE, Detections, Readings
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import BaseNode, spin
from miwf_ros.nodes.follow_action import FollowServer, Goal, refuse
from miwf_ros.nodes.following import Following
from miwf_ros.nodes.inputs.detections import DetectionInput, scan_patience
from miwf_ros.nodes.inputs.frames import FramedInputs
from miwf_ros.nodes.inputs.grids import GridInput
from miwf_ros.nodes.inputs.readings import ReadingInput
from miwf_ros.nodes.inputs.region import RegionInput
from miwf_ros.nodes.outputs.forecast import ForecastOutput
from miwf_ros.nodes.short_of_time import SHORT_OF_TIME, ScanQueue
from miwf_ros.nodes.team_scans import TeamScans
from miwf_ros.nodes.tracker_link import ToPlanner
from miwf_ros.problem import Problem

_REPORT_PERIOD = 0.125  # Seconds after the last. A detector of 10 Hz then needs no reports between its scans.
_AT_ONCE = 1e-6  # Seconds. Such a timer fires as soon as the messages that have come are read.


class TrackerNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("tracker")
        problem = self.options.problem()
        self._tracking = NamelessTracking(self, problem) if problem.detectors() else NamedTracking(self, problem)
        self._follow_server = FollowServer(self, self._tracking.follow)
        self.every(0.5, self._check_input)

    def figures(self) -> dict[str, object]:
        return self._tracking.figures() | {"region": self._tracking.region.summary()}

    def finish(self) -> None:
        self._follow_server.finish()
        super().finish()

    def _check_input(self) -> None:
        trouble = self._tracking.trouble()
        self.set_state(not trouble, trouble or "tracking")


class Tracking(ABC):
    """What both kinds of tracker publish, and how they meet a clock that jumps back."""

    def __init__(self, node: BaseNode, problem: Problem, places: Callable[[float], Forecast] | None = None) -> None:
        self._node = node
        self._inputs = FramedInputs(node)
        self._belief = node.create_publisher(msg.Belief, "belief", 10)
        self._forecast = ForecastOutput(node, problem, places, self._entries)
        self.region = RegionInput(self._inputs, problem.task.region, self._forecast.set_region)
        self._last_heard = -math.inf

    @abstractmethod
    def figures(self) -> dict[str, object]:
        """Values for diagnostics."""

    @abstractmethod
    def trouble(self) -> str:
        """Why it is not tracking, or nothing if it is."""

    @abstractmethod
    def follow(self, goal: Goal) -> None:
        """Take up a goal of `follow_target`, or refuse it."""

    @abstractmethod
    def _reset(self) -> None:
        """Forget every track."""

    @abstractmethod
    def _entries(self, task: Task, belief: Belief, origin: float) -> Entries:
        """Who will enter the region. `belief` is the newest."""

    def _see_clock(self) -> None:
        """Call it before each update."""
        now = self._node.now()
        if now < self._last_heard:
            self._node.warn("clock: time jumped back, so the tracks start again")
            self._reset()
            self._forecast.reset()
        self._last_heard = now

    def _publish(self, belief: Belief) -> None:
        self._belief.publish(convert.belief_message(belief, self._node.frame))
        self._forecast.follow(belief)


class NamedTracking(Tracking):
    """For sensors whose readings name their targets."""

    def __init__(self, node: BaseNode, problem: Problem) -> None:
        super().__init__(node, problem)
        trust_cues = node.options.fixed("trust_cues", False)
        use_cues = node.options.fixed("use_cues", True)
        self._tracker = problem.make_named_tracker(warn=node.warn, trust_cues=trust_cues, use_cues=use_cues)
        node.options.tunable({"gate": self._tracker.gate, "track_timeout": self._tracker.timeout}, self._configure)
        ReadingInput(node, self._inputs, problem, self._update)

    def figures(self) -> dict[str, object]:
        tracker = self._tracker
        return {"targets": len(tracker.belief.ids), "gated": tracker.gated, "restarted": tracker.restarted}

    def trouble(self) -> str:
        if self._node.now() - self._last_heard > self._tracker.timeout:
            return "waiting for readings"
        unconverged = self._tracker.unconverged
        return f"not converged: {', '.join(unconverged)}" if unconverged else ""

    def follow(self, goal: Goal) -> None:
        refuse(self._node, "following needs a detector: the problem has no `range_bearing` or `position` sensor", goal)

    def _reset(self) -> None:
        self._tracker.reset()

    def _entries(self, task: Task, belief: Belief, origin: float) -> Entries:
        return forecast_entries(task, belief, origin)

    def _configure(self, values: dict[str, Any]) -> None:
        for name, value in values.items():
            if not value > 0.0:
                raise InputError(f"{name}: must be above 0, not {value:g}")
        self._tracker.gate = values["gate"]
        self._tracker.timeout = values["track_timeout"]

    def _update(self, readings: Readings) -> None:
        self._see_clock()
        with np.errstate(all="ignore"):
            self._publish(self._tracker.update(readings))


class NamelessTracking(Tracking):
    """For detectors."""

    def __init__(self, node: BaseNode, problem: Problem) -> None:
        self._tracker = problem.make_tracker(warn=node.warn)
        super().__init__(node, problem, self._tracker.forecast)
        detectors = problem.detectors()
        self._patience = max(scan_patience(coverage) for _, coverage in detectors.values())
        self._to_planner = ToPlanner(node, self._tracker)
        self._scans = ScanQueue()
        self._scan_timer = node.every(_AT_ONCE, self._work_off_scans)
        self._detections = DetectionInput(node, self._inputs, problem, self._on_own_scan)
        GridInput(node, self._inputs, problem, "map", self._tracker.set_walls, problem.walls)
        self._following = Following(node, self._inputs, problem, self._tracker, self.trouble)
        team_topic = node.options.fixed("team_topic", "")
        self._team = TeamScans(node, team_topic, self._enqueue) if team_topic and VEHICLE in detectors else None
        if others := set(problem.unit_sensors()).difference(detectors):
            node.options.advice.append(f"sensor {min(others)} is not a detector, so beside detectors it is not heard")
        # A detector that has died brings no scan to report after.
        self._report_timer = node.every(_REPORT_PERIOD, self._publish_report)

    def figures(self) -> dict[str, object]:
        team_mates = ", ".join(self._team.names() if self._team else ())
        others = {"team_mates": team_mates, "following": self._following.output.summary()}
        others["skipped_scans"] = str(self._scans.skipped)
        return {**self._tracker.figures(), **self._detections.figures(), **others}

    def trouble(self) -> str:
        waiting = "waiting for detections" if self._node.now() - self._last_heard > self._patience else ""
        return self._detections.fault(self._tracker.time) or self._tracker.report().fault or waiting

    def follow(self, goal: Goal) -> None:
        self._following.begin(goal)

    def _reset(self) -> None:
        self._tracker.reset()

    def _entries(self, task: Task, belief: Belief, origin: float) -> Entries:
        return self._tracker.entries(task, belief.time, origin)

    def _on_own_scan(self, scan: Detections, topic: str) -> None:
        if self._team and scan.sensor == VEHICLE:  # Everyone can hear the fixed sensors for themselves.
            self._team.share(scan)
        self._enqueue(scan, topic)

    def _enqueue(self, scan: Detections, source: str) -> None:
        self._scans.add(scan, source)
        self._scan_timer.reset()

    def _work_off_scans(self) -> None:
        self._scan_timer.cancel()
        if not self._scans.work_off(self._update):
            self._node.warn(f"{SHORT_OF_TIME}: some scans are skipped")

    def _update(self, scan: Detections, publish: bool) -> None:
        self._see_clock()
        try:
            self._tracker.update(scan)
        except MiwfError as error:
            self._node.warn(f"a scan cannot be used: {error}")
        if not publish:
            return
        self._publish_report()
        self._report_timer.reset()
        if self._tracker.time > -math.inf:  # Until it has taken a scan, its belief has no time.
            self._to_planner.publish_unseen()
            self._publish(self._tracker.belief())
            self._following.output.publish_pose()

    def _publish_report(self) -> None:
        self._to_planner.publish_report(self._detections.fault(self._tracker.time))


def main() -> int:
    return spin(TrackerNode)
