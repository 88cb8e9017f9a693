L = {"noise": 0.2, "gate": 4.0, "hits": 3, "patience": 3, "misses": 4, "speed_sigma": 0.8, "birth_gate": 3.0}
C = {"noise": 0.01, "gate": 3.0, "hits": 5, "patience": 2, "misses": 4, "speed_sigma": 0.8, "birth_gate": 2.5}
SETTINGS = {
    "people": {
        "nearest_neighbour": L,
        "jpda": L,
        "gm_phd": {"noise": 0.2, "births": 0.03, "speed_sigma": 0.8, "merge": 16, "prune": 1e-4, "report": 0.15},
    },
    "crossing": {
        "jpda": C,
        "gm_phd": {"noise": 0.01, "births": 0.03, "speed_sigma": 0.8, "merge": 8, "prune": 1e-3, "report": 0.3},
        "nearest_neighbour": C,
    },
}
