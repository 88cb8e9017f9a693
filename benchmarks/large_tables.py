"""Taking one id from a large table: time and peak memory, each in a process of its own.

The baselines know the file's layout, and check nothing. Set MIWF_GIGABYTE=1 to add a national day of AIS.
"""

import os
import resource
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from measure import report

# A child's own peak. What the kernel tells its parent includes the parent's size at the fork.
PEAK = """import atexit, re
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]))
"""
MIWF = "import sys; from miwf_ros.cli.start import start; sys.exit(start())"
CSV_LOOP = """import csv, sys
path, column, name = sys.argv[1:]
rows = csv.reader(open(path, newline=""))
position = next(rows).index(column)
assert [row for row in rows if row[position] == name]"""
PANDAS = """import sys, pandas
path, column, name = sys.argv[1:]
chunks = pandas.read_csv(path, chunksize=100_000)
assert len(pandas.concat(chunk[chunk[column] == int(name)] for chunk in chunks))"""


def write_plain(path):
    """2 million rows, 41 MB."""
    random = np.random.default_rng(0)
    places, velocities = random.uniform(100.0, 900.0, (1000, 2)), np.zeros((1000, 2))
    with path.open("w") as file:
        file.write("time,id,x,y\n")
        for second in range(2000):
            velocities = 0.95 * velocities + random.normal(0.0, 0.1, places.shape)
            places += velocities
            file.writelines(f"{second},{ship},{x:.1f},{y:.1f}\n" for ship, (x, y) in enumerate(places.tolist()))
    return "id", "7"


def write_ais(path):
    """9 million rows, 1 GB, with the columns of the United States' daily files."""
    titles = "SOG,COG,Heading,VesselName,IMO,CallSign,VesselType,Status,Length,Width,Draft,Cargo,TransceiverClass"
    rest = "11.4,131.2,130.0,NORTHERN VOYAGER,IMO9000001,WDA1234,70,0,182,32,9.5,70,A"
    with path.open("w") as file:
        file.write(f"MMSI,BaseDateTime,LAT,LON,{titles}\n")
        for minute in range(1440):
            stamp = f"2024-03-05T{minute // 60:02}:{minute % 60:02}"
            file.writelines(
                f"{366_000_000 + ship},{stamp}:{ship % 60:02},{25 + ship / 300:.5f},{minute / 500 - 90:.5f},{rest}\n"
                for ship in range(6250)
            )
    return "MMSI", "366000007"


def cost(code, *words):
    """Seconds on the clock and on a core, and peak megabytes."""
    started, used = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    result = subprocess.run([sys.executable, "-c", PEAK + code, *map(str, words)], capture_output=True, check=True)
    on_a_core = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - used
    return f"{time.perf_counter() - started:.1f}", f"{on_a_core:.1f}", int(result.stdout.split()[-1]) // 1024


def main():
    for write in (write_plain, write_ais) if os.environ.get("MIWF_GIGABYTE") else (write_plain,):
        with TemporaryDirectory() as folder:
            path = Path(folder) / "table.csv"
            column, name = write(path)
            command = ("tracks", path, "--ids", name)
            rows = [
                ("reader", "seconds", "of a core", "peak MB"),
                ("miwf tracks --json", *cost(MIWF, *command, "--json")),
                ("miwf tracks, with its picture", *cost(MIWF, *command, "--figure", path.with_suffix(".png"))),
                ("a loop over csv.reader", *cost(CSV_LOOP, path, column, name)),
            ]
            if find_spec("pandas"):
                rows.append(("pandas.read_csv in chunks", *cost(PANDAS, path, column, name)))
            report(f"One id from {path.stat().st_size / 1e6:.0f} MB", rows)
