"""All named tracks' filters, run in one stack wherever a reading allows it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.estimation.named.gaussian_sum import GaussianSum
from miwf_ros.estimation.named.sigma_points import Measurement, corrected, linear_fit
from miwf_ros.estimation.named.sum_filter import SumFilter, is_bent
from miwf_ros.estimation.named.track import Finder, NamedTrack
from miwf_ros.information.motion import moved
from miwf_ros.limits import MAX_MAGNITUDE, MAX_TARGETS
from miwf_ros.models.belief import Belief
from miwf_ros.models.dynamics import LinearModel


class TrackBank:
    """Readings go to all tracks at once. A track for which their order could matter takes them one by one.

    Attributes:
        tracks: by id, in the order of `gaussians`.
        gaussians: each track's mean and covariance. For one with a Gaussian-sum filter, its last `estimate`.
        gated, restarted: how many readings have been ignored, and how many tracks replaced.
    """

    def __init__(self, model: LinearModel, most_sum_filters: int, warn: Callable[[str], None], speed: float) -> None:
        self.gated = self.restarted = 0
        self._size = model.size
        self._finder = Finder(model, speed) if model.position else None
        self._most_sum_filters = most_sum_filters
        self._warn = warn
        self.clear()

    def clear(self) -> None:
        self.tracks: dict[str, NamedTrack] = {}
        self.gaussians = Belief.empty(-np.inf, self._size)

    def add(self, new: Belief) -> None:
        """Start a track from each of these Gaussians."""
        fitting = set(new.ids[: MAX_TARGETS - len(self.tracks)])
        if len(fitting) < len(new.ids):
            self._warn(f"readings: targets past the limit of {MAX_TARGETS} are ignored")
        new = new.only(fitting.__contains__)
        self.gaussians = self.gaussians.joined(new)
        self.tracks.update({name: NamedTrack(self.gaussians.time) for name in new.ids})

    def remove(self, names: set[str]) -> None:
        self.tracks = {name: track for name, track in self.tracks.items() if name not in names}
        self.gaussians = self.gaussians.only(self.tracks.__contains__)

    def count_restart(self, name: str) -> None:
        self.restarted += 1
        self._warn(f"target {name!r}: its readings or cues keep missing the gate, so its track is widened or restarted")

    def predict(self, time: float, transition: Array, noise: Array) -> None:
        """Move every track on to `time`, by Φ and D."""
        _, ids, means, covariances = self.gaussians
        self.gaussians = Belief(time, ids, means @ transition.T, moved(covariances, transition, noise))
        for track in self.tracks.values():
            track.predict(transition, noise)

    def correct(self, names: list[str], measurement: Measurement, gate: float) -> None:
        """Take in the values (targets, places, readings) of these targets. Those with no track are found."""
        stacked = [index for index, name in enumerate(names) if name in self.tracks and self.tracks[name].steady]
        done: set[str] = set()
        if stacked:
            of_stacked = measurement._replace(values=measurement.values[stacked])
            done = self._correct_together([names[index] for index in stacked], of_stacked, gate)
        for name, values in zip(names, measurement.values, strict=True):
            if name not in done:
                self._correct_alone(name, measurement._replace(values=values), gate)

    def summarise(self) -> Belief:
        """Bring `gaussians` up to date with the filters. Returns each track's likeliest hypothesis."""
        time, ids, means, covariances = self.gaussians
        likeliest = Belief(time, ids, means.copy(), covariances.copy())
        for row, track in enumerate(self.tracks.values()):
            if track.filter:
                means[row], covariances[row] = track.filter.estimate()
                likeliest.means[row], likeliest.covariances[row] = track.filter.likeliest()
                track.ambiguous = track.filter.is_ambiguous(covariances[row])
                if track.settled:
                    track.filter = None
        return likeliest

    def _correct_together(self, names: list[str], measurement: Measurement, gate: float) -> set[str]:
        """One joint update of all these tracks' Gaussians. Returns the tracks that could take it."""
        rows = {name: row for row, name in enumerate(self.gaussians.ids)}
        hypotheses = [self._hypotheses(self.tracks[name], rows[name]) for name in names]
        counts = [len(means) for means, _ in hypotheses]
        means, covariances = (np.concatenate(parts) for parts in zip(*hypotheses, strict=True))
        fit = linear_fit(measurement._replace(values=measurement.values.repeat(counts, axis=0)), means, covariances)
        given = np.isfinite(fit.innovation)
        squared_distances = fit.squared_distance
        accepted = given & (squared_distances <= gate**2)
        correction = corrected(fit, accepted, means, covariances)
        # Readings that each pass the gate may yet contradict each other. One at a time, some would not pass.
        contradictory = correction.squared_distance > gate**2 + 2.0 * (accepted.sum(axis=1) - 1)
        hard = contradictory | (given & is_bent(fit)).any(axis=1)

        done = set()
        for name, count, end in zip(names, counts, np.cumsum(counts).tolist(), strict=True):
            track = self.tracks[name]
            first = end - count
            if track.filter:
                own = slice(first, end)
                # Components that ignore different readings cannot be weighed by their joint likelihoods.
                if track.suspect or hard[own][track.filter.likely].any() or (given[own] != accepted[own]).any():
                    continue
                track.filter.accept(correction.picked(own))
                noted = first + int(track.filter.hypotheses.weights.argmax())
            elif (hard[first] or track.suspect) and self._finder and self._has_room():
                track.filter = SumFilter(GaussianSum.single(means[first], covariances[first]), self._finder.position)
                continue
            else:
                self.gaussians.means[rows[name]] = correction.means[first]
                self.gaussians.covariances[rows[name]] = correction.covariances[first]
                noted = first
            for squared_distance in squared_distances[noted][given[noted]].tolist():
                track.note(squared_distance, gate)
                self.gated += squared_distance > gate**2
            done.add(name)
        return done

    def _hypotheses(self, track: NamedTrack, row: int) -> tuple[Array, Array]:
        """A track's means (g, n) and covariances (g, n, n)."""
        if track.filter:
            return track.filter.hypotheses.means, track.filter.hypotheses.covariances
        return self.gaussians.means[row : row + 1], self.gaussians.covariances[row : row + 1]

    def _correct_alone(self, name: str, measurement: Measurement, gate: float) -> None:
        """Give one target's values (places, readings) to its filter one by one, first finding it if it is new."""
        if self._finder is None:
            self._warn(f"readings: target {name!r} has no cue and is not in the problem file, so it is ignored")
            return
        for place, values in zip(measurement.places, measurement.values, strict=True):
            if not (np.abs(values) < MAX_MAGNITUDE).all():
                continue
            scan = measurement._replace(places=place[None], values=values[None])
            for index in range(len(values)):
                if name not in self.tracks:
                    self._find(name, self._finder, scan, index, gate)
                    continue
                missed, replaced = self.tracks[name].correct(scan, index, gate, self._finder)
                self.gated += missed
                if replaced:
                    self.count_restart(name)

    def _find(self, name: str, finder: Finder, scan: Measurement, index: int, gate: float) -> None:
        if len(self.tracks) >= MAX_TARGETS:
            self._warn(f"readings: targets past the limit of {MAX_TARGETS} are ignored")
        elif not self._has_room():
            self._warn(f"readings: {self._most_sum_filters} targets are being found already, so further ones must wait")
        elif found := finder.start(scan, index, gate):
            mean, covariance = found.estimate()
            self.add(Belief(self.gaussians.time, (name,), mean[None], covariance[None]))
            self.tracks[name].filter = found
        else:
            self.gated += 1
            self._warn(f"readings: target {name!r}: no position explains its reading, so it is not tracked yet")

    def _has_room(self) -> bool:
        """Whether one more track may have a Gaussian-sum filter."""
        return sum(track.filter is not None for track in self.tracks.values()) < self._most_sum_filters
