"""How well reports match a scene's truth: GOSPA, id switches, calibration and NEES."""

import numpy as np
from association_scenes import places_of

from miwf_ros.problem import load_problem
from miwf_ros.simulation.gospa import gospa

CUTOFF = 1.0  # Metres.


def our_reports(scene):
    """The ids and places in the belief after each scan."""
    tracker = load_problem(scene.keys).make_tracker()

    def reports():
        for scan in scene.scans:
            tracker.update(scan)
            belief = tracker.belief()
            yield belief.ids, places_of(belief.means)

    return reports()


def gospa_and_switches(scene, reports):
    """The mean GOSPA of a scan, and how often a target is reported under another id than when it last was."""
    total, switches, last_ids = 0.0, 0, {}
    for (ids, places), (targets, states) in zip(reports, scene.truth, strict=True):
        score = gospa(places, places_of(states), CUTOFF)
        total += score.total
        for row, column in score.pairs:
            switches += last_ids.get(targets[column], ids[row]) != ids[row]
            last_ids[targets[column]] = ids[row]
    return total / len(scene.scans), switches


def consistency(scene, settling_scans=0):
    """Run the tracker on a scene whose truth holds whole states.

    Returns:
        For every track after every scan, confirmed or not: its existence, and whether its target exists, (n, 2).
        The NEES per state of the belief's tracks, and of their 1 s forecasts.
        For each of the former, whether its track has ever followed another target.
    """
    tracker = load_problem(scene.keys).make_tracker()
    ahead = round(1.0 / scene.keys["vehicle"]["period"])
    claims, now, later, switched = [], [], [], []
    last_detected, have_switched = {}, set()
    for step, (scan, (targets, states)) in enumerate(zip(scene.scans, scene.truth, strict=True)):
        tracker.update(scan)
        if step < settling_scans:
            continue
        tracks = tracker._tracks
        means, covariances = tracker._modes.estimates(tracks)
        owners = _owners(tracks.existence, means, covariances, places_of(states))
        # A track that coasts stands for the target that it last detected, and not for another that it drifts past.
        for row in np.flatnonzero(tracks.confirmed & (owners >= 0)):
            name, target = tracks.names[row], targets[owners[row]]
            if tracks.seen[row] == scan.time:
                if last_detected.get(name, target) != target:
                    have_switched.add(name)
                last_detected[name] = target
            elif last_detected.get(name, target) != target:
                owners[row] = -1
        claims += zip(tracks.existence, owners >= 0, strict=True)
        forecast = tracker.forecast(scan.time + 1.0)
        future = dict(zip(*scene.truth[step + ahead], strict=True)) if step + ahead < len(scene.truth) else {}
        for row in np.flatnonzero(tracks.believed & (owners >= 0)):
            now.append(_nees(states[owners[row]] - means[row], covariances[row]))
            switched.append(tracks.names[row] in have_switched)
            if tracks.names[row] in forecast.ids and targets[owners[row]] in future:
                entry = forecast.ids.index(tracks.names[row])
                error = future[targets[owners[row]]][[0, 3]] - forecast.positions[entry]
                later.append(_nees(error, forecast.covariances[entry]))
    return np.array(claims, dtype=float), np.array(now), np.array(later), np.array(switched, dtype=bool)


def _owners(existence, means, covariances, places):
    """For each track, the row of the target within four standard deviations of it, or -1. Likely tracks pick first."""
    owners, free = np.full(len(means), -1), np.ones(len(places), dtype=bool)
    for row in np.argsort(-existence):
        errors = places - means[row, [0, 3]]
        squares = (errors @ np.linalg.inv(covariances[row, ::3, ::3]) * errors).sum(axis=1)
        squares[~free] = np.inf
        if squares.min(initial=np.inf) < 16.0:
            owners[row] = squares.argmin()
            free[owners[row]] = False
    return owners


def _nees(error, covariance):
    return error @ np.linalg.solve(covariance, error) / len(error)
