"""Detectors' messages are read by their fields, and what is left out is counted and judged."""

import math
from types import SimpleNamespace

import miwf_ros.msg as msg
import numpy as np
import pytest
from geometry_msgs.msg import Point32, Pose, PoseArray
from sensor_msgs.msg import ChannelFloat32, PointCloud
from visualization_msgs.msg import Marker, MarkerArray

from miwf_ros.errors import InputError
from miwf_ros.limits import MAX_DETECTIONS
from miwf_ros.nodes import convert
from miwf_ros.nodes.inputs.detection_filter import FAILED_DEPTH, OFF_THE_GROUND, DetectionFilter
from miwf_ros.nodes.inputs.detection_readers import BoxReader, Listed, detection_type, make_reader


def read(message, skipped_states=(), **fields):
    return make_reader(type(message), {f"{name}_field": path for name, path in fields.items()}, skipped_states).read(
        message
    )


def test_fields_of_each_entry_are_read_by_name():
    markers = [Marker(id=7, ns="person"), Marker(id=-1, ns="dog", action=Marker.DELETE)]
    markers[0].pose.position = convert.point(4, 1, 0.5)
    markers[0].header.frame_id = "laser"
    markers[0].scale.x = -2.5
    fields = {"place": "pose.position", "score": "scale.x", "id": "id", "class": "ns", "frame": "header.frame_id"}
    paths = {name: f"markers[].{path}" for name, path in (fields | {"state": "action"}).items()}
    listed = read(MarkerArray(markers=markers), ["2", "3"], **paths)
    assert listed.places.tolist() == [[4, 1, 0.5], [0, 0, 0]]
    assert (listed.scores.tolist(), listed.skipped.tolist()) == ([-2.5, 0], [False, True])
    assert (listed.ids, listed.classes, listed.frames) == (["7", ""], ["person", "dog"], ["laser", ""])
    assert read(MarkerArray(), ["2"], **paths).places.shape == (0, 3)


def test_a_place_may_be_an_array_or_separate_numbers_and_arrays_may_run_side_by_side():
    means = [[4.0, 1.0], [1.0, 2.0, 3.0, 4.0], [5.0]]
    places = read(msg.Belief(estimates=[msg.Estimate(mean=mean) for mean in means]), place="estimates[].mean").places
    np.testing.assert_array_equal(places, [[4, 1, 0], [1, 2, 3], [math.nan] * 3])
    assert read(msg.TeamScan(x=[1.0, 2.0], y=[3.0, 4.0]), place="x[], y[]").places.tolist() == [[1, 3, 0], [2, 4, 0]]
    cloud = PointCloud(points=[Point32(x=1.0)], channels=[ChannelFloat32(values=[0.5])])
    assert read(cloud, place="points[]", score="channels[0].values[]").scores.tolist() == [0.5]
    cloud.channels = []
    with pytest.raises(InputError, match="differ in length"):
        read(cloud, place="points[]", score="channels[0].values[]")
    with pytest.raises(InputError, match="limit of"):
        read(PoseArray(poses=[Pose()] * (MAX_DETECTIONS + 1)))


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({}, "place_field: must name where a MarkerArray has its places"),
        ({"place": "markers.pose"}, r"must mark the array .* has \['markers\[\]'\]"),
        ({"place": "markers[].position"}, "has no field 'position'; the fields there are: header, ns"),
        ({"place": "markers[].pose"}, "must lead to a point, not to geometry_msgs/Pose, whose fields are position"),
        ({"place": "markers[].points"}, "must lead to a point, not to an array of geometry_msgs/Point"),
        ({"place": "markers[].points.x"}, "passes through the array `points`"),
        ({"place": "markers[].pose[0]"}, "`pose`, which is not an array"),
        ({"place": "markers[].scale", "score": "markers[].ns"}, "score_field: .* must lead to a number"),
        ({"place": "markers[].scale", "id": "markers[].pose"}, "id_field: .* must lead to text or a number"),
        ({"place": "markers[].scale", "state": "markers[].action"}, "together with `skipped_states`"),
    ],
)
def test_a_wrong_field_is_refused_before_any_message_comes(fields, cause):
    with pytest.raises(InputError, match=cause):
        read(MarkerArray(), **fields)


def test_types_are_found_by_name():
    assert {detection_type(name) for name in ("posearray", "PoseArray", "geometry_msgs/msg/PoseArray")} == {PoseArray}
    assert detection_type("sensor_msgs/PointCloud") is PointCloud
    for name, cause in [
        ("Boxes", "or one of PoseArray"),
        ("absent_msgs/msg/Boxes", "needs the package absent_msgs"),
        ("sensor_msgs/msg/Boxes", "has no message Boxes"),
    ]:
        with pytest.raises(InputError, match=f"detection_type: .*{cause}"):
            detection_type(name)


def box(centre, result=(0, 0, 0.0)):
    """The fields of a vision_msgs/Detection3D."""
    hypothesis = SimpleNamespace(class_id="person", score=0.9)
    pose = SimpleNamespace(pose=Pose(position=convert.point(*result)))
    bbox = SimpleNamespace(center=Pose(position=convert.point(*centre)))
    return SimpleNamespace(id="", bbox=bbox, results=[SimpleNamespace(hypothesis=hypothesis, pose=pose)])


def test_a_boxs_place_is_taken_from_where_its_detector_puts_it():
    def places(reader, *boxes):
        return reader.read(SimpleNamespace(detections=boxes)).places.tolist()

    assert places(BoxReader(), box((4, 1, 0.0))) == [[4, 1, 0]]
    depth_camera = BoxReader()
    failed = box((320, 200, 0.0))
    assert places(depth_camera, box((300, 210, 0.0), (0.1, 0.2, 3.0)), failed) == [[0.1, 0.2, 3.0], [0, 0, 0]]
    assert places(depth_camera, failed) == [[0, 0, 0]]


def sieve(classes=(), min_score=-math.inf):
    return DetectionFilter(classes, min_score, 1.0, lambda text: None)


def keep(detection_filter, classes, scores=0.9, now=0.0, **unusable):
    count = len(classes)
    listed = Listed(np.ones((count, 3)), np.zeros(count) + scores, [""] * count, classes)
    return detection_filter.keep(listed, {cause: np.array(which) for cause, which in unusable.items()}, now).tolist()


def test_each_detection_that_is_left_out_is_counted_once():
    people = sieve(["person"], 0.5)
    classes = ["Person", "chair", "person", "person"]
    assert keep(people, classes, [0.9, 0.1, 0.1, 0.9], failed_depth=[False, True, True, True]) == [1, 0, 0, 0]
    assert people.dropped == {"class": 1, "score": 1, FAILED_DEPTH: 1}
    assert people.other_classes == {"chair": 1}


@pytest.mark.parametrize(
    ("wanted", "seen", "fault", "doubt"),
    [
        ("person", "15", "of classes ['15']: the detector numbers its classes", ""),
        ("0", "person", "the detector names its classes", ""),
        ("person", "", "gives no classes", ""),
        ("persons", "person", "the detector's word is 'person'", ""),
        ("person", "Pedestrian", "the detector's word is 'pedestrian'", ""),
        ("person", "chair", "", ""),
        ("dog", "person", "", ""),
        ("0", "15", "", "check which number"),
    ],
)
def test_classes_that_can_never_match_are_a_fault_and_furniture_is_not(wanted, seen, fault, doubt):
    detection_filter = sieve([wanted])
    assert not detection_filter.fault(0.0)
    keep(detection_filter, [seen])
    for said, expected in [(detection_filter.fault(0.0), fault), (detection_filter.doubt(), doubt)]:
        assert expected in said
        assert bool(said) == bool(expected)
    keep(detection_filter, [wanted])
    assert detection_filter.fault(0.0) == detection_filter.doubt() == ""


def test_a_least_score_on_another_scale_is_a_fault():
    for min_score, score, is_fault in [(50, 0.9, True), (50, 30, False), (0.95, 0.9, False), (2, -1, False)]:
        detection_filter = sieve(min_score=min_score)
        keep(detection_filter, ["person"], score)
        assert bool(detection_filter.fault(0.0)) == is_fault


def test_scans_with_nothing_usable_are_a_fault_while_they_keep_coming():
    depth_camera = sieve()
    for time in np.arange(5) / 5:
        assert not depth_camera.fault(time)
        keep(depth_camera, ["person"], now=time, failed_depth=[True])
        keep(depth_camera, [], now=time + 0.1)  # A miss is no sign of health.
    assert "every detection is at (0, 0, 0)" in depth_camera.fault(1.0)
    assert not depth_camera.fault(2.0)
    keep(depth_camera, ["person"] * 2, now=1.0, failed_depth=[True, False])
    assert not depth_camera.fault(1.0)


def test_feet_above_the_horizon_are_a_fault_only_until_some_have_met_the_ground():
    camera = sieve()
    for is_fault in (True, False):
        for _ in range(5):
            keep(camera, ["person"], **{OFF_THE_GROUND: [True]})
        assert bool(camera.fault(0.0)) == is_fault
        keep(camera, ["person"])
