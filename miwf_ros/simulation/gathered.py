"""The information that a run's scans gave about the verified quantity."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.information.propagator import BeliefPropagator
from miwf_ros.models.belief import Belief
from miwf_ros.models.readings import VEHICLE, Detections
from miwf_ros.models.sensors import UnitSensor
from miwf_ros.problem.problem import Problem
from miwf_ros.simulation.record import Record

_GATE = 4.0  # Standard deviations within which a detection counts as one of a track.


def gathered_information(problem: Problem, records: list[Record]) -> Array:
    """Nats so far at each record, (records, 2): by the network, and by the vehicles given the network.

    Each step counts what its scans add to the belief before them. So a target that has no track yet adds nothing.
    """
    smoother = problem.task.smoother
    propagator = BeliefPropagator(problem.task)
    scan_rows = _ScanRows(problem)
    gains = np.zeros((len(records), 2))
    for index, (before, record) in enumerate(pairwise(records), start=1):
        time = record.belief.time
        if smoother.has_passed(time):
            break
        # A belief that spans several hypotheses would be credited with the same nats at every step.
        earlier = propagator.take(before.likeliest or before.belief, smoother.predict)
        windowed = smoother.predict(earlier, time)
        if not (windowed.belief.ids and record.sensors):
            continue
        scans = sorted(scan_rows.of(record, windowed.belief), key=lambda scan: scan[0] == VEHICLE)
        C = np.concatenate([rows for _, rows in scans], axis=1)
        _, by_row = smoother.read(windowed, C, time - before.belief.time, count=True)
        network_rows = sum(rows.shape[1] for number, rows in scans if number != VEHICLE)
        gains[index] = sum(by_row[:network_rows]), sum(by_row[network_rows:])
    return gains.cumsum(axis=0)


class _ScanRows:
    def __init__(self, problem: Problem) -> None:
        self._step = problem.simulation.step
        self._sensors = problem.unit_sensors()
        self._detectors = problem.detectors()

    def of(self, record: Record, belief: Belief) -> Iterator[tuple[int, Array]]:
        """Each scan's sensor, and its C, (targets, readings, n), as if it lasted one step. Unseen targets get zeros."""
        for readings in record.readings:
            for scan in readings.scans:
                names = set(scan.ids)
                seen = np.array([name in names for name in belief.ids])
                yield scan.sensor, self._rows(self._sensors[scan.sensor], scan.place, readings.duration, belief, seen)
        for detections in record.detections:
            period = self._detectors[detections.sensor][1].period or self._step
            seen = self._has_detection(detections, period, belief)
            place = np.array(detections.pose[:2])
            yield detections.sensor, self._rows(self._sensors[detections.sensor], place, period, belief, seen)

    def _rows(self, sensor: UnitSensor, place: Array, duration: float, belief: Belief, seen: Array) -> Array:
        weights = seen * math.sqrt(duration / self._step)
        return sensor.rows(place, belief.means) * weights[:, None, None]

    def _has_detection(self, scan: Detections, period: float, belief: Belief) -> Array:
        """Each detection goes to the track that it fits best, if it fits any."""
        seen = np.zeros(len(belief.ids), dtype=bool)
        if not len(scan.points):
            return seen
        detector = self._detectors[scan.sensor][0]
        states = list(detector.states)
        places = belief.means[:, states]
        noises = detector.position_noise(places - scan.pose[:2]) / period
        innovation_covariances = belief.covariances[:, states][:, :, states] + noises
        innovations = scan.points - places[:, None]  # (tracks, detections, 2)
        squares = ((innovations @ np.linalg.inv(innovation_covariances)) * innovations).sum(axis=-1)
        misfits = squares + np.linalg.slogdet(innovation_covariances)[1][:, None]
        tracks = misfits.argmin(axis=0)
        seen[tracks[squares[tracks, np.arange(len(tracks))] < _GATE**2]] = True
        return seen
