"""Tries each guard's constants on the tuning seeds, which take the three leads in turn: `guard_tuning.py SCENE`.

The best of each are those of `miwf_ros/studies/guards/by_name.py`.
"""

import sys
from itertools import product

import numpy as np
from guard import blocks
from guard_scenes import FIRST_TUNING_SEED, SCENES
from measure import report

from miwf_ros.studies.guards.approaches import Tuning

SEEDS = {"solent": 3, "hall": 6}  # The ships' runs are longer, and differ less.
TRIED = {
    "solent": {
        "wait": {"distance": (0.4, 0.7, 1.0, 1.4)},
        "patrol_near": {"extent": (1.0, 2.5), "distance": (0.4, 1.0)},
        "chase": {"extent": (3.0,), "distance": (0.6, 1.0), "foresight": (0.0, 0.5, 1.0)},
        "present_near_gradient": {"extent": (1.0, 2.5)},
        "present_near_horizon": {"extent": (1.0, 2.5)},
    },
    "hall": {
        "wait": {"extent": (0.5, 1.0, 2.0, 4.0)},
        "wait_posted": {"extent": (0.5, 1.0, 2.0, 4.0)},
        "turn": {"extent": (1.0,)},
        "patrol_near": {"extent": (0.25, 0.5, 1.2), "distance": (0.3, 1.0)},
        "chase": {"extent": (1.5,), "distance": (0.3, 1.0), "foresight": (0.0, 0.5, 1.0)},
        "present_near_search": {"extent": (0.5, 1.0, 2.0)},
    },
}


def scores(name, strategy, tuning):
    """The error of all seeds' entrants, and the Brier score."""
    leads = SCENES[name].leads
    seeds = range(FIRST_TUNING_SEED, FIRST_TUNING_SEED + SEEDS[name])
    runs = [blocks(name, leads[seed % len(leads)], strategy, seed, tuning) for seed in seeds]
    targets, entrants, error, brier = np.concatenate(runs).sum(axis=0)
    return f"{error / entrants:.4g}", f"{brier / targets:.4f}"


def main(name, *strategies):
    for strategy in strategies or TRIED[name]:
        tried = TRIED[name][strategy]
        rows = [(*tried, "entrants' error", "Brier score")]
        for values in product(*tried.values()):
            rows.append((*values, *scores(name, strategy, Tuning(**dict(zip(tried, values, strict=True))))))
        report(f"{strategy} in {name}", rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
