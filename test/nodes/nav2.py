"""The real Nav2 with its stock parameters, on a late base with a lidar, in an empty room. It runs in real time."""

import math
import os
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import yaml
from ament_index_python.packages import PackageNotFoundError, get_package_prefix, get_package_share_directory
from estimation.transform_trees import planar, transform_message
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from PIL import Image
from sensor_msgs.msg import LaserScan
from std_srvs.srv import Trigger

from miwf_ros.models.vehicle import Drive, Pose, Vehicle, Velocity
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import LATCHED
from miwf_ros.simulation.late_vehicle import LateVehicle

ROOM = np.array([14.0, 8.0])
START = Pose(2.0, 3.0, math.pi)
SERVERS = {
    "map_server": "nav2_map_server",
    "amcl": "nav2_amcl",
    "controller_server": "nav2_controller",
    "planner_server": "nav2_planner",
    "behavior_server": "nav2_behaviors",
    "velocity_smoother": "nav2_velocity_smoother",
    "collision_monitor": "nav2_collision_monitor",
    "bt_navigator": "nav2_bt_navigator",
}
BEFORE_THE_SMOOTHER = ("controller_server", "behavior_server", "velocity_smoother")
PURE_PURSUIT = "nav2_regulated_pure_pursuit_controller"


def need_nav2():
    if os.environ.get("ROS_DISTRO") == "humble":
        pytest.skip("Humble's Nav2 has no stock collision monitor, and takes no TwistStamped")
    for package in (*SERVERS.values(), PURE_PURSUIT, "nav2_bringup", "nav2_lifecycle_manager"):
        try:
            get_package_prefix(package)
        except PackageNotFoundError:
            pytest.skip(f"{package} is not installed")


class Base:
    """It follows `cmd_vel` 0.2 s late, and publishes odometry and a lidar's scans."""

    def __init__(self, rig):
        from tf2_msgs.msg import TFMessage

        self._rig = rig
        self._body = LateVehicle(Vehicle(drive=Drive.DIFFERENTIAL, speed=1.0, max_turn_rate=2.0), START, 0.1, 0.1)
        self._command = Velocity()
        self._commanded = self._stepped = time.time()
        rig.node.create_subscription(TwistStamped, "cmd_vel", self._on_command, 10)
        mounts = [transform_message("base_footprint", "base_link", None, planar())]
        rig.publish("tf_static", TFMessage(transforms=mounts), LATCHED)
        rig.feeds |= {"tf": lambda: TFMessage(transforms=[self._step()]), "odom": self._odometry, "scan": self._scan}

    @property
    def pose(self):
        return self._body.pose

    def is_at_rest(self):
        return max(map(abs, self._body.velocity)) < 0.01

    def is_driving(self):
        return self._body.velocity.x > 0.2

    def _on_command(self, message):
        self._command = Velocity(message.twist.linear.x, 0.0, message.twist.angular.z)
        self._commanded = time.time()

    def _step(self):
        now = time.time()
        self._body.step(self._command if now - self._commanded < 0.5 else Velocity(), now - self._stepped)
        self._stepped = now
        return transform_message("odom", "base_footprint", now, planar(*self.pose))

    def _odometry(self):
        message = Odometry(header=convert.header(self._stepped, "odom"), child_frame_id="base_footprint")
        message.twist.twist = convert.twist_message(self._body.velocity)
        return message

    def _scan(self):
        angles, step = np.linspace(-math.pi, math.pi, 120, retstep=True)
        rays = np.stack([np.cos(angles + self.pose.yaw), np.sin(angles + self.pose.yaw)], axis=-1)
        ranges = np.abs((np.where(rays > 0.0, ROOM, 0.0) - self.pose[:2]) / (rays + 1e-12)).min(axis=1)
        message = LaserScan(header=convert.header(self._stepped, "base_link"), ranges=ranges.tolist(), range_max=20.0)
        message.angle_min, message.angle_max, message.angle_increment = -math.pi, math.pi, float(step)
        return message


class Nav2:
    """Wired as nav2_bringup wires it, in the rig's namespace."""

    def __init__(self, rig):
        self._rig = rig
        self.processes = {}

    def __enter__(self):
        rig = self._rig
        (rig.folder / "nav2.yaml").write_text(yaml.safe_dump({rig.namespace: self._parameters()}))
        for name, package in (SERVERS | {"lifecycle_manager": "nav2_lifecycle_manager"}).items():
            remaps = [f"__ns:={rig.namespace}", *(f"/{tf}:={rig.namespace}/{tf}" for tf in ("tf", "tf_static"))]
            remaps += ["cmd_vel:=cmd_vel_nav"] if name in BEFORE_THE_SMOOTHER else []
            command = [Path(get_package_prefix(package)) / "lib" / package / name, "--ros-args"]
            command += ["--params-file", "nav2.yaml", "-p", "enable_stamped_cmd_vel:=true", "-p", "use_sim_time:=false"]
            command += [word for remap in remaps for word in ("-r", remap)]
            self.processes[name] = subprocess.Popen(command, cwd=rig.folder)
        return self

    def __exit__(self, *error):
        for process in self.processes.values():
            process.kill()
            process.wait()

    def wait_until_active(self):
        end = time.monotonic() + 120.0
        while not self._rig.call(Trigger, "lifecycle_manager/is_active").success:
            assert time.monotonic() < end, "Nav2 did not come up"
            self._rig.wait(0.5)

    def _parameters(self):
        stock = Path(get_package_share_directory("nav2_bringup")) / "params" / "nav2_params.yaml"
        text = stock.read_text().replace("topic: /scan", "topic: scan").replace("/odom", "odom")
        keys = yaml.safe_load(text.replace(" topic: scan", f" topic: {self._rig.namespace}/scan"))
        for costmap in ("local_costmap", "global_costmap"):
            keys[costmap][costmap]["ros__parameters"].pop("filters", None)  # They need servers of their own.
        changes = {
            "map_server": {"yaml_filename": self._map()},
            "amcl": {"set_initial_pose": True, "initial_pose": START._asdict()},
            "controller_server": {"FollowPath": {"plugin": f"{PURE_PURSUIT}::RegulatedPurePursuitController"}},
            "bt_navigator": {"default_server_timeout": 1000},  # The stock 20 ms fails on a busy computer.
            "lifecycle_manager": {"autostart": True, "node_names": list(SERVERS), "bond_timeout": 0.0},
        }
        for node, values in changes.items():
            keys.setdefault(node, {"ros__parameters": {}})["ros__parameters"] |= values
        return keys

    def _map(self):
        floor = np.full(np.round(ROOM[::-1] / 0.05).astype(int), 254, dtype=np.uint8)
        Image.fromarray(np.pad(floor, 2)).save(self._rig.folder / "room.pgm")
        keys = {"image": "room.pgm", "resolution": 0.05, "origin": [-0.1, -0.1, 0.0], "negate": 0}
        path = self._rig.folder / "room.yaml"
        path.write_text(yaml.safe_dump(keys | {"occupied_thresh": 0.65, "free_thresh": 0.196}))
        return str(path)
