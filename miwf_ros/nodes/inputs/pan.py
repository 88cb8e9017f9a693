"""The angle of the vehicle's head, from `joint_states` or from tf."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from sensor_msgs.msg import JointState

from miwf_ros.errors import InputError
from miwf_ros.estimation.placing.pose_history import PoseHistory
from miwf_ros.estimation.placing.stamps import on_our_clock
from miwf_ros.estimation.placing.transform import FrameError, Transform
from miwf_ros.models.vehicle import wrapped
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import BaseNode
from miwf_ros.nodes.inputs.frames import HAS_TF2, FramedInputs
from miwf_ros.planning.mission import Mission

PAN_JOINT = "pan"
_QUEUE = 200  # Messages: a late scan's worth, at the 500 Hz of a fast controller manager.
_MOST_JOINTS_NAMED = 12


class PanInput:
    """The pan counts to the left, whichever way the joint does.

    Args:
        deliver: hears each pan, after its stamp.
        refuse: hears why an angle is impossible.

    Attributes:
        joint: its name.
        sign: −1 for a joint that counts to the right, and else 1.
        positions: the newest of each joint that `also_hear` has named.
    """

    def __init__(
        self,
        node: BaseNode,
        inputs: FramedInputs,
        mission: Mission,
        deliver: Callable[[float, float], None] = lambda stamp, pan: None,
        refuse: Callable[[str], None] = lambda reason: None,
    ) -> None:
        assert mission.vehicle.pan
        self._node = node
        self._frames = inputs.frames
        self._head = mission.vehicle.pan
        self._mount_yaw = mission.coverage.mount.yaw
        self._deliver = deliver
        self._refuse = refuse
        self.joint = node.options.fixed("pan_joint", PAN_JOINT)
        self.sign = -1.0 if node.options.fixed("pan_inverted", False) else 1.0
        self._frame = node.options.fixed("pan_frame", "").lstrip("/")
        if self._frame and not HAS_TF2:
            raise InputError("pan_frame: needs tf2_ros, which is not installed")
        self.positions: dict[str, float] = {}
        self._others: set[str] = set()
        self._named: set[str] = set()  # Some of the joints that have been heard, for a user who misspelt one.
        self._history = PoseHistory()
        self._pan = 0.0
        self._tf_time = self._now = -math.inf
        self._hear_joints: Callable[[], None] = (lambda: None) if self._frame else self._listen()

    def also_hear(self, joints: set[str]) -> None:
        """Keep the positions of these joints too. No pan is delivered until all are known."""
        self._others = joints
        if joints and self._frame:
            self._hear_joints = self._listen()

    def flush(self) -> None:
        """Deliver the pans that have come. Call it before each tick."""
        self._hear_joints()
        found = self._frames.on_body(self._frame, 0.0) if self._frame else None
        if found and found.time not in (0.0, self._tf_time):
            self._tf_time = found.time
            # tf forgets whole turns, which a position controller would take back.
            self._take(found.time, self._pan + wrapped(self._pan_of(found.transform) - self._pan))

    def at(self, time: float) -> float:
        """The pan at that time.

        Raises:
            FrameError: it is not known. It may be known later.
        """
        self._hear_joints()
        if self._frame and (found := self._frames.on_body(self._frame, time)) and found.time:
            return self._pan_of(found.transform)
        if not self._frame and (turn := self._history.at(time)):
            return turn.pose().yaw
        raise FrameError(f"the head's angle at its stamp is not known: {self.advice()}")

    def advice(self) -> str:
        """What to look at, while the angle is missing or stale."""
        needed = self._others if self._frame else {self.joint, *self._others}
        if unknown := sorted(needed.difference(self.positions)):
            heard = f", only {', '.join(sorted(self._named))}" * bool(self._named)
            return f"joint_states has no joint {unknown[0]!r}{heard}"
        if self._frame:
            return f"tf has no recent transform from {self._frame!r} to {self._frames.body!r} that is not static"
        return f"joint_states has no recent position of {self.joint!r}"

    def _listen(self) -> Callable[[], None]:
        """Several drivers may share the topic, so its newest message is not enough."""
        return self._node.poll(JointState, "joint_states", self._on_joints, _QUEUE)

    def _on_joints(self, message: JointState) -> None:
        positions = dict(zip(message.name, message.position, strict=False))
        if len(self._named) < _MOST_JOINTS_NAMED:
            self._named.update(list(positions)[:_MOST_JOINTS_NAMED])
        for name in {self.joint, *self._others}.intersection(positions):
            if not abs(positions[name]) < 1e9:
                self._refuse(f"the position of {name!r} is NaN or infinite")
                raise InputError(f"the position of {name!r} is NaN or infinite")
            self.positions[name] = positions[name]
        if self.joint in positions and not self._frame:
            self._take(convert.seconds(message.header.stamp), self.sign * positions[self.joint])

    def _take(self, stamp: float, angle: float) -> None:
        now = self._node.now()
        if now < self._now:
            self._history.clear()
        self._now = now
        try:
            self._pan = self._head.reading(angle, self._pan)
        except InputError as error:
            self._refuse(str(error))
            self._node.warn(f"pan: {error}")
            return
        cosine, sine = math.cos(self._pan), math.sin(self._pan)
        turn = Transform(np.array([[cosine, -sine, 0.0], [sine, cosine, 0.0], [0.0, 0.0, 1.0]]), np.zeros(3))
        self._history.add(stamp if stamp > 0.0 and on_our_clock(stamp, now) else now, turn)
        if self._others.issubset(self.positions):
            self._deliver(stamp, self._pan)

    def _pan_of(self, on_body: Transform) -> float:
        is_optical = "optical" in self._frame.lower()
        return wrapped(on_body.sensor_pose(is_optical or None).yaw - self._mount_yaw)
