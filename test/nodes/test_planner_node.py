"""The planner's interface."""

import math
import signal
import subprocess

import miwf_ros.msg as msg
import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from own_classes import Camera, Drifter
from rig import SINGER, added, changed, numbers, speed
from std_srvs.srv import SetBool
from support import case, case_path, expected
from visualization_msgs.msg import Marker, MarkerArray

from miwf_ros.information import Snapshot
from miwf_ros.models import Leg
from miwf_ros.nodes.convert import seconds
from miwf_ros.problem import load_problem

KNOWN = expected("steer")["singer_velocity"]


@pytest.mark.parametrize(("name", "known"), expected("steer").items())
def test_known_rates_and_headings(rig, name, known):
    rig.time = 100.0
    rig.planner(case_path("steer", name), use_sim_time=True)
    twist = rig.moves().twist
    command = rig.next("heading", lambda message: message.speed > 0.0)
    rate = rig.next("information_rate", lambda message: message.data > 0.0 or known["heading"] is None)
    assert rate.data == pytest.approx(known["rate"], rel=1e-6, abs=1e-12)
    assert math.atan2(twist.linear.y, twist.linear.x) == pytest.approx(command.heading)
    if known["heading"] is None:
        assert math.cos(command.heading - math.pi) > 0.5  # The targets that it has not reached lie to the west.
    else:
        assert command.heading == pytest.approx(known["heading"], abs=1e-5)


def test_zero_until_it_has_input_and_when_input_goes_stale(rig):
    rig.planner(belief_timeout=0.5, pose_timeout=0.5)
    feeds, rig.feeds = rig.feeds, {}
    rig.says("waiting for a belief")
    assert not any(map(speed, [*rig.heard["cmd_vel"], rig.next("cmd_vel")]))
    for silent in feeds:
        rig.feeds = dict(feeds)
        rig.moves()
        del rig.feeds[silent]
        rig.says(f"the {silent} is stale")
        rig.stops()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("fixed_wing", [False, True])
def test_the_last_command_is_a_stop_or_a_circle(rig, number, fixed_wing):
    vehicle = {"drive": "fixed_wing", "min_speed": 3, "max_turn_rate": 0.5} if fixed_wing else {}
    process = rig.planner(rig.problem(vehicle=vehicle))
    rig.next("cmd_vel", lambda message: speed(message) > 4.0)
    assert rig.stop(process, number) == 0

    def ends_safely():
        last = rig.heard["cmd_vel"][-1]
        return (speed(last), abs(last.twist.angular.z)) == ((5.0, 0.5) if fixed_wing else (0.0, 0.0))

    rig.until(ends_safely)
    rig.wait(0.3)  # For any command that follows.
    assert ends_safely()


def test_information_and_its_matrices(rig):
    rig.time = 50.0
    rig.planner(use_sim_time=True)
    rig.listen(msg.Information, "information")
    first = rig.next("information", lambda message: message.rate > 0.0)
    problem = case("steer", "singer_velocity")
    exact = Snapshot(problem.model, problem.prior.covariances, problem.verification, [], 0.0)
    assert (first.gathered, first.window_start, first.window_end) == (0.0, 53.0, 55.0)
    np.testing.assert_allclose([target.covariance for target in first.targets], exact.Q_X.reshape(3, 36), atol=1e-12)
    np.testing.assert_allclose([t.window_precision for t in first.targets], exact.S_X_given_V.reshape(3, 36), atol=1e-6)
    del rig.feeds["belief"]
    rig.time = 50.05
    later = rig.next("information", lambda message: message.gathered > 0.0)
    assert 0.05 * later.rate < later.gathered < 0.05 * first.rate


def test_it_goes_through_a_fixed_window_and_then_stops(rig):
    rig.time = 10.0
    rig.planner(use_sim_time=True, sliding=False)
    rig.moves()
    rig.listen(msg.Information, "information")
    rig.time = 14.0
    assert rig.next("information", lambda message: message.header.stamp.sec == 14 and message.rate > 0.0)
    rig.time = 15.5
    rig.says("the window has passed")
    rig.stops()


def test_pause_and_live_parameters(rig):
    rig.time = 5.0
    rig.planner(use_sim_time=True, speed=1)
    assert speed(rig.moves()) == pytest.approx(1.0)
    assert rig.call(SetBool, "pause", data=True).success
    rig.stops()
    assert rig.call(SetBool, "pause", data=False).success
    assert rig.set("planner", "speed", 2).successful
    rig.next("cmd_vel", lambda message: speed(message) == pytest.approx(2.0))
    for name, value, reason in [
        ("speed", -1.0, "must be above 0"),
        ("rate", math.nan, "rate: must be"),
        ("rate", "fast", "must be a number"),
        ("window", [5.0, 3.0], "reversed"),
        ("window", [1.0], "must be 2 numbers"),
        ("strategy", "horizon", "needs the key `horizon`"),
        ("frame", "odom", "read-only"),
    ]:
        result = rig.set("planner", name, value)
        assert (result.successful, reason in result.reason) == (False, True), result.reason
    assert rig.next("information_rate").data == pytest.approx(KNOWN["rate"])
    assert rig.set("planner", "window", [20, 25]).successful
    rig.next("information_rate", lambda message: 0.0 < message.data < 0.5 * KNOWN["rate"])


def test_odometry_in_and_a_body_frame_twist_out(rig):
    def facing_north():
        message = Odometry(header=rig.header())
        message.pose.pose = rig.pose().pose
        message.pose.pose.orientation.z = message.pose.pose.orientation.w = math.sqrt(0.5)
        return message

    rig.time = 5.0
    rig.planner(use_sim_time=True, pose_type="nav_msgs/Odometry", stamped_cmd_vel=False, command_frame="body")
    rig.feeds["pose"] = facing_north
    rig.listen(Twist, "cmd_vel")
    linear = rig.next("cmd_vel", lambda message: any(numbers(message))).linear
    assert math.cos(math.atan2(linear.y, linear.x) + math.pi / 2.0 - KNOWN["heading"]) == pytest.approx(1.0)


def test_goal_poses_stay_inside_the_fence_and_end_at_the_robot(rig):
    rig.time = 5.0
    problem = rig.problem(area={"fence": [[24, 20], [40, 20], [40, 40], [24, 40]], "margin": 1})
    rig.listen(PoseStamped, "goal_pose")
    rig.planner(problem, use_sim_time=True, output="goal_pose", goal_period=2)
    rig.next("heading", lambda message: message.speed > 0.0)
    goals = rig.step_until(lambda: [goal for goal in rig.heard["goal_pose"] if goal.pose.position.x < 29.0], 0.5)
    assert 25.0 <= goals[0].pose.position.x < 26.0
    rig.next("heading", lambda message: seconds(message.header.stamp) == rig.time)
    rig.call(SetBool, "pause", data=True)
    rig.until(lambda: rig.heard["goal_pose"][-1].pose.position.x == pytest.approx(30.0))
    assert not rig.heard["cmd_vel"]


def test_a_users_own_model_and_sensor(rig):
    targets = [{"mean": [33, 34, 1, 0], "covariance": (np.eye(4) + 0.3 * np.ones((4, 4))).tolist()}]
    path = rig.problem(model=None, targets=targets, verification={"quantity": None, "matrix": [[0, 0, 1, 0]]})
    path.write_text(path.read_text().replace("  quantity: null\n", ""))
    problem = load_problem(path, Drifter(), Camera())
    rig.time, rig.prior, rig.place = 5.0, problem.prior, (30, 30)
    rig.start("planner", path, use_sim_time=True, model_class="own_classes:Drifter", sensor_class="own_classes.Camera")
    rig.feeds = {"belief": rig.belief, "pose": rig.pose}
    rig.listen(msg.Information, "information")
    C = Camera().jacobian(np.array([30.0, 30.0]), np.array([33.0, 34.0])) @ np.eye(4)[:2]
    exact = Snapshot(Drifter(), problem.prior_covariance, problem.verification, [Leg(1.0, C, 0.1)], 0.0)
    assert rig.next("information", lambda message: message.rate > 0.0).rate == pytest.approx(exact.rate, rel=1e-6)
    rig.listen(MarkerArray, "markers", 1)
    rig.shows("forecast")  # The worker draws it, with a model and a sensor of its own making.


def test_the_horizon_strategy_and_pictures_that_rviz_accepts(rig):
    rig.planner(rig.problem(horizon=4), strategy="horizon")
    for kind, topic in ((Path, "path"), (OccupancyGrid, "information_field"), (MarkerArray, "markers")):
        rig.listen(kind, topic, 1)
    rig.says("following the planned path")
    path = rig.next("path", lambda message: len(message.poses) > 10)
    places = np.array([[pose.pose.position.x, pose.pose.position.y] for pose in path.poses])
    assert 15.0 < np.hypot(*np.diff(places[1:], axis=0).T).sum() <= 20.0
    markers = rig.shows("estimates", "uncertainty", "forecast", "heading", "trail")
    grid = rig.next("information_field", lambda message: any(message.data))
    assert (len(grid.data), min(grid.data) >= 0, max(grid.data)) == (grid.info.width * grid.info.height, True, 98)
    assert len({(marker.ns, marker.id) for marker in markers}) == len(markers)
    shown = added(markers)
    assert all(len(marker.points) % 2 == 0 for marker in shown if marker.type == Marker.LINE_LIST)
    assert all(marker.scale.x > 0.0 for marker in shown)


def test_a_vehicle_outside_its_fence_says_so(rig):
    rig.planner(rig.problem(area={"fence": [[0, 0], [40, 0], [40, 40], [0, 40]]}))
    rig.feeds["pose"] = changed(rig.pose, "pose.position.y", 70.0)
    rig.says("heading back")
    assert rig.moves().twist.linear.y < -4.0


@pytest.mark.parametrize(
    ("program", "parameters", "cause"),
    [
        ("planner", {"speed": "fast"}, "speed: must be a number"),
        ("planner", {"pose_type": "Imu"}, "pose_type: must be one of"),
        ("planner", {"sensor_class": "nowhere:Nothing"}, "sensor_class: cannot make"),
        ("planner", {"team_topic": "my team"}, "cannot listen to 'my team'"),
        ("scheduler", {}, f"{SINGER}: network: is missing"),
        ("simulator", {"speedup": 0}, "speedup: must be above 0"),
        ("tracker", {"gate": -1}, "gate: must be above 0"),
    ],
)
def test_a_wrong_start_gets_one_message_and_status_2(rig, program, parameters, cause):
    result = subprocess.run(rig.command(program, SINGER, **parameters), capture_output=True, text=True, timeout=60)
    assert result.returncode == 2
    (line,) = result.stderr.splitlines()
    assert cause in line
