"""Tracking without names, beside Stone Soup's trackers on the same scans."""

import time
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import association_rivals
import numpy as np
from association_scenes import crossing_targets, recorded_people
from association_scores import CUTOFF, gospa_and_switches, our_reports
from association_settings import SETTINGS
from measure import DATA, report
from scipy.stats import t as student

RECORDING = DATA / "people" / "thor1.csv"
RUNS = {"people": 8, "crossing": 8}
TITLES = {"people": "Recorded people (THÖR)", "crossing": "Six crossing targets in heavy clutter"}


def run(case):
    """GOSPA, id switches and CPU seconds per scan."""
    kind, name, seed = case
    scene = recorded_people(RECORDING, 80 + 20 * seed, seed) if kind == "people" else crossing_targets(seed)
    ours = name == "ours"
    reports = our_reports(scene) if ours else getattr(association_rivals, name)(scene, **SETTINGS[kind][name])
    started = time.process_time()
    reports = list(reports)
    seconds = (time.process_time() - started) / len(reports)
    return *gospa_and_switches(scene, reports), seconds


def row(name, runs, ours):
    excess = runs[:, 0] - ours[:, 0]
    margin = student.ppf(0.975, len(runs) - 1) * excess.std(ddof=1) / np.sqrt(len(runs))
    beside_ours = f"{excess.mean():+.3f} ± {margin:.3f}", f"{runs[:, 2].mean() / ours[:, 2].mean():.0f}"
    own = f"{runs[:, 0].mean():.3f}", int(runs[:, 1].sum()), f"{1e3 * runs[:, 2].mean():.2f}"
    return name, *own, *(("", "") if runs is ours else beside_ours)


def main():
    with ProcessPoolExecutor(2) as pool:
        for kind, count in RUNS.items():
            if kind == "people" and not RECORDING.exists():
                print(f"{RECORDING} is other people's data and is not shipped; name its folder in MIWF_DATA")
                continue
            names = ["ours", *SETTINGS[kind]]
            results = np.reshape(list(pool.map(run, product([kind], names, range(count)))), (len(names), count, 3))
            ours, *rivals = results
            rows = [("tracker", "GOSPA", "id switches", "ms per scan", "GOSPA above ours (95%)", "times our time")]
            rows += [row(name, runs, ours) for name, runs in zip(names, [ours, *rivals], strict=True)]
            report(f"{TITLES[kind]}, {count} runs; GOSPA in metres, of order 1 and cutoff {CUTOFF:g} m", rows)
