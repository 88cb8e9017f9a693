"""The scheduler and the tracker on fixed cameras, which scan only while they are switched on."""

import miwf_ros.msg as msg
import numpy as np
from camera import CAMERA, SEARCH, camera_problem, polygon, scan, square
from geometry_msgs.msg import PoseArray

from miwf_ros.models.belief import Belief
from miwf_ros.models.population import Unseen
from miwf_ros.nodes.base import LATCHED
from miwf_ros.nodes.convert import seconds
from miwf_ros.nodes.unseen import unseen_message

SEEN = {0: [(4.0, 0.5)], 1: []}  # Camera 1 faces an empty room, and camera 2 is dead.


def test_a_person_is_found_and_kept_and_only_the_dead_camera_is_silent(rig):
    cameras = [{"position": [0, 0]}, {"position": [-5, 0], "yaw": 3.0}, {"position": [0, -5], "yaw": -1.5}]
    network = CAMERA | {"sensors": cameras, "active": 2}
    problem = rig.problem(camera_problem(rig, network=network, horizon=2, intervals=2), vehicle=None)
    rig.time = 100.0
    for node in ("tracker", "scheduler"):
        rig.start(node, problem, use_sim_time=True)
    rig.listen(msg.ActiveSensors, "active_sensors", LATCHED)
    rig.listen(msg.Schedule, "schedule", LATCHED)
    rig.until(lambda: rig.heard["active_sensors"])  # Before any belief, or no camera would ever be on.
    for number in SEEN:  # Before time runs, or a camera that is not discovered yet would pass for silent.
        rig.connect(PoseArray, f"sensor_{number}/detections", subscribers=2)

    def scan_while_on():
        rig.time += 0.05
        for number in set(rig.heard["active_sensors"][-1].sensors) & set(SEEN):
            rig.publish(f"sensor_{number}/detections", scan(rig.time, SEEN[number], "map"))

    rig.node.create_timer(0.05, scan_while_on)
    rig.next("schedule", lambda schedule: schedule.information > 0.0)
    rig.says("silent=[2]\n", "scheduler")
    known_at = rig.time  # The first interval after this may have been planned already.
    rig.next("active_sensors", lambda message: seconds(message.header.stamp) > known_at)
    assert [list(rig.next("active_sensors").sensors) for _ in range(2)] == [[0, 1]] * 2
    rig.says("silent=[2]\n", "scheduler")


def test_the_scheduler_follows_the_region_for_tracks_and_for_the_unseen(rig):
    """One camera looks west and one east. The track stands in the west, and the unseen in the east."""
    network = CAMERA | {"sensors": [{"position": [0, 0], "yaw": 3.1}, {"position": [0, 0]}], "active": 1}
    problem = rig.problem(camera_problem(rig, network=network, horizon=1, intervals=2, **SEARCH), vehicle=None)
    rig.start("scheduler", problem)
    rig.listen(msg.Schedule, "schedule", LATCHED)
    rig.prior = Belief(0.0, ("west",), np.array([[-5.0, 0, 0, 0, 0, 0]]), 0.01 * np.eye(6)[None])
    places = np.array([[5.0, 0.5], [5.5, -0.5]])
    unseen = Unseen(0.0, places, np.zeros((2, 2)), np.ones(2), np.full(2, -1))
    rig.feeds["belief"] = rig.belief
    rig.feeds["unseen"] = lambda: unseen_message(unseen._replace(time=rig.now()), "map")

    def gains_from(camera):
        return lambda plan: plan.information > 0.0 and all(list(row.sensors) == [camera] for row in plan.intervals)

    rig.next("schedule", gains_from(0))
    for x, camera in [(5, 1), (-5, 0)]:
        rig.feeds["region"] = lambda x=x: polygon(rig, square(x, 0))
        rig.next("schedule", gains_from(camera))
    rig.feeds["region"] = lambda: polygon(rig, [(0, 0), (1, 1), (1, 0), (0, 1)])
    rig.says("region: crosses itself", "scheduler")
    rig.says("region=4 corners round (-5.0, 0.0)", "scheduler")
    rig.feeds["region"] = lambda: polygon(rig, square(0, 80))
    rig.says("no target is likely to enter the region", "scheduler")
    rig.feeds["region"] = lambda: polygon(rig, [])
    rig.next("schedule", gains_from(0))
