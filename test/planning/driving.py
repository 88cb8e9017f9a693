"""Small floors, and a robot that drives on them under a strategy that the test writes."""

from dataclasses import replace

import numpy as np

from miwf_ros.models.belief import Belief
from miwf_ros.models.occupancy import OCCUPIED, OccupancyMap
from miwf_ros.models.vehicle import Pose, Velocity
from miwf_ros.planning.planner import Planner
from miwf_ros.planning.setpoint import Setpoint
from miwf_ros.planning.status import Status
from miwf_ros.planning.strategies.strategy import Proposal
from miwf_ros.problem import load_problem
from miwf_ros.simulation.late_vehicle import LateVehicle

STEP, CELL = 0.1, 0.05
ROVER = {"drive": "differential", "speed": 1.3, "max_acceleration": 1.5, "max_turn_rate": 1.5}
ROVER |= {"radius": 0.25, "response_time": 0.3}
MULTIROTOR = {"speed": 4.0, "max_acceleration": 2.5, "response_time": 0.75}
FIXED_WING = {"drive": "fixed_wing", "speed": 6.0, "min_speed": 4.0, "max_acceleration": 2.0, "max_turn_rate": 1.0}


def square(half):
    return [[-half, -half], [half, -half], [half, half], [-half, half]]


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north]]


def floor(*boxes, size=(12.0, 8.0), value=OCCUPIED, background=0):
    """A map whose corner is at the origin. Each box is (west, south, east, north)."""
    cells = np.full((round(size[1] / CELL), round(size[0] / CELL)), background)
    for west, south, east, north in np.round(np.array(boxes).reshape(-1, 4) / CELL).astype(int):
        cells[south:north, west:east] = value
    return OccupancyMap(cells, CELL, Pose(0.0, 0.0))


def distances_to(boxes, places):
    """From each place to the nearest box."""
    boxes, places = np.reshape(boxes, (-1, 4)), np.asarray(places)[:, None, :2]
    return np.linalg.norm(places - np.clip(places, boxes[:, :2], boxes[:, 2:]), axis=2).min(axis=1)


def targets_at(time, *places_and_velocities):
    means = np.array([[x, vx, 0.0, y, vy, 0.0] for x, y, vx, vy in places_and_velocities]).reshape(-1, 6)
    ids = tuple(map(str, range(len(means))))
    return Belief(time, ids, means, np.tile(np.eye(6), (len(means), 1, 1)))


class Scripted:
    """`script` is given the planning state, and returns a setpoint."""

    def __init__(self, script):
        self.script = script

    def steer(self, state):
        return Proposal(self.script(state))


def heading(angle, speed=100.0):
    return lambda state: Setpoint(angle, speed, Status.SEEKING)


def exactly(*velocity):
    return lambda state: Setpoint(0.0, 1.0, Status.SEEKING, Velocity(*velocity))


def toward(x, y):
    def script(state):
        east, north = x - state.pose.x, y - state.pose.y
        return Setpoint(np.arctan2(north, east), np.hypot(east, north), Status.SEEKING, goal=np.array([x, y]))

    return script


class Drive:
    """One robot at 10 Hz. With no `script`, the problem's strategy steers. `late` is given to the true vehicle."""

    def __init__(self, vehicle, start, script=None, *, walls=None, late=(), worker=None, **keys):
        problem = load_problem(
            {
                "model": {"type": "singer", "kappa": 0.4, "process_noise": 0.0049},
                "verification": {"quantity": "position", "window": [3, 5], "sliding": True},
                "vehicle": vehicle | {"alpha": 2000, "beta": 1, "noise": 0.0625},
                "horizon": 4,
            }
            | keys
        )
        self.warnings = []
        self.strategy = script and Scripted(script)
        mission, settings = replace(problem.mission, walls=walls), replace(problem.planner, rate=1.0 / STEP)
        self.planner = Planner(mission, settings, self.warnings.append, worker, self.strategy)
        self.body = LateVehicle(mission.vehicle, Pose(*start), *late)
        self.targets = lambda time: [(1e3, 0.0, 0.0, 0.0)]
        self.sensed = lambda: (self.time, self.body.pose)
        self.poses, self.velocities, self.decisions = [], [], []

    @property
    def time(self):
        return STEP * len(self.poses)

    @property
    def places(self):
        return np.array(self.poses)[:, :2]

    @property
    def statuses(self):
        return [decision.status for decision in self.decisions]

    def step(self):
        self.planner.receive_belief(targets_at(self.time, *self.targets(self.time)), self.time)
        if sensed := self.sensed():
            self.planner.receive_pose(*sensed, self.time)
        self.decisions.append(self.planner.tick(self.time))
        self.poses.append(self.body.pose)
        self.velocities.append(self.body.velocity)
        self.body.step(self.decisions[-1].velocity, STEP)

    def run(self, seconds, until=lambda drive: False):
        for _ in range(round(seconds / STEP)):
            self.step()
            if until(self):
                break
        return self

    def change(self, **limits):
        mission = self.planner.mission
        self.planner.configure(replace(mission, vehicle=replace(mission.vehicle, **limits)), self.planner.settings)
