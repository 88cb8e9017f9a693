"""Tracks drawn from a known Singer model, for its estimate to be checked against."""

import numpy as np

from miwf_ros.arrays import sampling_root
from miwf_ros.information.motion import Motion
from miwf_ros.models import singer
from miwf_ros.recordings.tracks.source import Track


def singer_tracks(time_constant, sigma, noise, step, random, targets, reports):
    """Each target is reported with this noise, in about four of every five steps."""
    model = singer(1.0 / time_constant, 2.0 * sigma**2 / time_constant)
    transition, process_noise = Motion(model).between(0.0, step)
    root = sampling_root(process_noise)
    states = random.standard_normal((targets, 6)) * np.tile([100.0, 10.0 * sigma, sigma], 2)
    places = []
    for _ in range(reports):
        states = states @ transition.T + random.standard_normal(states.shape) @ root.T
        places.append(states[:, model.position] + random.normal(0.0, noise, (targets, 2)))
    heard = random.random((targets, reports)) < 0.8
    by_target = np.swapaxes(places, 0, 1)
    return [Track(str(n), step * np.flatnonzero(heard[n]), by_target[n, heard[n]]) for n in range(targets)]
