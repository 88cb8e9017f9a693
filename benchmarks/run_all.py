"""Runs the named benchmarks, or all of them, on one BLAS thread."""

import importlib
import os
import sys

NAMES = (
    "information",
    "control",
    "jitter",
    "computer",
    "schedule",
    "large_schedule",
    "path",
    "tracker",
    "association",
    "association_checks",
    "real_detector",
    "uwb",
    "promise",
    "gains",
    "guard",
    "camera_guard",
    "entries",
    "safety",
    "team",
    "finding",
    "search",
    "search_team",
    "pan",
    "following",
    "ablations",
    "soak",
    "era5",
    "large_tables",
    "track_model",
    "startup",
)

if __name__ == "__main__":
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"there is no benchmark {unknown.pop()!r}; there are {', '.join(NAMES)}")
    for name in sys.argv[1:] or NAMES:
        importlib.import_module(name).main()
