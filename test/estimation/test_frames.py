"""Placing messages in the world frame, at their stamps."""

import math

import numpy as np
import pytest
from support import example
from transform_trees import OPTICAL, SmallTree, planar, real_tree

from miwf_ros.estimation.placing.backlog import Backlog
from miwf_ros.estimation.placing.frames import Frames
from miwf_ros.estimation.placing.transform import FrameError, Transform
from miwf_ros.models.vehicle import Velocity

NOW = 10_000.0


@pytest.fixture(params=["small", "tf2"])
def tree(request):
    if request.param == "small":
        return SmallTree()
    pytest.importorskip("tf2_ros")
    return real_tree()


def frames_at(now, tree=None):
    frames = Frames("map", "base_link", tree, tolerance=2.0)
    frames.see_clock(now)
    return frames


def turn_on_the_spot(put):
    """At 1 rad/s for the last two seconds, with a yaw of 0 now."""
    for step in range(-40, 1):
        put(NOW + 0.05 * step, planar(yaw=0.05 * step))


def seen_from(yaw):
    """A target at (8, 0), from a robot at the origin."""
    return np.array([8.0 * math.cos(yaw), -8.0 * math.sin(yaw), 0.0])


def test_a_late_report_is_placed_by_tf_at_its_stamp(tree):
    turn_on_the_spot(lambda time, pose: tree.put("map", "base_link", time, pose))
    transform = frames_at(NOW, tree).locate("base_link", NOW - 0.32, NOW, overdue=False)
    assert transform.points(seen_from(-0.32)) == pytest.approx([8.0, 0.0], abs=1e-6)


def test_a_late_report_is_placed_by_the_poses_with_no_tf():
    frames = frames_at(NOW)
    turn_on_the_spot(frames.poses.add)
    transform = frames.locate("base_link", NOW - 0.32, NOW, overdue=False)
    assert transform.points(seen_from(-0.32)) == pytest.approx([8.0, 0.0], abs=1e-6)


def test_a_report_ahead_of_its_pose_waits_and_is_at_last_extrapolated_but_not_far():
    frames = frames_at(NOW)
    turn_on_the_spot(frames.poses.add)
    with pytest.raises(FrameError, match="waits"):
        frames.locate("base_link", NOW + 0.1, NOW, overdue=False)
    assert frames.locate("base_link", NOW + 0.1, NOW).points(seen_from(0.1)) == pytest.approx([8.0, 0.0], abs=1e-6)
    with pytest.raises(FrameError, match="where the robot was"):
        frames.locate("base_link", NOW + 0.6, NOW)
    frames.poses.held = True
    assert frames.locate("base_link", NOW + 60.0, NOW + 60.0).pose() == pytest.approx((0.0, 0.0, 0.0))


def test_beside_tf_a_report_does_not_wait_for_a_localiser_that_seldom_speaks(tree):
    turn_on_the_spot(lambda time, pose: tree.put("map", "base_link", time, pose))
    frames = frames_at(NOW, tree)
    frames.locate("base_link", NOW - 1.0, NOW, overdue=False)
    frames.poses.add(NOW - 0.3, planar(yaw=-0.3))
    assert frames.locate("base_link", NOW - 0.1, NOW, overdue=False).pose().yaw == pytest.approx(-0.1)


def test_poses_may_come_out_of_order_and_one_wild_stamp_does_no_lasting_harm():
    frames = frames_at(NOW)
    for time in (NOW + 500.0, NOW - 0.1, NOW, NOW - 0.2):
        frames.poses.add(time, planar(x=time - NOW, yaw=math.pi + time - NOW))
    assert frames.locate("base_link", NOW - 0.15, NOW, False).pose() == pytest.approx((-0.15, 0.0, math.pi - 0.15))


def test_a_camera_is_placed_by_its_static_mount_and_the_poses(tree):
    tree.put("base_link", "optical", None, planar(x=0.2, yaw=math.pi / 2).compose(OPTICAL))
    frames = frames_at(NOW, tree)
    frames.poses.add(NOW, planar(1.0, 2.0))
    transform = frames.locate("optical", NOW, NOW, overdue=False)
    assert transform.points(np.array([0.5, -1.0, 3.0])) == pytest.approx([1.7, 5.0])
    assert transform.sensor_pose() == pytest.approx((1.2, 2.0, math.pi / 2))


def test_an_old_transform_serves_a_world_frame_for_a_while_and_the_body_hardly_at_all(tree):
    tree.put("map", "odom", NOW, planar(x=5.0))
    tree.put("odom", "base_link", NOW, planar())
    frames = frames_at(NOW + 13.0, tree)
    assert frames.locate("odom", NOW + 1.5, NOW + 1.5, overdue=False).pose().x == 5.0
    with pytest.raises(FrameError, match="stale"):
        frames.locate("odom", NOW + 13.0, NOW + 13.0)
    assert frames.locate("base_link", NOW + 0.05, NOW + 0.5).pose().x == 5.0
    frames.poses.held = True  # A latched pose must not stand in for a tf that has died.
    frames.poses.add(NOW - 5.0, planar())
    with pytest.raises(FrameError, match="where the robot was"):
        frames.locate("base_link", NOW + 0.5, NOW + 1.0)


@pytest.mark.parametrize("straggler", [False, True])
def test_after_a_bag_loops_the_new_transform_is_used(tree, straggler):
    tree.put("map", "odom", NOW, planar(x=5.0))
    frames = frames_at(NOW, tree)
    frames.poses.add(NOW - 60.0, planar())
    frames.see_clock(NOW - 60.0)
    assert frames.poses.at(NOW - 60.0) is None
    if straggler:
        tree.put("map", "odom", NOW, planar(x=5.0))
        with pytest.raises(FrameError, match="from the future"):
            frames.locate("odom", NOW - 60.0, NOW - 60.0)
    tree.put("map", "odom", NOW - 60.0, planar(x=1.0))
    assert frames.locate("odom", NOW - 60.0, NOW - 60.0).pose().x == 1.0


def test_a_message_older_than_the_trees_memory_gets_the_latest_transform(tree):
    tree.put("map", "odom", NOW, planar(x=5.0))
    assert frames_at(NOW, tree).locate("odom", NOW - 100.0, NOW).pose().x == 5.0


@pytest.mark.parametrize("tf_time", [7.0, NOW])
def test_a_stamp_from_another_clock_meets_tf_on_either(tree, tf_time):
    tree.put("map", "odom", tf_time - 0.1, planar(x=5.0))
    assert frames_at(NOW, tree).locate("odom", 7.0, NOW).pose().x == 5.0


def test_the_latest_pose_is_as_old_as_its_oldest_link(tree):
    frames = frames_at(NOW, tree)
    assert frames.latest_pose() is None
    for time in (NOW - 5.0, NOW):
        tree.put("odom", "base_link", time, planar(x=1.0))
    tree.put("map", "odom", NOW - 3.0, planar(y=2.0, yaw=math.pi / 2))
    time, transform = frames.latest_pose()
    assert (time, *transform.pose()) == pytest.approx((NOW - 3.0, 0.0, 3.0, math.pi / 2), abs=1e-6)


def test_a_transform_that_is_dated_ahead_is_as_old_as_its_arrival(tree):
    frames = frames_at(NOW, tree)
    tree.put("map", "odom", NOW - 1.5, planar(x=5.0))
    frames.renewals.note("earth", "map", NOW - 60.0, NOW - 60.0)  # It is not on the way.
    frames.renewals.note("odom", "base_link", NOW, NOW)
    frames.renewals.note("map", "odom", NOW - 1.5, NOW - 2.5)
    frames.renewals.note("map", "odom", NOW - 1.5, NOW)  # A repeat is no news.
    assert frames.renewals.oldest("map", "base_link")[:2] == ("map", "odom")
    with pytest.raises(FrameError, match="stale"):
        frames.locate("odom", NOW, NOW)


def test_a_planar_belief_is_refused_in_an_optical_frame():
    problem = example("tracking")
    with pytest.raises(FrameError, match="not level"):
        OPTICAL.belief(problem.prior, problem.model)


def test_a_command_is_turned_into_the_frame_that_the_vehicle_flies_in():
    north = Velocity(0.0, 2.0, 0.3)
    assert planar(50.0, 9.0, math.pi / 2).command(north) == pytest.approx((2.0, 0.0, 0.3))
    north_east_down = Transform(np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]]), np.zeros(3))
    assert north_east_down.command(north) == pytest.approx((2.0, 0.0, -0.3))


class Inbox:
    """Messages in a frame, which can be placed only once that frame is known."""

    def __init__(self, superseding):
        self.known, self.taken, self.refusals = {"map"}, [], []
        self.backlog = Backlog(0.5, self.refusals.append, superseding)

    def add(self, name, frame, now):
        def attempt(overdue):
            if frame not in self.known:
                raise FrameError(name)
            self.taken.append(name)

        self.backlog.add(attempt, now)


def test_a_latched_message_waits_for_its_frame_however_long():
    inbox = Inbox(superseding=True)
    inbox.add("old", "odom", 0.0)
    inbox.add("latched", "odom", 0.1)
    assert not inbox.refusals
    inbox.backlog.retry(60.0)
    inbox.known.add("odom")
    inbox.backlog.retry(61.0)
    assert (inbox.refusals, inbox.taken, len(inbox.backlog)) == (["old", "latched"], ["latched"], 0)


@pytest.mark.parametrize(("superseding", "taken"), [(True, ["second"]), (False, ["second", "first"])])
def test_a_newer_message_replaces_a_waiting_pose_but_not_a_waiting_scan(superseding, taken):
    inbox = Inbox(superseding)
    inbox.add("first", "odom", 0.0)
    inbox.add("second", "map", 0.1)
    inbox.known.add("odom")
    inbox.backlog.retry(0.2)
    assert inbox.taken == taken


def test_scans_are_given_up_when_overdue_or_too_many():
    inbox = Inbox(superseding=False)
    for count in range(300):
        inbox.add(str(count), "odom", 0.0)
    assert 0 < len(inbox.refusals) == 300 - len(inbox.backlog)
    inbox.backlog.retry(0.5)
    assert (len(inbox.refusals), len(inbox.backlog)) == (300, 0)
