"""What a searching robot costs: its share of a core, and its memory, on a map and on one of ten times the area."""

import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from measure import DATA, milliseconds, report

from miwf_ros.api import Robot
from miwf_ros.models.coverage import View, to_local
from miwf_ros.models.occupancy import FREE, OccupancyMap
from miwf_ros.models.vehicle import Pose
from miwf_ros.problem import load_problem
from miwf_ros.recordings.maps import load_map
from miwf_ros.simulation.late_vehicle import LateVehicle

OFFICE = DATA / "maps" / "willow-2010-02-18-0.10.yaml"
STEP, SECONDS = 0.1, 90.0
PEOPLE = 3  # They stand at random places, so that the world costs nothing.


def tiled(walls):
    """2 × 5 copies, joined by corridors so that all of it can be reached."""
    cells = np.tile(walls.cells, (2, 5))
    rows, columns = walls.cells.shape
    half_width = round(0.7 / walls.resolution)
    for row in (rows // 2, rows + rows // 2):
        cells[row - half_width : row + half_width, columns // 2 : -columns // 2] = FREE
    cells[rows // 2 : -rows // 2, columns // 2 - half_width : columns // 2 + half_width] = FREE
    return OccupancyMap(cells, walls.resolution, walls.origin)


def cost(name, larger):
    """Seconds to start, the mean seconds of a scan with its command, and the peak memory in MB."""
    problem = load_problem("search")
    walls = load_map(OFFICE) if name == "office" else problem.walls
    roomy = walls.centres(np.flatnonzero(walls.wall_distance > 0.8))
    start, *people = roomy[np.random.default_rng(0).choice(len(roomy), 1 + PEOPLE)]
    walls = tiled(walls) if larger else walls
    mission = replace(problem.mission, walls=walls)
    people = np.array(people)

    started = time.process_time()
    robot = Robot(replace(problem, walls=walls, mission=mission))
    body, spent = LateVehicle(mission.vehicle, Pose(*start)), [time.process_time() - started]
    for now in STEP * np.arange(round(SECONDS / STEP)):
        seen = View(mission.coverage, mission.coverage.sensor_pose(body.pose), walls).contains(people)
        started = time.process_time()
        robot.observe(now, body.pose, to_local(body.pose, people[seen]))
        command = robot.command(now, body.pose)
        spent.append(time.process_time() - started)
        body.step(command, STEP)
    peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])  # getrusage counts the parent too.
    return sum(spent[:2]), float(np.mean(spent[2:])), peak * 1024e-6


def main():
    rows = [("map", "area", "start", "a scan and a tick", "of one core", "ratio", "peak memory")]
    for name in ["example"] + ["office"] * OFFICE.exists():
        ticks = []
        for larger in (False, True):
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:  # Each has its own peak.
                start, tick, memory = pool.submit(cost, name, larger).result()
            ticks.append(tick)
            figures = milliseconds(start), milliseconds(tick), f"{tick / STEP:.1%}", f"{tick / ticks[0]:.2f}"
            rows.append((name, "× 10" if larger else "× 1", *figures, f"{memory:.0f} MB"))
    report("Tracker and planner together, at 10 Hz", rows)
