"""The scheduler and the tracker on fixed cameras, which scan only while they are switched on."""

import miwf_ros.msg as msg
from camera import CAMERA, camera_problem, scan
from geometry_msgs.msg import PoseArray

from miwf_ros.nodes.base import LATCHED
from miwf_ros.nodes.convert import seconds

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
