"""Small scenes for the tests of tracking without names."""

import numpy as np
from association_scenes import problem_keys

from miwf_ros.models.coverage import View
from miwf_ros.models.occupancy import FREE, OCCUPIED, OccupancyMap
from miwf_ros.models.readings import VEHICLE, Detections
from miwf_ros.models.vehicle import Pose
from miwf_ros.problem import load_problem

ORIGIN = Pose(0.0, 0.0)
PEOPLE = {"expected": 2, "arrival_rate": 0, "speed": 1.0}


def camera_problem(search=None, sensor=None, **keys):
    return load_problem(problem_keys(search=search, **{"clutter": 0.5, **(sensor or {})}) | keys)


def scan(time, points=(), pose=ORIGIN, ids=None, sensor=VEHICLE, scores=None):
    points = np.reshape(np.array(points, dtype=float), (-1, 2))
    return Detections(time, sensor, pose, points, ids, None if scores is None else np.array(scores, dtype=float))


def floor_of(*boxes):
    """A map from -2 to 22 m that is free inside each (left, bottom, right, top)."""
    cells = np.full((240, 240), OCCUPIED)
    for box in boxes:
        left, bottom, right, top = (round(10 * (edge + 2)) for edge in box)
        cells[bottom:top, left:right] = FREE
    return OccupancyMap(cells, 0.1, Pose(-2.0, -2.0))


def corner():
    """A corridor 2 m wide that runs along x, and at x = 7 turns left."""
    return floor_of((-1, -1, 8, 1), (6, -1, 8, 20))


def round_the_corner(time):
    """Someone who walks along it at 1 m/s."""
    return (1.0 + time, 0.0) if time < 6.0 else (7.0, time - 6.0)


def watch(tracker, problem, path, times, pose=ORIGIN, walls=None):
    """Scan at each of the times, with no misses or ghosts."""
    view = View(problem.mission.coverage, pose, walls)
    for time in times:
        places = np.reshape(path(time), (-1, 2))
        tracker.update(scan(time, places[view.contains(places)], pose))


def times(start, end):
    return 0.1 * np.arange(round(10 * start), round(10 * end))
