"""The tracker on what real sensors publish."""

import math
import subprocess
from importlib.util import find_spec

import miwf_ros.msg as msg
import numpy as np
import pytest
from camera import CAMERA, SEARCH, are_at, camera_problem, park, room, scan, sight
from geometry_msgs.msg import Pose as PoseMessage
from rig import SINGER, changed, upset
from sensor_msgs.msg import Range, Temperature
from std_msgs.msg import Float64
from support import ROOT

from miwf_ros.estimation.placing.transform import IDENTITY
from miwf_ros.limits import MAX_DETECTIONS
from miwf_ros.models.population import Unseen
from miwf_ros.models.vehicle import Pose
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import LATCHED
from miwf_ros.nodes.unseen import unseen_from, unseen_message

PEOPLE = [(4.0, 1.0), (5.0, -1.0)]
PLUME = ROOT / "miwf_ros" / "examples" / "plume.yaml"
ANCHORS = [(0.0, 0.0, 2.5), (8.0, 0.0, 0.5), (8.0, 6.0, 2.5), (0.0, 6.0, 0.5)]


def tracker(rig, problem, **parameters):
    rig.time = 100.0
    rig.start("tracker", problem, use_sim_time=True, **parameters)
    rig.listen(msg.Belief, "belief")


def forecast_after(rig, belief):
    """Forecasts have a topic of their own, on which older ones may still be waiting."""
    time = convert.seconds(belief.header.stamp)
    return rig.next("forecast", lambda message: convert.seconds(message.header.stamp) >= time)


def test_two_cameras_late_and_out_of_order_on_a_turning_robot(rig):
    """One scan is 0.25 s late, between two poses. The other comes before its pose."""
    people = [(-5.0, 0.5), (6.0, 0.0)]

    def pose_at(time):
        return Pose(0.0, 0.0, 0.4 * math.sin(2.5 * time))

    def turning():
        rig.time += 0.05
        return convert.pose_message(pose_at(rig.time - 0.05), rig.time - 0.05, "map")

    mounts = [0.0, 0.0, 0.0, 0.0, 0.0, math.pi]
    tracker(rig, camera_problem(rig), detection_topics=["front", "rear"], detection_mounts=mounts)
    rig.feeds = {
        "pose": turning,
        "front": lambda: sight(rig.time - 0.275, pose_at(rig.time - 0.275), people),
        "rear": lambda: sight(rig.time, pose_at(rig.time), people, facing=math.pi),
    }
    rig.next("belief", are_at(people))
    seen = len(rig.heard["belief"])
    rig.until(lambda: len(rig.heard["belief"]) > seen + 40)
    assert all(map(are_at(people), rig.heard["belief"][seen:]))
    stamps = [convert.seconds(belief.header.stamp) for belief in rig.heard["belief"][seen:]]
    assert stamps == sorted(stamps)
    rig.listen(msg.DetectorReport, "detector_report")
    rig.next("detector_report", lambda report: not report.fault)
    del rig.feeds["front"]
    rig.next("detector_report", lambda report: report.fault.startswith("front: is silent"))
    rig.says("front: is silent")


def test_bad_detections_are_named_and_harm_nothing(rig):
    tracker(rig, camera_problem(rig))
    park(rig, PEOPLE)
    ids = [estimate.id for estimate in rig.next("belief", are_at(PEOPLE)).estimates]
    good = scan(0.0, PEOPLE).poses
    for poses, complaint in [
        ([*good, PoseMessage()], "at (0, 0, 0)"),
        ([*good, PoseMessage(position=convert.point(math.nan, math.inf))], "holds NaN"),
    ]:
        upset(rig, "detections", "poses", poses, complaint)
    rig.says("filtered_out=")
    assert all(cause in str(rig.statuses()[-1].values) for cause in ("failed_depth: ", "not_finite: "))
    for path, value, complaint in [("frame_id", "camera", "is in frame 'camera'"), ("stamp.sec", 5, "where the robot")]:
        rig.publish("detections", changed(rig.feeds["detections"], f"header.{path}", value)())
        rig.says(complaint)
    rig.publish("detections", scan(rig.time, [(3.0, 0.0)] * (MAX_DETECTIONS + 1)))
    rig.says(f"the limit of {MAX_DETECTIONS}")
    assert [estimate.id for estimate in rig.next("belief", are_at(PEOPLE)).estimates] == ids
    assert max(len(belief.estimates) for belief in rig.heard["belief"]) == 2
    rig.time = 20.0
    rig.says("time jumped back")
    rig.next("belief", lambda belief: belief.header.stamp.sec < 90 and are_at(PEOPLE)(belief))


def test_the_forecast_follows_a_walker_across_the_window(rig):
    tracker(rig, camera_problem(rig))
    rig.listen(msg.Forecast, "forecast")
    park(rig, [])
    rig.next("belief")
    start = rig.time
    rig.feeds["detections"] = lambda: scan(rig.time, [(2.0 + 0.8 * (rig.time - start), 1.0)])
    forecast = rig.next("forecast", lambda message: convert.seconds(message.header.stamp) > start + 2.0)
    (walker,) = forecast.targets
    times = np.array([convert.seconds(step.stamp) for step in walker.predictions])
    assert times - convert.seconds(forecast.header.stamp) == pytest.approx([1.0, 1.25, 1.5, 1.75, 2.0])
    assert [step.position.x for step in walker.predictions] == pytest.approx(2.0 + 0.8 * (times - start), abs=0.4)
    first, last = walker.predictions[0], walker.predictions[-1]
    assert list(last.mean) == pytest.approx([last.position.x, 1.0], abs=0.05)
    assert 0.0 < first.position_covariance[0] < last.position_covariance[0] == pytest.approx(last.covariance[0])
    assert 0.9 < walker.existence <= 1.0


def test_fixed_cameras_have_topics_of_their_own(rig):
    cameras = [{"position": [0, 0]}, {"position": [20, 0], "yaw": math.pi}]
    problem = camera_problem(rig, network=CAMERA | {"sensors": cameras})
    tracker(rig, rig.problem(problem, vehicle=None))

    def east():
        rig.time += 0.05
        return scan(rig.time, [(16.0, 1.0)], "map")

    rig.feeds = {"sensor_1/detections": east, "sensor_0/detections": lambda: scan(rig.time, [(3.0, 0.5)], "map")}
    rig.next("belief", are_at([(3.0, 0.5), (16.0, 1.0)]))


def test_vision_msgs_with_ids(rig):
    vision = pytest.importorskip("vision_msgs.msg")

    def boxes():
        result = vision.ObjectHypothesisWithPose(hypothesis=vision.ObjectHypothesis(class_id="person", score=0.9))
        result.pose.pose.position = convert.point(*PEOPLE[0])
        detection = vision.Detection3D(id="ada", results=[result])
        detection.bbox.center.position = convert.point(320.0, 200.0)
        return vision.Detection3DArray(header=convert.header(rig.time, "base_link"), detections=[detection])

    tracker(rig, camera_problem(rig), detection_type="vision_msgs/msg/Detection3DArray", detection_classes=["person"])
    park(rig, [])
    rig.feeds["detections"] = boxes
    assert rig.next("belief", are_at(PEOPLE[:1])).estimates[0].id == "ada"


@pytest.mark.skipif(find_spec("vision_msgs") is not None, reason="vision_msgs is installed")
def test_vision_msgs_is_named_where_it_is_asked_for_and_missing(rig):
    command = rig.command("tracker", camera_problem(rig), detection_type="Detection3DArray")
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (result.returncode, "needs the package vision_msgs" in result.stderr) == (2, True)


def test_unseen_targets_are_where_the_live_map_hides_them(rig):
    def share_in(condition):
        message = rig.next("unseen")
        unseen = unseen_from(message, 0.0, IDENTITY)
        return unseen.weights[condition(*unseen.places.T)].sum() / unseen.weights.sum()

    rig.publish("map", room(), LATCHED)
    tracker(rig, camera_problem(rig, search=SEARCH["search"]))
    rig.listen(msg.Unseen, "unseen")
    park(rig, [])
    rig.next("unseen", lambda message: message.weights)
    assert share_in(lambda x, y: (np.abs(x) > 6.0) | (np.abs(y) > 6.0)) == 0.0
    rig.until(lambda: share_in(lambda x, y: (x > 2.0) & (x < 5.0) & (np.abs(y) < 1.0)) < 0.004)  # Of 0.04.
    rig.publish("map", changed(room, "data", [0] * 7)())
    rig.says("map: has 7 cells")
    rig.publish("map", room(size=20.0))
    rig.until(lambda: share_in(lambda x, y: x < -6.5) > 0.01)
    stamps = [convert.seconds(message.header.stamp) for message in rig.heard["unseen"]]
    assert np.median(np.diff(stamps)) == pytest.approx(0.2, abs=0.01)


def test_unseen_particles_keep_millimetres_in_utm_coordinates():
    places = np.array([[612_345.678, 5_630_000.123], [612_400.001, 5_630_020.002]])
    sent = Unseen(5.0, places, np.ones((2, 2)), np.array([0.5, 0.25]), np.array([-1, 0]), ("t1",))
    heard = unseen_from(unseen_message(sent, "map"), 5.0, IDENTITY)
    np.testing.assert_allclose(heard.places, places, rtol=0.0, atol=1e-4)
    assert (heard.weights.tolist(), heard.owners.tolist(), heard.ids) == ([0.5, 0.25], [-1, 0], ("t1",))


@pytest.mark.parametrize("shared_topic", [False, True])
def test_a_tag_is_found_from_single_ranges_to_anchors_at_two_heights(rig, shared_topic):
    network = {
        "sensor": "range",
        "sigma": 0.1,
        "period": 0.2,
        "target_height": 1.0,
        "sensors": list(map(list, ANCHORS)),
    }
    problem = rig.problem(camera_problem(rig, network=network), vehicle=None)
    names = [f"anchor_{number}" for number in range(4)]
    topics = {"range_topics": ["uwb"], "range_frames": names} if shared_topic else {"range_topics": names}
    tracker(rig, problem, **topics)
    rig.listen(msg.Forecast, "forecast")

    def one_range(number):
        distance = math.dist(ANCHORS[number], (1.0, 1.5, 1.0))
        return Range(header=convert.header(rig.time - 0.03 * number, names[number]), range=distance, max_range=50.0)

    def each_in_turn():
        rig.time += 0.05
        number = round(rig.time / 0.05) % 4
        rig.publish("uwb" if shared_topic else names[number], one_range(number))

    rig.node.create_timer(0.02, each_in_turn)
    found = rig.next("belief", are_at([(1.0, 1.5)], 0.05))
    assert found.estimates[0].id == "tag"
    for value, complaint in [(math.inf, "holds NaN, infinity"), (60.0, "outside its min_range and max_range")]:
        rig.publish("uwb" if shared_topic else names[0], changed(lambda: one_range(0), "range", value)())
        rig.says(complaint)
    (tag,) = forecast_after(rig, found).targets
    assert (tag.id, tag.existence, list(tag.predictions[0].mean)) == ("tag", 1.0, pytest.approx([1.0, 1.5], abs=0.3))


@pytest.mark.parametrize("kind", ["Float64", "Temperature"])
def test_a_fields_value_is_placed_by_the_pose(rig, kind):
    """The robot stands on point 12, just upwind of the verified place."""
    tracker(rig, PLUME, value_topics=["gas"], value_type=kind, value_offset=20)
    rig.listen(msg.Forecast, "forecast")
    park(rig, [], (100.0, 20.0, 0.0))
    del rig.feeds["detections"]
    values = {"Float64": Float64(data=22.0)}
    rig.feeds["gas"] = lambda: values.get(kind) or Temperature(header=rig.header(), temperature=22.0)
    belief = rig.next("belief", lambda belief: belief.estimates[0].mean[12] == pytest.approx(2.0, abs=0.1))
    first = forecast_after(rig, belief).targets[0].predictions[0]
    assert (len(first.field), len(first.covariance)) == (28, 1)
    assert 0.1 < first.mean[0] == pytest.approx(first.field[13])


@pytest.mark.parametrize(
    ("camera", "parameters", "cause"),
    [
        (True, {"detection_sensors": [3]}, "sensor 3 is not a detector"),
        (True, {"detection_mounts": [1.0]}, "must be 3 numbers"),
        (False, {"range_topics": ["uwb"]}, "needs `sensor: range`"),
        (False, {"value_topics": ["gas"]}, "whose model is a field"),
    ],
)
def test_topics_that_do_not_fit_the_problem_are_refused(rig, camera, parameters, cause):
    command = rig.command("tracker", camera_problem(rig) if camera else SINGER, **parameters)
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (result.returncode, cause in result.stderr) == (2, True), result.stderr
