import os
import sys
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Tests share the benchmarks' references and scenarios. Humble's pytest has no `pythonpath` setting.
sys.path[:0] = [str(Path(__file__).parents[1] / folder) for folder in ("test", "benchmarks")]
