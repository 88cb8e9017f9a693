"""The warnings of a run with a region: on its map, and against what happened."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import OffsetFrom

from miwf_ros.estimation.entering.forecast import Entries
from miwf_ros.plots.geometry import Entrant, likely_entrants
from miwf_ros.plots.style import INK, VIOLET, chart
from miwf_ros.simulation.score import Run

WARNING = "chance of entering, and when"
ENTRANT: dict[str, Any] = {"marker": "s", "ms": 12, "mfc": "none", "mec": VIOLET, "mew": 1.6, "ls": ""}
_BOX = {"boxstyle": "round,pad=0.22", "facecolor": "white", "edgecolor": VIOLET, "linewidth": 0.8, "alpha": 0.9}
_ROW = 16.0  # Points between labels.
_MOST_LABELS = 6


def draw_entrants(axes: Axes, entries: Entries | None) -> None:
    """Mark the likely ones, with each one's probability and median time. Set the axes' limits before it."""
    entrants = likely_entrants(entries)[:_MOST_LABELS]
    if not entrants:
        return
    places = np.array([entrant.position for entrant in entrants])
    axes.plot(*places.T, **ENTRANT, label=WARNING, zorder=6)
    # Entrants crowd together, so their labels stand in a column beside them, toward the middle of the picture.
    is_west = places[:, 0].mean() < np.mean(axes.get_xlim())
    side = 1.0 if is_west else -1.0
    column = (places[:, 0].max() if is_west else places[:, 0].min(), places[:, 1].mean())
    for rank, row in enumerate(np.argsort(places[:, 1])):
        offset = (30.0 * side, _ROW * (rank - 0.5 * (len(places) - 1)))
        axes.annotate(
            _label(entrants[row]),
            tuple(places[row]),
            offset,
            textcoords=OffsetFrom(axes.transData, column),
            ha="left" if is_west else "right",
            va="center",
            fontsize=9,
            color=VIOLET,
            bbox=_BOX,
            arrowprops={
                "arrowstyle": "-",
                "color": VIOLET,
                "lw": 0.7,
                "shrinkB": 7,
                "relpos": (float(not is_west), 0.5),
            },
            zorder=9,
        )


def chart_entrants(axes: Axes, run: Run) -> None:
    """How many targets each forecast expected to enter, beside how many did."""
    forecasts = [(record.belief.time, record.entries) for record in run.records if record.entries]
    times = [time for time, _ in forecasts]
    expected = [entries.probabilities.sum() + entries.unseen for _, entries in forecasts]
    judged, _, entrants, _, _ = run.tallies.T
    axes.fill_between(times, expected, color=VIOLET, alpha=0.45, lw=0, label="expected")
    axes.plot(judged, entrants, color=INK, lw=1.2, drawstyle="steps-mid", label="did")
    axes.set_ylim(0.0, 1.4 * max([1.0, *expected, *entrants]))
    axes.legend(frameon=False, ncol=2, loc="upper left", borderaxespad=0.0)
    chart(axes, "Targets that enter the region", "time of the forecast, s")


def _label(entrant: Entrant) -> str:
    return f"{entrant.probability:.0%} in {entrant.seconds_text} s"
