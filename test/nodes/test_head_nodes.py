"""A head through the nodes, on stand-ins for ros2_control's controllers."""

import math

import miwf_ros.msg as msg
import numpy as np
import pytest
from camera import are_at, camera_problem, park, room, scan, sight
from rig import speed
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import SetBool
from trajectory_msgs.msg import JointTrajectory

from miwf_ros.models.coverage import to_local
from miwf_ros.models.vehicle import Pose
from miwf_ros.nodes import convert

PAN = {"limits": [-2.5, 2.5], "rate": 2.0}
JOINTS = ["tilt_joint", "pan_joint"]
PARAMETERS = {"pan_joint": "pan_joint", "head_joints": JOINTS}
TILT, SAG = 0.3, 0.002  # The tilt joint reads a little lower than it is told.


class Controller:
    """Two joints that obey at once. Like the real ones, it answers a bad command by doing nothing."""

    def __init__(self, rig, kind):
        self._rig = rig
        self.angles = dict(zip(JOINTS, (TILT, 0.0), strict=True))
        self.refused = []
        rig.node.create_subscription(kind, "pan_command", self._take, 10)
        rig.listen(kind, "pan_command")
        rig.feeds["joint_states"] = self.state

    def state(self):
        """The wheels' driver shares the topic."""
        self._rig.publish("joint_states", JointState(header=self._rig.header(), name=["wheel"], position=[7.0]))
        positions = [self.angles["pan_joint"], self.angles["tilt_joint"] - SAG]
        return JointState(header=self._rig.header(), name=JOINTS[::-1], position=positions)

    def _take(self, message):
        if isinstance(message, Float64MultiArray):
            names, positions, is_valid = JOINTS, message.data, True
        else:
            names, last = message.joint_names, message.points[-1]
            positions, start, due = last.positions, *map(convert.seconds, (message.header.stamp, last.time_from_start))
            ends_in_the_past = start and start + due < self._rig.now()
            is_replaced_before_it_is_due = due >= 0.05
            is_valid = not (ends_in_the_past or is_replaced_before_it_is_due or any(last.velocities) or last.effort)
        if is_valid and sorted(names) == sorted(JOINTS) and len(positions) == len(JOINTS):
            self.angles = dict(zip(names, positions, strict=True))
        else:
            self.refused.append(message)


def test_a_camera_on_a_mast_finds_someone_aside_holds_at_a_pause_and_stops_without_its_angle(rig):
    problem = camera_problem(rig, {"speed": 0, "pan": PAN})
    for node, parameters in (("tracker", {"pan_joint": "pan_joint"}), ("planner", PARAMETERS)):
        rig.start(node, problem, **parameters)
    rig.listen(msg.Belief, "belief")
    people, here = [(-1.0, 3.0)], Pose(0.0, 0.0)
    park(rig, people)
    rig.feeds["joint_states"] = lambda: JointState(header=rig.header(), name=["wheel"], position=[7.0])
    rig.says("joint_states has no joint 'pan_joint', only wheel", "tracker")

    head = Controller(rig, JointTrajectory)
    rig.feeds["detections"] = lambda: sight(rig.now() - 0.01, here, people, head.angles["pan_joint"])
    rig.next("belief", are_at(people))
    assert not head.refused
    assert head.angles["tilt_joint"] == pytest.approx(TILT, abs=5 * SAG)

    rig.call(SetBool, "pause", data=True)
    held = [rig.next("pan_command").points[0].positions for _ in range(8)]
    assert held[4] == held[-1]
    rig.call(SetBool, "pause", data=False)
    del rig.feeds["joint_states"]
    rig.says("the head's angle at its stamp is not known", "planner")


def test_a_position_controller_turns_an_inverted_joint_and_a_bad_angle_stops_the_robot(rig):
    """The robot drives at a target ahead, and then watches one to its left."""
    target = {"id": "a", "mean": [7, 0, 0, 0, 0, 0], "covariance": 0.1}
    problem = camera_problem(rig, {"pan": PAN, "max_turn_rate": 0.01}, targets=[target])
    rig.planner(problem, pan_command_type="Float64MultiArray", pan_inverted=True, costmap_topic="costmap", **PARAMETERS)
    rig.says("joint_states has no joint 'pan_joint'")
    assert not any(map(speed, rig.heard["cmd_vel"]))

    rig.feeds["joint_states"] = lambda: JointState(name=JOINTS, position=[TILT, 2.0])
    rig.feeds["costmap"] = lambda: room(size=4.0)
    rig.says("the head does not turn as commanded")
    rig.moves()  # By the costmap alone, which has not changed for longer than a look counts.
    del rig.feeds["costmap"]
    rig.next("cmd_vel", lambda message: not speed(message))

    head = Controller(rig, Float64MultiArray)
    rig.moves()
    rig.prior = rig.prior._replace(means=rig.prior.means[:, [3, 4, 5, 0, 1, 2]])
    rig.until(lambda: head.angles["pan_joint"] < -0.8)
    assert not head.refused
    assert head.angles["tilt_joint"] == pytest.approx(TILT, abs=5 * SAG)

    for angle, cause in ((90.0, "beyond `vehicle.pan.limits`"), (math.nan, "is NaN or infinite")):
        rig.feeds["joint_states"] = lambda angle=angle: JointState(name=["pan_joint"], position=[angle])
        rig.says(cause)
        rig.says("state=fault")
        rig.stops()


def test_the_angle_and_the_cameras_frame_come_from_tf(rig):
    tf2_ros = pytest.importorskip("tf2_ros")
    body, camera = (f"{name}{rig.namespace.replace('/', '_')}" for name in ("base", "camera"))
    problem = camera_problem(rig, {"speed": 0, "pan": PAN})
    common = {"pan_joint": "pan_joint", "pan_frame": camera, "body_frame": body}
    rig.start("tracker", problem, **common)
    rig.start("planner", problem, pose_from_tf=True, head_joints=JOINTS, **common)
    rig.listen(msg.Belief, "belief")
    head, people, broadcaster = Controller(rig, JointTrajectory), [(1.0, 3.0)], tf2_ros.TransformBroadcaster(rig.node)
    mast = tf2_ros.TransformStamped(header=convert.header(0.0, "map"), child_frame_id=body)
    mast.transform.translation.x = 2.0
    static = tf2_ros.StaticTransformBroadcaster(rig.node)
    static.sendTransform(mast)

    def look(with_tf=True):
        now, sensor = rig.now(), Pose(2.0, 0.0, head.angles["pan_joint"])
        joint = tf2_ros.TransformStamped(header=convert.header(now, body), child_frame_id=camera)
        joint.transform.rotation = convert.pose_message(sensor, now, body).pose.orientation
        if with_tf:
            broadcaster.sendTransform(joint)
        ahead = [(x, y) for x, y in to_local(sensor, np.array(people)).tolist() if abs(math.atan2(y, x)) < 0.75]
        return scan(now, ahead, camera)

    rig.feeds["detections"] = look
    rig.next("belief", are_at(people))
    assert not head.refused
    rig.start("tracker", problem, "-r", "__node:=inverted", pan_joint="pan_joint", pan_inverted=True, body_frame=body)
    rig.says("looking another way than the head's angle says", "inverted")
    rig.feeds["detections"] = lambda: look(with_tf=False)
    rig.says("tf does not say where that was at its stamp", "tracker")
    rig.says("cannot be trusted", "planner")
