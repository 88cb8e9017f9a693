"""Strategies side by side."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.figure import Figure

from miwf_ros.plots.style import GREY, INK, RED, chart, literal, new_figure
from miwf_ros.studies.comparison import Outcome


def comparison_figure(title: str, outcomes: Sequence[Outcome], reference: str) -> Figure:
    figure = new_figure(12.0, 1.6 + 0.36 * len(outcomes))
    columns = {
        "information": "Information, nats",
        "forecast_error": "Forecast error, RMS",
        "error_ratio": f"Error relative to {reference}",
        "nees": "NEES per state",
    }
    panels = figure.subplots(1, len(columns), sharey=True)
    for axes, (name, heading) in zip(panels, columns.items(), strict=True):
        for row, outcome in enumerate(outcomes):
            value, low, high = getattr(outcome, name)
            colour = RED if outcome.strategy.startswith("windowed") else INK
            axes.plot([low, value, high], [row] * 3, color=colour, marker="o", markevery=[1])
        if name in ("error_ratio", "nees"):
            axes.axvline(1.0, color=GREY, ls="--", lw=1.0)
        chart(axes, heading, "")
    panels[0].set_yticks(range(len(outcomes)), [outcome.strategy for outcome in outcomes])
    panels[0].invert_yaxis()
    figure.suptitle(literal(title), x=0.01, ha="left")
    return figure
