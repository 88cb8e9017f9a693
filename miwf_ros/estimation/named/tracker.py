"""The tracker for readings that name their targets: ranges, bearings and the like."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from miwf_ros.arrays import diagonal
from miwf_ros.errors import InputError
from miwf_ros.estimation.named.sigma_points import Measurement
from miwf_ros.estimation.named.track_bank import TrackBank
from miwf_ros.information.motion import Motion
from miwf_ros.limits import MAX_MAGNITUDE
from miwf_ros.models.belief import Belief
from miwf_ros.models.dynamics import LinearModel
from miwf_ros.models.readings import Readings, Scan
from miwf_ros.models.sensors import UnitSensor

_SCANS_AT_ONCE = 32
_WIDENING = 9.0  # Of the covariance of a lost track that can be neither cued nor found.
_TIMEOUTS_REMEMBERED = 60.0  # A silent track coasts, unpublished, for this many timeouts.


class NamedTracker:
    """A track starts from a cue, or else from the problem's prior, or else is found from its readings.

    Args:
        sensors: by their numbers in `Scan.sensor`.
        timeout: a track that nothing has named for this many seconds is left out of the belief.
        gate: readings further than this many standard deviations from their prediction are ignored.
        trust_cues: a track that stays outside the gate of its cues restarts from them.
        use_cues: if not, cues are ignored, and the prior's targets are in the belief from first to last.
        speed: a new target may be this fast, even if its model would have it slower.

    Attributes:
        belief: after the last update.
        likeliest: the same targets, each with only its likeliest hypothesis.
        unconverged: the ids in the belief that are still being found, or are lost.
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
        speed: float = 1.0,
    ) -> None:
        self.gate = gate
        self.timeout = timeout
        self._model = model
        self._bank = TrackBank(model, self.most_sum_filters, warn, speed)
        self._motion = Motion(model)
        self._position = list(model.position or ())
        self._sensors = sensors
        self._prior = prior or Belief.empty(0.0, model.size)
        self._prior_ids = set(self._prior.ids)
        self._warn = warn
        self._trust_cues = trust_cues
        self._use_cues = use_cues
        self.reset()

    @property
    def gated(self) -> int:
        """How many readings have been ignored."""
        return self._bank.gated

    @property
    def restarted(self) -> int:
        """How many times a track has been replaced or widened."""
        return self._bank.restarted

    def reset(self) -> None:
        """Forget every track, and the time."""
        self.belief = self.likeliest = Belief.empty(-math.inf, self._model.size)
        self.unconverged: tuple[str, ...] = ()
        self._bank.clear()
        self._origin = 0.0
        self._unstarted = set(self._prior_ids)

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
        named = set(cues.ids).union(*(scan.ids for scan in scans))
        if not self._use_cues:
            named |= self._prior_ids

        with np.errstate(all="ignore"):  # Wild values overflow, and a sensor may be undefined at a far hypothesis.
            self._predict(max(readings.time, self.belief.time))
            self._end_tracks(cues)
            self._start_tracks(named, cues)
            for names, measurement in self._measurements(scans, readings.duration):
                self._bank.correct(names, measurement, self.gate)
        self._publish()
        return self.belief

    def _usable(self, scan: Scan) -> bool:
        if scan.sensor not in self._sensors:
            self._warn(f"readings: sensor {scan.sensor} is not in the problem file")
        elif scan.values.size != len(scan.ids) * self._sensors[scan.sensor].readings:
            self._warn(f"readings: sensor {scan.sensor}: wrong length: the values do not match the targets")
        elif not np.abs(scan.place).max() < MAX_MAGNITUDE:
            self._warn(f"readings: sensor {scan.sensor}: its position holds NaN or infinity")
        else:
            if not (np.abs(scan.values) < MAX_MAGNITUDE).all():
                self._warn(f"readings: sensor {scan.sensor}: a value is NaN, infinite or beyond {MAX_MAGNITUDE:g}")
            return True
        return False

    def _predict(self, time: float) -> None:
        before = self._bank.gaussians.time
        if before == -math.inf:
            self._origin = before = time
        self._bank.predict(time, *self._motion.between(before - self._origin, time - self._origin))

    def _end_tracks(self, cues: Belief) -> None:
        """End those that are forgotten or have overflown, and those that a cue is to restart."""
        time, _, _, covariances = self._bank.gaussians
        sound = (np.abs(covariances).max(axis=(1, 2)) < MAX_MAGNITUDE).tolist()
        cued = set(cues.ids)
        astray = self._astray_from(cues) if self._trust_cues and self._position else set()
        ended = set()
        for row, (name, track) in enumerate(self._bank.tracks.items()):
            silence = time - track.last_named
            # A lost track with a position and no cue is challenged instead: see NamedTrack.
            lost = name in astray or (track.lost and (name in cued or not self._position))
            if lost:
                self._bank.count_restart(name)
                track.miss_share = 0.0
                covariances[row] *= _WIDENING
            replaced = name in cued and (lost or silence > self.timeout)
            standing = not self._use_cues and name in self._prior_ids
            forgotten = silence > _TIMEOUTS_REMEMBERED * self.timeout and not standing
            if replaced or forgotten or not sound[row]:
                ended.add(name)
        if ended:
            self._bank.remove(ended)

    def _astray_from(self, cues: Belief) -> set[str]:
        """The tracks that keep lying outside the gate of their cue's position."""
        _, ids, means, covariances = self._bank.gaussians
        cue_rows = {name: row for row, name in enumerate(cues.ids)}
        ours = [row for row, name in enumerate(ids) if name in cue_rows]
        theirs = [cue_rows[ids[row]] for row in ours]
        deviations = np.sqrt(diagonal(covariances[ours] + cues.covariances[theirs]))
        outside = np.abs(means[ours] - cues.means[theirs]) > self.gate * deviations + 1e-9
        missed = outside[:, self._position].any(axis=1).tolist()
        tracks = self._bank.tracks
        return {ids[row] for row, miss in zip(ours, missed, strict=True) if tracks[ids[row]].note_cue(miss)}

    def _start_tracks(self, named: set[str], cues: Belief) -> None:
        """Start those of the `named` that have a cue or a prior, and note that all were named now."""
        bank = self._bank
        time = bank.gaussians.time
        if unknown := named.difference(bank.tracks):
            bank.add(cues.only(unknown.__contains__))
            unknown.difference_update(cues.ids)
        if from_prior := unknown & self._unstarted:
            # The prior holds at the first message. A target first read later has had time to move.
            prior = self._prior.only(from_prior.__contains__)._replace(time=0.0)
            aged = self._motion.predict(prior, time - self._origin)
            if np.abs(aged.covariances).max() < MAX_MAGNITUDE:
                bank.add(aged)
            elif not self._position:
                bank.add(prior)
        if self._position:  # Once tracked, a target that can be found never goes back to the file's start.
            self._unstarted -= named
        for name in named.intersection(bank.tracks):
            bank.tracks[name].last_named = time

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

    def _publish(self) -> None:
        bank = self._bank
        likeliest = bank.summarise()
        heard = {name for name, track in bank.tracks.items() if likeliest.time - track.last_named <= self.timeout}
        self.belief = bank.gaussians.only(heard.__contains__)
        self.likeliest = likeliest.only(heard.__contains__)
        self.unconverged = tuple(name for name in self.belief.ids if not bank.tracks[name].converged)
