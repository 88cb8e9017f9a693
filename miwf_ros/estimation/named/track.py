"""One named target's track: whether it still explains its readings, and the search for one that does."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.estimation.named.gaussian_sum import GaussianSum
from miwf_ros.estimation.named.sigma_points import Measurement
from miwf_ros.estimation.named.sum_filter import Outcome, SumFilter
from miwf_ros.information.motion import Motion
from miwf_ros.models.dynamics import LinearModel, value_at

# Page's test: squared distances pile up beyond an allowance. Each is capped, so one wild reading is not enough.
_ALLOWANCE = 2.0
_CAP = 20.0
_ALARM = 40.0
# A track is lost when the running share of readings that miss the gate passes this: more than one sensor in three.
_LOST_SHARE = 0.4
_SHARE_MEMORY = 0.9
# A challenger takes over when it leads by this many nats of likelihood, and gives up when as far behind.
_WINNING_LEAD = 30.0
_HOPELESS_MISSES = 4
_TRIAL_READINGS = 60  # After these it must be ahead, and after ten times as many it must have won.
_REST_READINGS = 200  # After a failed challenge, unless the track is lost. A blocked anchor would ask without end.
_SPEED_FACTORS = (1.0, 10.0, 100.0)  # Challengers try each in turn, in case the target is faster than its model.


class Finder:
    """Starts filters for targets of which nothing is known but their model, which must have a position."""

    def __init__(self, model: LinearModel, speed: float) -> None:
        self.position = list(model.position or ())
        self._motion_covariance = _usual_motion(model, max(speed, 1.0))

    def start(self, measurement: Measurement, index: int, gate: float, speed_factor: float = 1.0) -> SumFilter | None:
        """A filter that holds every place from which that reading could come. None if there is no such place."""
        motion_covariance = speed_factor**2 * self._motion_covariance
        found = SumFilter(GaussianSum.anywhere(measurement.places[0], self.position, motion_covariance), self.position)
        outcome = found.correct(measurement, index, gate)
        return found if outcome.squared_distance <= gate**2 else None


@dataclass
class NamedTrack:
    """What is kept of a target beside its mean and covariance.

    A track that explains its readings badly is not given up, since a blocked anchor looks the same at first.
    A challenger is started from nothing instead, and whichever predicts the next readings better is kept.
    """

    last_named: float
    filter: SumFilter | None = None  # None while one Gaussian will do.
    challenger: SumFilter | None = None
    ambiguous: bool = False
    cue_miss_share: float = 0.0
    miss_share: float = 0.0
    _excess_sum: float = 0.0
    _lead: float = 0.0
    _challengers_misses: int = 0  # In a row.
    _challenges: int = 0
    _rest: int = 0

    @property
    def suspect(self) -> bool:
        """Whether its readings have lately been further off than chance allows, so that it is due a challenge."""
        return self._excess_sum > _ALARM and (self._rest <= 0 or self.lost)

    @property
    def lost(self) -> bool:
        return self.miss_share > _LOST_SHARE

    @property
    def converged(self) -> bool:
        behind = self.challenger is not None and self._lead > 0.5 * _WINNING_LEAD
        losing = behind and self._excess_sum > _CAP
        return not (self.ambiguous or self.lost or losing)

    @property
    def steady(self) -> bool:
        """Whether it may take several readings in one update."""
        return not (self.challenger or (self.filter and self.filter.finding))

    @property
    def settled(self) -> bool:
        """Whether its filter is down to one Gaussian that nothing disputes."""
        return bool(self.filter and self.filter.hypotheses.size == 1 and not self.challenger and not self.suspect)

    def note(self, squared_distance: float, gate: float) -> None:
        """Count one reading, this many squared standard deviations from its prediction."""
        excess = min(squared_distance, _CAP) - _ALLOWANCE
        self._excess_sum = min(max(self._excess_sum + excess, 0.0), 2.0 * _ALARM)
        self._rest -= 1
        self.miss_share = _SHARE_MEMORY * self.miss_share + (1.0 - _SHARE_MEMORY) * (squared_distance > gate**2)

    def note_cue(self, missed: bool) -> bool:
        """Count one cue. Returns whether the track keeps missing them: three in a row are enough."""
        self.cue_miss_share = _SHARE_MEMORY * self.cue_miss_share + (1.0 - _SHARE_MEMORY) * missed
        return self.cue_miss_share > 0.5 * _LOST_SHARE

    def predict(self, transition: Array, noise: Array) -> None:
        for sum_filter in (self.filter, self.challenger):
            if sum_filter:
                sum_filter.predict(transition, noise)

    def correct(self, measurement: Measurement, index: int, gate: float, finder: Finder) -> tuple[bool, bool]:
        """Give one reading to its filter. Returns whether it missed the gate, and whether a challenger took over."""
        assert self.filter
        outcome = self.filter.correct(measurement, index, gate)
        self.note(outcome.squared_distance, gate)
        replaced = False
        if self.challenger:
            replaced = self._judge(outcome, self.challenger.correct(measurement, index, gate), gate)
        elif self.suspect and outcome.squared_distance > 2.0 * _ALLOWANCE:
            # It starts from a reading that the track cannot explain: if the track is wrong, that one is right.
            speed_factor = _SPEED_FACTORS[self._challenges % len(_SPEED_FACTORS)]
            self.challenger = finder.start(measurement, index, gate, speed_factor)
            self._challenges += 1
            self._lead = 0.0
            self._challengers_misses = 0
            self._excess_sum = 0.0
        return outcome.squared_distance > gate**2, replaced

    def _judge(self, own: Outcome, challengers: Outcome, gate: float) -> bool:
        """A sequential likelihood-ratio test. Returns whether the challenger has won."""
        assert self.challenger
        self._lead += challengers.log_likelihood - own.log_likelihood
        if self._lead > _WINNING_LEAD:
            self.filter, self.challenger = self.challenger, None
            self.miss_share = self._excess_sum = 0.0
            return True
        allowed = _TRIAL_READINGS * (10 if self._lead > 0.0 else 1)
        self._challengers_misses = self._challengers_misses + 1 if challengers.squared_distance > gate**2 else 0
        hopeless = self._lead < -_WINNING_LEAD or self._challengers_misses >= _HOPELESS_MISSES
        if hopeless or self.challenger.readings > allowed:
            self.challenger = None
            self._rest = _REST_READINGS
        return False


def _usual_motion(model: LinearModel, speed: float) -> Array:
    """(n, n): the covariance of all but the position, for a target that has moved by its model for a while.

    That is ten of the model's longest time constant, or ten seconds if it has none. This `speed` is always allowed.
    """
    decay_rates = -np.linalg.eigvals(value_at(model.A, 0.0)).real
    decay_rates = decay_rates[decay_rates > 1e-4]
    duration = 10.0 / decay_rates.min() if len(decay_rates) else 10.0
    frozen = LinearModel(value_at(model.A, 0.0), value_at(model.B, 0.0), model.process_noise)
    variances = np.nan_to_num(np.diagonal(Motion(frozen).between(0.0, duration)[1]), nan=math.inf).clip(0.0, 1e12)
    position, *derivatives = model.planar_states()
    variances[position] = 0.0
    if derivatives:
        variances[derivatives[0]] = np.maximum(variances[derivatives[0]], speed**2)
    return np.diag(variances)
