"""A simulated run, as a figure or an animation."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.animation import FFMpegWriter, PillowWriter
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from miwf_ros.errors import InputError
from miwf_ros.plots import geometry
from miwf_ros.plots.style import BLUE, GREEN, GREY, INK, RED, ROBOTS, chart, draw_map, literal, map_legend, new_figure
from miwf_ros.problem.problem import Problem
from miwf_ros.simulation.score import Run

ANIMATION_FRAMES = 60
_MOST_LABELS = 12


def run_figure(problem: Problem, run: Run) -> Figure:
    figure = new_figure(12.0, 6.2)
    panels = figure.add_gridspec(2, 2, width_ratios=[1.9, 1.0])
    axes = figure.add_subplot(panels[:, 0])
    last = len(run.frames) - 1
    while last and problem.task.smoother.has_passed(run.frames[last].belief.time):
        last -= 1
    image = _draw_moment(axes, problem, run, _grid(problem, run), len(run.frames) - 1, last)
    figure.colorbar(image, ax=axes, shrink=0.6, pad=0.01, label="information rate, nats/s")

    axes = figure.add_subplot(panels[0, 1])
    times = [frame.belief.time for frame in run.frames]
    shares = [
        (share, *look)
        for share, *look in zip(run.gathered.T, ("network", "vehicle"), (GREY, RED), strict=True)
        if share.any()
    ]
    if shares:
        values, labels, colours = zip(*shares, strict=True)
        axes.stackplot(times, *values, labels=labels, colors=colours, alpha=0.75)
        axes.legend(loc="upper left", frameon=False)
    chart(axes, "Information gathered, nats", "time, s")
    axes.set_xlim(0.0, times[-1])

    axes = figure.add_subplot(panels[1, 1], sharex=axes)
    axes.plot(run.errors[:, 0], np.sqrt(run.errors[:, 1]), color=BLUE, label="realised")
    axes.plot(run.errors[:, 0], np.sqrt(run.errors[:, 2]), color=INK, ls="--", label="expected")
    axes.set_ylim(0.0, 1.15 * axes.get_ylim()[1])
    axes.legend(frameon=False, ncol=2, loc="upper left")
    chart(axes, "Forecast error over the window, RMS", "time of the forecast, s")
    return figure


def check_animation_path(path: Path) -> None:
    if path.suffix.lower() != ".gif" and not (path.suffix.lower() == ".mp4" and FFMpegWriter.isAvailable()):
        raise InputError(f"{path}: an animation must be a .gif, or an .mp4 where ffmpeg is installed")


def write_animation(problem: Problem, run: Run, path: Path) -> Iterator[None]:
    """Yields once per frame written."""
    figure, grid = new_figure(7.5, 6.2), _grid(problem, run)
    axes = figure.add_subplot()
    writer = (PillowWriter if path.suffix.lower() == ".gif" else FFMpegWriter)(fps=10)
    with writer.saving(figure, str(path), dpi=80):
        for index in np.linspace(0, len(run.frames) - 1, ANIMATION_FRAMES).astype(int):
            axes.clear()
            _draw_moment(axes, problem, run, grid, index, index)
            writer.grab_frame()
            yield


def _grid(problem: Problem, run: Run) -> geometry.Grid:
    places = [geometry.positions(problem.task, truth.states) for truth in run.truths]
    places += [np.reshape([pose[:2] for pose in frame.poses], (-1, 2)) for frame in run.frames]
    ahead = geometry.ellipses(problem.task, geometry.forecast(problem.task, run.frames[-1].belief)).reshape(-1, 2)
    return geometry.Grid.around(np.concatenate([geometry.scenery(problem), ahead, *places]), 160, 0.08, 1.3)


def _draw_moment(axes: Axes, problem: Problem, run: Run, grid: geometry.Grid, index: int, field_index: int) -> Any:
    task, frame = problem.task, run.frames[index]
    image = draw_map(axes, problem, grid, grid.rates(geometry.rate_field(problem, run.frames[field_index].belief)))
    tracks = defaultdict(list)
    for truth in run.truths[: index + 1]:
        for name, place in zip(truth.ids, geometry.positions(task, truth.states), strict=False):
            tracks[name].append(place)
    for name, track in tracks.items():
        colour, label = (INK, "true target") if task.matters(name) else (GREY, "other target")
        axes.plot(*np.transpose(track), color=colour, lw=1.2, marker="o", ms=4, markevery=[-1], label=label, zorder=4)
        if len(tracks) <= _MOST_LABELS:
            axes.annotate(literal(name), tuple(track[0]), (4, 4), textcoords="offset points", fontsize=8, color=colour)
    ahead = geometry.forecast(task, frame.belief)
    for now, later in zip(geometry.ellipses(task, frame.belief), geometry.ellipses(task, ahead), strict=True):
        axes.plot(*now.T, color=BLUE, lw=1.2, label="estimate, 3σ", zorder=4)
        axes.plot(*later.T, color=GREEN, lw=1.5, label="forecast, 3σ", zorder=4)
        axes.plot(*np.transpose([now[1:].mean(axis=0), later[1:].mean(axis=0)]), color=GREEN, lw=1.0, ls=":")
    if problem.network:
        on = np.isin(np.arange(len(problem.network.sites)), [number for number, _ in frame.sensors])
        for chosen, fill, label in ((on, INK, "sensor on"), (~on, "white", "sensor off")):
            if chosen.any():
                axes.plot(*problem.network.positions[chosen].T, "^", color=INK, mfc=fill, ms=7, label=label)
    for robot, colour in zip(range(len(frame.poses)), cycle(ROBOTS)):
        trail = np.array([earlier.poses[robot][:2] for earlier in run.frames[: index + 1]])
        axes.plot(
            *trail.T, color=colour, lw=1.8, marker="D", ms=7, mec="white", markevery=[-1], label="vehicle", zorder=3
        )
        axes.plot(*trail[0], "o", color=colour, mfc="white", ms=6)
    axes.set_title(f"{literal(problem.path.name)} at t = {frame.belief.time:g} s", loc="left", fontsize=11)
    map_legend(axes)
    return image
