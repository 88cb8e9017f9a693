"""All that a tracker tells a planner beside its belief: both ends of each topic."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

import miwf_ros.msg as msg
from miwf_ros.arrays import check_plausible
from miwf_ros.estimation.nameless.tracker import MultiTargetTracker
from miwf_ros.estimation.placing.stamps import Stamps
from miwf_ros.models.detector_report import DetectorReport
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import BaseNode
from miwf_ros.nodes.inputs.frames import FramedInputs, Heard
from miwf_ros.nodes.unseen import unseen_from, unseen_message
from miwf_ros.planning.planner import Planner
from miwf_ros.problem import Problem

_UNSEEN_PERIOD = 0.19  # Seconds of the scans' time. Just under 0.2, so that jitter does not skip a scan at 10 Hz.


class ToPlanner:
    """The tracker's end."""

    def __init__(self, node: BaseNode, tracker: MultiTargetTracker) -> None:
        self._node = node
        self._tracker = tracker
        self._report = node.create_publisher(msg.DetectorReport, "detector_report", 1)
        self._unseen = node.create_publisher(msg.Unseen, "unseen", 1)
        self._unseen_time = -math.inf

    def publish_report(self, fault: str = "") -> None:
        """Call it after each scan, and now and then without one. `fault` is one that only the node can know of."""
        report = self._tracker.report()
        message = msg.DetectorReport(header=convert.header(self._node.now(), self._node.frame))
        message.fault = fault or report.fault
        message.close_detections = [convert.point(*place) for place in report.close_detections]
        self._report.publish(message)

    def publish_unseen(self) -> None:
        """Call it after each scan."""
        time = self._tracker.time
        if not 0.0 <= time - self._unseen_time < _UNSEEN_PERIOD and self._unseen.get_subscription_count():
            self._unseen_time = time
            self._unseen.publish(unseen_message(self._tracker.unseen(), self._node.frame))


class FromTracker:
    """The planner's end."""

    def __init__(self, node: BaseNode, inputs: FramedInputs, problem: Problem, planner: Planner) -> None:
        self._node = node
        self._planner = planner
        if problem.detectors():
            inputs.listen(msg.DetectorReport, "detector_report", self._on_report)
        if problem.population:
            inputs.listen(msg.Unseen, "unseen", partial(self._on_unseen, Stamps("unseen", node.warn)))

    def _on_report(self, heard: Heard) -> None:
        message, now = heard.message, self._node.now()
        places = np.reshape([convert.xyz(point) for point in message.close_detections], (-1, 3))
        check_plausible(places.ravel())
        self._planner.receive_report(DetectorReport(now, message.fault, heard.transform().points(places)), now)

    def _on_unseen(self, stamps: Stamps, heard: Heard) -> None:
        transform = heard.transform()
        self._planner.receive_unseen(unseen_from(heard.message, heard.time(stamps), transform), self._node.now())
