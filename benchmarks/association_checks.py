"""Tracking without names: time per scan, memory over an hour, calibration and NEES."""

import gc
import sys
import time
from itertools import islice, pairwise

import numpy as np
from association_scenes import crowd, ghosts_in_a_building, matching_world
from association_scores import consistency
from measure import report
from scipy.stats import chi2

from miwf_ros.problem import load_problem

SEEDS = 30
EXISTENCE_EDGES = (0.0, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 1.0)


def milliseconds_per_scan(tracker, scans):
    """CPU time. The median leaves out the first few scans, where every track is new."""
    times = []
    for scan in scans:
        started = time.process_time()
        tracker.update(scan)
        times.append(time.process_time() - started)
    return 1e3 * np.median(times)


def scaling():
    rows = [("scene", "ms per scan", "times the one before")]
    crowds = {f"{count} detections, {count} tracks": crowd(count, 60) for count in (50, 500)}
    crowds = {name: (load_problem(scene.keys).make_tracker(), scene.scans) for name, scene in crowds.items()}
    buildings = {f"a map of {36 * size**2:,} m²": ghosts_in_a_building(0, size) for size in (6, 19)}
    for cases in (crowds, buildings):
        small, large = (milliseconds_per_scan(tracker, islice(scans, 500)) for tracker, scans in cases.values())
        rows += zip(cases, (f"{small:.2f}", f"{large:.2f}"), ("", f"{large / small:.1f}"), strict=True)
    report("Time per scan", rows)


def held_bytes(root):
    """The size of the data that can be reached from an object, arrays included."""
    sizes, waiting = {}, [root]
    while waiting:
        item = waiting.pop()
        if id(item) in sizes or isinstance(item, (type, type(sys), type(held_bytes))):
            continue
        sizes[id(item)] = sys.getsizeof(item)
        waiting += gc.get_referents(item)
        if isinstance(item, np.ndarray):
            waiting.append(item.base)
    return sum(sizes.values())


def memory():
    tracker, scans = ghosts_in_a_building(0)
    rows = [("minutes", "kB held", "tracks", "tentative")]
    for minutes in range(10, 61, 10):
        for scan in islice(scans, 6000):
            tracker.update(scan)
        figures = tracker.figures()
        rows.append((minutes, round(held_bytes(tracker) / 1e3), figures["tracks"], figures["tentative"]))
    report("Memory over an hour of clutter, at 10 scans a second", rows)


def calibration():
    worlds = {
        "targets come and go (`search`)": [consistency(matching_world(seed, 500), 200) for seed in range(SEEDS)],
        "the same, with a view that they seldom leave": [
            consistency(matching_world(seed, 500, reach=60, clutter=8), 200) for seed in range(SEEDS)
        ],
        "targets stay (no `search`)": [
            consistency(matching_world(seed, 100, search=False, reach=40, clutter=30)) for seed in range(SEEDS)
        ],
    }
    nees_rows = [
        ("world", "NEES per state", "95% band", "id switched", "NEES of the rest", "of 1 s forecasts", "95% band")
    ]
    for name, runs in worlds.items():
        claims, now, later, switched = map(np.concatenate, zip(*runs, strict=True))
        rows = [("existence", "track-scans", "mean", "share that exist")]
        for low, high in pairwise(EXISTENCE_EDGES):
            alike = claims[(low < claims[:, 0]) & (claims[:, 0] <= high)]
            rows.append((f"{low:g} to {high:g}", len(alike), *(f"{share:.3f}" for share in alike.mean(axis=0))))
        report(f"Calibration where {name}", rows)
        apart = f"{switched.mean():.2%}", f"{now[~switched].mean():.3f}"
        nees_rows.append((name, f"{now.mean():.3f}", band(now, 6), *apart, f"{later.mean():.3f}", band(later, 2)))
    report("NEES in worlds that match the model", nees_rows)


def band(values, states):
    """Errors stay alike for a while, so one in twenty scans (2 s) counts as independent."""
    freedom = states * len(values) // 20
    return " to ".join(f"{edge / freedom:.3f}" for edge in chi2.interval(0.95, freedom))


def main():
    scaling()
    memory()
    calibration()
