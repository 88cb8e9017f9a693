"""The region, changed while the nodes run, and the tracker's warnings."""

import math

import miwf_ros.msg as msg
import numpy as np
import pytest
from camera import SEARCH, camera_problem, park, polygon, scan, square
from nav_msgs.msg import Path
from rig import SINGER
from support import keys_of
from visualization_msgs.msg import Marker, MarkerArray

from miwf_ros.limits import MAX_REGION_CORNERS
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import LATCHED

RING = np.exp(1j * np.linspace(0.0, 6.0, MAX_REGION_CORNERS + 1))
BAD = {
    "holds NaN": [(0, 0), (1, 0), (math.nan, 1)],
    "needs at least three": [(0, 0), (1, 0)],
    "has more than the limit": [(corner.real, corner.imag) for corner in RING],
    "crosses itself": [(0, 0), (1, 1), (1, 0), (0, 1)],
    "encloses no area": [(0, 0), (1, 1), (2, 2)],
}


def guard(rig, corners, frame="map"):
    rig.feeds["region"] = lambda: polygon(rig, corners, frame)


def has_region(corners):
    def holds(message):
        heard = [[corner.x, corner.y] for corner in message.region]
        return len(heard) == len(corners) and np.allclose(heard, corners, atol=1e-5)

    return holds


def test_the_tracker_warns_of_a_walker_and_keeps_the_last_good_region(rig):
    rig.time = 100.0
    rig.publish("region", polygon(rig, square(-5, 0)), LATCHED)  # Before the node starts, and never again.
    rig.start("tracker", camera_problem(rig, **SEARCH), use_sim_time=True)
    rig.listen(msg.Entries, "entries")
    rig.listen(MarkerArray, "entry_markers", 1)
    park(rig, [])
    assert rig.next("entries", has_region(square(-5, 0))).unseen > 0.0

    for complaint, corners in BAD.items():
        rig.publish("region", polygon(rig, corners))
        rig.says(f"; region: {complaint}")
    rig.publish("region", polygon(rig, square(0, 0), "nowhere"))
    rig.says("region: is in frame 'nowhere'")
    assert rig.set("tracker", "window", [0.0, 3.0]).successful
    rig.time = 20.0
    assert has_region(square(-5, 0))(rig.next("entries", lambda message: message.header.stamp.sec < 90))

    rig.publish("region", polygon(rig, square(6.5, 1, 2)))
    rig.next("entries", has_region(square(6.5, 1, 2)))
    start = rig.time
    rig.feeds["detections"] = lambda: scan(rig.time, [(2.0 + rig.time - start, 1.0)])
    warning = rig.next("entries", lambda message: convert.seconds(message.header.stamp) > start + 1.5)
    (walker,) = warning.targets
    now = convert.seconds(warning.header.stamp)
    early, median, late = map(convert.seconds, (walker.early, walker.median, walker.late))
    assert walker.position.x == pytest.approx(2.0 + now - start, abs=0.2)
    assert early <= median <= late
    assert median == pytest.approx(max(start + 2.5, now), abs=0.4)
    assert 1.0 >= walker.probability > walker.share > 0.3

    def shown(message):
        return {marker.ns for marker in message.markers if marker.action == Marker.ADD}

    rig.feeds["detections"] = lambda: scan(rig.time, [(6.5, 1.0)])
    drawn = rig.next("entry_markers", lambda message: shown(message) == {"region", "entrants", "warnings"}).markers
    assert len({(marker.ns, marker.id) for marker in drawn}) == len(drawn)
    assert any("%" in marker.text and marker.scale.z > 0.0 for marker in drawn)

    rig.publish("region", polygon(rig, []))
    assert not rig.next("entries", has_region([])).targets
    rig.next("entry_markers", lambda message: not shown(message))

    park(rig, [], (3.0, 2.0, 0.5 * math.pi))
    guard(rig, square(4, 0), "base_link")
    rig.says("region=4 corners round (3.0, 6.0)")


def two_targets(rig, **keys):
    """They stand 15 m east and west of the vehicle."""
    covariance = keys_of(SINGER)["targets"][0]["covariance"]
    targets = [{"mean": [x, 0, 0, 30, 0, 0], "covariance": covariance} for x in (45, 15)]
    return rig.problem(targets=targets, verification={"region": square(45, 30, 5)}, **keys)


def heads(east):
    return lambda command: command.speed > 0.0 and east * math.cos(command.heading) > 0.8


def test_a_planner_turns_to_the_other_target_when_the_region_moves(rig):
    rig.planner(two_targets(rig))
    rig.next("heading", heads(east=1))
    guard(rig, square(15, 30, 5))
    rig.next("heading", heads(east=-1))
    guard(rig, BAD["crosses itself"])
    rig.says("region: crosses itself")
    assert rig.set("planner", "window", [2.0, 4.0]).successful
    rig.says("region=4 corners round (15.0, 30.0)")
    assert heads(east=-1)(rig.next("heading", lambda command: command.speed > 0.0))
    guard(rig, square(15, 0, 5), "base_link")
    rig.next("heading", heads(east=1))


def test_a_region_that_never_stops_moving_holds_up_no_path(rig):
    def sway(x):
        rig.feeds["region"] = lambda: polygon(rig, square(x + math.sin(rig.now()), 30, 5))

    sway(15)
    rig.planner(two_targets(rig, horizon=3), strategy="horizon")
    rig.listen(Path, "path", 1)
    rig.next("path", lambda path: len(path.poses) > 10 and path.poses[-1].pose.position.x < 25.0)
    sway(45)
    rig.next("path", lambda path: len(path.poses) > 10 and path.poses[-1].pose.position.x > 35.0)
    rig.says("following the planned path")
