import os
import sys
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Tests share the benchmarks' references and scenarios. Humble's pytest has no `pythonpath` setting.
sys.path[:0] = [str(Path(__file__).parents[1] / folder) for folder in ("test", "benchmarks")]


def pytest_collection_modifyitems(items):
    """Installing takes longest. Left for last, it would keep one worker busy while the others had nothing to do."""
    items.sort(key=lambda item: "test_install.py" not in item.nodeid)
