"""Where a message's frame was when the message was stamped. It holds no ROS: tf2 comes in as a `TransformTree`."""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

from miwf_ros.estimation.placing.pose_history import PoseHistory
from miwf_ros.estimation.placing.renewals import Renewals
from miwf_ros.estimation.placing.stamps import on_our_clock
from miwf_ros.estimation.placing.transform import IDENTITY, FrameError, Transform

_WORLD_NAMES = ("map", "odom", "earth", "world")  # Those of REP 105, and a common one.
_BODY_TOLERANCE = 0.1  # Seconds. A frame on the robot moves too fast for an older transform to serve.
_MOST_POSTDATED = 5.0  # Seconds. Localisers stamp their transforms ahead, but not by this much.


class StampedTransform(NamedTuple):
    time: float  # 0 for one that never changes.
    transform: Transform


class TransformTree(Protocol):
    """What is used of a tf2 buffer."""

    def lookup(self, parent: str, child: str, time: float) -> StampedTransform | None:
        """The transform at `time`, or None if it is not known. Time 0 asks for the latest, however old."""

    def clear(self) -> None:
        """Forget all that changes with time."""


class Frames:
    """Relates frames to the `world` frame, by the robot's own poses where they do, and else by the `tree`.

    Args:
        body: the frame whose poses go into `poses`.
        tree: None if tf2 is not installed.
        tolerance: seconds by which a transform between world frames may be older than a message.

    Attributes:
        renewals: whoever fills the tree notes each transform here too.
        turning: a frame that turns on the robot, as a head's does. It is placed at a message's stamp, or not at all.
    """

    def __init__(self, world: str, body: str, tree: TransformTree | None, tolerance: float) -> None:
        self.world = world
        self.body = body
        self.poses = PoseHistory()
        self.renewals = Renewals()
        self.turning: str | None = None
        self._tree = tree
        self._tolerance = tolerance
        self._tree_has_body = False  # Until the tree is needed it is not asked, since listening to tf is costly.
        self._now = -math.inf

    def see_clock(self, now: float) -> None:
        """Call it before each look-up. tf2 refuses new data after time jumps back, unless it is cleared."""
        if now < self._now:
            self.poses.clear()
            self._clear_tree()
        self._now = now

    def is_world(self, frame: str) -> bool:
        """Whether a frame is fixed to the ground, as far as its name says."""
        return frame in ("", self.world) or frame.rpartition("/")[2] in _WORLD_NAMES

    def locate(self, frame: str, stamp: float, arrival: float, overdue: bool = True) -> Transform:
        """The transform from `frame` to the world at a message's `stamp`.

        Args:
            arrival: when the message came. It stands in for a stamp from a clock that the transforms are not on.
            overdue: the message can wait no longer, so a transform from about that time will do.

        Raises:
            FrameError: it is not known. It may be known later.
        """
        if frame == self.world:
            return IDENTITY
        time = stamp if on_our_clock(stamp, arrival) else arrival
        if frame == self.body:
            if pose := self.poses.at(time):
                return pose
            if self.poses.is_due(time) and not (overdue or self._tree_has_body):
                raise FrameError("waits for the robot's pose")
        for exact_time in dict.fromkeys([stamp, time]):
            if exact := self._lookup(self.world, frame, exact_time):
                self._tree_has_body |= frame == self.body
                return exact.transform
        mount = self._mount(frame)
        if frame == self.turning and self._tree and not mount:
            turned = self.on_body(frame, time)
            if turned is None:
                raise FrameError(f"is in frame {frame!r}, and tf does not say where that was at its stamp")
            mount = turned.transform
        if mount and (pose := self.poses.at(time)):
            return pose.compose(mount)
        if not (overdue or self.is_world(frame)):
            raise FrameError("waits for its transform")
        return self._on_robot(mount, time) if mount else self._latest(frame, stamp, time)

    def latest_pose(self) -> StampedTransform | None:
        """The robot's pose as the tree last had it."""
        latest = self._lookup(self.world, self.body, 0.0)
        return None if latest is None or self._left_over(latest) else latest

    def on_body(self, frame: str, time: float) -> StampedTransform | None:
        """The transform from `frame` to the body at `time`, or with a time of 0 the latest."""
        found = self._lookup(self.body, frame, time)
        return None if found is None or self._left_over(found) else found

    def _on_robot(self, mount: Transform, time: float) -> Transform:
        if pose := self.poses.near(time):
            return pose.compose(mount)
        latest = self.latest_pose()
        if latest and abs(latest.time - time) <= _BODY_TOLERANCE:
            return latest.transform.compose(mount)
        if latest is None and (pose := self.poses.last_held(time)):
            return pose.compose(mount)
        raise FrameError("neither `pose` nor tf says where the robot was at its stamp")

    def _latest(self, frame: str, stamp: float, time: float) -> Transform:
        if self._tree is None:
            raise FrameError(f"is in frame {frame!r}, not {self.world!r}, and tf2_ros is not installed")
        latest = self._lookup(self.world, frame, 0.0)
        if latest is None:
            raise FrameError(f"is in frame {frame!r}, and there is no transform to {self.world!r}")
        link = self.renewals.oldest(self.world, frame)
        is_silent = link is not None and link.renewed < time - self._tolerance
        if abs(latest.time - stamp) <= self._tolerance and not is_silent:
            return latest.transform
        if self._left_over(latest):
            raise FrameError(f"is in frame {frame!r}, whose transform is from the future (check use_sim_time)")
        if is_silent or latest.time < time - self._tolerance:
            raise FrameError(f"is in frame {frame!r}, whose transform to {self.world!r} is stale")
        return latest.transform  # The message is older than the tree's memory, as a latched one may be.

    def _left_over(self, latest: StampedTransform) -> bool:
        """A transform that was on its way while a bag looped shuts out all that follow, so the tree is cleared."""
        from_the_future = latest.time > self._now + _MOST_POSTDATED
        if from_the_future:
            self._clear_tree()
        return from_the_future

    def _clear_tree(self) -> None:
        self.renewals.clear()
        if self._tree:
            self._tree.clear()

    def _mount(self, frame: str) -> Transform | None:
        """The transform to the body, if the frame is fixed to it."""
        if frame == self.body:
            return IDENTITY
        found = self._lookup(self.body, frame, 0.0)
        return found.transform if found and found.time == 0.0 else None

    def _lookup(self, parent: str, child: str, time: float) -> StampedTransform | None:
        return self._tree.lookup(parent, child, time) if self._tree else None
