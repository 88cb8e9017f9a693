"""A run with detectors: the floor, what is in view, the people, and what the first robot believes of them."""

from __future__ import annotations

import math
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy import ndimage

from miwf_ros.arrays import Array
from miwf_ros.estimation.nameless.forecasting import Forecast
from miwf_ros.models.coverage import View, to_world
from miwf_ros.plots import colours, geometry
from miwf_ros.plots.chosen import GUESS, TARGET, chart_claims, draw_chosen
from miwf_ros.plots.entries import ENTRANT, WARNING, chart_entrants, draw_entrants, telling_step
from miwf_ros.plots.style import (
    GREY,
    INK,
    REGION,
    SENSOR_OFF,
    SENSOR_ON,
    chart,
    draw_area,
    draw_walls,
    literal,
    new_figure,
    places_of,
)
from miwf_ros.problem.problem import Problem
from miwf_ros.simulation.following import followed
from miwf_ros.simulation.record import Record
from miwf_ros.simulation.score import Run

_HAZE = [tuple(1.0 - share * (1.0 - np.array(colours.UNSEEN))) for share in (0.19, 0.38, 0.64, 1.0)]
_HAZE_LEVELS = np.array([0.4, 1.1, 2.4, 6.0, 1e9])  # Of the density, in multiples of an even spread.
_HAZE_CELLS = 150
_HAZE_PASSES = 14  # Of blurring.
_TRAIL = 4.0  # Seconds.
_ARROWHEAD = np.array([[1.0, 0.0], [-0.75, 0.72], [-0.35, 0.0], [-0.75, -0.72]])

_PERSON: dict[str, Any] = {
    "marker": "o",
    "ms": 7,
    "color": colours.TRUTH_ON_PAPER,
    "mec": "white",
    "mew": 0.8,
    "ls": "",
}
_TRACK: dict[str, Any] = {"marker": "o", "ms": 13, "mfc": "none", "mec": colours.TRACK, "mew": 1.8, "ls": ""}
_FORECAST: dict[str, Any] = {"color": colours.FORECAST, "lw": 3.0, "solid_capstyle": "round"}
_PLAN: dict[str, Any] = {"lw": 2.0, "ls": (0, (0.1, 1.9)), "dash_capstyle": "round"}


class SearchScene:
    """Draws any moment of one run, always on the same ground."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem = problem
        self._run = run
        self._followed = followed(problem)
        if problem.walls:
            free = problem.walls.centres(np.flatnonzero(~problem.walls.blocked))
            self.grid = geometry.Grid.around(free, _HAZE_CELLS, 0.012)
        else:
            self.grid = geometry.Grid.around(places_of(problem, run), _HAZE_CELLS, 0.08, 1.4)
        self._size = self.grid.cell * max(self.grid.columns, self.grid.rows)

    def draw(self, axes: Axes, index: int) -> None:
        """The moment of the record with this index."""
        problem = self._problem
        record = self._run.records[index]
        if unseen := record.chosen or (record.prospects and record.prospects.unseen):
            self._draw_unseen(axes, unseen.places, unseen.weights)
        draw_area(axes, problem)
        draw_walls(axes, problem)
        self._draw_views(axes, record)
        self._draw_people(axes, index)
        tracks = geometry.positions(problem.task, record.belief.means)
        axes.plot(*tracks.T, **_TRACK, zorder=6)
        self._draw_forecasts(axes, record)
        self._draw_robots(axes, record)
        axes.set(xlim=self.grid.extent[:2], ylim=self.grid.extent[2:], aspect="equal")
        draw_entrants(axes, record.entries)
        if record.chosen:
            draw_chosen(axes, record.chosen, dict(zip(record.belief.ids, tracks, strict=True)))
            axes.set_title(literal(f"{record.chosen.id}: {record.chosen.sighting.value}"), fontsize=11)
        axes.set_title(literal(problem.path.name), loc="left", fontsize=11)
        axes.set_title(f"t = {record.belief.time:.0f} s", loc="right", fontsize=11)

    def draw_legend(self, axes: Axes, below: float) -> None:
        """`below` is its distance from the axes, in their heights."""
        entries = {
            "person" if self._problem.walls else "target": Line2D([], [], **_PERSON),
            "track": Line2D([], [], **_TRACK),
            "forecast": Line2D([], [], **_FORECAST),
            "in view": Patch(color=colours.VIEW, alpha=0.6, lw=0),
        }
        prospects = self._run.records[-1].prospects
        if prospects and prospects.unseen and len(prospects.unseen.weights):
            entries["may be here, unseen"] = Patch(color=_HAZE[1], lw=0)
        if prospects and len(prospects.plans):
            entries["plan"] = Line2D([], [], color=colours.ROBOT, **_PLAN)
        columns = len(entries)
        if self._problem.task.region:
            entries |= {"region": Patch(**REGION), WARNING: Line2D([], [], **ENTRANT)}
            columns = math.ceil(len(entries) / 2)
        if self._followed:
            entries |= {
                literal(self._followed): Line2D([], [], **TARGET),
                "best guess": Line2D([], [], **GUESS | {"ms": 13}),
            }
            columns = math.ceil(len(entries) / 2)
        spacing: dict[str, Any] = {"columnspacing": 1.4, "handletextpad": 0.5, "handlelength": 1.6}
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -below), "ncol": columns}
        axes.legend(entries.values(), entries.keys(), frameon=False, fontsize=10, **place, **spacing)

    def _draw_unseen(self, axes: Axes, places: Array, weights: Array) -> None:
        if not weights.any():
            return
        grid = self.grid
        west, east, south, north = grid.extent
        x, y = places.T
        bounds = [[south, north], [west, east]]
        counts = np.histogram2d(y, x, (grid.rows, grid.columns), bounds, weights=weights)[0]
        centres = grid.centres()
        walls = self._problem.walls
        free = np.ones(counts.shape, dtype=bool)
        if walls:
            free = walls.wall_distance.take(walls.index(centres)) > max(0.5 * grid.cell - walls.resolution, 0.0)
        even = max(weights.sum(), 1.0) / max(free.sum(), 1)
        # Spread in small steps, and by free cells alone, so that nothing seeps through a wall.
        density = counts * free
        free_neighbours = np.maximum(ndimage.uniform_filter(free.astype(float), 3), 1e-9)
        for _ in range(_HAZE_PASSES):
            spread = ndimage.uniform_filter(density * free, 3) / free_neighbours
            density = np.maximum(spread, 0.0)
        axes.contourf(centres[..., 0], centres[..., 1], density / even, _HAZE_LEVELS, colors=_HAZE, zorder=0)

    def _draw_views(self, axes: Axes, record: Record) -> None:
        problem = self._problem
        views = []
        if problem.mission:
            coverage = problem.mission.coverage
            views += [View(coverage, pose, problem.walls) for pose in record.sensor_poses(coverage)]
        if problem.network:
            scanning = {number for number, _ in record.sensors}
            for number, site in enumerate(problem.network.sites):
                is_on = number in scanning or not (problem.scheduled or problem.schedule or site.out_of_service)
                axes.plot(*site.position, **(SENSOR_ON if is_on else SENSOR_OFF), zorder=5)
                views += [site.view] * is_on
        for view in views:
            axes.fill(*view.outline(2.0 * self._size).T, color=colours.VIEW, alpha=0.5, lw=0, zorder=1)

    def _draw_people(self, axes: Axes, index: int) -> None:
        task = self._problem.task
        now = self._run.truths[index]
        first = max(index - round(_TRAIL / self._problem.simulation.step), 0)
        trails: dict[str, list[Array]] = {name: [] for name in now.ids}
        for truth in self._run.truths[first : index + 1]:
            for name, place in zip(truth.ids, geometry.positions(task, truth.states), strict=True):
                trails.get(name, []).append(place)
        for trail in trails.values():
            axes.plot(*np.transpose(trail), color=GREY, lw=1.3, solid_capstyle="round", zorder=3)
        places = geometry.positions(task, now.states)
        is_followed = np.array([name == self._followed for name in now.ids], dtype=bool)
        axes.plot(*places[~is_followed].T, **_PERSON, zorder=7)
        axes.plot(*places[is_followed].T, **TARGET, zorder=7)

    def _draw_forecasts(self, axes: Axes, record: Record) -> None:
        """A thin line until the window opens, a thick one across it, and one standard deviation at its end."""
        forecasts = self._forecasts(record)
        if not forecasts:
            return
        present = dict(zip(record.belief.ids, geometry.positions(self._problem.task, record.belief.means), strict=True))
        last = forecasts[-1]
        for name, ring in zip(last.ids, geometry.rings(last.positions, last.covariances, 1.0), strict=True):
            if self._followed not in (None, name):
                continue
            way = np.array([each.positions[each.ids.index(name)] for each in forecasts if name in each.ids])
            lead = np.array([present.get(name, way[0]), way[0]])
            axes.fill(*ring.T, color=colours.FORECAST, alpha=0.16, lw=0, zorder=1.5)
            axes.plot(*lead.T, color=colours.FORECAST, lw=1.0, zorder=5)
            axes.plot(*way.T, **_FORECAST, zorder=5)

    def _forecasts(self, record: Record) -> list[Forecast]:
        forecasts = record.prospects.forecasts if record.prospects else {}
        return [forecasts[index] for index in sorted(forecasts)]

    def _draw_robots(self, axes: Axes, record: Record) -> None:
        for pose, colour in zip(record.poses, cycle(colours.TEAM)):
            body = to_world(pose, 0.017 * self._size * _ARROWHEAD)
            axes.fill(*body.T, facecolor=colour, edgecolor="white", lw=0.8, zorder=8)
        for plan, colour in zip(record.prospects.plans if record.prospects else (), cycle(colours.TEAM)):
            axes.plot(*plan.T, color=colour, **_PLAN, zorder=4)


def search_figure(problem: Problem, run: Run) -> Figure:
    """A moment and the robots' ways to it, beside how well the targets were forecast all along.

    The moment is that of the strongest warning, or else the last.
    """
    figure = new_figure(12.5, 6.0)
    panels = figure.add_gridspec(3 if problem.task.region else 2, 2, width_ratios=[2.2, 1.0])
    axes = figure.add_subplot(panels[:, 0])
    scene = SearchScene(problem, run)
    shown = telling_step(run) or len(run.records) - 1
    scene.draw(axes, shown)
    scene.draw_legend(axes, 0.05)
    trails = np.array([record.poses for record in run.records[: shown + 1]]).reshape(shown + 1, -1, 3)
    for trail, colour in zip(trails.swapaxes(0, 1), cycle(colours.TEAM)):
        axes.plot(trail[:, 0], trail[:, 1], color=colour, lw=1.0, alpha=0.55, zorder=3)

    axes = figure.add_subplot(panels[0, 1])
    if (name := followed(problem)) and run.claims:
        chart_claims(axes, name, run.claims)
    else:
        _chart_targets(axes, run)

    times, gospa, of_nobody, _, _ = run.set_errors.T
    axes = figure.add_subplot(panels[1, 1], sharex=axes)
    axes.plot(times, 1.0 - gospa / np.where(of_nobody > 0.0, of_nobody, np.nan), color=colours.FORECAST)
    if not np.isnan(run.skill):
        axes.axhline(run.skill, color=INK, ls="--", lw=1.0, label=f"whole run: {run.skill:.2f}")
        axes.legend(frameon=False, loc="lower left" if run.claims else "upper left")
    axes.set_ylim(min(axes.get_ylim()[0], 0.0), 1.0)
    chart(axes, "Forecast skill; 1 is perfect", "time of the forecast, s")
    if problem.task.region:
        chart_entrants(figure.add_subplot(panels[2, 1], sharex=axes), run, shown)
    return figure


def _chart_targets(axes: Axes, run: Run) -> None:
    times, _, of_nobody, missed, false = run.set_errors.T
    present = of_nobody / (0.5 * run.cutoff)
    axes.fill_between(times, present - missed, color=colours.FORECAST, alpha=0.45, lw=0, label="forecast")
    axes.plot(times, present, color=colours.TRUTH_ON_PAPER, label="present")
    axes.plot(times, false, color=colours.FAULT, lw=1.0, label="false")
    axes.set(xlim=(0.0, run.records[-1].belief.time), ylim=(0.0, 1.3 * max([1.0, *present, *false])))
    axes.legend(frameon=False, ncol=3, loc="upper left", columnspacing=1.0, handlelength=1.4)
    chart(axes, "Targets", "time, s")
