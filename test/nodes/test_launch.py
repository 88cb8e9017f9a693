"""Launch files, parameter files and the manual, against the running nodes."""

import re
import shutil
import signal
from xml.etree import ElementTree

import miwf_ros.msg as msg
import pytest
import yaml
from geometry_msgs.msg import TwistStamped
from rig import SINGER, speed
from support import ROOT

from miwf_ros.nodes.base import LATCHED
from miwf_ros.problem import load_problem

NODES = ("planner", "scheduler", "simulator", "tracker")
BUILT_IN = {"use_sim_time", "start_type_description_service", "/parameter_events", "/rosout"}
needs_ros2 = pytest.mark.skipif(shutil.which("ros2") is None, reason="there is no `ros2` command here")


def documented(node):
    """The names in the first column of a node's tables in the manual."""
    sections = re.split(r"(?m)^## ", (ROOT / "docs" / "nodes.md").read_text())
    text = "".join(section for section in sections if section.startswith((f"`{node}`", "Every node")))
    return {name for cell in re.findall(r"(?m)^\| (`.*?) \|", text) for name in re.findall(r"`(.*?)`", cell)}


def configured(node):
    """The parameters that the shipped files give a node, commented ones too."""
    files = {"planner": ["planner.yaml", *(ROOT / "config" / "robots").iterdir()], "scheduler": ["scheduler.yaml"]}
    names = set()
    for file in files.get(node, ["simulation.yaml"]):
        keys = yaml.safe_load(re.sub(r"(?m)^    # ([a-z_]+: )", r"    \1", (ROOT / "config" / file).read_text()))
        names |= set((keys.get("/**") or keys[f"/**/{node}"])["ros__parameters"])
    for file in (ROOT / "launch").glob("*.xml"):
        names |= {
            param.get("name") for param in ElementTree.parse(file).iterfind(f".//node[@exec='{node}']/param[@name]")
        }
    return names


def test_the_manual_and_the_files_name_the_nodes_real_parameters_and_topics(rig):
    vehicle = {"speed": 3, "alpha": 2000, "beta": 100, "noise": 0.5}
    problem = rig.problem(ROOT / "miwf_ros" / "examples" / "network.yaml", vehicle=vehicle)
    for node in NODES:
        rig.start(node, problem)
    every_topic = set()
    for node in NODES:
        parameters = rig.parameters(node) - BUILT_IN
        rig.wait(0.5)
        links = rig.node.get_publisher_names_and_types_by_node(node, rig.namespace)
        links += rig.node.get_subscriber_names_and_types_by_node(node, rig.namespace)
        topics = {name.removeprefix(f"{rig.namespace}/").replace("clock", "/clock") for name, _ in links} - BUILT_IN
        optional = {"goal_pose", "pause"} if node == "planner" else set()  # Another output, and a service.
        assert documented(node) == parameters | topics | optional
        assert configured(node) <= parameters
        every_topic |= topics
    for view in (ROOT / "config").glob("*.rviz"):
        displays = yaml.safe_load(view.read_text())["Visualization Manager"]["Displays"]
        assert {display["Topic"]["Value"] for display in displays} <= every_topic


def launch(rig, file, *arguments):
    return rig.spawn(["ros2", "launch", "miwf_ros", file, f"namespace:={rig.namespace}", "rviz:=false", *arguments])


@needs_ros2
@pytest.mark.parametrize(
    ("file", "commands"),
    [
        ("tracking.launch.xml", ["cmd_vel"]),
        ("field.launch.xml", ["cmd_vel"]),
        ("scheduling.launch.xml", []),
        ("team.launch.py", ["robot_0/cmd_vel", "robot_1/cmd_vel"]),
    ],
)
def test_the_simulations_launch(rig, file, commands):
    process = launch(rig, file, "robots:=2")
    try:
        for topic in commands:
            rig.listen(TwistStamped, topic)
            rig.next(topic, speed)
        if not commands:
            rig.listen(msg.ActiveSensors, "active_sensors", LATCHED)
            assert len(rig.next("active_sensors").sensors) == 5
        rig.says(f"team_mates={rig.namespace}/robot_1" if len(commands) > 1 else "running")
    finally:
        assert rig.stop(process, signal.SIGINT) == 0


@needs_ros2
def test_the_planner_launches_alone(rig):
    problem = load_problem(SINGER)
    rig.prior, rig.place = problem.prior, problem.starts[0][:2]
    rig.feeds = {"belief": rig.belief, "where": rig.pose}
    rig.listen(TwistStamped, "cmd_vel")
    process = launch(rig, "planner.launch.xml", f"problem:={SINGER}", "pose:=where")
    try:
        rig.moves()
    finally:
        assert rig.stop(process, signal.SIGINT) == 0
