"""Real nodes in processes of their own, and a real rclpy client, on loopback."""

import importlib.util
import os

import pytest

if importlib.util.find_spec("rclpy") is None:
    collect_ignore_glob = ["*.py"]


@pytest.fixture(scope="session")
def ros():
    import rclpy

    from miwf_ros.nodes.processes import keep_traffic_local

    keep_traffic_local()
    os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
    rclpy.init(args=[])
    yield
    rclpy.shutdown()


@pytest.fixture
def rig(ros, tmp_path):
    from rig import Rig

    with Rig(tmp_path) as rig:
        yield rig
