"""Trackers that need tuning, each with the values to try. They yield ids and places for each frame of a recording."""

import importlib.util
import itertools
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

SCORES = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95)


@dataclass
class Track:
    name: int
    mean: np.ndarray  # x, y and their rates.
    covariance: np.ndarray
    hits: int = 1
    misses: int = 0


def kalman(recording, frames, along, across, acceleration, gate, start_score, doubt, hits, misses, patience):
    """Constant velocity and the cheapest assignment. A low score widens a detection's noise, and starts no track."""
    period = recording.keys["vehicle"]["period"]
    transition = np.eye(4) + period * np.eye(4, k=2)
    process_noise = acceleration * np.kron([[period**3 / 3, period**2 / 2], [period**2 / 2, period]], np.eye(2))
    tracks, names = [], itertools.count()
    for found in recording.detections[:frames]:
        sights = found[:, :2] - recording.pose[:2]
        sights /= np.linalg.norm(sights, axis=1, keepdims=True)
        noises = across**2 * np.eye(2) + (along**2 - across**2) * sights[:, :, None] * sights[:, None]
        noises *= 1.0 + doubt * (1.0 - found[:, 2, None, None])
        distances = np.zeros((len(tracks), len(found)))
        costs = distances.copy()
        for row, track in enumerate(tracks):
            track.mean = transition @ track.mean
            track.covariance = transition @ track.covariance @ transition.T + process_noise
            track.misses += 1
            errors, spreads = found[:, :2] - track.mean[:2], track.covariance[:2, :2] + noises
            distances[row] = (errors * np.linalg.solve(spreads, errors[..., None])[..., 0]).sum(axis=1)
            costs[row] = distances[row] + np.linalg.slogdet(spreads)[1] + gate**2 * (track.hits < hits)

        unclaimed = found[:, 2] >= start_score
        for row, column in zip(*linear_sum_assignment(np.where(distances < gate**2, costs, 1e3)), strict=True):
            if distances[row, column] < gate**2:
                track = tracks[row]
                gain = track.covariance[:, :2] @ np.linalg.inv(track.covariance[:2, :2] + noises[column])
                track.mean = track.mean + gain @ (found[column, :2] - track.mean[:2])
                track.covariance = track.covariance - gain @ track.covariance[:2]
                track.hits, track.misses, unclaimed[column] = track.hits + 1, 0, False
        tracks = [track for track in tracks if track.misses <= (misses if track.hits >= hits else 1)]
        for column in np.flatnonzero(unclaimed):
            covariance = np.eye(4)
            covariance[:2, :2] = noises[column]
            tracks.append(Track(next(names), np.append(found[column, :2], [0.0, 0.0]), covariance))
        shown = [track for track in tracks if track.hits >= hits and track.misses <= patience]
        yield [track.name for track in shown], np.reshape([track.mean[:2] for track in shown], (-1, 2))


def norfair(recording, frames, distance, min_score, memory, delay, noise, process_noise, patience):
    from norfair import Detection, Tracker
    from norfair.filter import OptimizedKalmanFilterFactory

    factory = OptimizedKalmanFilterFactory(R=noise, Q=process_noise)
    tracker = Tracker("euclidean", distance, memory, min(delay, memory - 1), filter_factory=factory)
    for frame, found in enumerate(recording.detections[:frames]):
        kept = found[found[:, 2] >= min_score]
        objects = tracker.update([Detection(each[None, :2], each[2:], data=frame) for each in kept])
        shown = [each for each in objects if frame - each.last_detection.data <= patience]
        yield [each.id for each in shown], np.reshape([each.estimate for each in shown], (-1, 2))


RIVALS = {
    "a Kalman filter that weighs scores": (
        kalman,
        {
            "along": (0.2, 0.3, 0.45, 0.6, 0.9),
            "across": (0.05, 0.1, 0.15, 0.25, 0.4),
            "acceleration": (0.03, 0.1, 0.3, 1.0, 3.0),
            "gate": (2.5, 3.0, 3.5, 4.0, 5.0),
            "start_score": SCORES,
            "doubt": (0, 1, 3, 10, 30),
            "hits": (1, 2, 3, 4, 6),
            "misses": (4, 7, 12, 20, 30),
            "patience": (1, 2, 4, 7, 12),
        },
    )
}
# Norfair asks for numpy 1, though it runs on 2. So it is installed by hand, as docs/benchmarks/tracking.md says.
if importlib.util.find_spec("norfair"):
    RIVALS["Norfair"] = (
        norfair,
        {
            "distance": (0.8, 1.1, 1.5, 2.0, 3.0),
            "min_score": SCORES,
            "memory": (4, 7, 12, 20, 30),
            "delay": (0, 1, 2, 3, 5),
            "noise": (1, 2, 4, 10, 30),
            "process_noise": (0.003, 0.01, 0.03, 0.1, 0.3),
            "patience": (1, 2, 4, 7, 12),
        },
    )
