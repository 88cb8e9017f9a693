"""The look that all figures share, and the map beneath most of them."""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, PowerNorm
from matplotlib.figure import Figure

from miwf_ros.arrays import Array
from miwf_ros.plots.geometry import Grid, outlines
from miwf_ros.problem.problem import Problem

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
INK, GREY = "#222222", "#8a8a8a"
ROBOTS = (RED, PURPLE, ORANGE, "#7a4fb3")
_FIELD = LinearSegmentedColormap.from_list("information", ["#ffffff", "#dcebf5", "#9cc7e4", "#4f97c9"])


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), dpi=120, constrained_layout=True)


def literal(text: str) -> str:
    """Users' text, safe from being read as mathematics."""
    return text.replace("$", r"\$")


def chart(axes: Axes, title: str, across: str) -> None:
    axes.set_title(title, loc="left", fontsize=11)
    axes.set_xlabel(across)
    axes.grid(alpha=0.25)
    for side in ("top", "right"):
        axes.spines[side].set_visible(False)


def draw_map(axes: Axes, problem: Problem, grid: Grid, rates: Array) -> Any:
    """The information field, the area, and a field's points. Returns the image, for a colour bar."""
    norm = PowerNorm(0.6, 0.0, rates.max() or 1.0)
    image = axes.imshow(rates, _FIELD, norm, origin="lower", extent=grid.extent, interpolation="bilinear")
    area = problem.mission and problem.mission.area
    for index, outline in enumerate(outlines(problem)):
        if index == 0 and area and area.fenced:
            axes.plot(*outline.T, color=INK, lw=1.2, ls="-.", label="fence")
        else:
            axes.fill(*outline.T, facecolor="#00000018", edgecolor=GREY, hatch="//", label="keep out")
    if problem.field:
        axes.plot(*problem.field.points.T, "+", color=GREY, ms=5, label="grid point")
    for start, end in problem.task.places if problem.task.places is not None else ():
        axes.plot(*start, "*", color=INK, mfc=ORANGE, ms=14, label="verified place", zorder=5)
        if (start != end).any():
            axes.annotate("", tuple(end), tuple(start), arrowprops={"arrowstyle": "->", "color": INK})
    axes.set_xlim(grid.extent[:2])
    axes.set_ylim(grid.extent[2:])
    return image


def map_legend(axes: Axes, columns: int = 4) -> None:
    """Below the map, with each label once."""
    entries = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    options: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.06), "frameon": False, "fontsize": 9}
    axes.legend(entries.values(), entries.keys(), ncol=columns, **options)
