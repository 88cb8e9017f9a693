"""The tracker for readings that name their targets: ranges, bearings and the like."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from miwf_ros.arrays import diagonal
from miwf_ros.errors import InputError
from miwf_ros.estimation.gaussian_sum import GaussianSum
from miwf_ros.estimation.named_track import Finder, NamedTrack
from miwf_ros.estimation.sigma_points import Measurement, corrected, linear_fit
from miwf_ros.estimation.sum_filter import MOST_MISFIT, SumFilter
from miwf_ros.information.motion import Motion, moved
from miwf_ros.limits import MAX_MAGNITUDE, MAX_TARGETS
from miwf_ros.models.belief import Belief
from miwf_ros.models.dynamics import LinearModel
from miwf_ros.models.readings import Readings, Scan
from miwf_ros.models.sensors import UnitSensor

_SCANS_AT_ONCE = 32
_TIMEOUTS_REMEMBERED = 60.0  # A silent track coasts, unpublished, for this many timeouts.


class NamedTracker:
    """A track starts from a cue, or else from the problem's prior, or else is found from its readings.

    Tracks that are one Gaussian are updated together. The others each have a Gaussian-sum filter for a while.

    Args:
        sensors: by their numbers in `Scan.sensor`.
        timeout: a track that nothing has named for this many seconds is left out of the belief.
        gate: readings further than this many standard deviations from their prediction are ignored.
        trust_cues: a track that stays outside the gate of its cues restarts from them.
        use_cues: if not, cues are ignored, and the prior's targets are in the belief from first to last.

    Attributes:
        belief: after the last update.
        likeliest: the same targets, each with only its likeliest hypothesis.
        unconverged: the ids in the belief that are still being found, or are lost.
        gated, restarted: how many readings have been ignored, and how many tracks replaced.
    """

    most_sum_filters = 50  # At one time. Further tracks make do with one Gaussian, or wait to be found.

    def __init__(
        self,
        model: LinearModel,
        sensors: dict[int, UnitSensor],
        prior: Belief | None,
        timeout: float,
        gate: float = 4.5,
        warn: Callable[[str], None] = lambda text: None,
        trust_cues: bool = False,
        use_cues: bool = True,
    ) -> None:
        self.gate = gate
        self.timeout = timeout
        self.gated = self.restarted = 0
        self._model = model
        self._motion = Motion(model)
        self._position = list(model.position or ())
        self._sensors = sensors
        self._prior = prior or Belief.empty(0.0, model.size)
        self._warn = warn
        self._trust_cues = trust_cues
        self._use_cues = use_cues
        self.reset()

    def reset(self) -> None:
        """Forget every track, and the time."""
        self.belief = self.likeliest = Belief.empty(-math.inf, self._model.size)
        self.unconverged: tuple[str, ...] = ()
        self._gaussians = self.belief  # Of every track, silent ones too. For one with a filter, its estimate.
        self._tracks: dict[str, NamedTrack] = {}
        self._origin = 0.0

    def update(self, readings: Readings) -> Belief:
        """The belief after one message.

        Raises:
            InputError: its duration or its stamp cannot be used.
        """
        if not 0.0 < readings.duration < 1e9:
            raise InputError(f"duration: must be above 0 and finite, not {readings.duration:g}")
        if readings.time < self.belief.time - readings.duration:
            raise InputError("the stamp is out of order, so the message is dropped")
        scans = [scan for scan in readings.scans if self._usable(scan)]
        cues = readings.cues if self._use_cues else Belief.empty(0.0, self._model.size)
        named = dict.fromkeys([*cues.ids, *(name for scan in scans for name in scan.ids)])
        if not self._use_cues:
            named = dict.fromkeys(self._prior.ids) | named

        with np.errstate(over="ignore", invalid="ignore"):  # Wild values overflow, and are then ignored.
            self._predict(max(readings.time, self.belief.time))
            self._end_tracks(cues)
            self._start_tracks(named, cues)
            for names, measurement in self._measurements(scans, readings.duration):
                for row in self._correct_together(names, measurement):
                    self._correct_alone(names[row], measurement._replace(values=measurement.values[row]))
        self._publish()
        return self.belief

    @cached_property
    def _finder(self) -> Finder:
        return Finder(self._model)

    def _usable(self, scan: Scan) -> bool:
        if scan.sensor not in self._sensors:
            self._warn(f"readings: sensor {scan.sensor} is not in the problem file")
        elif scan.values.size != len(scan.ids) * self._sensors[scan.sensor].readings:
            self._warn(f"readings: sensor {scan.sensor}: wrong length: the values do not match the targets")
        elif not np.abs(scan.place).max() < MAX_MAGNITUDE:
            self._warn(f"readings: sensor {scan.sensor}: its position holds NaN or infinity")
        else:
            if not np.isfinite(scan.values).all():
                self._warn(f"readings: sensor {scan.sensor}: a value is NaN or infinite")
            return True
        return False

    def _predict(self, time: float) -> None:
        before, ids, means, covariances = self._gaussians
        if before == -math.inf:
            self._origin = before = time
        transition, noise = self._motion.between(before - self._origin, time - self._origin)
        self._gaussians = Belief(time, ids, means @ transition.T, moved(covariances, transition, noise))
        for track in self._tracks.values():
            if track.filter:
                track.predict(transition, noise)

    def _end_tracks(self, cues: Belief) -> None:
        """End those that are forgotten or have overflown, and those that a cue is to restart."""
        time, ids, _, covariances = self._gaussians
        sound = (np.abs(covariances).max(axis=(1, 2)) < MAX_MAGNITUDE).tolist()
        cued = set(cues.ids)
        astray = self._astray_from(cues) if self._trust_cues and self._position else set()
        for row, name in enumerate(ids):
            track = self._tracks[name]
            silence = time - track.last_named
            # A track with a position and no cue is challenged instead: see NamedTrack.
            lost = name in astray or (track.lost and (name in cued or not self._position))
            if lost:
                self._count_restart(name)
                track.miss_share = 0.0
                covariances[row] *= 9.0
            replaced = name in cued and (lost or silence > self.timeout)
            if replaced or not sound[row] or silence > _TIMEOUTS_REMEMBERED * self.timeout:
                del self._tracks[name]
        self._gaussians = self._gaussians.only(self._tracks.__contains__)

    def _astray_from(self, cues: Belief) -> set[str]:
        """The tracks that keep lying outside the gate of their cue's position."""
        _, ids, means, covariances = self._gaussians
        cue_rows = {name: row for row, name in enumerate(cues.ids)}
        ours = [row for row, name in enumerate(ids) if name in cue_rows]
        theirs = [cue_rows[ids[row]] for row in ours]
        deviations = np.sqrt(diagonal(covariances[ours] + cues.covariances[theirs]))
        outside = np.abs(means[ours] - cues.means[theirs]) > self.gate * deviations + 1e-9
        missed = outside[:, self._position].any(axis=1).tolist()
        return {ids[row] for row, miss in zip(ours, missed, strict=True) if self._tracks[ids[row]].note_cue(miss)}

    def _start_tracks(self, named: dict[str, None], cues: Belief) -> None:
        """Start those of the `named` that have a cue or a prior, and note that all were named now."""
        time = self._gaussians.time
        if unknown := set(named).difference(self._tracks):
            self._add(cues.only(unknown.__contains__))
            unknown.difference_update(cues.ids)
            if (prior := self._prior.only(unknown.__contains__)).ids:
                # The prior holds at the first message. A target first read later has had time to move.
                aged = self._motion.predict(prior._replace(time=0.0), time - self._origin)
                if np.abs(aged.covariances).max() < MAX_MAGNITUDE:
                    self._add(aged)
                elif not self._position:
                    self._add(prior)
        for name in self._tracks.keys() & named:
            self._tracks[name].last_named = time

    def _add(self, new: Belief) -> None:
        fitting = set(new.ids[: MAX_TARGETS - len(self._tracks)])
        if len(fitting) < len(new.ids):
            self._warn(f"readings: targets past the limit of {MAX_TARGETS} are ignored")
        new = new.only(fitting.__contains__)
        self._gaussians = self._gaussians.joined(new)
        self._tracks.update({name: NamedTrack(self._gaussians.time) for name in new.ids})

    def _measurements(self, scans: list[Scan], duration: float) -> Iterator[tuple[list[str], Measurement]]:
        """The scans, gathered by kind of sensor: the targets that were read, and a row of values for each."""
        by_sensor = defaultdict(list)
        for scan in scans:
            if scan.ids:
                by_sensor[self._sensors[scan.sensor]].append(scan)
        for sensor, alike in by_sensor.items():
            for first in range(0, len(alike), _SCANS_AT_ONCE):
                batch = alike[first : first + _SCANS_AT_ONCE]
                names = list(dict.fromkeys(name for scan in batch for name in scan.ids))
                rows = {name: row for row, name in enumerate(names)}
                values = np.full((len(names), len(batch), sensor.readings), np.nan)
                for column, scan in enumerate(batch):
                    values[[rows[name] for name in scan.ids], column] = scan.values.reshape(-1, sensor.readings)
                yield names, Measurement(sensor, np.array([scan.place for scan in batch]), values, duration)

    def _correct_together(self, names: list[str], measurement: Measurement) -> list[int]:
        """Update every track for which one Gaussian will do. Returns the places in `names` of the others."""
        _, ids, means, covariances = self._gaussians
        plain_rows = {name: row for row, name in enumerate(ids) if not self._tracks[name].filter}
        plain = [index for index, name in enumerate(names) if name in plain_rows]
        others = [index for index, name in enumerate(names) if name not in plain_rows]
        if not plain:
            return others
        rows = [plain_rows[names[index]] for index in plain]
        fit = linear_fit(measurement._replace(values=measurement.values[plain]), means[rows], covariances[rows])
        given = np.isfinite(fit.innovation)
        squared_distances = fit.squared_distance
        accepted = given & (squared_distances <= self.gate**2)
        new_means, new_covariances, joint_distances = corrected(fit, accepted, means[rows], covariances[rows])
        bent = (given & (fit.misfit_variance > MOST_MISFIT)).any(axis=1)
        # Readings that each pass the gate may yet contradict each other. One at a time, some would not pass.
        contradictory = joint_distances > self.gate**2 + 2.0 * (accepted.sum(axis=1) - 1)

        for at, (row, hard) in enumerate(zip(rows, (bent | contradictory).tolist(), strict=True)):
            track = self._tracks[ids[row]]
            if (hard or track.suspect) and self._has_room():
                track.filter = SumFilter(GaussianSum.single(means[row], covariances[row]), self._position)
                others.append(plain[at])
                continue
            means[row], covariances[row] = new_means[at], new_covariances[at]
            for squared_distance in squared_distances[at, given[at]].tolist():
                track.note(squared_distance, self.gate)
                self.gated += squared_distance > self.gate**2
        return others

    def _correct_alone(self, name: str, measurement: Measurement) -> None:
        """Give one target's values (places, readings) to its filter one by one, first finding it if it is new."""
        for place, values in zip(measurement.places, measurement.values, strict=True):
            if not (np.abs(values) < MAX_MAGNITUDE).all():
                continue
            one = measurement._replace(places=place[None], values=values[None])
            for index in range(len(values)):
                if name not in self._tracks:
                    self._find(name, one, index)
                    continue
                missed, replaced = self._tracks[name].correct(one, index, self.gate, self._finder)
                self.gated += missed
                if replaced:
                    self._count_restart(name)

    def _find(self, name: str, measurement: Measurement, index: int) -> None:
        if not self._position:
            self._warn(f"readings: target {name!r} has no cue and is not in the problem file, so it is ignored")
        elif not self._has_room():
            self._warn(f"readings: {self.most_sum_filters} targets are being found already, so further ones must wait")
        elif found := self._finder.start(measurement, index, self.gate):
            mean, covariance = found.estimate()
            self._add(Belief(self._gaussians.time, (name,), mean[None], covariance[None]))
            if name in self._tracks:
                self._tracks[name].filter = found
        else:
            self.gated += 1
            self._warn(f"readings: target {name!r}: no position explains its reading, so it is not tracked yet")

    def _has_room(self) -> bool:
        """Whether one more track may have a Gaussian-sum filter."""
        in_use = sum(track.filter is not None for track in self._tracks.values())
        return bool(self._position) and in_use < self.most_sum_filters

    def _count_restart(self, name: str) -> None:
        self.restarted += 1
        self._warn(f"target {name!r}: its readings or cues keep missing the gate, so its track is widened or restarted")

    def _publish(self) -> None:
        time, ids, means, covariances = self._gaussians
        likeliest = Belief(time, ids, means.copy(), covariances.copy())
        for row, name in enumerate(ids):
            track = self._tracks[name]
            if track.filter:
                means[row], covariances[row] = track.filter.estimate()
                likeliest.means[row], likeliest.covariances[row] = track.filter.likeliest()
                track.ambiguous = track.filter.is_ambiguous(covariances[row])
                if track.settled:
                    track.filter = None
        heard = {name for name, track in self._tracks.items() if time - track.last_named <= self.timeout}
        self.belief = self._gaussians.only(heard.__contains__)
        self.likeliest = likeliest.only(heard.__contains__)
        self.unconverged = tuple(name for name in self.belief.ids if not self._tracks[name].converged)
