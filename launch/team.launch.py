"""N simulated robots, each with its own planner. Robots with detectors have their own trackers; others share one."""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription
from miwf_ros.models.readings import VEHICLE
from miwf_ros.problem import load_problem
from miwf_ros.simulation.world import robot_namespaces

SHARE = Path(get_package_share_directory("miwf_ros"))


def nodes(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    if not Path(given["params"]).is_file():  # launch_ros would go on without it.
        raise FileNotFoundError(f"{given['params']}: there is no such parameter file")
    root = f"/{given['namespace'].strip('/')}".rstrip("/")
    robots = int(given["robots"])
    shared = {"problem": given["problem"], "use_sim_time": given["use_sim_time"].lower() in ("true", "1")}
    simulation = str(SHARE / "config/simulation.yaml")

    names = robot_namespaces(robots)
    own_trackers = VEHICLE in load_problem(given["problem"]).detectors()

    def node(program: str, parameters: list[object], robot: str = "") -> Node:
        # One rviz display shows every robot: their markers share a topic. And all guard one region.
        common = ["markers", "region"] if own_trackers else ["markers", "region", "belief"]
        return Node(
            package="miwf_ros",
            executable=program,
            namespace=f"{root}/{robot}".rstrip("/"),
            parameters=[*parameters, shared],
            remappings=[(topic, f"{root}/{topic}") for topic in common],
            output="screen",
        )

    team = [given["params"], {"team_topic": f"{root}/team_plans"}]
    trackers = [node("tracker", team, name) for name in names] if own_trackers else [node("tracker", [simulation])]
    shown = ["information_field", "path", "walls"] + ["entry_markers"] * own_trackers
    first_robots = [(topic, f"{names[0]}/{topic}".lstrip("/")) for topic in shown]
    return [
        node("simulator", [simulation, {"robots": robots, "speedup": float(given["speedup"])}]),
        *trackers,
        *(node("planner", team, name) for name in names),
        Node(
            package="rviz2",
            executable="rviz2",
            namespace=root,
            arguments=["-d", str(SHARE / "config" / ("search.rviz" if own_trackers else "tracking.rviz"))],
            parameters=[{"use_sim_time": shared["use_sim_time"]}],
            remappings=first_robots,
            condition=IfCondition(LaunchConfiguration("rviz")),
        ),
    ]


def generate_launch_description() -> LaunchDescription:
    defaults = {
        "robots": "4",
        "problem": str(SHARE / "examples/team.yaml"),
        "params": str(SHARE / "config/planner.yaml"),
        "namespace": "/",
        "use_sim_time": "true",
        "speedup": "1.0",
        "rviz": "true",
    }
    arguments = [DeclareLaunchArgument(name, default_value=value) for name, value in defaults.items()]
    return LaunchDescription([*arguments, OpaqueFunction(function=nodes)])
