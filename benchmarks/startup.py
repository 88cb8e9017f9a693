"""How long the command takes to give help, or to refuse a misspelt key, beside Python's own start."""

import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from measure import ROOT, milliseconds, report, timed

from miwf_ros.problem.document import bundled_examples

REPEATS = 15
MIWF = [sys.executable, "-c", "import sys; from miwf_ros.cli.start import start; sys.exit(start())"]


def seconds(command, status):
    elapsed, result = timed(subprocess.run, command, capture_output=True, text=True)
    assert result.returncode == status, result.stderr
    return elapsed


def main():
    with tempfile.TemporaryDirectory() as folder:
        misspelt = Path(folder) / "misspelt.yaml"
        misspelt.write_text(bundled_examples()["tracking"].read_text().replace("speed:", "sped:"))
        cases = {
            "python": ([sys.executable, "-c", "pass"], 0),
            "import numpy": ([sys.executable, "-c", "import numpy"], 0),
            "import miwf_ros.api": ([sys.executable, "-c", "import miwf_ros.api"], 0),
            "miwf --help": ([*MIWF, "--help"], 0),
            "miwf compare --help": ([*MIWF, "compare", "--help"], 0),
            "miwf simulate, a misspelt key": ([*MIWF, "simulate", misspelt], 2),
            "./run miwf --help": ([ROOT / "run", "miwf", "--help"], 0),
        }
        # In rounds, so that a busy moment falls on all alike.
        rounds = [{name: seconds(*case) for name, case in cases.items()} for _ in range(REPEATS)]
    medians = {name: median(times[name] for times in rounds) for name in cases}
    rows = [(name, milliseconds(time), f"{time / medians['import numpy']:.2f}") for name, time in medians.items()]
    report(f"From start to exit, median of {REPEATS}", [("command", "time", "/ import numpy"), *rows])
