"""Recorded tracks: where they go, and when each is present."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from miwf_ros.arrays import Array
from miwf_ros.plots.style import INK, chart, literal, new_figure
from miwf_ros.recordings.tracks.source import Recording

_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")  # They only tell the ids apart.
_MOST_LABELS = 25
_MOST_POINTS = 200_000


def tracks_figure(recording: Recording, title: str) -> Figure:
    """A map of the tracks and of the reports that were left out, beside each id's times."""
    figure = new_figure(11.0, 5.5)
    map_axes, time_axes = figure.subplots(1, 2, gridspec_kw={"width_ratios": [3, 2]})
    tracks = recording.tracks
    row_of = {name: row for row, name in enumerate(dict.fromkeys(track.id for track in tracks))}
    rows = [row_of[track.id] for track in tracks]
    colours = [_COLOURS[row % len(_COLOURS)] for row in rows]

    stride = 1 + sum(len(track.times) for track in tracks) // _MOST_POINTS
    paths = [np.concatenate([track.places[::stride], track.places[-1:]]) for track in tracks]
    map_axes.add_collection(LineCollection(paths, colors=colours, linewidths=1.2))
    firsts = np.array([path[0] for path in paths])
    map_axes.scatter(firsts[:, 0], firsts[:, 1], s=14, c=colours, zorder=3, label="start")
    _mark_left_out(map_axes, recording.left_out, np.concatenate(paths))
    map_axes.locator_params(nbins=6)
    map_axes.set_aspect("equal", adjustable="datalim")
    if recording.origin is None:
        chart(map_axes, literal(title), "x, m")
        map_axes.set_ylabel("y, m")
    else:
        chart(map_axes, literal(title), "metres east of {:.5f}, {:.5f}".format(*recording.origin))
        map_axes.set_ylabel("metres north")
    map_axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), ncol=2, frameon=False, fontsize=9)

    starts = [track.times[0] for track in tracks]
    ends = [track.times[-1] for track in tracks]
    time_axes.hlines(rows, starts, ends, colors=colours, linewidth=min(6.0, 200.0 / len(row_of)))
    chart(time_axes, "When each id is present", "time, s")
    labelled = list(row_of)[:: 1 + (len(row_of) - 1) // _MOST_LABELS]
    time_axes.set_yticks([row_of[name] for name in labelled])
    time_axes.set_yticklabels([literal(name[:30]) for name in labelled], fontsize=8)
    time_axes.set_ylim(len(row_of), -1)
    return figure


def _mark_left_out(axes: Axes, places: Array, kept: Array) -> None:
    """Those that are far away would shrink the tracks to a dot, so they are only counted."""
    if not len(places):
        return
    low, high = kept.min(axis=0), kept.max(axis=0)
    margin = 0.25 * (high - low).max()
    near = ((places >= low - margin) & (places <= high + margin)).all(axis=1)
    label = f"left out: {len(places):,}" + ("" if near.all() else f", of which {(~near).sum():,} beyond the picture")
    axes.plot(*places[near][:_MOST_POINTS].T, "x", color=INK, ms=5, mew=0.8, label=label)
