"""The warnings of a run with a region: on its map, and against what happened."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from miwf_ros.arrays import Array
from miwf_ros.estimation.entering.forecast import Entries
from miwf_ros.plots import colours
from miwf_ros.plots.geometry import likely_entrants
from miwf_ros.plots.style import INK, chart
from miwf_ros.simulation.score import Run

WARNING = "chance of entering, and when"
ENTRANT: dict[str, Any] = {"marker": "H", "ms": 17, "mfc": "none", "mec": colours.REGION, "mew": 1.6, "ls": ""}
_LABEL: dict[str, Any] = {
    "ha": "center",
    "va": "center",
    "fontsize": 9,
    "color": colours.REGION,
    "bbox": {
        "boxstyle": "round,pad=0.22",
        "facecolor": "white",
        "edgecolor": colours.REGION,
        "linewidth": 0.8,
        "alpha": 0.9,
    },
    "arrowprops": {"arrowstyle": "-", "color": colours.REGION, "lw": 0.8, "shrinkA": 0, "shrinkB": 8},
    "zorder": 9,
}
_LABEL_SIZE = np.array([0.13, 0.035])  # As shares of the map's longer side.
_ROWS = (1.5, -1.5, 2.6, -2.6, 3.7, -3.7, 4.8, -4.8)  # Where a label may stand, in its heights north of its target.
_MOST_LABELS = 6


def draw_entrants(axes: Axes, entries: Entries | None) -> None:
    """Mark the likely ones, with each one's probability and median time. Set the axes' limits before it."""
    entrants = likely_entrants(entries)[:_MOST_LABELS]
    if not entrants:
        return
    places = np.array([entrant.position for entrant in entrants])
    axes.plot(*places.T, **ENTRANT, label=WARNING, zorder=6)
    for entrant, spot in zip(entrants, _label_spots(axes, places), strict=True):
        text = f"{entrant.probability:.0%} in {entrant.seconds_text} s"
        axes.annotate(text, tuple(entrant.position), tuple(spot), **_LABEL)


def telling_step(run: Run) -> int | None:
    """The record at which most tracks are expected to enter. It is None if none ever is likely to."""
    expected = {
        index: sum(entrant.probability for entrant in likely_entrants(record.entries))
        for index, record in enumerate(run.records)
    }
    step = max(reversed(expected), key=expected.__getitem__)
    return step if expected[step] else None


def chart_entrants(axes: Axes, run: Run, shown: int) -> None:
    """How many targets each forecast expected to enter, beside how many did. `shown` is the record on the map."""
    forecasts = [(record.belief.time, record.entries) for record in run.records if record.entries]
    times = [time for time, _ in forecasts]
    expected = [entries.probabilities.sum() + entries.unseen for _, entries in forecasts]
    judged, _, entrants, _, _ = run.tallies.T
    axes.fill_between(times, expected, color=colours.REGION, alpha=0.45, lw=0, label="expected")
    axes.plot(judged, entrants, color=colours.TRUTH_ON_PAPER, lw=1.2, drawstyle="steps-mid", label="did")
    axes.plot(run.records[shown].belief.time, 0.0, "^", color=INK, ms=7, clip_on=False, label="on the map")
    axes.set_ylim(0.0, 1.4 * max([1.0, *expected, *entrants]))
    axes.legend(frameon=False, ncol=3, loc="upper left", borderaxespad=0.0, columnspacing=1.0, handlelength=1.2)
    chart(axes, "Targets that enter the region", "time of the forecast, s")


def _label_spots(axes: Axes, places: Array) -> list[Array]:
    """For each place (n, 2), the nearest spot north or south of it that is on the map and clear of all else."""
    lowest, highest = np.transpose([axes.get_xlim(), axes.get_ylim()])
    size = _LABEL_SIZE * (highest - lowest).max()
    taken = list(places)
    for place in places:
        spots = np.clip(place + np.outer(_ROWS, [0.0, size[1]]), lowest + 0.5 * size, highest - 0.5 * size)
        overlaps = (np.abs(spots[:, None] - taken) < size).all(axis=-1).sum(axis=1)
        taken.append(spots[overlaps.argmin()])
    return taken[len(places) :]
