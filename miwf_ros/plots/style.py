"""The look that all figures share, and the map beneath most of them."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, ListedColormap, PowerNorm
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D

from miwf_ros.arrays import Array
from miwf_ros.plots import colours
from miwf_ros.plots.geometry import Grid, outlines, positions, scenery
from miwf_ros.problem.problem import Problem
from miwf_ros.simulation.score import Run

INK, GREY, WALL = "#222222", "#8a8a8a", "#3d4654"
REGION: dict[str, Any] = {"facecolor": (*colours.REGION, 0.13), "edgecolor": colours.REGION, "lw": 1.6}
SENSOR_ON: dict[str, Any] = {"marker": "^", "ms": 8, "ls": "", "mfc": colours.VIEW, "mec": INK}
SENSOR_OFF: dict[str, Any] = {"marker": "^", "ms": 6, "ls": "", "mfc": "white", "mec": colours.SENSOR_OFF}
_FIELD = LinearSegmentedColormap.from_list("information", ["#ffffff", "#dcebf5", "#9cc7e4", "#4f97c9"])


def new_figure(width: float, height: float) -> Figure:
    """Of this size in inches."""
    return Figure(figsize=(width, height), dpi=120, constrained_layout=True)


def literal(text: str) -> str:
    """Users' text, safe from being read as mathematics."""
    return text.replace("$", r"\$")


def chart(axes: Axes, title: str, across: str) -> None:
    """Dress a chart. `across` labels its x axis."""
    axes.set_title(title, loc="left", fontsize=11)
    axes.set_xlabel(across)
    axes.grid(alpha=0.25)
    for side in ("top", "right"):
        axes.spines[side].set_visible(False)


def places_of(problem: Problem, run: Run) -> Array:
    """The scenery, and wherever a target or a robot went, (any, 2)."""
    targets = [positions(problem.task, truth.states) for truth in run.truths]
    robots = [np.reshape([pose[:2] for pose in record.poses], (-1, 2)) for record in run.records]
    return np.concatenate([scenery(problem), *targets, *robots])


def draw_map(axes: Axes, problem: Problem, grid: Grid, rates: Array) -> Any:
    """The information field, the area, and a field's points. Returns the image, for a colour bar."""
    norm = PowerNorm(0.6, 0.0, rates.max() or 1.0)
    image = axes.imshow(rates, _FIELD, norm, origin="lower", extent=grid.extent, interpolation="bilinear")
    draw_area(axes, problem)
    draw_walls(axes, problem)
    if problem.field:
        axes.plot(*problem.field.points.T, "+", color=GREY, ms=5, label="grid point")
    for start, end in problem.task.places if problem.task.places is not None else ():
        axes.plot(*start, "*", color=INK, mfc=colours.FORECAST, ms=14, label="verified place", zorder=5)
        if (start != end).any():
            axes.annotate("", tuple(end), tuple(start), arrowprops={"arrowstyle": "->", "color": INK})
    axes.set_xlim(grid.extent[:2])
    axes.set_ylim(grid.extent[2:])
    return image


def draw_area(axes: Axes, problem: Problem) -> None:
    """The fence, the keep-out zones, and the region."""
    if problem.task.region:
        axes.fill(*problem.task.region.corners.T, **REGION, label="region", zorder=2.5)
    area = problem.mission and problem.mission.area
    for index, outline in enumerate(outlines(problem)):
        if index == 0 and area and area.fenced:
            axes.plot(*outline.T, color=colours.BOUNDARY, lw=1.6, ls="-.", label="fence")
        else:
            axes.fill(*outline.T, facecolor="#00000018", edgecolor=colours.BOUNDARY, hatch="//", label="keep out")


def draw_walls(axes: Axes, problem: Problem) -> None:
    """The map, if there is one: walls dark, unknown cells pale, and free ones clear. Set the axes' limits after it."""
    walls = problem.walls
    if walls is None:
        return
    shades = np.ma.masked_array(walls.cells >= 0, mask=~walls.blocked[1:-1, 1:-1])
    rows, columns = shades.shape
    placed = Affine2D().scale(walls.resolution).rotate(walls.origin.yaw).translate(walls.origin.x, walls.origin.y)
    shading = ListedColormap(["#dfe2e6", WALL])
    extent = (0, columns, 0, rows)
    image = axes.imshow(shades, shading, vmin=0, vmax=1, origin="lower", extent=extent, interpolation="nearest")
    image.set(transform=placed + axes.transData, zorder=2)


def map_legend(axes: Axes, columns: int = 4) -> None:
    """Below the map, with each label once."""
    handles, labels = axes.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    options: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.06), "frameon": False, "fontsize": 9}
    axes.legend(entries.values(), entries.keys(), ncol=columns, **options)
