"""Several nodes together."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import miwf_ros.msg as msg
import pytest
import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import TwistStamped
from PIL import Image
from rig import PROGRAMS
from support import DATA, ROOT, case_path, data_file

from miwf_ros.api import simulate
from miwf_ros.nodes.base import LATCHED
from miwf_ros.nodes.recorder import Recorder
from miwf_ros.planning.status import Status
from miwf_ros.problem import load_problem

EXAMPLES = ROOT / "miwf_ros" / "examples"


def children_of(process):
    return Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    except OSError:
        return False


@pytest.mark.parametrize(
    ("name", "seconds"), [("tracking", 6), ("plume", 30), ("network", 4), ("team", 4), ("solent", 200)]
)
def test_the_demo_agrees_with_the_loop_without_ros(rig, monkeypatch, name, seconds):
    if name == "solent":
        data_file("solent_ais.csv")
        monkeypatch.setenv("MIWF_DATA", str(DATA))
    path = rig.problem(EXAMPLES / f"{name}.yaml", simulation={"duration": seconds})
    command = [sys.executable, PROGRAMS / "demo", path, "--json", "--speedup", str(seconds / 4), "--figure", "f.png"]
    result = subprocess.run(command, cwd=rig.folder, capture_output=True, text=True, timeout=180)
    assert result.returncode == 0, result.stderr
    assert json.loads(result.stdout)["information"] == pytest.approx(simulate(load_problem(path)).information, rel=0.3)
    assert ("left out 1 row repeating" in result.stderr) == (name == "solent")
    with Image.open(rig.folder / "f.png") as image:
        assert image.width > 1000


@pytest.mark.parametrize("starts", [[[5, 8, 0]], [[5, 8, 3.14], [12, 6.3, 2.7]]], ids=["alone", "seen by a mate"])
def test_the_search_demo_forecasts_someone_whom_a_camera_sees(rig, starts):
    """In the team, the robot whose forecast is scored faces away, and can hardly turn."""
    (rig.folder / "t.csv").write_text("time,id,x,y\n0,a,8.5,8\n20,a,8.5,6\n")
    problem = rig.problem(
        EXAMPLES / "search.yaml",
        vehicle={"start": starts, "max_turn_rate": 0.05, "speed": 0.1},
        tracks={"file": str(rig.folder / "t.csv")},
        simulation={"duration": 6, "detector": None},
    )
    command = [sys.executable, PROGRAMS / "demo", problem, "--json", "--speedup", "1.5", "--figure", "f.png"]
    result = subprocess.run(command, cwd=rig.folder, capture_output=True, text=True, timeout=180)
    assert result.returncode == 0, result.stderr
    assert json.loads(result.stdout)["skill"] > 0.4
    assert json.loads(result.stdout)["information"] > 0.0


def test_the_follow_demo_hears_the_detectors_names(rig):
    """The tracker is not told where alice starts, and bob stands nearer."""
    (rig.folder / "t.csv").write_text("time,id,x,y\n0,alice,8,9\n9,alice,8,9\n0,bob,7.5,7\n9,bob,7.5,7\n")
    keys = {"targets": None, "tracks": {"file": str(rig.folder / "t.csv")}}
    problem = rig.problem(EXAMPLES / "follow.yaml", simulation={"duration": 2, "detector": None}, **keys)
    command = [sys.executable, PROGRAMS / "demo", problem, "--json", "--speedup", "2", "--figure", "f.png"]
    result = subprocess.run(command, cwd=rig.folder, capture_output=True, text=True, timeout=180)
    assert result.returncode == 0, result.stderr
    scores = json.loads(result.stdout)
    assert (scores["held"] > 0.4, scores["mistaken"]) == (True, 0.0)


def test_the_demos_time_crawls_while_a_robot_has_no_plan(rig):
    problem = load_problem("follow")
    simulator = rclpy.create_node("simulator", namespace=rig.namespace)
    simulator.declare_parameter("speedup", 0.0)
    nodes = [simulator, Recorder(problem, rig.namespace, 1, 2.0)]
    for node in nodes:
        rig.node.executor.add_node(node)
    rig.place = (5, 8)
    rig.feeds = {"pose": rig.pose, "readings": msg.Readings, "belief": msg.Belief}

    def pace():
        return simulator.get_parameter("speedup").value

    def planner_says(status):
        report = DiagnosticStatus(name=f"{rig.namespace}/planner", message=status.value)
        rig.feeds["/diagnostics"] = lambda: DiagnosticArray(status=[report])

    try:
        rig.until(lambda: pace() == 2.0)
        planner_says(Status.PLANNING)
        rig.until(lambda: pace() < 0.2)
        planner_says(Status.WATCHING)
        rig.until(lambda: pace() == 2.0)
    finally:
        for node in nodes:
            node.destroy_node()


def test_a_demo_shorter_than_discovery_is_recorded_whole(rig):
    path = case_path("schedule", "small")
    command = [
        sys.executable,
        PROGRAMS / "demo",
        rig.problem(path, network={"active": 7}),
        "--json",
        "--speedup",
        "100",
    ]
    result = subprocess.run(command, cwd=rig.folder, capture_output=True, text=True, timeout=180, check=True)
    assert json.loads(result.stdout)["information"] == pytest.approx(simulate(load_problem(command[2])).information)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_demo_leaves_no_process(rig, number):
    process = rig.spawn([sys.executable, PROGRAMS / "demo"])
    rig.until(lambda: len(children_of(process)) == 3)
    nodes = children_of(process)
    time.sleep(3.0)
    assert rig.stop(process, number) == (130 if number == signal.SIGINT else -9)
    rig.until(lambda: not any(map(alive, nodes)))


def test_the_vehicle_stops_and_resumes_when_the_tracker_is_killed_and_restarted(rig):
    problem = rig.problem(EXAMPLES / "tracking.yaml", simulation={"duration": 300})
    rig.start("simulator", problem, speedup=2)
    rig.start("planner", problem, use_sim_time=True)
    tracker = rig.start("tracker", problem, use_sim_time=True)
    rig.listen(TwistStamped, "cmd_vel")
    rig.listen(msg.Belief, "truth")
    rig.moves()
    assert [target.id for target in rig.next("truth").estimates] == ["A", "B", "C"]
    rig.stop(tracker, signal.SIGKILL)
    rig.says("the belief is stale", "planner")
    rig.stops()
    rig.start("tracker", problem, use_sim_time=True)
    rig.moves()


def test_the_scheduler_beside_the_planner_plans_around_a_silent_sensor(rig):
    vehicle = {"start": [30, 30], "speed": 3, "alpha": 2000, "beta": 100, "noise": 0.5}
    simulation = {"failures": [{"sensor": 0, "at": 0}], "duration": 300}
    problem = rig.problem(EXAMPLES / "network.yaml", vehicle=vehicle, simulation=simulation)
    for kind, topic, qos in (
        (msg.Readings, "readings", 100),
        (TwistStamped, "cmd_vel", 10),
        (msg.Schedule, "schedule", 10),
    ):
        rig.listen(kind, topic, qos)
    rig.listen(msg.ActiveSensors, "active_sensors", LATCHED)
    rig.start("simulator", problem, speedup=2, startup_timeout=30)
    for program in ("tracker", "planner", "scheduler"):
        rig.start(program, problem, use_sim_time=True)
    rig.says("sensor 0 is silent", "scheduler")
    rig.next("readings")  # This client may find the simulator seconds after the nodes do.
    seen = len(rig.heard["readings"])

    def is_whole_and_spares_it(message):
        """A plan that came late, on a busy computer, lacks the intervals that have passed."""
        return len(message.intervals) >= 5 and all(0 not in interval.sensors for interval in message.intervals)

    schedule = rig.next("schedule", is_whole_and_spares_it)
    assert [len(interval.sensors) for interval in schedule.intervals] == [5] * 5
    assert (
        0.0 < schedule.information <= schedule.upper_bound == pytest.approx(schedule.information * (1.0 + schedule.gap))
    )
    wanted = [-1, *schedule.intervals[0].sensors]
    # The readings of that interval may overtake its schedule.
    rig.until(lambda: wanted in ([scan.sensor for scan in message.scans] for message in rig.heard["readings"][seen:]))
    rig.moves()


@pytest.fixture
def two_hosts():
    """Two network namespaces and the link between them. Nothing else can be reached from either."""
    names = [f"miwf{os.getpid()}{side}" for side in "ab"]

    def ip(*words):
        subprocess.run(["ip", *words], check=True, capture_output=True)

    try:
        ip("netns", "add", names[0])
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("network namespaces need root and iproute2")
    try:
        ip("netns", "add", names[1])
        ip("-n", names[0], "link", "add", "link0", "type", "veth", "peer", "link0", "netns", names[1])
        for number, name in enumerate(names, start=1):
            ip("-n", name, "address", "add", f"192.0.2.{number}/24", "dev", "link0")
            for device in ("lo", "link0"):
                ip("-n", name, "link", "set", device, "up")
        yield names, lambda state: ip("-n", names[0], "link", "set", "link0", state)
    finally:
        for name in names:
            subprocess.run(["ip", "netns", "delete", name], check=False)


def has_carrier(host):
    return b"state UP" in subprocess.check_output(["ip", "-n", host, "link", "show", "link0"])


def test_planners_on_two_hosts_coordinate_through_a_cut_link(two_hosts, rig):
    names, set_link = two_hosts
    # A new link takes up to a second to run, and Fast DDS uses only those that run when a node starts.
    rig.until(lambda: all(map(has_carrier, names)))
    # Shared memory would bypass the link.
    settings = ["env", "ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET", "FASTDDS_BUILTIN_TRANSPORTS=UDPv4"]
    script = Path(__file__).with_name("lone_robot.py")
    for name in names:
        rig.spawn(["ip", "netns", "exec", name, *settings, sys.executable, script, rig.folder / name])

    def both(mates):
        """The rates and headings of the robots, once each has this many mates and is moving."""
        for name in names:
            (rig.folder / name).unlink(missing_ok=True)
        files = [rig.folder / name for name in names]

        def states():
            found = [json.loads(file.read_text()) for file in files if file.exists()]
            return (
                len(found) == 2 and all(state["mates"] == mates and state["speed"] > 0.0 for state in found) and found
            )

        return [state["heading"] for state in rig.until(states, 60.0)]

    together = both(1)
    set_link("down")
    alone = both(0)
    set_link("up")
    again = both(1)
    assert alone[0] == pytest.approx(alone[1], abs=1e-6)
    assert together != pytest.approx(alone, abs=1e-3)
    assert again != pytest.approx(alone, abs=1e-3)
