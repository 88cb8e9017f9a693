"""Scans and their truth, for the benchmarks and tests of tracking without names.

Every scene has one sensor at the origin. It reads positions, so that every filter's update is exact.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from miwf_ros.information.motion import Motion
from miwf_ros.models.coverage import View, to_world
from miwf_ros.models.occupancy import FREE, OCCUPIED, OccupancyMap
from miwf_ros.models.readings import VEHICLE, Detections
from miwf_ros.models.vehicle import Pose
from miwf_ros.problem import load_problem

ORIGIN = Pose(0.0, 0.0)
POSITION = [0, 3]


class Scene(NamedTuple):
    keys: dict  # Of its problem file.
    scans: list
    truth: list  # For each scan: the targets' ids, and their places (n, 2) or whole states (n, 6).


def problem_keys(acceleration_sigma=0.6, search=None, **sensor):
    usual = {"sigma": 0.1, "period": 0.1, "reach": 10, "detection_probability": 0.8, "clutter": 3}
    return {
        "model": {"type": "singer", "time_constant": 0.5, "acceleration_sigma": acceleration_sigma},
        "verification": {"quantity": "position", "window": [1, 2], "sliding": True},
        "vehicle": {"speed": 1, "sensor": "position", **usual, **sensor},
        **({"search": search} if search else {}),
    }


def scanned(keys, truth, random):
    """The scene in which the problem's sensor looks at `truth`, once for each of its entries."""
    coverage, sigma = load_problem(keys).mission.coverage, keys["vehicle"]["sigma"]
    view, scans = View(coverage, ORIGIN), []
    for step, (_, states) in enumerate(truth):
        places = places_of(states)
        seen = places[view.contains(places) & (random.random(len(places)) < coverage.detection_probability)]
        ghosts = in_sector(random.poisson(coverage.clutter), coverage.reach, coverage.field_of_view, random)
        points = random.permutation(np.concatenate([random.normal(seen, sigma), ghosts]))
        scans.append(Detections(step * coverage.period, VEHICLE, ORIGIN, points))
    return Scene(keys, scans, truth)


def places_of(states):
    return states if states.shape[1] == 2 else states[:, POSITION]


def in_sector(count, reach, width, random):
    ranges, bearings = reach * np.sqrt(random.random(count)), width * random.uniform(-0.5, 0.5, count)
    return np.stack([ranges * np.cos(bearings), ranges * np.sin(bearings)], axis=-1)


def stepper(keys, random):
    """A function that moves states (n, 6) on by one period, as the problem's model does."""
    transition, noise = Motion(load_problem(keys).model).between(0.0, keys["vehicle"]["period"])
    root = np.linalg.cholesky(noise)
    return lambda states: states @ transition.T + random.standard_normal(states.shape) @ root.T


def recorded_people(file, start, seed, seconds=20):
    """The people of a table of time, id, x and y, from `start` on. There are three false detections in a scan."""
    rows = np.loadtxt(file, delimiter=",", skiprows=1)
    walks = {name: rows[rows[:, 1] == name] for name in np.unique(rows[:, 1])}
    truth = []
    for time in start + 0.1 * np.arange(10 * seconds):
        here = {name: walk for name, walk in walks.items() if walk[0, 0] <= time <= walk[-1, 0]}
        places = [[np.interp(time, walk[:, 0], walk[:, axis]) for axis in (2, 3)] for walk in here.values()]
        truth.append((list(here), np.reshape(places, (-1, 2))))
    keys = problem_keys(search={"expected": 3.5, "arrival_rate": 0.35, "speed": 1.0})
    return scanned(keys, truth, np.random.default_rng(seed))


def crossing_targets(seed, count=6, steps=60):
    """Targets that all pass the middle at about the same time, among twenty false detections in a scan."""
    random = np.random.default_rng(seed)
    keys = problem_keys(acceleration_sigma=0.1, sigma=0.15, period=0.2, clutter=20)
    step = stepper(keys, random)
    courses = math.tau * (np.arange(count) + random.uniform(-0.3, 0.3, count)) / count
    middle = np.zeros((count, 6))
    middle[:, POSITION] = random.normal(0.0, 0.3, (count, 2))
    middle[:, [1, 4]] = random.uniform(0.7, 1.2, (count, 1)) * np.stack([np.cos(courses), np.sin(courses)], axis=-1)
    backward = np.array([1, -1, 1, 1, -1, 1])  # The model is the same with time reversed.
    before, after = [middle * backward], [middle]
    for _ in range(steps // 2):
        before.append(step(before[-1]))
        after.append(step(after[-1]))
    states = [state * backward for state in before[:0:-1]] + after[:-1]
    return scanned(keys, [(range(count), state) for state in states], random)


def matching_world(seed, steps, search=True, **sensor):
    """Targets that move, arrive and leave as the problem says. They arrive in view, and may walk out of it."""
    random = np.random.default_rng(seed)
    expected, arrival_rate, speed = 5.0, 1.0, 1.0
    population = {"expected": expected, "arrival_rate": arrival_rate, "speed": speed}
    keys = problem_keys(search=population if search else None, **({"reach": 15, "clutter": 8} | sensor))
    sensor = keys["vehicle"]
    step, staying = stepper(keys, random), math.exp(-sensor["period"] * arrival_rate / expected)
    ids, states, truth, born = np.zeros(0, dtype=int), np.zeros((0, 6)), [], 0
    for number in range(steps):
        count = random.poisson(expected * (1.0 - staying) if number else expected)
        new = random.normal(0.0, [0.0, speed / math.sqrt(2.0), 0.6] * 2, (count, 6))
        new[:, POSITION] = in_sector(count, sensor["reach"], sensor.get("field_of_view", math.tau), random)
        stays = random.random(len(ids)) < (staying if search else 1.0)
        if not search and number:  # Such a problem expects its targets to stay.
            new = new[:0]
        ids = np.concatenate([ids[stays], born + np.arange(len(new))])
        states = np.concatenate([step(states[stays]), new])
        born += len(new)
        truth.append((ids, states))
    return scanned(keys, truth, random)


def crowd(count, steps, seed=0):
    """`count` targets, one to 25 m², that are all detected, with no false detections."""
    random = np.random.default_rng(seed)
    radius = math.sqrt(25.0 * count / math.pi)
    keys = problem_keys(reach=radius + 50.0, detection_probability=1.0, clutter=0)
    step, states = stepper(keys, random), [random.normal(0.0, [0.0, 0.7, 0.6] * 2, (count, 6))]
    states[0][:, POSITION] = in_sector(count, radius, math.tau, random)
    while len(states) < steps:
        states.append(step(states[-1]))
    return scanned(keys, [(range(count), state) for state in states], random)


def rooms(count):
    """A map of count × count rooms, 6 m square, with a door in the middle of every inner wall. One is at the origin."""
    room = np.full((60, 60), FREE)
    room[0] = room[:, 0] = OCCUPIED
    room[0, 24:36] = room[24:36, 0] = FREE
    return OccupancyMap(np.tile(room, (count, count)), 0.1, Pose(-3.0, -3.0))


def ghosts_in_a_building(seed, size=3):
    """A tracker in `rooms(size)`, and endless scans of nothing but clutter by a camera that turns on the spot."""
    random = np.random.default_rng(seed)
    keys = problem_keys(search={"expected": 3, "arrival_rate": 0.1}, reach=3, field_of_view=1.5, clutter=1)
    tracker = load_problem(keys).make_tracker()
    tracker.set_walls(rooms(size))

    def scans():
        for step in itertools.count():
            pose = Pose(0.0, 0.0, 0.05 * step)
            yield Detections(0.1 * step, VEHICLE, pose, to_world(pose, in_sector(random.poisson(1), 3, 1.5, random)))

    return tracker, scans()
