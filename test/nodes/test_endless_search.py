"""A search that never ends holds up no stop."""

import numpy as np
from rig import speed
from std_srvs.srv import SetBool

from miwf_ros.models.occupancy import OCCUPIED, OccupancyMap
from miwf_ros.models.vehicle import Pose
from miwf_ros.nodes.base import LATCHED
from miwf_ros.nodes.inputs.grids import grid_message


def searching_planner(rig):
    options = {"strategy": "horizon", "sensor_class": "own_classes:EndlessCamera", "costmap_topic": "costmap"}
    process = rig.planner(rig.problem(horizon=4), **options)
    rig.until((rig.folder / "searching").exists)
    rig.moves()
    return process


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

    assert rig.stop(process) == 0
    rig.until(lambda: speed(rig.heard["cmd_vel"][-1]) == 0.0)


def test_it_stops_for_an_obstacle_in_a_costmap_too_large_to_prepare_within_a_tick(rig):
    searching_planner(rig)
    x, y = rig.place
    costmap = OccupancyMap(np.full((400, 400), OCCUPIED), 0.1, Pose(x - 20.0, y - 20.0))
    rig.publish("costmap", grid_message(costmap, rig.now(), "map"), LATCHED)
    rig.says("state=stranded")
    rig.stops()
