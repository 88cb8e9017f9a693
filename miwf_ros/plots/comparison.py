"""Strategies side by side."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.figure import Figure

from miwf_ros.plots import colours
from miwf_ros.plots.style import GREY, INK, chart, literal, new_figure
from miwf_ros.studies.comparison import Column, Outcome


def comparison_figure(title: str, outcomes: Sequence[Outcome], columns: Sequence[Column]) -> Figure:
    """One panel for each column, with each strategy's value and interval. The planner's own are in colour."""
    figure = new_figure(12.5, 1.6 + 0.36 * len(outcomes))
    panels = figure.subplots(1, len(columns), sharey=True)
    for axes, column in zip(panels, columns, strict=True):
        for row, outcome in enumerate(outcomes):
            value, low, high = getattr(outcome, column.field)
            colour = colours.ROBOT if outcome.strategy.startswith(("windowed", "search")) else INK
            axes.plot([low, value, high], [row] * 3, color=colour, marker="o", markevery=[1])
        if column.par is not None:
            axes.axvline(column.par, color=GREY, ls="--", lw=1.0)
        axes.locator_params(axis="x", nbins=4)
        chart(axes, column.heading[0].upper() + column.heading[1:], "")
    panels[0].set_yticks(range(len(outcomes)), [outcome.strategy for outcome in outcomes])
    panels[0].set_ylim(len(outcomes) - 0.5, -0.5)
    figure.suptitle(literal(title), x=0.01, ha="left")
    return figure
