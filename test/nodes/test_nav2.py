"""docs/robot.md, followed beside the real Nav2, where that is installed."""

import math
import re
import signal

import miwf_ros.msg as msg
import numpy as np
import pytest
import yaml
from camera import places
from nav2 import Base, Nav2, need_nav2
from std_srvs.srv import SetBool
from support import ROOT


def guides_files():
    blocks = re.findall(r"(?s)```yaml\n(# (\w+\.yaml).*?)```", (ROOT / "docs" / "robot.md").read_text())
    return {name: yaml.safe_load(block) for block, name in blocks}


def comes_to_rest(rig, base):
    """Returns how far it went first. It must then stay there for longer than Nav2 takes to replan."""
    start = base.pose
    rig.until(base.is_at_rest)
    rest = base.pose
    rig.wait(2.0)
    assert base.pose == pytest.approx(rest, abs=0.05)
    return math.dist(start[:2], rest[:2])


@pytest.mark.parametrize("output", ["cmd_vel", "goal_pose"])
def test_the_robot_finds_someone_and_stops_when_told_and_when_amcl_dies(rig, output):
    need_nav2()
    files = guides_files()
    seated = {"mean": [12, 0, 0, 5, 0, 0], "covariance": (100.0 * np.eye(6)).tolist()}  # Out of reach, and behind it.
    files["people.yaml"] |= {"targets": [seated], "search": {"expected": 1, "arrival_rate": 0, "speed": 0}}
    files["my_params.yaml"]["/**"]["ros__parameters"]["output"] = output
    for name, keys in files.items():
        (rig.folder / name).write_text(yaml.safe_dump(keys))
    base = Base(rig)
    rig.listen(msg.Belief, "belief")
    with Nav2(rig) as nav2:
        nav2.wait_until_active()
        arguments = "problem:=people.yaml params:=my_params.yaml simulate_people:=true cmd_vel:=cmd_vel_nav"
        arguments += f" costmap:=local_costmap/costmap namespace:={rig.namespace} tf:=tf"
        launch = rig.spawn(["ros2", "launch", "miwf_ros", "search.launch.xml", *arguments.split()])
        try:
            rig.until(base.is_driving, 90.0)
            rig.call(SetBool, "pause", data=True)
            assert comes_to_rest(rig, base) < 0.6
            rig.call(SetBool, "pause", data=False)

            def has_found_them(belief):
                return any(math.dist(place, (12.0, 5.0)) < 0.6 for place in places(belief))

            rig.next("belief", has_found_them, 120.0)
            rig.until(base.is_driving, 60.0)
            nav2.processes["amcl"].kill()
            rig.says("the pose is stale", "planner")
            assert comes_to_rest(rig, base) < 0.6
        finally:
            assert rig.stop(launch, signal.SIGINT) == 0
