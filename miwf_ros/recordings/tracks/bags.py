"""Reports from a ROS bag, read by the rosbags package. Each topic is a target, and its name is its id."""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from operator import attrgetter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from miwf_ros.errors import InputError
from miwf_ros.recordings.clock import Stamps
from miwf_ros.recordings.notes import Notes, Why
from miwf_ros.recordings.text import Progress
from miwf_ros.recordings.tracks.bag_files import readable, storage_files, unpacked
from miwf_ros.recordings.tracks.reports import Reports, check_count

_FIX = "sensor_msgs/msg/NavSatFix"
_PLACES = {
    "nav_msgs/msg/Odometry": attrgetter("pose.pose.position.x", "pose.pose.position.y"),
    "geometry_msgs/msg/PoseWithCovarianceStamped": attrgetter("pose.pose.position.x", "pose.pose.position.y"),
    "geometry_msgs/msg/PoseStamped": attrgetter("pose.position.x", "pose.position.y"),
    "geometry_msgs/msg/Pose": attrgetter("position.x", "position.y"),
    "geometry_msgs/msg/PointStamped": attrgetter("point.x", "point.y"),
    _FIX: attrgetter("latitude", "longitude"),
}
_CLICKED_IN_RVIZ = ("/goal_pose", "/initialpose", "/clicked_point", "/move_base_simple/goal")
_NO_FIX = -1  # NavSatStatus.STATUS_NO_FIX


def read_bag(path: Path, chosen: frozenset[str] | None, notes: Notes, progress: Progress | None) -> Reports:
    """The positions on the `chosen` topics, or on all that can share a plane. No transform is applied."""
    try:
        from rosbags import rosbag1, rosbag2
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise notes.error("bags need the rosbags package: pip install rosbags") from None
    # These messages are laid out alike in every ROS 2, and Humble's bags hold no definitions.
    if path.suffix == ".bag" and path.is_file():
        reader: Any = rosbag1.Reader
        decode: Any = get_typestore(Stores.ROS1_NOETIC).deserialize_ros1
        files = [path]
    else:
        reader = rosbag2.Reader
        from_cdr = get_typestore(Stores.ROS2_HUMBLE).deserialize_cdr
        files = storage_files(path, notes)

        def decode(raw: bytes, kind: str) -> Any:
            return from_cdr(unpacked(raw), kind)

    with ExitStack() as stack:
        scratch = Path(stack.enter_context(TemporaryDirectory()))
        bags = {}
        for file in files:
            try:
                bags[file.name] = stack.enter_context(reader(readable(file, scratch, notes)))
            except Exception as error:  # A damaged file fails in the storage or the decompressor.
                notes.add(f"left out {file.name}, which cannot be read: {error}")
        if notes.sentences() and not any(bag.message_count for bag in bags.values()):
            raise _damaged(notes)
        return _read_messages(bags, decode, chosen, notes, progress)


def _damaged(notes: Notes) -> InputError:
    return notes.error(f"cannot be read as a bag; is it damaged or cut short? {'; '.join(notes.sentences())[:500]}")


def _decoded(bags: dict[str, Any], topics: list[str], decode: Any, notes: Notes) -> Iterator[tuple[Any, int, Any]]:
    """Each message on these topics, after its connection and its time of arrival. A fault ends only its own file."""
    for name, bag in bags.items():
        own = [link for link in bag.connections if link.topic in topics and link.msgtype in _PLACES]
        try:
            for connection, received, raw in bag.messages(own) if own else ():
                yield connection, received, decode(raw, connection.msgtype)
        except Exception as error:  # In the storage, the decompressor or the decoder.
            notes.add(f"left out the rest of {name}, which cannot be read: {error}")


def _read_messages(
    bags: dict[str, Any], decode: Any, chosen: frozenset[str] | None, notes: Notes, progress: Progress | None
) -> Reports:
    connections = [connection for bag in bags.values() for connection in bag.connections]
    topics = _choose_topics(connections, chosen, notes)
    numbers = {topic: number for number, topic in enumerate(topics)}
    wanted = [connection for connection in connections if connection.topic in topics and connection.msgtype in _PLACES]
    total = sum(connection.msgcount for connection in wanted)
    check_count(total, notes)

    values = array("d")  # For each message: its topic's number, whether it has a fix, two times, and its place.
    frames = defaultdict(set)
    count = 0
    for connection, received, message in _decoded(bags, topics, decode, notes):
        header = getattr(message, "header", None)
        stamp = header.stamp.sec + header.stamp.nanosec / 1e9 if header else 0.0
        fixed = connection.msgtype != _FIX or message.status.status != _NO_FIX
        place = _PLACES[connection.msgtype](message)
        values.extend((numbers[connection.topic], fixed, stamp, received / 1e9, *place))
        if header and header.frame_id:
            frames[header.frame_id.lstrip("/")].add(connection.topic)
        count += 1
        if progress and count % 1000 == 0:
            progress(min(count / max(total, 1), 1.0))
    if not count:
        raise _damaged(notes)
    if count < total:
        notes.add(f"holds only {count:,} of the {total:,} messages that it lists")

    table = np.reshape(values, (count, 6))
    targets = table[:, 0].astype(int)
    kept = table[:, 1] > 0.0
    times, received_times = table[:, 2], table[:, 3]
    for topic, number in numbers.items():
        own_rows = targets == number
        if own_rows.sum() > 1 and np.ptp(times[own_rows]) == 0.0:
            times[own_rows] = received_times[own_rows]
            notes.add(f"{topic} has no stamps of its own, so the times at which it was recorded are used")
    geographic = wanted[0].msgtype == _FIX
    if len(frames) > 1 and not geographic:
        listed = "; ".join(f"{frame}: {', '.join(sorted(users))}" for frame, users in sorted(frames.items()))
        notes.add(f"its poses are in different frames, and no transform is applied ({listed})")
    lines = 1 + np.arange(count)
    notes.leave_out(Why.NO_FIX, lines[~kept])
    places = np.where(np.isfinite(table[:, 4:]), table[:, 4:], np.nan)
    stamps = Stamps(times[kept], times[~kept], "s", dated=True)
    return Reports(topics, targets[kept], stamps, places[kept], lines[kept], geographic)


def _choose_topics(connections: Sequence[Any], chosen: frozenset[str] | None, notes: Notes) -> list[str]:
    counts: dict[str, int] = defaultdict(int)
    for connection in connections:
        if connection.msgtype in _PLACES and connection.msgcount:
            counts[connection.topic] += connection.msgcount
    fixes = {connection.topic for connection in connections if connection.msgtype == _FIX} & counts.keys()
    if not counts:
        held = ", ".join(sorted({connection.msgtype for connection in connections if connection.msgcount}))
        raise notes.error(f"has no Odometry, pose or NavSatFix messages; it has {held[:300] or 'none at all'}")
    if chosen is None:
        # Only fixes say where on Earth they are, so poses cannot be placed beside them.
        topics = fixes or {topic for topic in counts if not topic.endswith(_CLICKED_IN_RVIZ)} or set(counts)
    else:
        topics = {name if name in counts else "/" + name.lstrip("/") for name in chosen}
        if missing := sorted(topics - counts.keys()):
            raise notes.error(f"has no positions on {missing[0]}; it has them on {', '.join(sorted(counts))[:300]}")
        if topics & fixes and topics - fixes:
            raise notes.error(f"{min(topics & fixes)} is in degrees and {min(topics - fixes)} is not; choose one kind")
    for topic in sorted(counts.keys() - topics):
        notes.add(f"left out the {counts[topic]:,} messages of {topic}; `ids` chooses the topics")
    return sorted(topics)
