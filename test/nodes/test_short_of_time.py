"""The nodes on a computer that is too slow for them."""

import signal
import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest
from camera import camera_problem, park
from geometry_msgs.msg import TwistStamped

from miwf_ros.models.readings import VEHICLE, Detections
from miwf_ros.models.vehicle import Pose
from miwf_ros.nodes.short_of_time import ScanQueue, TickPace


def test_a_tracker_that_cannot_catch_up_skips_to_each_detectors_newest_scan():
    wall = 0.0
    queue = ScanQueue(clock=lambda: wall)

    def taken(cost):
        stamps = []

        def update(scan, publish):
            nonlocal wall
            wall += cost
            stamps.append(scan.time if publish else None)

        for stamp in range(8):
            queue.add(Detections(stamp, VEHICLE, Pose(0.0, 0.0), np.zeros((0, 2))), "rear" if stamp == 5 else "front")
        assert queue.work_off(update) == (len(stamps) == 8)
        return stamps

    assert taken(0.001) == list(range(8))
    assert taken(0.1) == [0, None, None, None, 5, 7]
    assert queue.skipped == 2


@pytest.mark.parametrize(("wanted", "afforded"), [(50.0, 25.0), (20.0, 10.0), (5.0, 5.0)])
def test_the_rate_falls_while_ticks_keep_coming_late_and_not_for_one_stall(wanted, afforded):
    pace, wall = TickPace(), 0.0

    def run(seconds, lateness):
        nonlocal wall
        end = wall + seconds
        while wall < end:
            wall += 1.0 / pace.rate(wanted) + lateness
            pace.see(wall, wanted)
        return pace.is_short, pace.rate(wanted)

    assert run(5.0, 0.0) == run(0.01, 2.0) == run(5.0, 0.0) == (False, wanted)
    assert run(5.0, 1.0 / wanted) == run(5.0, 0.0) == (True, afforded)
    assert run(10.0, 0.0) == (False, wanted)


@contextmanager
def starved(process, running, stopped):
    """It runs, and is stopped, for so many seconds in turn."""
    is_over = threading.Event()

    def starve():
        while not is_over.wait(running):
            process.send_signal(signal.SIGSTOP)
            time.sleep(stopped)
            process.send_signal(signal.SIGCONT)

    thread = threading.Thread(target=starve)
    thread.start()
    try:
        yield
    finally:
        is_over.set()
        thread.join()


def test_starved_nodes_say_so_and_still_drive_and_stop(rig):
    problem = camera_problem(rig)
    tracker, planner = rig.start("tracker", problem), rig.start("planner", problem)
    rig.listen(TwistStamped, "cmd_vel")
    park(rig, [(6.0, 1.0)])
    rig.moves()
    with starved(planner, 0.05, 0.15):
        with starved(tracker, 0.03, 0.4):
            rig.says("short of time: some scans are skipped", "tracker")
        rig.says("short of time: ticks come late", "planner")
        rig.says("rate=10.0", "planner")
        rig.moves()
        del rig.feeds["detections"]
        rig.says("the detector cannot be trusted", "planner")
        rig.stops()
