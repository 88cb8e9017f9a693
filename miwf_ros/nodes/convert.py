"""Between ROS messages and the library's types."""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, PoseStamped, Quaternion, Twist, Vector3
from std_msgs.msg import Header

import miwf_ros.msg as msg
from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.estimation.placing.transform import Transform
from miwf_ros.models.belief import Belief, screened_belief
from miwf_ros.models.readings import Readings, Scan
from miwf_ros.models.vehicle import Pose, Velocity
from miwf_ros.nodes.quaternions import quat2mat
from miwf_ros.planning.safety.stopping import StoppingRegion
from miwf_ros.planning.team import TeamPlan


def seconds(stamp: Time) -> float:
    return stamp.sec + 1e-9 * stamp.nanosec


def header(time: float, frame: str) -> Header:
    """Stamped `time` seconds on the ROS clock."""
    whole, nanoseconds = divmod(round(time * 1e9), 10**9)
    return Header(stamp=Time(sec=whole, nanosec=nanoseconds), frame_id=frame)


def doubles(values: Array) -> array[float]:
    """The form of float64[] that every distribution takes without a copy per entry."""
    return array("d", np.asarray(values, dtype=float).tobytes())


def point(x: float, y: float, z: float = 0.0) -> Point:
    return Point(x=float(x), y=float(y), z=z)


def rotation(quaternion: Quaternion) -> Array:
    """The 3 × 3 matrix. The quaternion need not have unit length."""
    parts = np.array([quaternion.w, quaternion.x, quaternion.y, quaternion.z])
    if not np.abs(parts).max() < 1e6:
        raise InputError("the quaternion holds NaN or infinity")
    if parts @ parts < 1e-6:
        raise InputError("the quaternion is all zeros")
    return quat2mat(parts)


def yaw_of(matrix: Array) -> float:
    """The direction of a 3 × 3 rotation's x, in radians from +x."""
    return math.atan2(matrix[1, 0], matrix[0, 0])


def xyz(vector: Point | Vector3) -> Array:
    return np.array([vector.x, vector.y, vector.z])


def transform_from(position: Point | Vector3, orientation: Quaternion) -> Transform:
    """Of the two parts of a geometry_msgs/Pose or Transform."""
    return Transform(rotation(orientation), xyz(position))


def pose_message(pose: Pose, time: float, frame: str) -> PoseStamped:
    message = PoseStamped(header=header(time, frame))
    message.pose.position = point(pose.x, pose.y)
    message.pose.orientation = Quaternion(z=math.sin(0.5 * pose.yaw), w=math.cos(0.5 * pose.yaw))
    return message


def twist_message(velocity: Velocity) -> Twist:
    linear = Vector3(x=float(velocity.x), y=float(velocity.y))
    return Twist(linear=linear, angular=Vector3(z=float(velocity.turn_rate)))


def estimate_messages(belief: Belief) -> list[msg.Estimate]:
    return [
        msg.Estimate(id=name, mean=doubles(mean), covariance=doubles(covariance))
        for name, mean, covariance in zip(belief.ids, belief.means, belief.covariances, strict=True)
    ]


def belief_message(belief: Belief, frame: str) -> msg.Belief:
    return msg.Belief(header=header(belief.time, frame), estimates=estimate_messages(belief))


def belief_from(stamp: Time, estimates: Iterable[Any], size: int, warn: Callable[[str], None]) -> Belief:
    """Of the Estimates that are sound for a model of `size` states. `warn` hears of the others."""
    return screened_belief(seconds(stamp), ((item.id, item.mean, item.covariance) for item in estimates), size, warn)


def readings_message(readings: Readings, frame: str) -> msg.Readings:
    scans = [
        msg.Scan(
            sensor=int(scan.sensor), position=point(*scan.place), targets=list(scan.ids), values=doubles(scan.values)
        )
        for scan in readings.scans
    ]
    cues = estimate_messages(readings.cues)
    return msg.Readings(header=header(readings.time, frame), duration=readings.duration, scans=scans, cues=cues)


def readings_from(message: msg.Readings, size: int, warn: Callable[[str], None]) -> Readings:
    """In the message's own frame. Unusable cues are left out, and the scans still count."""
    scans = [
        Scan(scan.sensor, np.array([scan.position.x, scan.position.y]), tuple(scan.targets), np.array(scan.values))
        for scan in message.scans
    ]
    try:
        cues = belief_from(message.header.stamp, message.cues, size, warn)
    except InputError as error:
        warn(f"cues: {error}")
        cues = Belief.empty(0.0, size)
    return Readings(seconds(message.header.stamp), message.duration, scans, cues)


def plan_message(plan: TeamPlan, robot: str, time: float, frame: str) -> msg.TeamPlan:
    """Without its yaws. The message's `reserve` is the stopping region."""
    start, end, radius = plan.stopping_region
    return msg.TeamPlan(
        header=header(time, frame),
        robot=robot,
        times=doubles(plan.times),
        x=doubles(plan.places[:, 0]),
        y=doubles(plan.places[:, 1]),
        reserve_start=point(*start.tolist()),
        reserve_end=point(*end.tolist()),
        reserve_radius=float(radius),
    )


def plan_from(message: msg.TeamPlan) -> TeamPlan:
    """The inverse of `plan_message`."""
    if len(message.x) != len(message.y):
        raise InputError(f"robot {message.robot!r}: x and y differ in length")
    start, end = (np.array([place.x, place.y]) for place in (message.reserve_start, message.reserve_end))
    places = np.column_stack([message.x, message.y])
    return TeamPlan(np.array(message.times), places, StoppingRegion(start, end, message.reserve_radius))
