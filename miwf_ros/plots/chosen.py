"""The one target that is followed: on a run's map, and against the truth."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from miwf_ros.arrays import Array
from miwf_ros.models.chosen import Chosen, Sighting
from miwf_ros.plots import colours
from miwf_ros.plots.geometry import CANDIDATE_FROM, percent
from miwf_ros.plots.style import INK, chart, literal
from miwf_ros.simulation.following import Claim

TARGET: dict[str, Any] = {
    "marker": "*",
    "ms": 15,
    "color": colours.TRUTH_ON_PAPER,
    "mec": "white",
    "mew": 0.6,
    "ls": "",
}
GUESS: dict[str, Any] = {"marker": "o", "ms": 20, "mfc": "none", "mec": colours.CHOSEN, "mew": 3.0, "ls": ""}
_LABEL: dict[str, Any] = {
    "textcoords": "offset points",
    "ha": "center",
    "fontsize": 9,
    "color": INK,
    "bbox": {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": colours.CHOSEN, "alpha": 0.85},
    "zorder": 9,
}


def draw_chosen(axes: Axes, chosen: Chosen, tracks: dict[str, Array]) -> None:
    """Ring the best guess, and give its probability and that of each other likely track. `tracks` are their places."""
    if chosen.sighting is not Sighting.SEARCHING:
        axes.plot(*chosen.position, **GUESS, zorder=6)
        axes.annotate(percent(chosen.probability), tuple(chosen.position), (0, 14), **_LABEL)
    for name, probability in chosen.tracks:
        if probability >= CANDIDATE_FROM and name in tracks and name != chosen.id:
            axes.annotate(percent(probability), tuple(tracks[name]), (0, -20), **_LABEL)


def chart_claims(axes: Axes, name: str, claims: Sequence[Claim]) -> None:
    """The stated probability, over bands that say whether the right target was in sight."""
    times = [claim.time for claim in claims]
    band: dict[str, Any] = {"step": "mid", "alpha": 0.4, "lw": 0}
    axes.fill_between(times, [float(claim.holds) for claim in claims], color=colours.CHOSEN, label="in sight", **band)
    axes.fill_between(times, [float(claim.is_mistaken) for claim in claims], color=colours.FAULT, label="wrong", **band)
    axes.plot(times, [claim.probability for claim in claims], color=INK, lw=1.2, label="probability")
    axes.set(xlim=(0.0, times[-1]), ylim=(0.0, 1.25), yticks=np.linspace(0.0, 1.0, 3))
    axes.legend(frameon=False, ncol=3, loc="upper left", borderaxespad=0.0, columnspacing=1.0, handlelength=1.2)
    chart(axes, literal(f"Following {name}"), "time, s")
