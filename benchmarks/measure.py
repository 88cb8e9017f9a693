"""Timing and reporting for the benchmarks."""

import os
import time
from pathlib import Path

from miwf_ros.cli.console import table

ROOT = Path(__file__).parents[1]
CASES = ROOT / "test" / "cases"
DATA = Path(os.environ.get("MIWF_DATA", ROOT.parent / "shared" / "data"))


def timed(function, *arguments, **options):
    """The seconds that one call takes, and its result."""
    started = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - started, result


def fastest(function, *arguments, seconds=0.3):
    """The least time of a call, over at least three calls and about this many seconds."""
    times = []
    while len(times) < 3 or sum(times) < seconds:
        times.append(timed(function, *arguments)[0])
    return min(times)


def report(title, rows):
    print(f"\n{title}\n{table([[str(cell) for cell in row] for row in rows])}", flush=True)


def milliseconds(seconds):
    return f"{1e3 * seconds:.3g} ms" if seconds < 1.0 else f"{seconds:.3g} s"
