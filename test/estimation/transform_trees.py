"""Two trees for the frame tests: the real tf2, and a small one with its habits for where it is not installed."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from miwf_ros.estimation.placing.frames import StampedTransform
from miwf_ros.estimation.placing.transform import IDENTITY, Transform

OPTICAL = Transform(np.array([[0.0, 0, 1], [-1, 0, 0], [0, -1, 0]]), np.zeros(3))  # z ahead, x right and y down.


def planar(x=0.0, y=0.0, yaw=0.0):
    return Transform(Rotation.from_euler("z", yaw).as_matrix(), np.array([x, y, 0.0]))


class SmallTree:
    """As tf2, it keeps 10 s, refuses older data, never extrapolates, and keeps static transforms when cleared.

    It looks only from a frame to its ancestors.
    """

    def __init__(self):
        self._parents, self._static, self._dynamic = {}, {}, {}

    def put(self, parent, child, time, transform):
        """A time of None is a static transform."""
        self._parents[child] = parent
        if time is None:
            self._static[child] = transform
            return
        known = self._dynamic.get(child, {})
        newest = max([time, *known])
        self._dynamic[child] = {at: kept for at, kept in (known | {time: transform}).items() if at >= newest - 10.0}

    def clear(self):
        self._dynamic = {}

    def lookup(self, parent, child, time):
        chain = []
        while child != parent:
            if child not in self._parents:
                return None
            chain.insert(0, child)
            child = self._parents[child]
        newest = [max(self._dynamic.get(link, [-math.inf])) for link in chain if link not in self._static]
        time = time or min(newest, default=0.0)
        whole = IDENTITY
        for link in chain:
            if not (step := self._static.get(link) or self._interpolated(link, time)):
                return None
            whole = whole.compose(step)
        return StampedTransform(time, whole)

    def _interpolated(self, child, time):
        known = self._dynamic.get(child, {})
        before = max((at for at in known if at <= time), default=None)
        after = min((at for at in known if at >= time), default=None)
        if before is None or after is None:
            return None
        return known[before].toward(known[after], (time - before) / ((after - before) or 1.0))


def transform_message(parent, child, time, transform):
    from geometry_msgs.msg import Quaternion, TransformStamped, Vector3

    from miwf_ros.nodes.convert import header

    message = TransformStamped(header=header(time or 0.0, parent), child_frame_id=child)
    message.transform.translation = Vector3(**dict(zip("xyz", transform.translation.tolist(), strict=True)))
    quaternion = Rotation.from_matrix(transform.rotation).as_quat().tolist()
    message.transform.rotation = Quaternion(**dict(zip("xyzw", quaternion, strict=True)))
    return message


def real_tree():
    from miwf_ros.nodes.inputs.frames import Tf2Tree

    class FedByHand(Tf2Tree):
        def put(self, parent, child, time, transform):
            setter = self._buffer.set_transform_static if time is None else self._buffer.set_transform
            setter(transform_message(parent, child, time, transform), "test")

        def _catch_up(self):
            pass

    return FedByHand(None, None)
