"""The planner's tick beside one DDS round trip."""

import itertools
from dataclasses import replace
from unittest import mock

import numpy as np
import rclpy
from control_scenes import problem_keys, rooms
from geometry_msgs.msg import TwistStamped
from measure import milliseconds, report, timed
from rclpy.executors import SingleThreadedExecutor

from miwf_ros.models.vehicle import Pose, wrapped
from miwf_ros.nodes.processes import keep_traffic_local
from miwf_ros.planning.planner import Planner
from miwf_ros.planning.safety import filter as safety_filter
from miwf_ros.planning.safety.screen import Screener
from miwf_ros.plots.geometry import Grid
from miwf_ros.problem import load_problem
from miwf_ros.simulation.late_vehicle import LateVehicle

# The robot and the area of docs/robot.md, with a second zone.
ROBOT = {"drive": "differential", "speed": 0.8, "max_acceleration": 0.5, "max_turn_rate": 1.0, "response_time": 0.3}
AREA = {
    "fence": [[-10, -10], [10, -10], [10, 10], [-10, 10]],
    "keep_out": [[[2, 2], [4, 2], [4, 4], [2, 4]], [[-5, 3], [-2, 3], [-2, 5], [-5, 5]]],
    "margin": 0.5,
}


def median_time(function, calls):
    return float(np.median([timed(function)[0] for _ in range(calls)]))


def round_trip(node, executor):
    heard = []
    publisher = node.create_publisher(TwistStamped, "floor", 10)
    node.create_subscription(TwistStamped, "floor", heard.append, 10)
    message = TwistStamped()

    def once():
        heard.clear()
        publisher.publish(message)
        while not heard:
            executor.spin_once(timeout_sec=1.0)

    return median_time(once, 3000)


def ticks(trip):
    rows = [("what", "median", "round trips", "with a belief at every fifth tick", "round trips")]
    for targets in (3, 100, 1000):
        problem, row = load_problem(problem_keys(targets)), []
        for every in (1, 5):
            planner, steps = Planner(problem.mission, problem.planner), itertools.count()

            def tick(planner=planner, steps=steps, every=every, prior=problem.prior):
                step = next(steps)
                now = step / planner.settings.rate
                if step % every == 0:
                    planner.receive_belief(prior._replace(time=now), now)
                planner.receive_pose(now, Pose(0.0, 0.0), now)
                planner.tick(now)

            seconds = median_time(tick, 3000 if targets < 1000 else 300)
            row += [milliseconds(seconds), f"{seconds / trip:.2f}"]
        rows.append((f"tick, {targets} targets", *row))
        if targets == 3:
            grid, field = Grid(np.array([-50.0, -50.0]), 1.0, 100, 100), planner.proposal.field
    seconds = median_time(lambda: grid.rates(field), 300)
    rows.append(("100 × 100 field, 3 targets", milliseconds(seconds), f"{seconds / trip:.2f}", "", ""))
    report(f"With nothing to keep clear of. A round trip, one DDS publish and receive, is {milliseconds(trip)}", rows)


def driven_ticks(area, robots, walls):
    """Every tick in 30 s of driving, each with a new belief and, in a team, the plan to send.

    Returns the seconds of each, whether the filter changed its setpoint, and whether it refused its command.
    """
    keys = problem_keys(3)
    keys["vehicle"] |= ROBOT | {"radius": 0.25}
    for target, (x, y) in zip(keys["targets"], [(16.0, 12.0), (-14.0, 18.0), (4.0, -19.0)], strict=True):
        target["mean"] = [x, 0.0, 0.0, y, 0.0, 0.0]
    problem = load_problem(keys | {"planner": {"separation": 1.0}} | ({"area": area} if area else {}))
    mission, period = replace(problem.mission, walls=walls), 1.0 / problem.planner.rate
    planners = [Planner(mission, problem.planner) for _ in range(robots)]
    bodies = [LateVehicle(mission.vehicle, Pose(0.0, -2.5 * index)) for index in range(robots)]

    def tick(planner, pose, now):
        planner.receive_belief(problem.prior._replace(time=now), now)
        planner.receive_pose(now, pose, now)
        return planner.tick(now).velocity, planner.plan() if robots > 1 else None

    log = []
    with mock.patch.object(safety_filter, "alternatives", wraps=safety_filter.alternatives) as alternatives:
        for step in range(round(30.0 / period)):
            for planner, body in zip(planners, bodies, strict=True):
                refusals = alternatives.call_count
                seconds, (velocity, plan) = timed(tick, planner, body.pose, step * period)
                turned = abs(wrapped(planner.decision.heading - planner.proposal.setpoint.heading)) > 1e-9
                log.append((seconds, turned, alternatives.call_count > refusals))
                body.step(velocity, period)
                for mate in planners:
                    if mate is not planner:
                        mate.team.hear(str(planners.index(planner)), plan, step * period)
    return map(np.array, zip(*log, strict=True))


def row_of(name, times, among, trip):
    """The share of all ticks that `among` marks, and their times in round trips."""
    trips = times[among] / trip
    figures = np.median(trips), trips.mean(), np.percentile(trips, 99)
    return name, f"{among.mean():.0%}", milliseconds(np.median(times[among])), *(f"{each:.1f}" for each in figures)


def no_screen(*given):
    """A plain function, since a mock would add its own time."""


def robot_ticks(trip):
    cases = {
        "nothing": (None, 1, None),
        "a fence and two zones": (AREA, 1, None),
        "those and three team-mates": (AREA, 4, None),
        "a map of 35 × 35 m": (None, 1, rooms(7)),
        "a map of 115 × 115 m": (None, 1, rooms(23)),
    }
    rows = [("keeping clear of", "of the ticks", "median", "in round trips: median", "mean", "99%")]
    for name, (area, robots, walls) in cases.items():
        times, turned, refused = driven_ticks(area, robots, walls)
        every = np.ones(len(times), bool)
        rows.append(row_of(name, times, every, trip))
        if robots > 1:
            rows.append(row_of("  left alone by the filter", times, ~turned & ~refused, trip))
            rows.append(row_of("  turned aside", times, turned & ~refused, trip))
            rows.append(row_of("  refused, and another found", times, refused, trip))
            with mock.patch.object(Screener, "screen", no_screen):
                rows.append(row_of("  all, without the screen", next(driven_ticks(area, robots, walls)), every, trip))
    report("The tick that a robot runs, with 3 targets beyond the fence. It includes searches for routes", rows)


def main():
    keep_traffic_local()
    rclpy.init(args=[])
    node, executor = rclpy.create_node("benchmark"), SingleThreadedExecutor()
    executor.add_node(node)
    trip = round_trip(node, executor)
    ticks(trip)
    robot_ticks(trip)
    rclpy.shutdown()
