"""Searches for better settings of Stone Soup's trackers: ./run python benchmarks/association_tuning.py

Each setting in turn moves along its ladder for as long as GOSPA falls, starting from the settings in use. The scenes
share no seed, and no second of the recording, with those that are reported. It takes about 15 minutes.
"""

import numpy as np
from association_scenes import crossing_targets, recorded_people
from association_scores import gospa_and_switches
from association_settings import SETTINGS
from measure import DATA

LADDERS = {
    "noise": (0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.4, 0.8, 1.6),
    "hits": (2, 3, 4, 5, 6, 7, 8),
    "misses": (2, 3, 4, 5, 6, 8),
    "patience": (1, 2, 3, 4),
    "gate": (2.0, 2.5, 3.0, 3.5, 4.0, 5.0),
    "birth_gate": (1.5, 2.0, 2.5, 3.0, 4.0),
    "speed_sigma": (0.3, 0.5, 0.8, 1.2, 2.0),
    "report": (0.02, 0.05, 0.1, 0.15, 0.3, 0.5, 0.7),
    "births": (0.003, 0.01, 0.03, 0.1, 0.3, 1.0),
    "merge": (2, 4, 8, 16, 32, 64),
    "prune": (1e-5, 1e-4, 1e-3, 3e-3),
}


def tuned(rival, scenes, settings):
    def score(settings):
        return np.mean([gospa_and_switches(scene, rival(scene, **settings))[0] for scene in scenes])

    return climbed(score, LADDERS, settings)


def climbed(score, ladders, settings):
    """The settings and their score, after each in turn has moved along its ladder for as long as the score falls."""
    best = score(settings)
    for name in [name for name in ladders if name in settings]:
        ladder, before = ladders[name], best
        for direction in (1, -1):
            while 0 <= (rung := ladder.index(settings[name]) + direction) < len(ladder):
                trial = settings | {name: ladder[rung]}
                if (value := score(trial)) >= best:
                    break
                best, settings = value, trial
            if best < before:
                break
    return settings, best


def main():
    import association_rivals  # Stone Soup takes seconds to load, and `climbed` needs none of it.

    scenes = {
        "people": [recorded_people(DATA / "people" / "thor1.csv", 30, 1000, seconds=30)],
        "crossing": [crossing_targets(seed) for seed in (1000, 1001)],
    }
    for kind, rivals in SETTINGS.items():
        for name, settings in rivals.items():
            print(kind, name, *tuned(getattr(association_rivals, name), scenes[kind], settings), flush=True)


if __name__ == "__main__":
    main()
