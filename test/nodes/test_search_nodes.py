"""Maps, costmaps, search and teams, through the nodes."""

import math

import miwf_ros.msg as msg
import numpy as np
import pytest
from camera import SEARCH, are_at, camera_problem, park, room
from geometry_msgs.msg import PoseStamped, Quaternion, TwistStamped
from nav_msgs.msg import OccupancyGrid
from rig import SINGER, changed, speed
from visualization_msgs.msg import MarkerArray

from miwf_ros.errors import InputError
from miwf_ros.estimation.placing.transform import IDENTITY
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import LATCHED, best_effort
from miwf_ros.nodes.inputs.grids import grid_from


def test_a_grid_keeps_its_turned_origin():
    grid = grid_from(room(wall_at=2.0), IDENTITY)
    assert grid.is_free(np.array([[1.9, -5.0], [2.1, -5.0], [2.1, 5.0], [2.3, 5.0]])).tolist() == [1, 0, 0, 1]


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("info.width", 7, "not its width × height"),
        ("info.width", 10**7, "more than the limit"),
        ("info.resolution", 0.0, "resolution: must be above 0"),
        ("info.origin.position.x", math.nan, "origin: holds NaN"),
        ("info.origin.orientation", Quaternion(x=1.0, w=0.0), "does not lie flat"),
        ("data", [-2] * 120**2, "outside -1 to 100"),
    ],
)
def test_a_bad_grid_is_refused_with_its_cause(path, value, cause):
    with pytest.raises(InputError, match=cause):
        grid_from(changed(room, path, value)(), IDENTITY)


def westward_planner(rig, **parameters):
    """It stands at the origin, and its best goal lies far to the west."""
    rig.listen(PoseStamped, "goal_pose")
    rig.planner(SINGER, output="goal_pose", goal_period=0.5, **parameters)
    rig.prior = rig.prior._replace(means=rig.prior.means - [30, 0, 0, 30, 0, 0])
    rig.place = 0.0, 0.0


def goal_between(rig, west, east):
    rig.next("goal_pose", lambda goal: west < goal.pose.position.x < east)


def test_a_planner_that_never_asked_for_walls_ignores_the_map(rig):
    for topic in ("map", "costmap"):
        rig.publish(topic, room(wall_at=-2.0), LATCHED)
    westward_planner(rig)
    goal_between(rig, -math.inf, -3.0)
    assert rig.node.count_subscribers(f"{rig.namespace}/map") == 0
    assert rig.node.count_subscribers(f"{rig.namespace}/costmap") == 0


def test_goals_wait_for_the_map_and_keep_to_it_as_it_changes(rig):
    slam = rig.node.create_publisher(OccupancyGrid, "floor", LATCHED)
    westward_planner(rig, map_topic="floor", costmap_topic="obstacles")
    rig.listen(OccupancyGrid, "walls", LATCHED)
    rig.says("waiting for the map")
    slam.publish(room(size=5.0))
    rig.until(lambda: rig.heard["walls"])
    goal_between(rig, -2.5, -0.3)
    slam.publish(changed(room, "info.resolution", math.nan)())
    rig.says("floor: resolution: must be above 0")
    goal_between(rig, -2.5, -0.3)
    slam.publish(room(size=20.0))
    goal_between(rig, -10.0, -3.0)
    rig.publish("obstacles", room(wall_at=-2.2), LATCHED)
    goal_between(rig, -2.0, -0.3)
    assert rig.until(lambda: rig.heard["walls"][1:])[0].info.width == 200


def searcher(rig, problem, prefix="", **parameters):
    return [rig.start(node, problem, robot=prefix, **parameters) for node in ("tracker", "planner")]


def test_with_no_parameter_but_the_problem_it_searches_and_shows_what_it_knows(rig):
    searcher(rig, camera_problem(rig, **SEARCH))
    rig.listen(TwistStamped, "cmd_vel")
    rig.listen(MarkerArray, "markers", 1)
    park(rig, [(4.0, 1.0)])
    rig.next("cmd_vel", lambda message: speed(message) or message.twist.angular.z)
    rig.shows("view", "estimates", "forecast", "unseen", "plan")
    rig.feeds["unseen"] = lambda: msg.Unseen(header=rig.header(), x=[1.0])
    rig.says("unseen: its arrays differ in length")
    del rig.feeds["detections"]
    rig.says("the detector cannot be trusted: detections: is silent", "planner")
    rig.stops()


def test_a_holonomic_robot_turns_its_camera_to_someone_at_the_edge_of_its_view(rig):
    searcher(rig, camera_problem(rig, {"drive": "holonomic"}, **SEARCH))
    rig.listen(TwistStamped, "cmd_vel")
    park(rig, [(3.0, 2.5)])
    rig.next("cmd_vel", lambda message: message.twist.angular.z > 0.05)


def test_two_robots_share_scans_and_plans_and_go_on_when_one_falls_silent(rig):
    """They stand back to back, and each sees one person."""
    people = [(-5.0, 0.5), (5.0, 1.0)]
    problem = camera_problem(rig, {"period": 0.1}, **SEARCH)
    team = f"{rig.namespace}/team"
    searcher(rig, problem, "a", team_topic=team, rate=5)
    others = searcher(rig, problem, "b", team_topic=team, rate=5)
    park(rig, people, (1.0, 0.0, 0.0), "a/")
    park(rig, people, (-1.0, 0.0, math.pi), "b/")
    for robot in "ab":
        rig.listen(msg.Belief, f"{robot}/belief")
        rig.next(f"{robot}/belief", are_at(people))
    rig.listen(msg.TeamYaws, "team/yaws", best_effort(10))
    rig.next("team/yaws", lambda message: message.robot.endswith("b/planner"))
    rig.says(f"team_mates={rig.namespace}/b/planner", "a/planner")
    rig.says(f"team_mates={rig.namespace}/b/tracker", "a/tracker")

    rig.listen(TwistStamped, "a/cmd_vel")
    camera = rig.feeds.pop("a/detections")
    rig.says("the detector cannot be trusted: detections: is silent", "a/planner")
    rig.next("a/belief")  # The mate's scans keep it fresh.
    rig.next("a/cmd_vel", lambda message: not speed(message) and not message.twist.angular.z)
    rig.feeds["a/detections"] = camera

    for process in others:
        rig.stop(process, 9)
    rig.says("team_mates=\n", "a/planner")
    rig.next("a/cmd_vel", lambda message: speed(message) or message.twist.angular.z)
    rig.next("a/belief", lambda belief: any(abs(estimate.mean[0] - 5.0) < 0.2 for estimate in belief.estimates))


def test_a_mates_scan_counts_by_its_age_whatever_its_clock_says(rig):
    def mates_scan():
        return msg.TeamScan(header=convert.header(7.0, "map"), robot="mate", age=0.1, x=[4.0], y=[1.0])

    rig.start("tracker", camera_problem(rig), team_topic="team")
    rig.listen(msg.Belief, "belief")
    rig.feeds["team/scans"] = mates_scan
    belief = rig.next("belief", are_at([(4.0, 1.0)]))
    assert convert.seconds(belief.header.stamp) == pytest.approx(rig.now(), abs=10.0)
    for path, value, complaint in [("y", [], "differ in length"), ("header.frame_id", "odom", "works in frame 'odom'")]:
        rig.feeds["team/scans"] = changed(mates_scan, path, value)
        rig.says(complaint)
