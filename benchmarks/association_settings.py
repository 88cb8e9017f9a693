"""The settings of Stone Soup's trackers for each kind of scene. association_tuning.py searches from these."""

_FOR_PEOPLE = {"gate": 4.0, "hits": 3, "patience": 2, "misses": 4, "speed_sigma": 0.5, "birth_gate": 3.0}
_FOR_CLUTTER = {"gate": 3.0, "hits": 5, "patience": 2, "misses": 4, "speed_sigma": 0.8, "birth_gate": 2.5}

SETTINGS = {
    "people": {
        "nearest_neighbour": {"noise": 0.03, **_FOR_PEOPLE},
        "jpda": {"noise": 0.03, **_FOR_PEOPLE},
        "gm_phd": {"noise": 0.1, "births": 0.01, "speed_sigma": 0.8, "merge": 32, "prune": 1e-3, "report": 0.15},
    },
    "crossing": {
        "nearest_neighbour": {"noise": 0.01, **_FOR_CLUTTER},
        "jpda": {"noise": 0.03, **_FOR_CLUTTER},
        "gm_phd": {"noise": 0.003, "births": 0.1, "speed_sigma": 0.8, "merge": 16, "prune": 1e-3, "report": 0.15},
    },
}
