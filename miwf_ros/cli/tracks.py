"""`miwf tracks`: show what is read from a recording of tracks, and estimate a motion model from it."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from miwf_ros.cli import console, outputs
from miwf_ros.cli.reading import reading_progress
from miwf_ros.fitting.singer import SingerFit, fit_singer
from miwf_ros.problem.document import Document
from miwf_ros.problem.track_file import load_track_source
from miwf_ros.recordings.text import check_exists
from miwf_ros.recordings.tracks.source import Recording, Track, TrackSource


def run(arguments: argparse.Namespace) -> None:
    source = _source(arguments.file)
    source = replace(
        source,
        ids=frozenset(arguments.ids) if arguments.ids else source.ids,
        time_unit=arguments.time_unit or source.time_unit,
    )
    with reading_progress() as progress:
        recording = source.read(progress)
    fit = fit_singer(recording.reported, lambda text: recording.notes.append(f"{source.file.name}: {text}"))
    for note in recording.notes:
        console.warn(note)
    result = {
        "tracks": [_summary(track) for track in recording.tracks],
        "origin": None if recording.origin is None else recording.origin.tolist(),
        "notes": recording.notes,
        **(fit._asdict() if fit else dict.fromkeys(SingerFit._fields)),
    }
    console.show(arguments, result, f"{_table(recording)}\n\n{_advice(fit, source)}")
    if arguments.figure or not arguments.json:
        from miwf_ros.plots.tracks import tracks_figure

        name = Path(str(arguments.file)).resolve().stem
        console.save(tracks_figure(recording, source.file.name), outputs.figure_path(arguments, f"{name}_tracks"))


def _source(file: Document | Path) -> TrackSource:
    if isinstance(file, Document):
        for note in file.notes:
            console.warn(note)
        return load_track_source(file)
    check_exists(file)
    return TrackSource(file)


def _summary(track: Track) -> dict[str, Any]:
    return {
        "id": track.id,
        "start": track.times[0],
        "end": track.times[-1],
        "length": track.length,
        "first": track.places[0].tolist(),
        "last": track.places[-1].tolist(),
    }


def _table(recording: Recording) -> str:
    rows = [("id", "reports", "start, s", "end, s", "length, m", "speed, m/s", "first, m", "last, m")]
    for track, reported in zip(recording.tracks, recording.reported, strict=True):
        start, end = track.times[0], track.times[-1]
        figures = (f"{start:.1f}", f"{end:.1f}", f"{track.length:.1f}", f"{track.length / (end - start):.2f}")
        first, last = ("{:.1f}, {:.1f}".format(*track.places[row]) for row in (0, -1))
        name = track.id if track.id.isprintable() else repr(track.id)
        rows.append((name, str(len(reported.times)), *figures, first, last))
    count = len(recording.tracks)
    heading = f"{count} track{'s' * (count > 1)}"
    if recording.origin is not None:
        heading += ", in metres east and north of {:.6f}, {:.6f}".format(*recording.origin)
    return f"{heading}\n{console.table(rows)}"


def _advice(fit: SingerFit | None, source: TrackSource) -> str:
    if fit is None:
        return "No model is estimated: the tracks have too few reports, or show no acceleration."
    model = f"type: singer, time_constant: {fit.time_constant:.3g}, acceleration_sigma: {fit.acceleration_sigma:.3g}"
    lines = [f"The reports have about {fit.position_sigma:.3g} m of noise. The likeliest model:", f"model: {{{model}}}"]
    if source.smoothing < 0.5 * fit.smoothing:
        lines.append(f"A replay would act out that noise. Under `tracks`, give `smoothing: {fit.smoothing:.3g}`.")
    reached_in_ten_time_constants = 20.0 * (fit.acceleration_sigma * fit.time_constant) ** 2
    if fit.velocity_variance > 9.0 * max(reached_in_ten_time_constants, source.first_speed**2, 1.0):
        covariance = f"`covariance: {fit.velocity_variance:.3g}`"
        lines.append(f"The tracker would not expect such speeds of a new target. Under `tracks`, give {covariance}.")
    return "\n".join(lines)
