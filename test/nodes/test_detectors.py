"""Detectors as they really publish, through the tracker node."""

import math

import miwf_ros.msg as msg
import numpy as np
import pytest
import yaml
from camera import are_at, camera_problem, park, scan, sight
from geometry_msgs.msg import PoseArray
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import CameraInfo, RegionOfInterest
from support import ROOT
from visualization_msgs.msg import Marker, MarkerArray

from miwf_ros.estimation.placing.frames import Frames
from miwf_ros.estimation.placing.stamps import Stamps
from miwf_ros.estimation.placing.transform import Transform
from miwf_ros.models.coverage import Coverage
from miwf_ros.models.vehicle import Pose
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import best_effort
from miwf_ros.nodes.inputs.camera_info import calibration_from
from miwf_ros.nodes.inputs.detection_filter import DetectionFilter
from miwf_ros.nodes.inputs.detection_readers import detection_type, make_reader
from miwf_ros.nodes.inputs.detector_topic import Corrections, DetectorTopic
from miwf_ros.nodes.inputs.detector_watch import DetectorWatch
from miwf_ros.nodes.inputs.frames import Heard

PERSON = (4.0, 1.0)
OPTICAL = np.array([[0.0, 0, 1], [-1, 0, 0], [0, -1, 0]])


def tracker(rig, problem, *words, **parameters):
    rig.time = 100.0
    rig.start("tracker", problem, *words, use_sim_time=True, team_topic="team", **parameters)
    rig.listen(msg.Belief, "belief")
    rig.listen(msg.DetectorReport, "detector_report")
    rig.listen(msg.ScoredTeamScan, "team/scored_scans", best_effort(100))
    park(rig, [])


def reports(rig, fault):
    rig.next("detector_report", lambda report: fault in report.fault and bool(fault) == bool(report.fault))


def test_a_type_of_its_own_with_numbered_classes_millimetres_and_logits(rig):
    def markers(kind, place=(4000, 1000)):
        marker = Marker(header=convert.header(rig.time, "map"), id=7, ns=kind)
        marker.pose.position = convert.point(*place)
        marker.scale.x = -0.5
        return MarkerArray(markers=[marker])

    fields = {"place": "pose.position", "score": "scale.x", "id": "id", "class": "ns", "frame": "header.frame_id"}
    parameters = {f"{name}_field": f"markers[].{path}" for name, path in fields.items()}
    parameters |= {"detection_type": "visualization_msgs/msg/MarkerArray", "detection_scale": 0.001}
    tracker(rig, camera_problem(rig), detection_classes=["person"], **parameters)
    park(rig, [], (0.0, -1.0, 0.0))
    rig.feeds["detections"] = lambda: markers("15")
    reports(rig, "of classes ['15']: the detector numbers its classes")
    rig.says("other_classes=15: ")
    assert not rig.heard["team/scored_scans"]  # Nobody is told that the room is empty.

    rig.feeds["detections"] = lambda: markers("person")
    rig.next("belief", are_at([PERSON]))
    reports(rig, "")
    shared = rig.next("team/scored_scans")
    assert (list(shared.scores), list(shared.scan.ids)) == ([-0.5], ["7"])

    rig.feeds["detections"] = lambda: markers("person", (math.nan, 0))
    reports(rig, "every detection holds NaN")
    rig.feeds["detections"] = lambda: MarkerArray(markers=markers("person").markers * 1001)
    reports(rig, "no scan can be used: a scan has more detections than the limit")


def test_silence_is_empty_scans_only_while_the_detector_lives(rig):
    tracker(rig, camera_problem(rig, {"silent_when_empty": True}), heartbeat_topics=["camera_info"])
    del rig.feeds["detections"]
    reports(rig, "has no publisher")
    detector = rig.node.create_publisher(PoseArray, "detections", 10)
    reports(rig, "its heartbeat camera_info is silent")
    assert not rig.heard["belief"]

    rig.feeds["camera_info"] = CameraInfo
    reports(rig, "")
    rig.until(lambda: len(rig.heard["team/scored_scans"]) > 20)
    empty = [message.scan for message in rig.heard["team/scored_scans"]]
    assert np.median(np.diff([convert.seconds(scan.header.stamp) for scan in empty])) == pytest.approx(0.05, abs=1e-6)
    assert min(scan.age for scan in empty) >= 0.25

    timer = rig.node.create_timer(0.05, lambda: detector.publish(scan(rig.time - 0.2, [PERSON])))
    rig.next("belief", are_at([PERSON]))
    timer.cancel()
    rig.next("belief", are_at([]))

    del rig.feeds["camera_info"]
    reports(rig, "its heartbeat camera_info is silent")
    rig.node.destroy_publisher(detector)
    reports(rig, "has no publisher")


def test_late_stamps_are_corrected_and_the_weaker_check_on_silence_is_named(rig):
    def pose_at(time):
        return Pose(0.0, 0.0, 0.4 * math.sin(2.5 * time))

    def turning():
        rig.time += 0.05
        return convert.pose_message(pose_at(rig.time), rig.time, "map")

    tracker(rig, camera_problem(rig, {"silent_when_empty": True}), detection_delay=0.3)
    rig.feeds = {"pose": turning, "detections": lambda: sight(rig.time, pose_at(rig.time - 0.3), [(6.0, 0.0)])}
    scans = [rig.next("team/scored_scans", lambda message: message.scan.x).scan for _ in range(5)]
    np.testing.assert_allclose([(*scan.x, *scan.y) for scan in scans], [(6.0, 0.0)] * 5, atol=0.01)
    assert min(scan.age for scan in scans) > 0.24
    rig.says("detections is checked by=only its publisher")


def test_old_and_new_team_mates_hear_and_are_heard_and_no_scan_counts_twice(rig):
    def count():
        return int(next((value.value for value in rig.statuses()[-1].values if value.key == "scans"), 0))

    def mates_scan(robot):
        rig.time += 0.001
        return msg.TeamScan(header=rig.header(), robot=robot, age=0.1, x=[4.0], y=[1.0])

    tracker(rig, camera_problem(rig))
    rig.listen(msg.TeamScan, "team/scans", best_effort(10))
    rig.next("team/scans")
    del rig.feeds["detections"]
    rig.connect(msg.TeamScan, "team/scans", subscribers=2)
    rig.connect(msg.ScoredTeamScan, "team/scored_scans", subscribers=2)
    rig.says("detections: is silent")
    before = count()
    for robot, topics in [("old", ["scans"]), ("new", ["scans", "scored_scans"]), ("new", ["scored_scans", "scans"])]:
        plain = mates_scan(robot)
        for topic in topics:
            rig.publish(f"team/{topic}", plain if topic == "scans" else msg.ScoredTeamScan(scan=plain, scores=[0.7]))
            rig.wait(0.1)
    rig.publish("team/scored_scans", msg.ScoredTeamScan(scan=mates_scan("new"), scores=[0.7, 0.8]))
    rig.says("its scores and its detections differ in length")
    rig.next("/diagnostics", lambda message: count() >= before + 3)
    assert count() == before + 3


@pytest.mark.parametrize("kind", ["PoseArray", "Detection3DArray"])
def test_the_simulator_keeps_silent_when_it_sees_nobody_and_passes_on_scores_where_it_can(rig, kind):
    has_scores = kind == "Detection3DArray" and pytest.importorskip("vision_msgs")
    vehicle = {"silent_when_empty": True, "detection_probability": 0.5, "clutter": 0}
    targets = [{"id": "ada", "mean": [9, 0, 0, 9, 0, 0], "covariance": 0}]
    changes = {"search": None, "targets": targets, "model": {"acceleration_sigma": 1e-3}, "vehicle": vehicle}
    faults = {"detector": {"true_outscores_false": 0.8, "id_probability": 1}}
    problem = rig.problem(ROOT / "miwf_ros" / "examples" / "search.yaml", simulation=faults, **changes)
    rig.start("simulator", problem, detection_type=kind, startup_timeout=0, speedup=5, lockstep=False, repeat=True)
    rig.listen(detection_type(kind), "detections")
    rig.until(lambda: len(rig.heard["detections"]) >= 20)
    for listed in map(make_reader(detection_type(kind), {}, []).read, rig.heard["detections"]):
        np.testing.assert_allclose(listed.places, [(4, 1, 0)], atol=0.6)
        assert not has_scores or (0.0 < listed.scores[0] < 1.0 and listed.ids == ["ada"])


def test_a_detector_that_lags_too_far_behind_the_others_to_be_used_is_a_fault():
    watch = DetectorWatch(period=0.1, patience=3.0)
    watch.used(arrival=10.0, time=8.5)
    assert not watch.fault(10.0, tracked_until=8.5)
    assert "behind other scans" in watch.fault(10.0, tracked_until=9.9)


@pytest.mark.parametrize("roll", [0, 0.7, math.pi / 2, math.pi, -math.pi / 2])
@pytest.mark.parametrize(
    ("frame", "axes", "seen"), [("cam_optical_frame", OPTICAL, 0), ("cam", OPTICAL, 1), ("cam_link", np.eye(3), 1)]
)
def test_a_camera_looks_the_right_way_at_any_roll(roll, frame, axes, seen):
    """A frame with REP 103's name needs no detection to show which of its axes is ahead."""
    placement = Transform(Rotation.from_euler("xyz", [roll, 0.2, 2.0]).as_matrix() @ axes, np.zeros(3))
    frames = Frames("map", "base_link", None, 2.0)
    frames.poses.add(5.0, Transform(np.eye(3), np.array([0.3, 0.0, 0.0])))
    topic = DetectorTopic(
        *("detections", -1, Coverage(), None, frames),
        Corrections(np.ones(3), 0.0, True, 0.0),
        make_reader(PoseArray, {}, []),
        DetectionFilter([], -math.inf, 1.0, print),
        *(DetectorWatch(0.1, 1.0), Stamps("detections", print), None),
    )
    message = scan(5.0, [(np.array([4.0, 1.0, 0.3]) @ axes).tolist()] * seen, frame)
    placed = topic.scan(Heard(message, 5.0, 5.0, lambda name: placement))
    assert placed.pose.yaw == pytest.approx(2.0)
    assert placed.carrier == (0.3, 0.0, 0.0)


def camera_info(rig=None):
    matrix = [400.0, 0.0, 320.0, 0.0, 400.0, 240.0, 0.0, 0.0, 1.0]
    return CameraInfo(header=convert.header(rig.time if rig else 0.0, "optical"), width=640, height=480, k=matrix)


def test_a_calibration_follows_the_images_region_binning_and_rectification():
    info = camera_info()
    info.roi = RegionOfInterest(x_offset=120, y_offset=40, width=400, height=400)
    info.binning_x = info.binning_y = 2
    info.distortion_model, info.d = "plumb_bob", [-0.2, 0.0, 0.0, 0.0, 0.0]
    info.p = [300.0, 0.0, 320.0, 0.0, 0.0, 300.0, 240.0, 0.0, 0.0, 0.0, 1.0, 0.0]
    raw, rectified = (calibration_from(info, flag).lens for flag in (False, True))
    ray = np.array([[0.5, 0.0, 1.0]])
    assert raw.size.tolist() == [200, 200]
    assert raw.pixels(ray)[0] == pytest.approx((100 + 95, 100))
    assert rectified.pixels(ray)[0] == pytest.approx((100 + 75, 100))


def test_a_plain_camera_with_the_shipped_settings(rig):
    """It hangs upside down, 1 m up."""
    vision, tf2_ros = pytest.importorskip("vision_msgs.msg"), pytest.importorskip("tf2_ros")

    def boxes():
        result = vision.ObjectHypothesisWithPose(hypothesis=vision.ObjectHypothesis(class_id="person", score=0.9))
        detection = vision.Detection2D(results=[result], bbox=vision.BoundingBox2D(size_x=50.0, size_y=170.0))
        detection.bbox.center.position = vision.Point2D(x=420.0, y=225.0)
        return vision.Detection2DArray(header=convert.header(rig.time, "optical"), detections=[detection])

    mount = tf2_ros.TransformStamped(header=convert.header(0.0, "base_link"), child_frame_id="optical")
    mount.transform.translation.z = 1.0
    turn = mount.transform.rotation
    turn.x = turn.y = turn.z = turn.w = 0.5
    tf2_ros.StaticTransformBroadcaster(rig.node).sendTransform(mount)
    settings = ROOT / "config" / "detectors" / "plain_camera.yaml"
    tracker(rig, camera_problem(rig, {"field_of_view": 3}), "--params-file", str(settings))
    rig.feeds["detections"] = boxes
    reports(rig, "waits for a calibrated CameraInfo on camera_info")
    rig.feeds["camera_info"] = lambda: camera_info(rig)
    rig.next("belief", are_at([PERSON]))
    rig.says("detections sees=field_of_view: 1.36, min_range: 1.70, reach: 8")
    rig.says("set field_of_view: 1.4")


@pytest.mark.parametrize("file", sorted((ROOT / "config" / "detectors").glob("*.yaml")), ids=lambda file: file.stem)
def test_shipped_settings_are_in_the_manual(file):
    """test_launch.py holds the manual's parameters to the node's."""
    manual = (ROOT / "docs" / "nodes.md").read_text()
    assert all(f"`{name}`" in manual for name in yaml.safe_load(file.read_text())["/**"]["ros__parameters"])
    assert file.name in (ROOT / "docs" / "detectors.md").read_text()
