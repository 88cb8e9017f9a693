"""A sigma-point Kalman filter for independent targets, from readings to a belief."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from itertools import product

import numpy as np

from miwf_ros.arrays import Array, diagonal, square_root, symmetric, transpose
from miwf_ros.errors import InputError
from miwf_ros.information.motion import Motion
from miwf_ros.limits import MAX_MAGNITUDE, MAX_TARGETS
from miwf_ros.models.belief import Belief
from miwf_ros.models.dynamics import LinearModel
from miwf_ros.models.readings import Readings, Scan
from miwf_ros.models.sensors import UnitSensor

_SCANS_AT_ONCE = 32
# A track is lost when the running share of its readings that miss the gate passes this.
_LOST_SHARE, _SHARE_MEMORY = 0.2, 0.9


class NamedTracker:
    """A track starts from a cue or from the problem's prior, and ends when nothing has named it for `timeout`.

    Args:
        gate: readings further than this many standard deviations from their prediction are ignored.
        trust_cues: a track that stays outside the gate of its cues is lost too. Ranges alone cannot show
            this when the track has settled on the target's mirror image.
    """

    def __init__(
        self,
        model: LinearModel,
        sensors: dict[int, UnitSensor],
        prior: Belief | None,
        timeout: float,
        gate: float = 4.5,
        warn: Callable[[str], None] = lambda text: None,
        trust_cues: bool = False,
    ) -> None:
        self.gate, self._trust_cues, self._warn = gate, trust_cues, warn
        self.timeout = timeout
        self._sensors, self._motion, self._prior = sensors, Motion(model), prior
        self._size, self._position = model.size, list(model.position or ())
        self.gated = self.restarted = 0
        self.reset()

    def reset(self) -> None:
        self.belief = Belief.empty(-math.inf, self._size)
        self._origin = 0.0
        self._named: dict[str, float] = {}
        self._missed: dict[str, float] = {}

    def update(self, readings: Readings) -> Belief:
        if not 0.0 < readings.duration < 1e9:
            raise InputError(f"duration: must be above 0 and finite, not {readings.duration:g}")
        if readings.time < self.belief.time - readings.duration:
            raise InputError("the stamp is out of order, so the message is dropped")
        scans = [scan for scan in readings.scans if self._usable(scan)]
        self._predict(max(readings.time, self.belief.time))
        self._manage_tracks(readings.cues, scans)
        by_sensor = defaultdict(list)
        for scan in scans:
            by_sensor[self._sensors[scan.sensor]].append(scan)
        asked, missed = np.zeros((2, len(self.belief.ids)))
        for sensor, alike in by_sensor.items() if self.belief.ids else ():
            for first in range(0, len(alike), _SCANS_AT_ONCE):
                given, accepted = self._correct(sensor, alike[first : first + _SCANS_AT_ONCE], readings.duration)
                asked, missed = asked + given.sum(axis=1), missed + (given & ~accepted).sum(axis=1)
        self.gated += int(missed.sum())
        # One sensor that is always wrong must not pass for a lost track.
        astray = (missed > 0.3 * asked) | self._far_from(readings.cues)
        for name, share in zip(self.belief.ids, astray.tolist(), strict=True):
            self._missed[name] = _SHARE_MEMORY * self._missed.get(name, 0.0) + (1.0 - _SHARE_MEMORY) * share
        return self.belief

    def _far_from(self, cues: Belief) -> Array:
        """Which tracks lie outside the gate of their cue's position."""
        far = np.zeros(len(self.belief.ids), dtype=bool)
        if self._trust_cues and self._position:
            cued = {name: row for row, name in enumerate(cues.ids)}
            ours = [row for row, name in enumerate(self.belief.ids) if name in cued]
            theirs = [cued[self.belief.ids[row]] for row in ours]
            variances = diagonal(self.belief.covariances[ours] + cues.covariances[theirs])
            outside = np.abs(self.belief.means[ours] - cues.means[theirs]) > self.gate * np.sqrt(variances) + 1e-9
            far[ours] = outside[:, self._position].any(axis=1)
        return far

    def _usable(self, scan: Scan) -> bool:
        if scan.sensor not in self._sensors:
            self._warn(f"readings: sensor {scan.sensor} is not in the problem file")
        elif scan.values.size != len(scan.ids) * self._sensors[scan.sensor].readings:
            self._warn(f"readings: sensor {scan.sensor}: wrong length: the values do not match the targets")
        elif not np.abs(scan.place).max() < MAX_MAGNITUDE:
            self._warn(f"readings: sensor {scan.sensor}: its position holds NaN or infinity")
        else:
            return True
        return False

    def _predict(self, time: float) -> None:
        if self.belief.time == -math.inf:
            self._origin, self.belief = time, self.belief._replace(time=time)
        self.belief = self._motion.predict(self.belief, time, self._origin)

    def _manage_tracks(self, cues: Belief, scans: list[Scan]) -> None:
        time = self.belief.time
        named = dict.fromkeys([*cues.ids, *(name for scan in scans for name in scan.ids)], time)
        self._named = {name: last for name, last in (self._named | named).items() if time - last <= self.timeout}
        lost = {name for name in self.belief.ids if self._missed.get(name, 0.0) > _LOST_SHARE}
        for name in sorted(lost):
            self._warn(
                f"target {name!r}: its readings or cues keep missing the gate, so its track is widened or restarted"
            )
            self.restarted += 1
            self.belief.covariances[self.belief.ids.index(name)] *= 9.0
        self._missed = {name: share for name, share in self._missed.items() if name in self._named and name not in lost}
        overflown = ~(np.abs(self.belief.covariances).max(axis=(1, 2)) < MAX_MAGNITUDE)
        ended = lost.intersection(cues.ids) | {self.belief.ids[index] for index in np.flatnonzero(overflown)}
        self.belief = self.belief.only(lambda name: name in self._named and name not in ended)

        unknown = set(named).difference(self.belief.ids)
        for source in (cues, self._prior):
            if unknown and source and len(self.belief.ids) < MAX_TARGETS:
                self.belief = self.belief.joined(source.only(unknown.__contains__))
                unknown.difference_update(source.ids)
        if unknown:
            self._warn(f"readings: target {min(unknown)!r} has no cue and is not in the problem file, so it is ignored")

    def _correct(self, sensor: UnitSensor, scans: list[Scan], duration: float) -> tuple[Array, Array]:
        """One joint update. Returns which readings were given, and which of them passed the gate."""
        time, ids, means, covariances = self.belief
        values = np.full((len(ids), len(scans), sensor.readings), np.nan)
        rows = {name: row for row, name in enumerate(ids)}
        for column, scan in enumerate(scans):
            read = scan.values.reshape(len(scan.ids), sensor.readings)
            if not np.isfinite(read).all():
                self._warn(f"readings: sensor {scan.sensor}: a value is NaN or infinite")
            known = [index for index, name in enumerate(scan.ids) if name in rows]
            values[[rows[scan.ids[index]] for index in known], column] = read[known]
        places = np.array([scan.place for scan in scans])
        own = covariances[:, sensor.states][:, :, sensor.states]
        expected, slopes, misfit = self.linearise(sensor, places, means[:, sensor.states], own)

        scale = math.sqrt(duration) * sensor.whitener
        with np.errstate(all="ignore"):
            innovation = (_wrapped(values - expected, sensor) @ scale.T).reshape(len(ids), -1)
        H = np.zeros((*innovation.shape, self._size))
        H[..., sensor.states] = (scale @ slopes).reshape(*innovation.shape, -1)
        misfit = (scale @ misfit).reshape(*innovation.shape, -1)
        innovation_covariance = ((H @ covariances) * H).sum(axis=-1) + (misfit * misfit).sum(axis=-1) + 1.0
        given, accepted = np.isfinite(innovation), np.abs(innovation) <= self.gate * np.sqrt(innovation_covariance)
        H, misfit = H * accepted[..., None], misfit * accepted[..., None]
        noise = misfit @ transpose(misfit) + np.eye(innovation.shape[1])
        cross = H @ covariances
        gain = transpose(np.linalg.solve(cross @ transpose(H) + noise, cross))
        means = means + (gain @ np.where(accepted, innovation, 0.0)[..., None])[..., 0]
        kept = np.eye(self._size) - gain @ H  # Joseph's form keeps the covariance positive.
        covariances = kept @ covariances @ transpose(kept) + gain @ noise @ transpose(gain)
        self.belief = Belief(time, ids, means, symmetric(covariances))
        return given, accepted

    def linearise(
        self, sensor: UnitSensor, places: Array, means: Array, covariances: Array
    ) -> tuple[Array, Array, Array]:
        """The best linear fit to the sensor over each target's uncertainty.

        Returns, by target and place: the mean reading, the slope, and a square root of what the fit misses.
        """
        points, weights = _sigma_points(means.shape[1])
        root = square_root(covariances)
        states = means[:, None] + points @ transpose(root)
        samples = sensor.source.measure(places[:, None], states[:, None])
        centre = samples[:, :, :1]
        samples = _wrapped(samples - centre, sensor).swapaxes(-1, -2)
        expected = samples @ weights
        samples = samples - expected[..., None]
        along_root = (samples * weights) @ points
        # The root's columns are orthogonal once its rows are scaled, so this is its pseudo-inverse.
        variances = diagonal(covariances)[..., None]
        weighted = root / (variances + (variances == 0.0))
        inverse = transpose(weighted) / ((weighted * root).sum(axis=1)[..., None] + 1e-300)
        return (
            expected + centre[:, :, 0],
            along_root @ inverse[:, None],
            (samples - along_root @ points.T) * np.sqrt(weights),
        )


@cache
def _sigma_points(size: int) -> tuple[Array, Array]:
    """Gauss–Hermite points of degree five in up to three dimensions; beyond that, cubature points."""
    if size > 3:
        return math.sqrt(size) * np.concatenate([np.eye(size), -np.eye(size)]), np.full(2 * size, 0.5 / size)
    points = np.array(list(product((0.0, math.sqrt(3.0), -math.sqrt(3.0)), repeat=size)))
    return points, np.where(points == 0.0, 2.0 / 3.0, 1.0 / 6.0).prod(axis=1)


def _wrapped(difference: Array, sensor: UnitSensor) -> Array:
    if not sensor.angular.any():
        return difference
    return np.where(sensor.angular, (difference + math.pi) % math.tau - math.pi, difference)
