"""The planner beside stand-ins that have the habits of Nav2, AMCL, MAVROS and a user's slider."""

import math
import subprocess
import time

import miwf_ros.msg as msg
import numpy as np
import pytest
from action_msgs.srv import CancelGoal
from camera import BODY, SEARCH, camera_problem, room
from estimation.transform_trees import OPTICAL, planar, transform_message
from geometry_msgs.msg import PoseArray, PoseStamped, PoseWithCovarianceStamped, Quaternion, Twist
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import SetParameters
from rclpy.duration import Duration
from rclpy.parameter import Parameter
from rig import SINGER, changed, numbers, speed
from std_srvs.srv import SetBool
from support import ROOT, expected
from visualization_msgs.msg import MarkerArray

from miwf_ros.models.vehicle import Pose
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import LATCHED
from miwf_ros.nodes.inputs.frames import Tf2Tree

NAV2 = ("--params-file", str(ROOT / "config" / "robots" / "nav2.yaml"))


def place_of(goal):
    return goal.pose.position.x, goal.pose.position.y


def target(rig, x, y, frame="map", child="boat"):
    message = Odometry(header=rig.header(), child_frame_id=child)
    message.header.frame_id = frame
    message.pose.pose.position = convert.point(x, y)
    message.pose.covariance = message.twist.covariance = 0.1 * np.eye(6).ravel()
    return message


def estimate(rig):
    """Where the planner's pictures show its one target."""
    return next(place_of(marker) for marker in rig.shows("estimates") if marker.ns == "estimates")


def test_a_blocked_robot_is_stopped_where_it_stands(rig):
    rig.time = 100.0
    rig.listen(PoseStamped, "goal_pose")
    rig.planner(use_sim_time=True, output="goal_pose", pose_timeout=15)
    rig.next("heading", lambda message: message.speed > 0.0)
    rig.step_until(lambda: rig.heard["goal_pose"], 1.0)
    del rig.feeds["pose"]  # It does not move, so its localiser says nothing.
    for _ in range(11):
        rig.time += 1.0
        rig.next("heading", lambda message: message.header.stamp.sec == rig.time and message.speed > 0.0)
    rig.call(SetBool, "pause", data=True)
    rig.until(lambda: place_of(rig.heard["goal_pose"][-1]) == (30.0, 30.0))

    rig.call(SetBool, "pause", data=False)
    rig.until(lambda: place_of(rig.heard["goal_pose"][-1]) != (30.0, 30.0))
    rig.time = 20.0
    rig.says("time jumped back")
    rig.feeds["pose"] = rig.pose
    rig.next("goal_pose")
    assert (0.0, 0.0) not in map(place_of, rig.heard["goal_pose"])


class Navigator:
    """As bt_navigator, it turns `goal_pose` into an action's goal a little later, and can cancel only such a goal."""

    def __init__(self, rig, namespace):
        self.goals = []  # When each that is not cancelled becomes the action's.
        self.requests = 0
        rig.node.create_subscription(PoseStamped, f"{namespace}/goal_pose", self._on_goal, 10)
        rig.node.create_service(CancelGoal, f"{namespace}/navigate_to_pose/_action/cancel_goal", self._on_cancel)

    def _on_goal(self, goal):
        assert place_of(goal) != (30.0, 30.0)
        self.goals.append(time.monotonic() + 0.4)

    def _on_cancel(self, request, response):
        assert request == CancelGoal.Request()
        self.requests += 1
        self.goals = [accepted for accepted in self.goals if accepted > time.monotonic()]
        return response


def test_each_stop_cancels_nav2s_goal_even_in_flight_and_spares_later_goals(rig):
    nav2 = Navigator(rig, "nav2")
    planner = rig.planner(SINGER, "-r", "goal_pose:=nav2/goal_pose", output="goal_pose", goal_period=0.2)
    rig.until(lambda: len(nav2.goals) > 5)
    rig.call(SetBool, "pause", data=True)
    rig.until(lambda: not nav2.goals)

    def has_stopped_asking():
        requests = nav2.requests
        rig.wait(1.0)
        return nav2.requests == requests

    rig.until(has_stopped_asking)
    assert not nav2.goals
    rig.call(SetBool, "pause", data=False)
    rig.until(lambda: nav2.goals)
    rig.feeds["pose"] = changed(rig.pose, "pose.position.x", math.nan)
    rig.until(lambda: not nav2.goals)
    rig.feeds["pose"] = rig.pose
    rig.until(lambda: nav2.goals)
    assert rig.stop(planner) == 0
    rig.until(lambda: not nav2.goals)


def test_a_base_that_hears_nothing_is_told_why(rig):
    problem = rig.problem(vehicle=BODY)
    rig.start("planner", problem, robot="alone")
    rig.start("planner", problem, robot="stamped")
    rig.listen(Twist, "stamped/cmd_vel")
    rig.says("client takes Twist, not TwistStamped, so it hears nothing: set stamped_cmd_vel to false", "stamped")
    rig.says("alone/cmd_vel: nobody subscribes", "alone")


@pytest.mark.parametrize(("vehicle", "falls_silent"), [(BODY, True), ({}, False)], ids=["base", "autopilot"])
def test_a_stopped_planner_leaves_twist_mux_to_others_but_keeps_an_autopilots_stream(rig, vehicle, falls_silent):
    rig.time = 100.0
    rig.planner(rig.problem(vehicle=vehicle), use_sim_time=True, belief_timeout=60, pose_timeout=60)
    rig.step_until(lambda: any(numbers(rig.heard["cmd_vel"])), 0.1)
    rig.call(SetBool, "pause", data=True)
    rig.step_until(lambda: not any(numbers(rig.heard["cmd_vel"][-1].twist)), 0.1)
    for seconds in (0.5, 3.0):
        rig.time += seconds
        for _ in range(5):
            rig.next("heading", lambda message: convert.seconds(message.header.stamp) == pytest.approx(rig.time))
        is_silent = convert.seconds(rig.heard["cmd_vel"][-1].header.stamp) < rig.time - 0.1
        assert is_silent == (falls_silent and seconds > 2.0)
    rig.call(SetBool, "pause", data=False)
    rig.step_until(lambda: any(numbers(rig.heard["cmd_vel"][-1].twist)), 0.1)


def test_a_parked_robot_starts_from_amcls_latched_pose_and_stops_when_amcl_dies(rig):
    parked = PoseWithCovarianceStamped(header=convert.header(time.time() - 100.0, "map"))
    parked.pose.pose.position = convert.point(30.0, 30.0)
    amcl = rig.node.create_publisher(PoseWithCovarianceStamped, "pose", LATCHED)
    amcl.publish(parked)
    rig.listen(PoseStamped, "goal_pose")
    rig.planner(SINGER, *NAV2, "-r", "/target/odometry:=boat", goal_period=0.5, pose_timeout=0.5)
    rig.feeds = {"boat": lambda: target(rig, 36.0, 30.0)}
    for _ in range(3):
        assert place_of(rig.next("goal_pose")) != (30.0, 30.0)
    rig.node.destroy_publisher(amcl)
    rig.says("the pose is stale")
    rig.until(lambda: place_of(rig.heard["goal_pose"][-1]) == (30.0, 30.0))


@pytest.mark.parametrize("name", ["speed", "rate"])
def test_a_slider_does_not_hold_up_the_stop(rig, name):
    rig.planner(rate=2, belief_timeout=0.5)
    rig.moves()
    client = rig.node.create_client(SetParameters, "planner/set_parameters")
    rig.until(client.service_is_ready)

    def slide():
        value = Parameter(name, value=2.0 + 0.1 * math.sin(time.time())).to_parameter_msg()
        client.call_async(SetParameters.Request(parameters=[value]))

    slider = rig.node.create_timer(1.0 / 30.0, slide)
    rig.wait(0.2)
    rig.feeds = {}
    rig.next("cmd_vel", lambda message: not speed(message), timeout=8.0)
    slider.cancel()


def test_a_higher_rate_takes_hold_at_once_and_the_response_time_is_live(rig):
    rig.planner(rate=0.001)
    assert rig.set("planner", "rate", 20).successful
    rig.moves()
    assert rig.set("planner", "response_time", 0.3).successful


@pytest.mark.parametrize("topic", ["pose", "belief"])
def test_one_old_stamp_over_and_over_is_not_fresh(rig, topic):
    rig.planner(belief_timeout=0.5, pose_timeout=0.5)
    good = rig.feeds[topic]
    rig.feeds[topic] = lambda: changed(good, "header.stamp", convert.header(time.time() - 3660.0, "").stamp)()
    rig.moves()
    rig.feeds[topic] = changed(good, "header.stamp", convert.header(time.time() - 3660.0, "").stamp)
    rig.says(f"{topic}: its stamps do not advance")
    rig.says(f"the {topic} is stale")
    rig.stops()


def test_a_late_report_from_a_turning_robot_lands_on_the_target(rig):
    def late_report():
        yaw = rig.time - 0.3 - 100.0
        message = target(rig, 8.0 * math.cos(yaw), -8.0 * math.sin(yaw), "base_link")
        message.header.stamp = convert.header(rig.time - 0.3, "").stamp
        return message

    def turning():
        rig.time += 0.05
        return convert.pose_message(Pose(0.0, 0.0, rig.time - 100.0), rig.time, "map")

    rig.time = 100.0
    rig.planner(use_sim_time=True, target_topics=["boat"])
    rig.feeds = {"pose": turning, "boat": late_report}
    rig.listen(MarkerArray, "markers", 1)
    assert estimate(rig) == pytest.approx((8.0, 0.0), abs=1e-3)


@pytest.mark.parametrize(("child", "direction"), [("boat", (-1.0, 0.0)), ("map", (0.0, 1.0)), ("/map", (0.0, 1.0))])
def test_a_twist_is_turned_only_out_of_the_targets_own_frame(rig, child, direction):
    def facing_north():
        message = target(rig, 36.0, 30.0, child=child)
        message.header.stamp.sec -= 1  # So that the estimate has moved for a second.
        message.pose.pose.orientation = Quaternion(z=math.sqrt(0.5), w=math.sqrt(0.5))
        message.twist.twist.linear.y = 1.0
        return message

    rig.time = 100.0
    rig.planner(use_sim_time=True, target_topics=["boat"])
    rig.feeds = {"pose": rig.pose, "boat": facing_north}
    rig.listen(MarkerArray, "markers", 1)
    assert np.subtract(estimate(rig), (36.0, 30.0)) == pytest.approx(direction, abs=1e-6)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "there is no such parameter file"),
        ("speed: [1", "p.yaml"),
        ("/**: {ros__parameters: {use_sim_time: maybe}}", "use_sim_time"),
    ],
)
def test_a_bad_parameter_file_gets_a_message_and_status_2(rig, content, cause):
    if content:
        (rig.folder / "p.yaml").write_text(content)
    command = rig.command("planner", SINGER, "--params-file", str(rig.folder / "p.yaml"))
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (result.returncode, "Traceback" in result.stderr) == (2, False)
    assert cause in result.stderr.splitlines()[-1]


@pytest.fixture
def tf(rig):
    """Feeds transforms on a topic of the rig's own. `tf.remap` points a node at it."""
    pytest.importorskip("tf2_ros")
    from tf2_msgs.msg import TFMessage

    def message(parent, child, transform, ahead=0.0):
        return transform_message(parent, child, rig.now() + ahead, transform)

    def feed(*links):
        rig.feeds["tf"] = lambda: TFMessage(transforms=[message(*link) for link in links])

    feed.remap = ("-r", "/tf:=tf")
    return feed


def test_the_pose_comes_from_tf_and_goes_stale_with_it(rig, tf):
    rig.listen(PoseStamped, "goal_pose")
    rig.planner(SINGER, *NAV2, *tf.remap, "-r", "/target/odometry:=boat", pose_timeout=0.5)
    rig.feeds = {"boat": lambda: target(rig, 36.0, 30.0)}
    rig.says("pose_from_tf: there is no transform")
    odometry = ("odom", "base_link", planar(x=10.0))
    tf(("map", "odom", planar(20.0, 30.0)), odometry)
    rig.next("goal_pose")
    tf(odometry)
    rig.says("the pose is stale")
    rig.until(lambda: place_of(rig.heard["goal_pose"][-1]) == pytest.approx((30.0, 30.0)))


def test_amcls_transform_raises_no_alarm_at_the_start_and_its_date_does_not_delay_the_stop(rig, tf):
    rig.time = 100.0
    rig.planner(SINGER, *tf.remap, use_sim_time=True, pose_from_tf=True, pose_timeout=1, belief_timeout=60)
    del rig.feeds["pose"]
    odometry = ("odom", "base_link", planar(x=10.0))
    tf(("map", "odom", planar(20.0, 30.0), 1.0), odometry)
    rig.step_until(lambda: any(map(speed, rig.heard["cmd_vel"])), 0.25)
    assert not any("no transform" in status.message for status in rig.statuses())
    tf(odometry)
    for seconds, moves in ((0.0, True), (0.5, True), (0.625, False)):
        rig.time += seconds
        for _ in range(5):
            command = rig.next("cmd_vel", lambda message: convert.seconds(message.header.stamp) == rig.time)
        assert bool(speed(command)) == moves
    rig.says("the pose is stale")
    rig.says("the transform from 'odom' to 'map' has stopped coming")
    tf(("map", "odom", planar(20.0, 30.0), 1.0), odometry)
    rig.moves()


def test_a_node_that_is_too_busy_to_spin_does_not_fall_behind_tf(rig, tf):
    from tf2_msgs.msg import TFMessage

    rig.node.now = rig.now
    tree, topic = Tf2Tree(rig.node, lambda *link: None), rig.node.create_publisher(TFMessage, "/tf", 100)
    frames = f"{rig.namespace[1:]}/odom", f"{rig.namespace[1:]}/base_link"
    tree.lookup(*frames, 0.0)
    rig.until(topic.get_subscription_count)
    for stamp in range(1, 51):
        topic.publish(TFMessage(transforms=[transform_message(*frames, 100.0 + 0.01 * stamp, planar(x=stamp))]))
    assert topic.wait_for_all_acked(Duration(seconds=30))
    assert tree.lookup(*frames, 0.0).transform.pose().x == pytest.approx(50.0)


def test_the_simulator_adds_people_to_a_robot_that_it_finds_by_tf_on_its_live_map(rig, tf):
    seated = [{"mean": [x, 0, 0, 0, 0, 0], "covariance": np.eye(6).tolist()} for x in (1, 4)]
    camera = {"sigma": [0.01, 0.002], "clutter": 0, "detection_probability": 1}
    problem = camera_problem(rig, camera, targets=seated, search=SEARCH["search"] | {"expected": 2, "speed": 0})
    rig.start("simulator", problem, *tf.remap, people_only=True, body_frame="base")
    rig.listen(PoseArray, "detections")
    rig.listen(msg.Belief, "truth")
    rig.says("waiting for the transform from 'base' to 'map'")
    tf(("map", "odom", planar(-2.0, -1.0), 1.0), ("odom", "base", planar()))
    rig.says("waiting for the map")
    rig.publish("map", room(), LATCHED)
    rig.next("detections", lambda scan: len(scan.poses) == 2)
    rig.publish("map", room(wall_at=2.5))
    scan = rig.next("detections", lambda scan: len(scan.poses) == 1)  # The other is behind the new wall.
    (seen,) = scan.poses
    near = min(estimate.mean for estimate in rig.next("truth").estimates)
    assert (scan.header.frame_id, near[0]) == ("base", pytest.approx(1.0, abs=0.3))
    assert (seen.position.x - 2.0, seen.position.y - 1.0) == pytest.approx((near[0], near[3]), abs=0.1)
    assert not any(rig.node.count_publishers(f"{rig.namespace}/{topic}") for topic in ("clock", "pose"))


def test_commands_are_in_the_frame_of_the_pose_until_its_transform_dies(rig, tf):
    rig.time = 100.0
    rig.planner(SINGER, *tf.remap, use_sim_time=True)
    rig.place = 30.0, -30.0
    rig.feeds["pose"] = changed(rig.pose, "header.frame_id", "local")
    tf(("map", "local", planar(yaw=math.pi / 2)))
    command = rig.moves()
    heading = math.atan2(command.twist.linear.y, command.twist.linear.x) + math.pi / 2
    assert command.header.frame_id == "local"
    assert math.cos(heading - expected("steer")["singer_velocity"]["heading"]) == pytest.approx(1.0)
    del rig.feeds["tf"]
    rig.time = 113.0
    rig.says("transform to 'map' is stale")
    rig.stops()
    rig.time = 20.0
    tf(("map", "local", planar(yaw=math.pi / 2)))
    rig.moves()


def test_a_latched_report_in_an_optical_frame_waits_for_tf_and_keeps_its_depth(rig, tf):
    rig.time = 100.0
    report = target(rig, 0.0, 0.0, "optical")
    report.pose.pose.position.z = 6.0
    report.pose.covariance = np.diag([0.01, 0.01, 4.0, 0.0, 0.0, 0.0]).ravel()
    rig.publish("boat", report, LATCHED)
    rig.planner(SINGER, *tf.remap, use_sim_time=True, target_topics=["boat"])
    rig.listen(msg.Information, "information")
    rig.says("there is no transform")
    tf(("map", "optical", planar(30.0, 30.0).compose(OPTICAL)))
    (seen,) = rig.next("information", lambda message: message.targets).targets
    assert np.diag(np.reshape(seen.covariance, (6, 6)))[[0, 3]] == pytest.approx([4.0, 0.01])
