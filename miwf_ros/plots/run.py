"""A simulated run as a figure."""

from __future__ import annotations

from collections import defaultdict
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from miwf_ros.models.belief import Belief
from miwf_ros.plots import colours, geometry
from miwf_ros.plots.entries import chart_entrants, draw_entrants, telling_step
from miwf_ros.plots.search import search_figure
from miwf_ros.plots.style import (
    GREY,
    INK,
    SENSOR_OFF,
    SENSOR_ON,
    chart,
    draw_map,
    literal,
    map_legend,
    new_figure,
    places_of,
)
from miwf_ros.problem.problem import Problem
from miwf_ros.simulation.record import Record
from miwf_ros.simulation.score import Run
from miwf_ros.simulation.world import is_nameless

_MOST_LABELS = 12


def run_figure(problem: Problem, run: Run) -> Figure:
    """The run's last moment, or that of its strongest warning, beside its scores over time."""
    if is_nameless(problem):
        return search_figure(problem, run)
    figure = new_figure(12.0, 6.2)
    panels = figure.add_gridspec(3 if problem.task.region else 2, 2, width_ratios=[1.9, 1.0])
    axes = figure.add_subplot(panels[:, 0])
    shown = telling_step(run) or len(run.records) - 1
    last_in_window = shown
    while last_in_window and problem.task.smoother.has_passed(run.records[last_in_window].belief.time):
        last_in_window -= 1
    image = TrackingScene(problem, run).draw(axes, shown, last_in_window)
    figure.colorbar(image, ax=axes, shrink=0.6, pad=0.01, label="information rate, nats/s")
    upper = figure.add_subplot(panels[0, 1])
    _chart_information(upper, run)
    _chart_errors(figure.add_subplot(panels[1, 1], sharex=upper), run)
    if problem.task.region:
        chart_entrants(figure.add_subplot(panels[2, 1], sharex=upper), run, shown)
    return figure


def _chart_information(axes: Axes, run: Run) -> None:
    times = [record.belief.time for record in run.records]
    below = np.zeros(len(times))
    for share, label, colour in zip(run.gathered.T, ("network", "vehicle"), (colours.VIEW, colours.ROBOT), strict=True):
        if share.any():
            axes.fill_between(times, below, below + share, label=label, color=colour, alpha=0.75, lw=0)
            axes.legend(loc="upper left", frameon=False)
            below = below + share
    chart(axes, "Information gathered, nats", "time, s")
    axes.set_xlim(0.0, times[-1])
    axes.set_ylim(bottom=0.0)


def _chart_errors(axes: Axes, run: Run) -> None:
    times, realised, expected, _ = run.errors.T
    axes.plot(times, np.sqrt(realised), color=colours.FORECAST, label="realised")
    axes.plot(times, np.sqrt(expected), color=INK, ls="--", label="expected")
    axes.set_ylim(0.0, 1.25 * axes.get_ylim()[1])
    axes.legend(frameon=False, ncol=2, loc="upper left")
    chart(axes, "Forecast error over the window, RMS", "time of the forecast, s")


class TrackingScene:
    """Draws any moment of a run with named targets, or of one in a field, always on the same ground."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem = problem
        self._run = run
        ahead = geometry.ellipses(problem.task, geometry.forecast(problem.task, run.records[-1].belief))
        places = np.concatenate([places_of(problem, run), ahead.reshape(-1, 2)])
        self._grid = geometry.Grid.around(places, 160, 0.08, 1.3)

    def draw(self, axes: Axes, index: int, field_index: int) -> Any:
        """One record, over the information field of another. Returns the field's image, for a colour bar."""
        problem = self._problem
        record = self._run.records[index]
        field = geometry.rate_field(problem, self._run.records[field_index].belief)
        image = draw_map(axes, problem, self._grid, self._grid.rates(field))
        self._draw_targets(axes, index)
        self._draw_belief(axes, record.belief)
        self._draw_network(axes, record)
        self._draw_vehicles(axes, index)
        draw_entrants(axes, record.entries)
        axes.set_title(f"{literal(problem.path.name)} at t = {record.belief.time:g} s", loc="left", fontsize=11)
        map_legend(axes)
        return image

    def _draw_targets(self, axes: Axes, index: int) -> None:
        task = self._problem.task
        trails = defaultdict(list)
        for truth in self._run.truths[: index + 1]:
            for name, place in zip(truth.ids, geometry.positions(task, truth.states), strict=False):
                trails[name].append(place)
        for name, trail in trails.items():
            colour, label = (colours.TRUTH_ON_PAPER, "true target") if task.matters(name) else (GREY, "other target")
            axes.plot(*np.transpose(trail), "o-", color=colour, lw=1.2, ms=4, markevery=[-1], label=label, zorder=4)
            if len(trails) <= _MOST_LABELS:
                start = tuple(trail[0])
                axes.annotate(literal(name), start, (4, 4), textcoords="offset points", fontsize=8, color=colour)

    def _draw_belief(self, axes: Axes, belief: Belief) -> None:
        task = self._problem.task
        ahead = geometry.forecast(task, belief)
        for ring in geometry.ellipses(task, belief):
            axes.plot(*ring.T, color=colours.TRACK, lw=1.2, label="estimate, 3σ", zorder=4)
        for ring in geometry.ellipses(task, ahead):
            axes.plot(*ring.T, color=colours.FORECAST, lw=1.5, label="forecast, 3σ", zorder=4)
        for way in np.stack([geometry.positions(task, each.means) for each in (belief, ahead)], axis=1):
            axes.plot(*way.T, color=colours.FORECAST, lw=1.0, ls=":")

    def _draw_network(self, axes: Axes, record: Record) -> None:
        network = self._problem.network
        if network is None:
            return
        on = np.isin(np.arange(len(network.sites)), [number for number, _ in record.sensors])
        for chosen, style, label in ((on, SENSOR_ON, "sensor on"), (~on, SENSOR_OFF, "sensor off")):
            if chosen.any():
                axes.plot(*network.positions[chosen].T, **style, label=label)

    def _draw_vehicles(self, axes: Axes, index: int) -> None:
        records = self._run.records[: index + 1]
        for robot, colour in zip(range(len(records[-1].poses)), cycle(colours.TEAM)):
            trail = np.array([record.poses[robot][:2] for record in records])
            axes.plot(*trail.T, "D-", color=colour, lw=1.8, ms=7, mec="white", markevery=[-1], label="vehicle")
            axes.plot(*trail[0], "o", color=colour, mfc="white", ms=6)
