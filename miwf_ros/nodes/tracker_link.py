"""All that a tracker tells a planner beside its belief: both ends of each topic."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

import miwf_ros.msg as msg
from miwf_ros.arrays import check_plausible
from miwf_ros.errors import InputError
from miwf_ros.estimation.nameless.tracker import MultiTargetTracker
from miwf_ros.estimation.placing.stamps import Stamps
from miwf_ros.models.chosen import Chosen
from miwf_ros.models.detection_model import Calibration
from miwf_ros.models.detector_report import DetectorReport
from miwf_ros.models.population import Behaviour, Unseen
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import BaseNode
from miwf_ros.nodes.inputs.frames import FramedInputs, Heard
from miwf_ros.nodes.unseen import chosen_from, chosen_message, unseen_from, unseen_message
from miwf_ros.planning.planner import Planner
from miwf_ros.problem import Problem

_UNSEEN_PERIOD = 0.19  # Seconds of the scans' time. Just under 0.2, so that jitter does not skip a scan at 10 Hz.
_CHOSEN_LIFE = 1.0  # Seconds of the scans' time, for which an `unseen` waits for a `chosen` of its own stamp.


class ToPlanner:
    """The tracker's end."""

    def __init__(self, node: BaseNode, tracker: MultiTargetTracker) -> None:
        self._node = node
        self._tracker = tracker
        self._report = node.create_publisher(msg.DetectorReport, "detector_report", 1)
        self._unseen = node.create_publisher(msg.Unseen, "unseen", 1)
        self._behaviour = node.create_publisher(msg.TargetBehaviour, "target_behaviour", 1)
        self._chosen = node.create_publisher(msg.Chosen, "chosen", 1)
        self._unseen_time = -math.inf

    def publish_report(self, fault: str = "") -> None:
        """Call it after each scan, and now and then without one. `fault` is one that only the node can know of."""
        report = self._tracker.report()
        message = msg.DetectorReport(header=convert.header(self._node.now(), self._node.frame))
        message.fault = fault or report.fault
        message.close_detections = [convert.point(*place) for place in report.close_detections]
        if calibration := report.calibration:
            message.ranges = convert.doubles(calibration.ranges)
            message.detection_probabilities = convert.doubles(calibration.probabilities)
            message.along_scales = convert.doubles(calibration.along_scales)
            message.across_scales = convert.doubles(calibration.across_scales)
            message.dropout_share = float(calibration.dropout_share)
            message.dropout_time = float(calibration.dropout_time)
            message.opacity = float(calibration.opacity)
            message.clutter = float(calibration.clutter)
        self._report.publish(message)

    def publish_unseen(self) -> None:
        """Call it after each scan."""
        time = self._tracker.time
        is_wanted = self._unseen.get_subscription_count() or self._chosen.get_subscription_count()
        if is_wanted and not 0.0 <= time - self._unseen_time < _UNSEEN_PERIOD:
            self._unseen_time = time
            unseen = self._tracker.unseen()
            if unseen.behaviour:
                message = msg.TargetBehaviour(
                    header=convert.header(time, self._node.frame), **unseen.behaviour._asdict()
                )
                message.ids = [name for name, _ in unseen.sitters]
                message.sitting_chances = convert.doubles(np.array([chance for _, chance in unseen.sitters]))
                self._behaviour.publish(message)
            self._chosen.publish(chosen_message(unseen.chosen, time, self._node.frame))
            self._unseen.publish(unseen_message(unseen, self._node.frame))


class FromTracker:
    """The planner's end."""

    def __init__(self, node: BaseNode, inputs: FramedInputs, problem: Problem, planner: Planner) -> None:
        self._node = node
        self._planner = planner
        self._behaviour: Behaviour | None = None
        self._sitters: tuple[tuple[str, float], ...] = ()
        self._unseen: Unseen | None = None  # The newest of each, with their stamps as they were sent.
        self._chosen: Chosen | None = None
        self._unseen_stamp = self._chosen_stamp = -math.inf
        if problem.detectors():
            inputs.listen(msg.DetectorReport, "detector_report", self._on_report)
            node.set_quiet("detector_report")  # Only the next tick has a use for these.
        if problem.population:
            inputs.listen(msg.Chosen, "chosen", self._on_chosen)
            inputs.listen(msg.Unseen, "unseen", partial(self._on_unseen, Stamps("unseen", node.warn)))
            node.listen(msg.TargetBehaviour, "target_behaviour", self._on_behaviour)
            for topic in ("chosen", "unseen", "target_behaviour"):
                node.set_quiet(topic)

    def _on_report(self, heard: Heard) -> None:
        message, now = heard.message, self._node.now()
        places = np.reshape([convert.xyz(point) for point in message.close_detections], (-1, 3))
        check_plausible(places.ravel())
        report = DetectorReport(message.fault, heard.transform().points(places), calibration_from(message))
        self._planner.receive_report(report, now)

    def _on_behaviour(self, message: msg.TargetBehaviour) -> None:
        shares = [message.noise_share, message.sitting_share, *message.sitting_chances]
        in_range = (
            0.0 <= message.speed < 1e12
            and 0.0 < message.pause_time < 1e12
            and message.sitting_share < 1.0
            and all(0 <= one <= 1 for one in shares)
        )
        if not in_range or len(message.ids) != len(message.sitting_chances):
            raise InputError(
                "its speed, its pause_time or a share is out of range, or ids and sitting_chances differ in length"
            )
        self._behaviour = Behaviour(message.speed, message.noise_share, message.sitting_share, message.pause_time)
        self._sitters = tuple(zip(message.ids, message.sitting_chances, strict=True))

    def _on_unseen(self, stamps: Stamps, heard: Heard) -> None:
        transform = heard.transform()
        self._unseen = unseen_from(heard.message, heard.time(stamps), transform)
        self._unseen_stamp = heard.stamp
        self._deliver()

    def _on_chosen(self, heard: Heard) -> None:
        self._chosen = chosen_from(heard.message, heard.transform())
        self._chosen_stamp = heard.stamp
        if self._chosen_stamp == self._unseen_stamp:
            self._deliver()

    def _deliver(self) -> None:
        """Two topics keep no order, so the second of a pair delivers both. A choice that is not renewed lapses."""
        is_pair = self._chosen_stamp == self._unseen_stamp
        awaits_chosen = self._chosen and not is_pair and abs(self._unseen_stamp - self._chosen_stamp) < _CHOSEN_LIFE
        if self._unseen and not awaits_chosen:
            chosen = self._chosen if is_pair else None
            unseen = self._unseen._replace(behaviour=self._behaviour, sitters=self._sitters, chosen=chosen)
            self._planner.receive_unseen(unseen, self._node.now())


def calibration_from(message: msg.DetectorReport) -> Calibration | None:
    """None if the problem's values stand."""
    if not len(message.ranges):
        return None
    columns = (message.ranges, message.detection_probabilities, message.along_scales, message.across_scales)
    if any(len(column) != len(message.ranges) for column in columns):
        raise InputError("its arrays differ in length")
    ranges, probabilities, along, across = table = np.array(columns, dtype=float)
    check_plausible([*table.ravel(), message.dropout_time, message.clutter])
    is_chance = (
        message.dropout_share >= 0.0 and 0.0 < probabilities.min() <= probabilities.max() <= 1.0 - message.dropout_share
    )
    if not (is_chance and 0.0 <= message.opacity <= 1.0 and message.dropout_time > 0.0 and table[2:].min() > 0.0):
        raise InputError("a probability, a scale or the dropout time is out of range")
    return Calibration(
        ranges,
        probabilities,
        along,
        across,
        message.dropout_share,
        message.dropout_time,
        message.clutter,
        message.opacity,
    )
