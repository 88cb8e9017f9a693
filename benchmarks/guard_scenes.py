"""The scenes of the guarding benchmark: their regions, sensors, vehicles, windows and seeds.

They were chosen from the maps and the traffic alone, before any strategy was scored on them. The tuning seeds replay
only the early part of each recording, and the reported seeds only the rest.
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
GOLDEN_RATIO = 0.5 * (math.sqrt(5.0) - 1.0)  # Its multiples spread any number of seeds evenly over a recording.

# The narrows of Portsmouth Harbour, between Fort Blockhouse and the Round Tower. Ships enter it 23 times.
HARBOUR_ENTRANCE = [[-200, 800], [200, 800], [100, 1200], [-200, 1200]]
HALL_REGIONS = (
    [[0.3, -0.5], [2.2, -2.6], [3.7, -1.3], [1.8, 0.8]],  # The two passages past the obstacle in the middle,
    [[-0.4, 0.1], [1.1, 1.4], [-0.7, 3.4], [-2.2, 2.1]],
    [[-4.0, -3.7], [-2.0, -3.7], [-2.0, -1.7], [-4.0, -1.7]],  # and a square in the stream at each end.
    [[2.5, 2.5], [4.5, 2.5], [4.5, 4.5], [2.5, 4.5]],
)
OFFICE_REGIONS = (
    [[20.1, 13.7], [22.1, 13.7], [22.1, 15.7], [20.1, 15.7]],  # Two doors,
    [[8.8, 4.0], [10.8, 4.0], [10.8, 6.0], [8.8, 6.0]],
    [[8.0, 12.0], [10.0, 12.0], [10.0, 14.0], [8.0, 14.0]],  # the mouth of one corridor,
    [[17.0, 5.3], [19.0, 5.3], [19.0, 7.5], [17.0, 7.5]],  # and the middle of the other.
)


class Scene(NamedTuple):
    """Times are in seconds."""

    file: Path
    keys: Callable[[], dict]
    regions: tuple[list, ...]  # The seeds take them in turn.
    leads: tuple[float, ...]  # When the window opens.
    window_length: float
    duration: float  # Of a run, if its part of the recording is long enough.
    forecast_period: float  # An entrant is one for some three forecasts or more.
    block: float  # Stretches of a run that are this long count as independent samples.
    reported_seeds: range
    parts: tuple[float, float, float] | None = None  # Of a recording: its start, the end of the tuning part, its end.

    def problem(self, lead, seed, **vehicle):
        """The seed chooses the region, and the stretch of a recording. That and its last window lie within one part."""
        keys, duration = self.keys(), self.duration
        if self.parts:
            first, last = self.parts[:2] if seed >= FIRST_TUNING_SEED else self.parts[1:]
            usable = last - first - max(self.leads) - self.window_length
            duration = min(duration, usable)
            keys["tracks"]["start"] = first + (usable - duration) * (seed * GOLDEN_RATIO % 1.0)
        region = self.regions[seed % len(self.regions)]
        keys["verification"].update(window=[lead, lead + self.window_length], region=region)
        keys["simulation"]["duration"] = duration
        keys["vehicle"].update(vehicle)
        problem = load_problem(keys)
        forecasts = round(duration / self.forecast_period) + 1
        return replace(problem, simulation=replace(problem.simulation, forecasts=forecasts))


def example(name):
    return yaml.safe_load(bundled_examples()[name].read_text())


def solent():
    """The example's model, drone and shore stations. The drone starts at the entrance."""
    keys = example("solent")
    keys["tracks"].update(file=os.fspath(SCENES["solent"].file), ids=ships_under_way())
    keys["verification"]["quantity"] = "position"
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
    keys["vehicle"].update(start=[-1.5, -2.5, 0.5], period=0.2)
    keys["simulation"].update(step=0.2, detector=None)
    return keys


def office():
    """The `guard` example, with its simulated people, at 5 Hz."""
    keys = example("guard")
    keys["area"]["map"] = os.fspath(SCENES["office"].file)
    keys["vehicle"]["period"] = 0.2
    keys["simulation"]["step"] = 0.2
    return keys


SCENES = {
    "solent": Scene(
        file=DATA / "solent_ais.csv",
        keys=solent,
        regions=(HARBOUR_ENTRANCE,),
        leads=(15, 60, 180),
        window_length=30,
        duration=900,
        forecast_period=22.5,
        block=900,
        reported_seeds=range(12),
        parts=(0, 2100, 5070),
    ),
    "hall": Scene(
        file=DATA / "people" / "thor1.csv",
        keys=hall,
        regions=HALL_REGIONS,
        leads=(1, 2, 4),
        window_length=1,
        duration=135,
        forecast_period=1,
        block=15,
        reported_seeds=range(4),
        parts=(10, 115, 255),
    ),
    "office": Scene(
        file=bundled_examples()["guard"].parent / "maps" / "floor.yaml",
        keys=office,
        regions=OFFICE_REGIONS,
        leads=(2,),
        window_length=1,
        duration=135,
        forecast_period=1,
        block=15,
        reported_seeds=range(4),
    ),
}
