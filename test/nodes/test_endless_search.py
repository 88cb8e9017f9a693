"""A search that never ends holds up no stop. One that fails, or whose process dies, stops the robot."""

import os
import signal
from pathlib import Path

import numpy as np
from rig import speed
from std_srvs.srv import SetBool

from miwf_ros.models.occupancy import OCCUPIED, OccupancyMap
from miwf_ros.models.vehicle import Pose
from miwf_ros.nodes.base import LATCHED
from miwf_ros.nodes.inputs.grids import grid_message


def searching_planner(rig):
    options = {"strategy": "horizon", "sensor_class": "own_classes:MoodyCamera", "costmap_topic": "costmap"}
    (rig.folder / "endless").touch()
    process = rig.planner(rig.problem(horizon=4), **options)
    rig.until((rig.folder / "searching").exists)
    rig.moves()
    return process


def worker_of(process):
    (worker,) = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    return int(worker)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    except OSError:
        return False


def test_a_dead_worker_and_a_failed_search_stop_it_and_no_worker_outlives_it(rig):
    process = searching_planner(rig)
    (rig.folder / "broken").touch()
    os.kill(worker_of(process), signal.SIGKILL)
    rig.says("the worker process was ended by signal 9")
    rig.stops()
    rig.says("ValueError: the lens is cracked")
    seen = len(rig.heard["cmd_vel"])
    rig.until(lambda: len(rig.heard["cmd_vel"]) > seen + 15)
    assert not any(map(speed, rig.heard["cmd_vel"][seen:]))

    (rig.folder / "endless").unlink()
    (rig.folder / "broken").unlink()
    rig.says("state=following")
    rig.moves()

    worker = worker_of(process)
    os.kill(worker, signal.SIGSTOP)  # So it cannot see its socket close.
    rig.stop(process, signal.SIGKILL)
    rig.until(lambda: not is_running(worker))


def test_it_stops_for_a_pause_a_stale_pose_and_a_signal(rig):
    process = searching_planner(rig)
    rig.call(SetBool, "pause", data=True)
    rig.stops()
    rig.call(SetBool, "pause", data=False)
    rig.moves()

    del rig.feeds["pose"]
    rig.stops()
    rig.feeds["pose"] = rig.pose
    rig.moves()

    worker = worker_of(process)
    assert rig.stop(process) == 0
    assert not is_running(worker)
    rig.until(lambda: speed(rig.heard["cmd_vel"][-1]) == 0.0)


def test_it_stops_for_an_obstacle_in_a_costmap_too_large_to_prepare_within_a_tick(rig):
    searching_planner(rig)
    x, y = rig.place
    costmap = OccupancyMap(np.full((400, 400), OCCUPIED), 0.1, Pose(x - 20.0, y - 20.0))
    rig.publish("costmap", grid_message(costmap, rig.now(), "map"), LATCHED)
    rig.says("state=stranded")
    rig.stops()
