"""Tracks from ROS 2 bags."""

import re
import shutil
import sqlite3
import sys
from contextlib import closing

import numpy as np
import pytest
from recording_files import EPOCH, SECONDS, assert_is_the_track, degrees, read, xy
from support import data_file

from miwf_ros.errors import InputError
from miwf_ros.recordings.tracks.source import smoothed

rosbag2 = pytest.importorskip("rosbags.rosbag2")
typesys = pytest.importorskip("rosbags.typesys")
STORE = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
ODOMETRY, FIX = "nav_msgs/msg/Odometry", "sensor_msgs/msg/NavSatFix"
POSE, AMCL = "geometry_msgs/msg/PoseStamped", "geometry_msgs/msg/PoseWithCovarianceStamped"


def message(kind, second, stamped=True, frame="map", fixed=True):
    made = STORE.deserialize_cdr(b"\0\1\0\0" + _empty(kind), kind)
    if hasattr(made, "header"):
        made.header.stamp.sec = EPOCH + int(second) if stamped else 0
        made.header.frame_id = frame
    if kind == FIX:
        made.latitude, made.longitude = map(float, degrees(second if fixed else 500).split(","))
        made.status.status = 0 if fixed else -1
        return made
    pose = made
    while hasattr(pose, "pose"):
        pose = pose.pose
    pose.position.x, pose.position.y = map(float, xy(second).split(","))
    return made


def _empty(kind):
    """The bytes of a message whose numbers are 0 and whose strings are empty."""
    string = b"\1\0\0\0\0\0\0\0"
    header = bytes(8) + string
    sizes = {ODOMETRY: header + string + bytes(680), POSE: header + bytes(56), AMCL: header + bytes(344)}
    return (sizes | {FIX: header + bytes(97)}).get(kind, bytes(56))


def write_bag(path, topics, storage="MCAP", compression=None):
    """`topics` maps each name to its type and its messages. They arrive late, and unevenly."""
    writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage])
    if compression:
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        for topic, (kind, messages) in topics.items():
            connection = writer.add_connection(topic, kind, typestore=STORE)
            for index, one in enumerate(messages):
                received = (EPOCH + 100 + index) * 10**9 + 3 * 10**8 * (index % 2)
                writer.write(connection, received, STORE.serialize_cdr(one, kind))
    return path


def topic(kind, **options):
    return kind, [message(kind, second, **options) for second in SECONDS]


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
@pytest.mark.parametrize("kind", [ODOMETRY, POSE, AMCL, FIX])
def test_each_kind_of_topic_is_a_track_timed_by_its_stamps(tmp_path, kind, storage):
    write_bag(tmp_path / "bag", {"/robot/where": topic(kind)}, storage)
    recording = read(tmp_path, None, name="bag")
    assert_is_the_track(recording)
    assert (recording.tracks[0].id, recording.tracks[0].times.tolist()) == ("/robot/where", SECONDS.tolist())


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
@pytest.mark.parametrize("compression", [None, "FILE", "MESSAGE"])
def test_any_file_of_a_bag_may_be_named_and_metadata_may_be_reindexed_or_lost(tmp_path, storage, compression):
    bag = write_bag(tmp_path / "bag", {"/odom": topic(ODOMETRY)}, storage, compression)
    metadata = (bag / "metadata.yaml").read_text()
    (bag / "metadata.yaml").write_text(re.sub(r"(storage_identifier|compression_\w+): .*", r'\1: ""', metadata))
    for file in bag.iterdir():
        assert_is_the_track(read(tmp_path, None, name=f"bag/{file.name}"))
    (bag / "metadata.yaml").unlink()
    assert_is_the_track(read(tmp_path, None, name="bag"), "has no metadata.yaml")


def split_bag(folder, storage, compressions):
    """Two splits of 21 and 20 messages, as a recorder that was killed leaves them: with no metadata.yaml."""
    (folder / "bag").mkdir()
    for number, seconds in enumerate((SECONDS[:21], SECONDS[21:])):
        messages = [message(ODOMETRY, second) for second in seconds]
        part = write_bag(folder / f"bag_{number}", {"/odom": (ODOMETRY, messages)}, storage, compressions[number])
        (file,) = part.glob("bag*")
        file.rename(folder / "bag" / f"bag_{number}{''.join(file.suffixes)}")
    return sorted((folder / "bag").iterdir())


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_a_killed_recorders_splits_are_read_packed_or_not_and_a_damaged_one_is_named(tmp_path, storage):
    first, last = split_bag(tmp_path, storage, ["FILE", None])
    last.with_name(f"{last.name}.zstd").touch()
    last.with_name(f"bag_2{last.suffix}").touch()
    assert_is_the_track(read(tmp_path, None, name="bag"), f"left out bag_2{last.suffix}, which cannot be read")
    assert "is one of 3 splits" in read(tmp_path, None, name=f"bag/{first.name}").notes[0]


def test_splits_that_the_metadata_omits_are_read_and_those_that_are_gone_are_named(tmp_path):
    split_bag(tmp_path, "MCAP", [None, None])
    listing = "rosbag2_bagfile_information: {relative_file_paths: [bag_0.mcap, bag_5.mcap]}"
    (tmp_path / "bag" / "metadata.yaml").write_text(listing)
    assert_is_the_track(read(tmp_path, None, name="bag"), "lacks bag_5.mcap")


def test_the_whole_chunks_of_an_mcap_file_that_was_never_closed_are_read(tmp_path):
    _, last = split_bag(tmp_path, "MCAP", [None, None])
    whole = last.read_bytes()
    summary = int.from_bytes(whole[-28:-20], "little")
    last.write_bytes(whole[: summary - 20])
    assert_is_the_track(read(tmp_path, None, name="bag"), "bag_1.mcap was not closed")
    assert last.read_bytes() == whole[: summary - 20]


def test_messages_that_are_still_in_sqlites_journal_are_read(tmp_path):
    file = next(write_bag(tmp_path / "live", {"/odom": topic(ODOMETRY)}, "SQLITE3").glob("*.db3"))
    with closing(sqlite3.connect(file)) as database:
        database.executescript(
            "CREATE TABLE late AS SELECT * FROM messages WHERE id > 20; DELETE FROM messages WHERE id > 20;"
            "PRAGMA journal_mode = WAL; INSERT INTO messages SELECT * FROM late;"
        )
        shutil.copytree(file.parent, tmp_path / "bag")
    assert_is_the_track(read(tmp_path, None, name="bag"))


def test_a_bag_without_definitions_as_humble_records_it(tmp_path):
    bag = write_bag(tmp_path / "bag", {"/odom": topic(ODOMETRY)}, "SQLITE3")
    with closing(sqlite3.connect(next(bag.glob("*.db3")))) as database:
        database.executescript("DROP TABLE message_definitions; UPDATE schema SET schema_version = 3;")
        database.executescript("ALTER TABLE topics DROP COLUMN type_description_hash;")
    assert_is_the_track(read(tmp_path, None, name="bag"))


@pytest.mark.parametrize("unstamped", [topic(POSE, stamped=False), topic("geometry_msgs/msg/Pose")])
def test_messages_without_stamps_are_timed_by_their_arrival(tmp_path, unstamped):
    write_bag(tmp_path / "bag", {"/pose": unstamped})
    assert_is_the_track(read(tmp_path, None, name="bag"), "/pose has no stamps of its own")


def test_fixes_without_a_fix_are_left_out(tmp_path):
    write_bag(tmp_path / "bag", {"/fix": (FIX, [message(FIX, t, fixed=not 9 < t < 20) for t in SECONDS])})
    assert_is_the_track(read(tmp_path, None, name="bag"), "10 messages whose receiver had no fix")


def test_ids_choose_topics_and_degrees_never_share_a_plane_with_poses(tmp_path):
    topics = {"/fix": topic(FIX), "/odom": topic(ODOMETRY, frame="odom"), "/amcl_pose": topic(AMCL)}
    write_bag(tmp_path / "bag", topics)
    assert_is_the_track(read(tmp_path, None, name="bag"), "41 messages of /odom", "41 messages of /amcl_pose")
    assert_is_the_track(read(tmp_path, None, name="bag", ids=["odom"]), "41 messages of /fix")
    assert "map: /amcl_pose; odom: /odom" in read(tmp_path, None, name="bag", ids=["/odom", "/amcl_pose"]).notes[-1]
    with pytest.raises(InputError, match="/fix is in degrees and /odom is not"):
        read(tmp_path, None, name="bag", ids=["/fix", "/odom"])
    with pytest.raises(InputError, match="no positions on /gps; it has them on /amcl_pose, /fix, /odom"):
        read(tmp_path, None, name="bag", ids=["/gps"])


def test_a_goal_is_no_track(tmp_path):
    write_bag(tmp_path / "bag", {"/goal_pose": topic(POSE), "/odom": topic(ODOMETRY)})
    assert_is_the_track(read(tmp_path, None, name="bag"), "41 messages of /goal_pose")


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_a_bag_that_is_cut_short_is_refused(tmp_path, storage):
    bag = write_bag(tmp_path / "bag", {"/odom": topic(ODOMETRY)}, storage)
    file = next(bag.glob("bag*"))
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    with pytest.raises(InputError, match="is it damaged or cut short"):
        read(tmp_path, None, name="bag")


def test_a_missing_library_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rosbags", None)
    with pytest.raises(InputError, match="pip install rosbags"):
        read(tmp_path, b"", name="run.mcap")


def test_a_real_robots_odometry_and_gps_agree_on_how_far_it_went(tmp_path):
    path = str(data_file("husky.bag"))
    (gps,) = read(tmp_path, None, name=path).tracks
    (odometry,) = read(tmp_path, None, name=path, ids=["/husky_velocity_controller/odom"]).tracks
    # Noise lengthens a path that is reported often, so both are smoothed.
    lengths = [smoothed(track, 5.0).length for track in (gps, odometry)]
    np.testing.assert_allclose([lengths[0], gps.times[-1]], [lengths[1], odometry.times[-1]], rtol=0.1)
