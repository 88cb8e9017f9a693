"""The names of the topics between the simulator and the other nodes, relative to the simulator's namespace."""

from __future__ import annotations

from miwf_ros.models.readings import VEHICLE
from miwf_ros.problem import Problem
from miwf_ros.simulation.world import is_nameless, robot_namespaces


def robot_topics(name: str, robots: int) -> list[str]:
    """Each robot's topic of this name."""
    return [f"{namespace}/{name}".lstrip("/") for namespace in robot_namespaces(robots)]


def tracker_topics(name: str, problem: Problem, robots: int) -> list[str]:
    """Each tracker's topic of this name. Robots with detectors have one each, and others share one."""
    return robot_topics(name, robots) if is_nameless(problem) and robots else [name]


def detection_topics(problem: Problem, robots: int) -> dict[tuple[int, int | None], str]:
    """By the sensor's number, and the robot that carries it or None for a site."""
    topics: dict[tuple[int, int | None], str] = {}
    for number in problem.detectors() if is_nameless(problem) else ():
        if number == VEHICLE:
            topics |= {(number, robot): topic for robot, topic in enumerate(robot_topics("detections", robots))}
        else:
            topics[number, None] = f"sensor_{number}/detections"
    return topics
