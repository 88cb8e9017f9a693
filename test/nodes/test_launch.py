"""Launch files, parameter files and the manual, against the running nodes."""

import re
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from xml.etree import ElementTree

import miwf_ros.msg as msg
import pytest
import yaml
from camera import CAMERA, SEARCH, camera_problem, polygon, square
from geometry_msgs.msg import TwistStamped
from rig import SINGER, speed
from support import ROOT

from miwf_ros.nodes.base import LATCHED
from miwf_ros.problem import load_problem

NODES = ("planner", "scheduler", "simulator", "tracker")
FILES = {
    "planner": ["planner.yaml", *(ROOT / "config" / "robots").iterdir()],
    "scheduler": ["scheduler.yaml"],
    "simulator": ["simulation.yaml"],
    "tracker": ["simulation.yaml"],
}
NETWORK = ROOT / "miwf_ros" / "examples" / "network.yaml"
BUILT_IN = {"use_sim_time", "start_type_description_service", "/parameter_events", "/rosout", "/tf", "/tf_static"}
needs_ros2 = pytest.mark.skipif(shutil.which("ros2") is None, reason="there is no `ros2` command here")


def documented(node):
    """The names in the first column of a node's tables in the manual."""
    sections = re.split(r"(?m)^## ", (ROOT / "docs" / "nodes.md").read_text())
    text = "".join(section for section in sections if section.startswith((f"`{node}`", "Every node")))
    return {name for cell in re.findall(r"(?m)^\| (`.*?) \|", text) for name in re.findall(r"`(.*?)`", cell)}


def configured(file, node):
    """The parameters that a shipped file gives a node, commented ones too."""
    keys = yaml.safe_load(re.sub(r"(?m)^    # ([a-z_]+: )", r"    \1", (ROOT / "config" / file).read_text()))
    return set((keys.get("/**") or keys[f"/**/{node}"])["ros__parameters"])


def launched(node):
    """Those that the XML launch files give it."""
    trees = map(ElementTree.parse, (ROOT / "launch").glob("*.xml"))
    return {param.get("name") for tree in trees for param in tree.iterfind(f".//node[@exec='{node}']/param[@name]")}


def topics_of(rig, node, robot):
    namespace = f"{rig.namespace}/{robot}"
    rig.discover(node, namespace)
    links = rig.node.get_publisher_names_and_types_by_node(node, namespace)
    links += rig.node.get_subscriber_names_and_types_by_node(node, namespace)
    names = (name.removeprefix(f"{namespace}/").replace(f"{rig.namespace}/clock", "/clock") for name, _ in links)
    return {re.sub(r"sensor_\d+", "sensor_N", name) for name in names if "/_action/" not in name} - BUILT_IN


def test_the_manual_and_the_files_name_the_nodes_real_parameters_and_topics(rig):
    """Between them, the two problems bring out every topic and parameter."""
    cameras = CAMERA | {"sensors": [[0, 0], [5, 0]], "active": 1}
    problems = {
        "named": rig.problem(NETWORK, vehicle={"speed": 3, "alpha": 2000, "beta": 100, "noise": 0.5}),
        "nameless": camera_problem(rig, {"pan": {"rate": 2}}, network=cameras, horizon=2, intervals=2, **SEARCH),
    }
    for robot, problem in problems.items():
        for node in NODES:
            rig.start(node, problem, robot=robot)
    parameters = {
        node: {name for robot in problems for name in rig.parameters(f"{robot}/{node}")} - BUILT_IN for node in NODES
    }

    def topics(node):
        return {name for robot in problems for name in topics_of(rig, node, robot)}

    def names(node):
        optional = {"goal_pose", "pause"} if node == "planner" else set()  # Another output, and a service.
        if node == "tracker":  # An action and a service.
            optional = {"follow_target", "release"}
        if node == "simulator":  # With people_only, which needs tf2.
            optional = {
                "body_frame",
                "transform_tolerance",
                "map_topic",
                "map",
                "pan_joint",
                "pan_inverted",
                "pan_frame",
            }
        return parameters[node] | topics(node) | optional

    rig.wait(1.0)  # For a topic that the manual lacks, which cannot be waited for.
    for node in NODES:
        with suppress(AssertionError):  # The comparison below names what is missing.
            rig.until(lambda node=node: documented(node) <= names(node))
        assert documented(node) == names(node)
        assert launched(node) <= parameters[node]
        for file in FILES[node]:
            assert configured(file, node) <= parameters[node], file
    assert configured("search.yaml", "") <= parameters["tracker"] | parameters["planner"]
    for view in (ROOT / "config").glob("*.rviz"):
        displays = yaml.safe_load(view.read_text())["Visualization Manager"]["Displays"]
        assert {display["Topic"]["Value"] for display in displays} <= set().union(*map(topics, NODES))


@pytest.mark.parametrize("file", sorted((ROOT / "launch").glob("*.xml")), ids=lambda file: file.name)
def test_a_launch_file_cannot_lose_the_users_parameter_file(file):
    """launch_ros skips a `param from` that is not there, but a node stops at a --params-file that is not."""
    for node in ElementTree.parse(file).iterfind(".//node/param[@from='$(var params)']/.."):
        assert node.get("ros_args") == "--params-file $(var params)"


def test_the_manifest_names_every_ros_package_that_is_imported():
    files = [*(ROOT / "miwf_ros" / "nodes").rglob("*.py"), *(ROOT / "launch").glob("*.py")]
    imported = {name for file in files for name in re.findall(r"(?m)^ *(?:from|import) (\w+)", file.read_text())}
    packages = imported - {*sys.stdlib_module_names, "miwf_ros"}
    manifest = ElementTree.parse(ROOT / "package.xml").getroot()
    named = {element.text for element in manifest if element.tag in ("depend", "exec_depend")}
    assert packages <= {name.removeprefix("python3-").removesuffix("_py") for name in named}


def launch(rig, file, *arguments):
    return rig.spawn(["ros2", "launch", "miwf_ros", file, f"namespace:={rig.namespace}", "rviz:=false", *arguments])


@needs_ros2
@pytest.mark.parametrize(
    ("file", "commands"),
    [
        ("tracking.launch.xml", ["cmd_vel"]),
        ("field.launch.xml", ["cmd_vel"]),
        ("scheduling.launch.xml", []),
        ("search.launch.xml simulate:=true", ["cmd_vel"]),
        (f"team.launch.py problem:={ROOT}/miwf_ros/examples/search.yaml", ["robot_0/cmd_vel", "robot_1/cmd_vel"]),
        ("team.launch.py", ["robot_0/cmd_vel", "robot_1/cmd_vel"]),
    ],
)
def test_the_simulations_launch(rig, file, commands):
    process = launch(rig, *file.split(" ", 1), "robots:=2")
    try:
        for topic in commands:
            rig.listen(TwistStamped, topic)
            rig.next(topic, speed)
        if not commands:
            rig.listen(msg.ActiveSensors, "active_sensors", LATCHED)
            assert len(rig.next("active_sensors").sensors) == 5
        rig.says(f"team_mates={rig.namespace}/robot_1" if len(commands) > 1 else "running")
        rig.publish("region", polygon(rig, square(5, 5)), LATCHED)
        for topic in commands if "field" not in file else ():
            rig.says("region=4 corners round (5.0, 5.0)", topic.replace("cmd_vel", "planner"))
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


@needs_ros2
@pytest.mark.parametrize("file", ["planner.launch.xml", "search.launch.xml", "team.launch.py"])
def test_a_parameter_file_that_is_not_there_is_named_and_nothing_drives(rig, file):
    command = ["ros2", "launch", "miwf_ros", file, f"problem:={SINGER}", "params:=nowhere.yaml", "rviz:=false"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60, cwd=rig.folder)
    assert "nowhere.yaml: there is no such parameter file" in result.stdout + result.stderr
