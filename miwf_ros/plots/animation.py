"""A simulated run as a GIF or an MP4."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from matplotlib.animation import FFMpegWriter
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from miwf_ros.errors import InputError
from miwf_ros.plots.run import TrackingScene
from miwf_ros.plots.search import SearchScene
from miwf_ros.plots.style import new_figure
from miwf_ros.problem.problem import Problem
from miwf_ros.simulation.score import Run
from miwf_ros.simulation.windows import scored_steps
from miwf_ros.simulation.world import is_nameless

MOST_PICTURES = 100
_PICTURES_PER_SECOND = 8
_DOTS_PER_INCH = 80
_COLOURS = 48


def check_animation_path(path: Path) -> None:
    """Refuse a kind of file that cannot be written here."""
    if path.suffix.lower() != ".gif" and not (path.suffix.lower() == ".mp4" and FFMpegWriter.isAvailable()):
        raise InputError(f"{path}: an animation must be a .gif, or an .mp4 where ffmpeg is installed")


def animated_steps(run: Run) -> list[int]:
    """The records that are shown. They are among the scored ones, which alone hold forecasts and plans."""
    scored = scored_steps(len(run.records))
    chosen = np.linspace(0, len(scored) - 1, min(MOST_PICTURES, len(scored))).round().astype(int)
    return [scored[index] for index in chosen]


def write_animation(problem: Problem, run: Run, path: Path) -> Iterator[None]:
    """Yields once for each of the `animated_steps`."""
    figure, draw = _search_stage(problem, run) if is_nameless(problem) else _tracking_stage(problem, run)
    figure.set_dpi(_DOTS_PER_INCH)
    if path.suffix.lower() == ".mp4":
        writer = FFMpegWriter(fps=_PICTURES_PER_SECOND)
        with writer.saving(figure, str(path), dpi=_DOTS_PER_INCH):
            for index in animated_steps(run):
                draw(index)
                writer.grab_frame()
                yield
        return
    canvas = FigureCanvasAgg(figure)
    pictures = []
    for index in animated_steps(run):
        draw(index)
        canvas.draw()
        pictures.append(Image.fromarray(np.array(canvas.buffer_rgba())).convert("RGB"))
        yield
    _save_gif(pictures, path)


def _tracking_stage(problem: Problem, run: Run) -> tuple[Figure, Callable[[int], None]]:
    figure = new_figure(7.5, 6.2)
    axes = figure.add_subplot()
    scene = TrackingScene(problem, run)

    def draw(index: int) -> None:
        axes.clear()
        scene.draw(axes, index, index)

    return figure, draw


def _search_stage(problem: Problem, run: Run) -> tuple[Figure, Callable[[int], None]]:
    scene = SearchScene(problem, run)
    map_height = min(7.8 * scene.grid.rows / scene.grid.columns, 8.0)  # These are in inches.
    legend_height = 0.65 if problem.task.region or run.claims else 0.43
    height = legend_height + map_height + 0.32
    figure = Figure(figsize=(8.0, height))
    axes = figure.add_axes((0.0125, legend_height / height, 0.975, map_height / height))

    def draw(index: int) -> None:
        axes.clear()
        axes.set_axis_off()
        scene.draw(axes, index)
        scene.draw_legend(axes, 0.0)

    return figure, draw


def _save_gif(pictures: list[Image.Image], path: Path) -> None:
    """With one palette and no dithering, what stands still is stored once."""
    samples = np.concatenate([np.asarray(picture) for picture in pictures[:: max(len(pictures) // 8, 1)]])
    colours, counts = np.unique(samples.reshape(-1, 3)[::3], axis=0, return_counts=True)
    # Damping the counts keeps the colours of small things from being lost to those of large ones.
    weighted = np.repeat(colours, np.sqrt(counts).astype(int), axis=0)
    palette = Image.fromarray(weighted[None]).quantize(_COLOURS, kmeans=1)
    entries = np.reshape(palette.getpalette() or [], (-1, 3))[:_COLOURS]
    entries[(entries >= 244).all(axis=1)] = 255  # The background stays white, as the page round it is.
    # Repeated to fill all 256 places. Pillow 9 would fill them with greys, and take one of those for white.
    palette.putpalette(np.resize(entries, (256, 3)).ravel().tolist())
    first, *others = (picture.quantize(palette=palette, dither=0) for picture in pictures)  # type: ignore[arg-type]
    try:
        first.save(path, save_all=True, append_images=others, duration=1000 // _PICTURES_PER_SECOND, loop=0)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
