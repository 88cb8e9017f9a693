"""The two recorded scenes of the guarding benchmark: their regions, sensors, vehicles, windows and seeds.

They were chosen from the maps and the recorded traffic alone, before any strategy was scored on them. The tuning
seeds replay only the early part of each recording, and the reported seeds only the rest.
"""

import math
import os
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml
from measure import DATA

from miwf_ros.problem import load_problem
from miwf_ros.problem.document import bundled_examples
from miwf_ros.simulation.truth import recorded_tracks

FIRST_TUNING_SEED = 1000
FORECASTS = 41  # Scored in a run. An entrant is one for some three of them or more.
GOLDEN_RATIO = 0.5 * (math.sqrt(5.0) - 1.0)  # Its multiples spread any number of seeds evenly over a recording.

# The narrows of Portsmouth Harbour, between Fort Blockhouse and the Round Tower. Ships enter it 23 times.
HARBOUR_ENTRANCE = [[-200, 800], [200, 800], [100, 1200], [-200, 1200]]
# The busier of the two passages past the obstacle in the middle of the hall. People enter it 31 times.
HALL_PASSAGE = [[0.3, -0.5], [2.2, -2.6], [3.7, -1.3], [1.8, 0.8]]


class Scene(NamedTuple):
    """Times are in seconds."""

    file: Path
    keys: Callable[[], dict]
    leads: tuple[float, ...]  # When the window opens.
    window_length: float
    duration: float
    tuning_part: tuple[float, float]  # Of the recording.
    reported_part: tuple[float, float]
    reported_seeds: range

    def problem(self, lead, seed):
        """The seed chooses the stretch of the recording. That and its last window lie within the seed's part."""
        first, last = self.tuning_part if seed >= FIRST_TUNING_SEED else self.reported_part
        latest_start = last - self.duration - max(self.leads) - self.window_length
        keys = self.keys()
        keys["tracks"]["start"] = first + (latest_start - first) * (seed * GOLDEN_RATIO % 1.0)
        keys["verification"]["window"] = [lead, lead + self.window_length]
        keys["simulation"]["duration"] = self.duration
        problem = load_problem(keys)
        return replace(problem, simulation=replace(problem.simulation, forecasts=FORECASTS))


def example(name):
    return yaml.safe_load(bundled_examples()[name].read_text())


def solent():
    """The example's model, drone and shore stations. The drone starts at the entrance."""
    keys = example("solent")
    keys["tracks"].update(file=os.fspath(SCENES["solent"].file), ids=ships_under_way())
    keys["verification"].update(quantity="position", region=HARBOUR_ENTRANCE)
    keys["vehicle"]["start"] = [-500, 700]
    keys["simulation"].update(step=5, cutoff=1000)
    return keys


@cache
def ships_under_way():
    """Every ship that moves over 500 m and comes within 3 km of the entrance."""
    keys = example("solent")
    keys["tracks"]["file"] = os.fspath(SCENES["solent"].file)
    del keys["tracks"]["ids"]
    tracks, _ = recorded_tracks(load_problem(keys))
    moving = [track for track in tracks if math.hypot(*np.ptp(track.places, axis=0)) > 500.0]
    entrance = np.mean(HARBOUR_ENTRANCE, axis=0)
    return sorted({track.id for track in moving if np.linalg.norm(track.places - entrance, axis=1).min() < 3000.0})


def hall():
    """The robot and the model of the `search` example, at 5 Hz. The population is the recording's."""
    keys = example("search")
    keys["tracks"] = {"file": os.fspath(SCENES["hall"].file)}
    keys["area"]["map"] = os.fspath(DATA / "maps" / "thor1.yaml")
    keys["search"] = {"expected": 3.5, "arrival_rate": 0.35, "speed": 1.0}
    keys["verification"]["region"] = HALL_PASSAGE
    keys["vehicle"].update(start=[-1.5, -2.5, 0.5], period=0.2)
    keys["simulation"].update(step=0.2, detector=None)
    return keys


SCENES = {
    "solent": Scene(
        file=DATA / "solent_ais.csv",
        keys=solent,
        leads=(15, 60, 180),
        window_length=30,
        duration=900,
        tuning_part=(0, 2100),
        reported_part=(2100, 5070),
        reported_seeds=range(12),
    ),
    "hall": Scene(
        file=DATA / "people" / "thor1.csv",
        keys=hall,
        leads=(1, 2, 4),
        window_length=1,
        duration=40,
        tuning_part=(10, 115),
        reported_part=(115, 255),
        reported_seeds=range(16),
    ),
}
