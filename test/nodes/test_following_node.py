"""Choosing whom the tracker follows, over real actions and topics."""

import math

import miwf_ros.msg as msg
from action_msgs.msg import GoalStatus
from camera import SEARCH, camera_problem, scan, sight
from geometry_msgs.msg import PointStamped, PoseArray, PoseStamped
from miwf_ros.action import FollowTarget
from rclpy.action import ActionClient
from rig import added
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from miwf_ros.models.vehicle import Pose
from miwf_ros.nodes import convert

Result, Feedback = FollowTarget.Result, FollowTarget.Feedback
POSE = Pose(1.0, 2.0, 0.5 * math.pi)  # The robot looks north.
LEFT, RIGHT = (0.0, 5.0), (2.5, 6.0)


class Client:
    def __init__(self, rig, robot=""):
        self._rig = rig
        self._client = ActionClient(rig.node, FollowTarget, f"{robot}/follow_target".lstrip("/"))

    def send(self, **fields):
        """The accepted goal, whose feedback is heard as the topic `feedback`."""
        rig = self._rig
        for _ in range(10):  # A reply can be lost while the server is still discovering the client.
            rig.until(self._client.server_is_ready)
            future = self._client.send_goal_async(
                FollowTarget.Goal(**fields), lambda message: rig.heard["feedback"].append(message.feedback)
            )
            end = rig.now() + 3.0
            rig.until(lambda future=future, end=end: future.done() or rig.now() > end)
            if future.done():
                goal = future.result()
                goal.ending = goal.get_result_async()
                return goal
        raise AssertionError("follow_target does not answer")

    def end_of(self, goal):
        """Its status, its outcome and its message."""
        self._rig.until(goal.ending.done)
        answer = goal.ending.result()
        return answer.status, answer.result.outcome, answer.result.message


def look(rig):
    """Send a pose and a scan each time that the tracker has answered the last, so that load makes none late."""
    rig.connect(PoseStamped, "pose")
    rig.connect(PoseArray, "detections")
    sent = [-math.inf]

    def send():
        now, beliefs = rig.now(), rig.heard["belief"]
        if (beliefs and convert.seconds(beliefs[-1].header.stamp) > sent[0] - 1e-3) or now > sent[0] + 0.5:
            sent[0] = now
            rig.publish("pose", convert.pose_message(POSE, now, "map"))
            rig.publish("detections", sight(now, POSE, [LEFT, RIGHT]))

    return rig.node.create_timer(0.05, send)


def point(rig, x, y, frame="map"):
    return PointStamped(header=convert.header(rig.now(), frame), point=convert.point(x, y))


def is_at(place):
    return lambda message: math.dist(convert.xyz(message.pose.position)[:2], place) < 0.3


def stays_silent(rig, topic, during):
    """Whether nothing comes on a topic during some messages of another, once what was on its way has come."""
    for _ in range(3):
        rig.next(during)
    heard = len(rig.heard[topic])
    for _ in range(4):
        rig.next(during)
    return len(rig.heard[topic]) == heard


def test_a_target_is_chosen_replaced_and_released(rig):
    tracker = rig.start("tracker", camera_problem(rig, **SEARCH), follow="bob")
    rig.start("tracker", rig.problem(), robot="ranges")
    client = Client(rig)
    rig.listen(PoseStamped, "target_pose")
    rig.listen(msg.Chosen, "chosen")
    rig.listen(msg.Belief, "belief")
    rig.listen(MarkerArray, "chosen_markers")
    rig.connect(PointStamped, "clicked_point")
    camera = look(rig)
    rig.next("belief", lambda belief: len(belief.estimates) == 2)
    assert rig.next("chosen").id == "bob"
    assert not rig.heard["target_pose"]

    # By a place in the robot's own frame.
    first = client.send(place=point(rig, 3.0, 1.0, "base_link"))
    feedback = rig.next("feedback", lambda feedback: feedback.probability > 0.8)
    assert (feedback.sighting, feedback.status, is_at(LEFT)(feedback.pose)) == (Feedback.SEEN, "seen", True)
    pose = rig.next("target_pose", is_at(LEFT))
    assert pose.header.frame_id == "map"
    assert pose.header.stamp in [belief.header.stamp for belief in [rig.next("belief"), *rig.heard["belief"]]]
    rig.next("chosen", lambda chosen: chosen.id == feedback.id)
    rig.next("chosen_markers", lambda sketch: any(feedback.id in one.text for one in added(sketch.markers)))

    # A goal that cannot be used says why, and changes nothing.
    for fields, cause in [
        ({}, "either an id or a place"),
        ({"id": "alice", "place": point(rig, *RIGHT)}, "not both"),
        ({"place": point(rig, math.nan, 0.0)}, "place: holds NaN"),
        ({"place": point(rig, *RIGHT, "nowhere")}, "is in frame 'nowhere'"),
        ({"id": "alice", "give_up_after": -1.0}, "give_up_after must be 0 or more"),
    ]:
        status, outcome, message = client.end_of(client.send(**fields))
        assert (status, outcome, cause in message) == (GoalStatus.STATUS_ABORTED, Result.REFUSED, True)
    rig.next("target_pose", is_at(LEFT))
    assert not first.ending.done()
    ranges = Client(rig, "ranges")
    assert "needs a detector" in ranges.end_of(ranges.send(id="tag"))[2]

    # A click replaces the goal, and the service releases.
    rig.publish("clicked_point", point(rig, *RIGHT))
    assert client.end_of(first)[:2] == (GoalStatus.STATUS_ABORTED, Result.REPLACED)
    rig.next("target_pose", is_at(RIGHT))
    rig.says(": seen, ", "tracker")
    assert rig.call(Trigger, "release").success
    rig.next("chosen", lambda chosen: not chosen.id)
    assert stays_silent(rig, "target_pose", "belief")
    rig.next("chosen_markers", lambda sketch: not added(sketch.markers))

    # Someone who has never been seen is searched for, and neither stranger is passed off as them.
    second = client.send(id="alice")
    feedback = rig.next("feedback", lambda feedback: feedback.id == "alice")
    assert (feedback.sighting, feedback.unseen_for) == (Feedback.SEARCHING, -1.0)
    assert stays_silent(rig, "target_pose", "belief")
    second.cancel_goal_async()
    assert client.end_of(second)[:2] == (GoalStatus.STATUS_CANCELED, Result.RELEASED)
    rig.says("following=nobody", "tracker")
    assert client.end_of(client.send(id="alice", give_up_after=0.2))[1] == Result.GAVE_UP

    # With no scans or only old ones, the target is not called seen. At shutdown the client is told.
    last = client.send(place=point(rig, *LEFT))
    rig.next("feedback", lambda feedback: feedback.sighting == Feedback.SEEN)
    camera.cancel()
    feedback = rig.next("feedback", lambda feedback: "detections" in feedback.status)
    assert (feedback.sighting, feedback.probability, feedback.unseen_for > 0.5) == (Feedback.LOST, 0.0, True)
    rig.feeds["detections"] = lambda: scan(convert.seconds(feedback.pose.header.stamp) + 0.01, [LEFT], "map")
    late = rig.next("feedback", lambda feedback: "newest scan is" in feedback.status)
    assert (late.sighting, late.probability) == (Feedback.LOST, 0.0)
    assert rig.stop(tracker) == 0
    assert client.end_of(last)[:2] == (GoalStatus.STATUS_ABORTED, Result.SHUT_DOWN)
