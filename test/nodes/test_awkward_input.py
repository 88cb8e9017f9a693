"""Input that ROS users have reported against other nodes. The rig fails on any crash or NaN."""

import math
import time

import miwf_ros.msg as msg
import numpy as np
import pytest
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseWithCovarianceStamped, Quaternion, TwistStamped
from nav_msgs.msg import Odometry
from rig import SINGER, changed, speed, upset
from support import ROOT, data_file, expected
from visualization_msgs.msg import MarkerArray

from miwf_ros.nodes import convert
from miwf_ros.nodes.base import LATCHED, best_effort
from miwf_ros.problem import load_problem
from miwf_ros.simulation.world import World

RATE = expected("steer")["singer_velocity"]["rate"]
NETWORK = ROOT / "miwf_ros" / "examples" / "network.yaml"
GOOD = np.eye(6).ravel()
BAD_COVARIANCES = [
    (0.0 * GOOD, "all zeros"),
    (math.nan * GOOD, "NaN"),
    (np.r_[-1.0, GOOD[1:]], "starts with -1"),
    (np.diag([1.0, -0.5, 1, 1, 1, 1]).ravel(), "the variance -0.5"),
]
WRONG_LENGTH = (GOOD[:9], "wrong length")
BAD_STAMPS = [(Time(), "stamp is zero"), (Time(sec=2 * 10**9), "another clock"), (Time(sec=5), "another clock")]


def recovers(rig):
    rig.next("information_rate", lambda message: message.data == pytest.approx(RATE, rel=1e-6))
    rig.moves()


@pytest.fixture
def steering(rig):
    """A planner on a paused clock, where the right rate is known."""
    rig.time = 10_000.0
    rig.planner(use_sim_time=True)
    recovers(rig)
    return rig


def test_bad_beliefs(steering):
    for covariance, complaint in [*BAD_COVARIANCES, WRONG_LENGTH, (1.797e308 * GOOD, "beyond")]:
        upset(steering, "belief", "estimates.0.covariance", covariance.tolist(), complaint)
        steering.moves()  # The other targets still count.
        recovers(steering)
    upset(steering, "belief", "estimates.1.mean", [math.inf] * 6, "mean: holds NaN or infinity")
    upset(steering, "belief", "estimates.1.id", "0", "repeated")
    upset(steering, "belief", "estimates", [], "no target")
    recovers(steering)


def test_a_slightly_asymmetric_covariance_is_fine(steering):
    skewed = steering.prior.covariances * (1.0 + 1e-5 * np.tri(6, k=-1))
    steering.prior = steering.prior._replace(covariances=skewed)
    seen = len(steering.statuses())
    steering.until(lambda: len(steering.statuses()) >= seen + 2)  # A whole period of reports.
    assert steering.next("information_rate").data == pytest.approx(RATE, rel=1e-4)
    assert not any("target" in status.message for status in steering.statuses())


def test_bad_poses(steering):
    seen = len(steering.heard["cmd_vel"])
    upset(steering, "pose", "pose.position.x", math.nan, "pose: holds NaN")
    upset(steering, "pose", "pose.orientation", Quaternion(w=0.0), "quaternion is all zeros")
    upset(steering, "pose", "pose.orientation", Quaternion(w=math.nan), "quaternion holds NaN")
    assert all(map(speed, steering.heard["cmd_vel"][seen:]))
    recovers(steering)


def test_a_vehicle_that_needs_its_yaw_waits_for_one(rig):
    rig.planner(rig.problem(vehicle={"drive": "differential", "max_turn_rate": 1}))
    rig.feeds["pose"] = changed(rig.pose, "pose.orientation", Quaternion(w=0.0))
    rig.says("waiting for a pose; pose: the quaternion is all zeros")
    rig.feeds["pose"] = rig.pose
    assert rig.next("cmd_vel", lambda message: message.twist.angular.z).header.frame_id == "base_link"


@pytest.mark.parametrize("topic", ["belief", "pose"])
def test_bad_stamps_and_frames(steering, topic):
    for stamp, complaint in [*BAD_STAMPS, (Time(sec=9_999), "out of order")]:
        upset(steering, topic, "header.stamp", stamp, complaint)
        recovers(steering)
    upset(steering, topic, "header.frame_id", "", "frame_id is empty")
    good = steering.feeds[topic]
    steering.feeds[topic] = changed(good, "header.frame_id", "odom")
    steering.says(f"{topic}: is in frame 'odom'")
    steering.stops()
    steering.feeds[topic] = changed(good, "header.frame_id", "/map")
    recovers(steering)


def test_simulated_time_unset_at_zero_paused_and_looping(rig):
    rig.planner(use_sim_time=True)
    feeds, rig.feeds = rig.feeds, {}
    rig.says("nothing publishes /clock")
    rig.stops()
    rig.time, rig.feeds = 0.0, feeds
    recovers(rig)
    rig.feeds = {}
    rig.says("none has come while the clock stands still")
    rig.stops()
    rig.time, rig.feeds = 500.0, feeds
    rig.next("heading", lambda message: message.header.stamp.sec == 500 and message.speed > 0.0)
    rig.time = 20.0
    rig.says("time jumped back")
    recovers(rig)


def test_a_coarse_clock_is_not_frozen_and_sets_the_pace(rig):
    rig.time = 100.0
    rig.planner(rig.problem(vehicle={"max_acceleration": 0.5}), use_sim_time=True)

    def step():
        rig.time += 1.25

    rig.node.create_timer(1.25, step)
    start = rig.moves().header.stamp.sec
    rig.next("cmd_vel", lambda message: message.header.stamp.sec >= start + 3)
    seen, commands = len(rig.statuses()), len(rig.heard["cmd_vel"])
    rig.next("cmd_vel", lambda message: message.header.stamp.sec >= start + 6)
    speeds = [speed(message) for message in rig.heard["cmd_vel"][commands:]]
    assert min(speeds) > 0.0
    assert max(speeds) > 0.5  # A step's worth of acceleration is 0.625, and a tick's worth is 0.025.
    assert not [
        status.message for status in rig.statuses()[seen:] if "still" in status.message or "stale" in status.message
    ]


def test_best_effort_and_latched_publishers(rig):
    rig.time = 100.0
    rig.planner(use_sim_time=True, pose_timeout=15, pose_type="PoseWithCovarianceStamped")
    del rig.feeds["pose"]
    rig.publish("belief", rig.belief(), best_effort(1))
    pose = PoseWithCovarianceStamped(header=rig.header())
    pose.pose.pose = rig.pose().pose
    rig.publish("pose", pose, LATCHED)  # Long before the node is there to hear it.
    recovers(rig)
    rig.time = 110.0
    rig.next("heading", lambda message: message.header.stamp.sec == 110 and message.speed > 0.0)
    rig.time = 116.0
    rig.says("the pose is stale")


def test_utm_coordinates(steering):
    east, north = 612_345.0, 5_630_000.0
    steering.prior = steering.prior._replace(means=steering.prior.means + np.array([east, 0, 0, north, 0, 0]))
    steering.place = 30.0 + east, 30.0 + north
    steering.listen(MarkerArray, "markers", 1)
    steering.until(lambda: any(marker.pose.position.x > east for marker in steering.shows("estimates")))
    recovers(steering)
    known = expected("steer")["singer_velocity"]["heading"]
    steering.next("heading", lambda message: message.heading == pytest.approx(known, abs=1e-5))


def test_a_flat_field(rig):
    rig.planner(rig.problem(model={"process_noise": 0}))
    rig.prior = rig.prior._replace(covariances=0.0 * rig.prior.covariances)
    rig.says("the information field is flat")
    rig.stops()


@pytest.mark.parametrize("heading", ["/**", "planner"])
def test_a_parameter_file_under_a_namespace(rig, heading):
    (rig.folder / "p.yaml").write_text(f"{heading}:\n  ros__parameters:\n    speed: 1\n")
    rig.planner(SINGER, "--params-file", str(rig.folder / "p.yaml"))
    if heading == "planner":
        rig.says("`planner:` misses this node's namespace")
    else:
        assert speed(rig.moves()) <= 1.0 + 1e-9


def odometry(rig):
    """A target at (36, 30) that faces north and drives forward at 2."""
    message = Odometry(header=rig.header(), child_frame_id="base_link")
    message.pose.pose.position.x, message.pose.pose.position.y = 36.0, 30.0
    message.pose.pose.orientation = Quaternion(z=math.sqrt(0.5), w=math.sqrt(0.5))
    message.twist.twist.linear.x = 2.0
    message.pose.covariance = np.diag([1.0, 0.5, 1e6, 1.797e308, 1e6, 0.1]).ravel()
    message.twist.covariance = np.diag([0.2, 0.05, 1.797e308, 1e6, math.nan, 0.1]).ravel()
    return message


def test_targets_from_odometry(rig):
    rig.time = 100.0
    rig.planner(use_sim_time=True, target_topics=["boat", "absent"])
    rig.feeds = {"pose": rig.pose, "boat": lambda: odometry(rig)}
    rig.listen(msg.Information, "information")
    first = rig.next("information", lambda message: message.rate > 0.1)
    (target,) = first.targets
    assert target.id == "boat"
    assert np.diag(np.reshape(target.covariance, (6, 6)))[[0, 3, 1, 4]] == pytest.approx([1.0, 0.5, 0.05, 0.2])
    for part in ("pose", "twist"):
        for covariance, complaint in [
            *BAD_COVARIANCES[:3],
            (np.diag([1.0, -0.5, 0, 0, 0, 0]).ravel(), "variance -0.5"),
        ]:
            rig.feeds["boat"] = changed(lambda: odometry(rig), f"{part}.covariance", covariance)
            rig.until(
                lambda part=part, text=complaint: any(
                    f"{part} cov" in said and text in said
                    for status in rig.statuses()[-1:]
                    for said in status.message.split("; ")
                )
            )
            rig.moves()
    rig.feeds["boat"] = lambda: odometry(rig)
    upset(rig, "boat", "pose.pose.position.x", math.nan, "boat: holds NaN")
    upset(rig, "boat", "pose.pose.orientation", Quaternion(w=0.0), "velocity is ignored")
    upset(rig, "boat", "header.frame_id", "odom", "boat: is in frame 'odom'")
    rig.next("information", lambda message: message.rate == pytest.approx(first.rate))


def test_targets_from_poses_alone(rig):
    rig.planner(target_topics=["walker"], target_type="PoseWithCovarianceStamped")
    rig.feeds = {
        "pose": rig.pose,
        "walker": lambda: PoseWithCovarianceStamped(header=rig.header(), pose=odometry(rig).pose),
    }
    rig.next("information_rate", lambda message: message.data > 0.1)


def test_frames_go_through_tf2(rig):
    tf2_ros = pytest.importorskip("tf2_ros")
    transform = tf2_ros.TransformStamped(header=rig.header(), child_frame_id=f"odom{rig.namespace.replace('/', '_')}")
    transform.transform.translation.x, transform.transform.rotation = 100.0, Quaternion(z=1.0, w=0.0)
    broadcaster = tf2_ros.StaticTransformBroadcaster(rig.node)
    broadcaster.sendTransform(transform)
    rig.time = 100.0
    rig.planner(use_sim_time=True)
    rig.prior, rig.place = rig.prior._replace(means=np.array([100, 0, 0, 0, 0, 0]) - rig.prior.means), (70.0, -30.0)
    rig.feeds = {topic: changed(feed, "header.frame_id", transform.child_frame_id) for topic, feed in rig.feeds.items()}
    recovers(rig)


@pytest.mark.parametrize("name", ["husky.bag", "jackal.bag"])
def test_a_real_robots_odometry_as_the_target(rig, name):
    """Every message is replayed, at about twenty times the speed."""
    with pytest.importorskip("rosbags.highlevel").AnyReader([data_file(name)]) as bag:
        connections = [connection for connection in bag.connections if connection.msgtype.endswith("/Odometry")][:1]
        recorded = [bag.deserialize(raw, connection.msgtype) for connection, _, raw in bag.messages(connections)]
    frame = recorded[0].header.frame_id
    rig.planner(use_sim_time=True, target_topics=["odometry"], frame=frame)
    rig.place = recorded[0].pose.pose.position.x + 5.0, recorded[0].pose.pose.position.y
    for index, old in enumerate(recorded):
        new = Odometry(child_frame_id=old.child_frame_id)
        new.header.frame_id, new.header.stamp = frame, Time(sec=old.header.stamp.sec, nanosec=old.header.stamp.nanosec)
        new.pose.covariance, new.twist.covariance = old.pose.covariance.copy(), old.twist.covariance.copy()
        for to, source in (
            (new.pose.pose.position, old.pose.pose.position),
            (new.twist.twist.linear, old.twist.twist.linear),
        ):
            to.x, to.y, to.z = source.x, source.y, source.z
        new.pose.pose.orientation = Quaternion(**{axis: getattr(old.pose.pose.orientation, axis) for axis in "xyzw"})
        rig.time = convert.seconds(new.header.stamp)
        rig.feeds = {"odometry": lambda new=new: new, "pose": changed(rig.pose, "header.frame_id", frame)}
        rig.feed()
        if index % 5 == 0 or index == len(recorded) - 1:
            rig.next(
                "heading",
                lambda message: convert.seconds(message.header.stamp) > rig.time - 0.2 and message.speed > 0.0,
            )
    # A tick's rate is on another topic than its heading, and may arrive after it.
    rig.until(lambda: len(rig.heard["information_rate"]) > len(recorded) / 5)
    rates = np.array([message.data for message in rig.heard["information_rate"]])
    assert rates[rates.nonzero()[0][0] :].min() > 0.0


def test_the_tracker_follows_trusted_cues_away_from_a_false_track(rig):
    """With no scans, only the cues can show that the targets are 50 m from their tracks."""
    problem = rig.problem()
    first = World(load_problem(problem), 0).readings
    rig.start("tracker", problem, trust_cues=True)
    rig.listen(msg.Belief, "belief")
    for east in (0.0, 50.0):
        cues = first.cues._replace(means=first.cues.means + east * np.eye(6)[0])
        rig.feeds["readings"] = lambda cues=cues: convert.readings_message(
            first._replace(time=time.time(), cues=cues), "map"
        )
        rig.next("belief", lambda message, x=cues.means[0, 0]: abs(message.estimates[0].mean[0] - x) < 5.0)
    rig.says("keep missing the gate")


def test_the_tracker(rig):
    problem = rig.problem()
    world = World(load_problem(problem), 0)
    rig.time = 10_000.0
    rig.start("tracker", problem, use_sim_time=True, gate=5)
    rig.feeds["readings"] = lambda: convert.readings_message(world.step()._replace(time=advanced()), "map")

    def advanced():
        rig.time += 0.05
        return rig.time

    def tracks():
        belief = rig.next("belief", lambda message: len(message.estimates) == 3)
        truth = dict(zip(*world.targets, strict=True))
        return max(np.abs(np.subtract(item.mean, truth[item.id])).max() for item in belief.estimates) < 15.0

    rig.listen(msg.Belief, "belief")
    rig.until(tracks)
    for path, value, complaint in [
        *(("cues.0.covariance", covariance.tolist(), text) for covariance, text in [*BAD_COVARIANCES, WRONG_LENGTH]),
        *(("header.stamp", stamp, text) for stamp, text in [*BAD_STAMPS, (Time(sec=9_990), "out of order")]),
        ("scans.0.values", [math.nan] * 3, "a value is NaN"),
        ("scans.0.values", [1.0], "do not match"),
        ("scans.0.position.x", math.nan, "position holds NaN"),
        ("scans.0.sensor", 99, "sensor 99 is not in"),
        ("duration", 0.0, "duration: must be above 0"),
        ("header.frame_id", "odom", "'odom'"),
        ("header.frame_id", "", "frame_id is empty"),
    ]:
        upset(rig, "readings", path, value, complaint)
        rig.until(tracks)
    rig.time = 3.0
    rig.says("time jumped back")
    rig.until(tracks)


def test_the_scheduler(rig):
    rig.time, rig.prior = 10_000.0, load_problem(NETWORK).prior
    rig.start("scheduler", NETWORK, use_sim_time=True, deadline=20)  # So that only the gap ends a search.
    rig.feeds["belief"] = rig.belief
    rig.listen(msg.Schedule, "schedule", LATCHED)
    first = rig.until(lambda: rig.heard["schedule"])[0]
    for path, value, complaint in [
        *(
            ("estimates.0.covariance", covariance.tolist(), text)
            for covariance, text in [*BAD_COVARIANCES, WRONG_LENGTH]
        ),
        *(("header.stamp", stamp, text) for stamp, text in [*BAD_STAMPS, (Time(sec=9_990), "out of order")]),
        ("header.frame_id", "odom", "'odom'"),
    ]:
        upset(rig, "belief", path, value, complaint)
    rig.time = 3.0
    rig.says("time jumped back")
    rig.until(lambda: rig.heard["schedule"][-1].header.stamp.sec == 3)
    assert rig.heard["schedule"][-1].information == pytest.approx(first.information, rel=2e-3)


def test_the_simulator(rig):
    rig.start("simulator", rig.problem(simulation={"duration": 300}), startup_timeout=0, speedup=1)
    rig.listen(convert.PoseStamped, "pose", 1)  # With no queue, the next pose tells the time.
    rig.feeds["cmd_vel"] = changed(TwistStamped, "twist.linear.x", 1.0)
    rig.feeds["active_sensors"] = msg.ActiveSensors
    rig.next("pose", lambda message: message.pose.position.x > 30.1)
    upset(rig, "cmd_vel", "twist.linear.y", math.nan, "cmd_vel: holds NaN")
    upset(rig, "active_sensors", "sensors", [4], "sensor 4 is not in")
    place = rig.next("pose").pose.position
    rig.next("pose", lambda message: message.pose.position.x > place.x + 0.1)
    del rig.feeds["cmd_vel"]
    last = convert.seconds(rig.next("pose").header.stamp)
    rig.next("pose", lambda message: convert.seconds(message.header.stamp) > last + 1.0)
    assert rig.next("pose").pose == rig.next("pose").pose
