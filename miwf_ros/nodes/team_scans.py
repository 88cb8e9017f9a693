"""The scans that a team's trackers tell each other."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable

import numpy as np

import miwf_ros.msg as msg
from miwf_ros.arrays import Array, check_plausible
from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_ROBOTS
from miwf_ros.models.readings import VEHICLE, Detections
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import BaseNode, best_effort
from miwf_ros.nodes.inputs.detection_readers import check_scan_size
from miwf_ros.nodes.team_plans import is_from_a_mate

_MEMORY = 2.0  # Seconds for which a silent robot is still listed.
_SCANS_REMEMBERED = 200


class TeamScans:
    """Mates' scans go to `deliver`, with their robot. Ours go out best-effort, so that a cut link holds nobody up.

    Each goes on `topic`/scored_scans, and without its scores on `topic`/scans, which is all that older trackers know.
    """

    def __init__(self, node: BaseNode, topic: str, deliver: Callable[[Detections, str], None]) -> None:
        self._node = node
        self._deliver = deliver
        self._heard: dict[str, float] = {}
        self._heard_with_scores: dict[str, float] = {}
        self._taken_without_scores: deque[tuple[object, ...]] = deque(maxlen=_SCANS_REMEMBERED)
        node.listen(msg.ScoredTeamScan, f"{topic}/scored_scans", self._on_scored_scan, depth=100, latched=False)
        node.listen(msg.TeamScan, f"{topic}/scans", self._on_plain_scan, depth=100, latched=False)
        self._scored = node.create_publisher(msg.ScoredTeamScan, f"{topic}/scored_scans", best_effort(10))
        self._plain = node.create_publisher(msg.TeamScan, f"{topic}/scans", best_effort(10))

    def names(self) -> list[str]:
        """The team-mates that have been heard lately."""
        now = self._node.now()
        self._heard = {name: time for name, time in self._heard.items() if abs(now - time) <= _MEMORY}
        self._heard_with_scores = {name: time for name, time in self._heard_with_scores.items() if name in self._heard}
        return sorted(self._heard)

    def share(self, scan: Detections) -> None:
        """Tell the others of one of this robot's own scans."""
        sent = convert.pose_message(scan.pose, scan.time, self._node.frame)
        message = msg.TeamScan(
            header=sent.header,
            robot=self._node.get_fully_qualified_name(),
            age=max(self._node.now() - scan.time, 0.0),
            sensor_pose=sent.pose,
            x=convert.doubles(scan.points[:, 0]),
            y=convert.doubles(scan.points[:, 1]),
            ids=list(scan.ids or ()),
        )
        scores = convert.doubles(np.zeros(0) if scan.scores is None else scan.scores)
        self._scored.publish(msg.ScoredTeamScan(scan=message, scores=scores))
        self._plain.publish(message)

    def _on_scored_scan(self, message: msg.ScoredTeamScan) -> None:
        scan = message.scan
        if not is_from_a_mate(self._node, scan):
            return
        if len(message.scores) not in (0, len(scan.x)):
            raise InputError(f"robot {scan.robot!r}: its scores and its detections differ in length")
        scores = np.array(message.scores)
        check_plausible(scores)
        if _identity(scan) not in self._taken_without_scores:  # Its copy may come first while the topics connect.
            self._take(scan, scores if len(scores) else None)
        self._heard_with_scores[scan.robot] = self._node.now()

    def _on_plain_scan(self, scan: msg.TeamScan) -> None:
        sends_scores = abs(self._node.now() - self._heard_with_scores.get(scan.robot, -math.inf)) <= _MEMORY
        if is_from_a_mate(self._node, scan) and not sends_scores:
            self._take(scan, None)
            self._taken_without_scores.append(_identity(scan))

    def _take(self, message: msg.TeamScan, scores: Array | None) -> None:
        count = len(message.x)
        check_scan_size(count)
        check_plausible([message.age])
        if len(message.y) != count or len(message.ids) not in (0, count) or message.age < 0.0:
            raise InputError(f"robot {message.robot!r}: x, y and ids differ in length, or the age is negative")
        if message.robot not in self._heard and len(self.names()) >= MAX_ROBOTS:
            raise InputError(f"robot {message.robot!r}: is beyond the limit of {MAX_ROBOTS} team-mates")
        now = self._heard[message.robot] = self._node.now()
        pose = convert.transform_from(message.sensor_pose.position, message.sensor_pose.orientation).pose()
        points = np.column_stack([message.x, message.y])
        ids = tuple(message.ids) or None
        scan = Detections(max(now - message.age, 0.0), VEHICLE, pose, points, ids, scores, from_mate=True)
        self._deliver(scan, message.robot)


def _identity(scan: msg.TeamScan) -> tuple[object, ...]:
    """What tells one scan from another, even from that of the same robot's other camera."""
    return scan.robot, convert.seconds(scan.header.stamp), scan.age, scan.sensor_pose
