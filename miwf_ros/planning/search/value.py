"""What a target's track is worth, by the time since it was last detected."""

from __future__ import annotations

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.information.motion import moved
from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.models.belief import Belief
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.search import constants

_SETTLING_SCANS = 60  # A filter's covariance has long converged by then.
_AGES = 40  # In the table.


class TrackValue:
    """The windowed information about one target, ½ ldet(G P G' + R) − ½ ldet(G Q G' + R), in nats.

    Q is the covariance of a settled track that has then gone undetected for some age. P is that of a track
    so old that the target could be anywhere about, which is all that is known of one that has no track.

    Args:
        reach: the sensor's, and finite.

    Attributes:
        lost_after: the age, in seconds, from which a track is no guide to where to look.
    """

    def __init__(self, mission: Mission, reach: float) -> None:
        self._smoother = mission.task.smoother
        crossing_time = reach / mission.vehicle.speed
        settled = _settled_covariance(mission, reach, mission.coverage.period or 0.02 * crossing_time)
        position = list(mission.task.model.position or ())

        trial_ages = crossing_time * np.geomspace(0.01, 10.0, 100)
        variances = self._coasted(settled, trial_ages)[:, position, position].mean(axis=1)
        limits = np.maximum((reach * np.array([constants.LOST, constants.IGNORANT])) ** 2, 4.0 * variances[0])
        self.lost_after, oldest = np.interp(limits, np.maximum.accumulate(variances), trial_ages).tolist()
        self._ages = oldest * np.linspace(0.0, 1.0, _AGES) ** 2  # Closest where the information falls fastest.
        self._covariances = self._coasted(settled, self._ages)

    def by_age(self, ages: Array, time: float) -> Array:
        """Nats for tracks of these ages, about the window as it stands at `time` on the mission's clock."""
        entropies = self._entropies(self._covariances, time)
        return np.interp(ages, self._ages, entropies[-1] - entropies)

    def ages(self, covariances: Array, time: float) -> Array:
        """For each covariance (targets, n, n), the age at which a settled track is worth the same."""
        entropies = np.maximum.accumulate(self._entropies(self._covariances, time))
        return np.interp(self._entropies(covariances, time), entropies, self._ages)

    def _coasted(self, covariance: Array, ages: Array) -> Array:
        return np.array([moved(covariance, *self._smoother.motion.between(0.0, age)) for age in ages.tolist()])

    def _entropies(self, covariances: Array, time: float) -> Array:
        window = self._smoother.future(time)
        innovation_covariances = window.G @ covariances @ window.G.T + window.R
        return 0.5 * np.linalg.slogdet(innovation_covariances + 1e-12 * np.eye(len(window.G)))[1]


def _settled_covariance(mission: Mission, reach: float, period: float) -> Array:
    """That of a target long watched from half the reach, and from two sides, so that a range alone fixes it."""
    smoother, size = mission.task.smoother, mission.task.model.size
    means = np.zeros((1, size))
    rows = np.concatenate([mission.sensor.rows(place, means) for place in 0.5 * reach * np.eye(2)], axis=1)
    covariances = reach**2 * np.eye(size)[None]
    duration = 0.5 * period * mission.coverage.detection_probability
    for _ in range(_SETTLING_SCANS):
        covariances = moved(covariances, *smoother.motion.between(0.0, period))
        windowed = WindowedBelief(Belief(0.0, ("",), means, covariances))
        covariances = smoother.read(windowed, rows, duration)[0].belief.covariances
    return covariances[0]
