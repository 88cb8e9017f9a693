"""A simulated detector's scans, as a real one would publish them."""

from __future__ import annotations

from typing import Any

from geometry_msgs.msg import Point32, Pose, PoseArray
from sensor_msgs.msg import ChannelFloat32, PointCloud
from std_msgs.msg import Header

import miwf_ros.msg as msg
from miwf_ros.arrays import Array
from miwf_ros.models.readings import Detections
from miwf_ros.nodes import convert


def scan_message(kind: type, header: Header, points: Array, scan: Detections) -> Any:
    """A PoseArray, a PointCloud with scores, or a type that has ids too. `points` are in the header's frame."""
    poses = [Pose(position=convert.point(x, y)) for x, y in points]
    if kind is PoseArray:
        return PoseArray(header=header, poses=poses)
    scores = [1.0] * len(poses) if scan.scores is None else scan.scores.tolist()
    if kind is PointCloud:
        places = [Point32(x=x, y=y) for x, y in points.tolist()]
        return PointCloud(header=header, points=places, channels=[ChannelFloat32(name="score", values=scores)])
    ids = scan.ids or [""] * len(poses)
    if kind is msg.NamedDetections:
        named = zip(poses, ids, scores, strict=True)
        detections = [msg.NamedDetection(position=pose.position, id=name, score=score) for pose, name, score in named]
        return kind(header=header, detections=detections)
    from vision_msgs.msg import BoundingBox3D, Detection3D, ObjectHypothesis, ObjectHypothesisWithPose

    detections = []
    for pose, score, name in zip(poses, scores, ids, strict=True):
        result = ObjectHypothesisWithPose(hypothesis=ObjectHypothesis(class_id="person", score=score))
        detections.append(Detection3D(header=header, id=name, bbox=BoundingBox3D(center=pose), results=[result]))
    return kind(header=header, detections=detections)
