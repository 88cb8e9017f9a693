"""The scans that a team's trackers tell each other."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

import miwf_ros.msg as msg
from miwf_ros.arrays import check_plausible
from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_ROBOTS
from miwf_ros.models.readings import VEHICLE, Detections
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import BaseNode, best_effort
from miwf_ros.nodes.inputs.detections import check_scan_size
from miwf_ros.nodes.team_plans import is_from_a_mate

_MEMORY = 2.0  # Seconds for which a silent robot is still listed.


class TeamScans:
    """Scans go on `topic`/scans, best-effort, so that a cut link holds nobody up. Mates' scans go to `deliver`."""

    def __init__(self, node: BaseNode, topic: str, deliver: Callable[[Detections], None]) -> None:
        self._node = node
        self._deliver = deliver
        self._heard: dict[str, float] = {}
        node.listen(msg.TeamScan, f"{topic}/scans", self._on_scan, depth=100, latched=False)
        self._publisher = node.create_publisher(msg.TeamScan, f"{topic}/scans", best_effort(10))

    def names(self) -> list[str]:
        """The team-mates that have been heard lately."""
        now = self._node.now()
        self._heard = {name: time for name, time in self._heard.items() if abs(now - time) <= _MEMORY}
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
        self._publisher.publish(message)

    def _on_scan(self, message: msg.TeamScan) -> None:
        if not is_from_a_mate(self._node, message):
            return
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
        self._deliver(Detections(max(now - message.age, 0.0), VEHICLE, pose, points, tuple(message.ids) or None))
