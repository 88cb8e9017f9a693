"""Association against enumeration, and one correction against the Kalman filter's."""

from itertools import product

import numpy as np
import pytest
from nameless import camera_problem, scan

from miwf_ros.estimation.nameless.association import Pairs, marginals
from miwf_ros.information.motion import Motion


def enumerated(odds):
    """Each pair's chance, from every way to give the tracks different detections or none (-1)."""
    chances, total = np.zeros(odds.shape), 0.0
    for choice in product(range(-1, odds.shape[1]), repeat=len(odds)):
        taken = [(track, detection) for track, detection in enumerate(choice) if detection >= 0]
        if len({detection for _, detection in taken}) == len(taken):
            weight = np.prod([odds[pair] for pair in taken])
            total += weight
            for pair in taken:
                chances[pair] += weight
    return chances / total


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(("loops", "tolerance"), [(False, 2e-3), (True, 0.15)])
def test_marginals_match_enumeration(seed, loops, tolerance):
    odds = np.random.default_rng(seed).lognormal(0.0, 1.5, (3, 4))
    odds *= 1.0 if loops else np.eye(3, 4) + np.eye(3, 4, 1)
    pairs = Pairs(*odds.nonzero())
    found, exact = marginals(pairs, odds[pairs], 3, 4), enumerated(odds)
    assert found.paired == pytest.approx(exact[pairs], abs=tolerance)
    assert found.missed == pytest.approx(1.0 - exact.sum(axis=1), abs=tolerance)
    assert found.unclaimed == pytest.approx(1.0 - exact.sum(axis=0), abs=tolerance)


def test_with_no_doubt_about_the_detections_it_is_the_kalman_filter():
    target = {"id": "a", "mean": [3, 1, 0, 0, 0, 0], "covariance": 0.1}
    problem = camera_problem(sensor={"learning": False, "clutter": 0, "detection_probability": 1}, targets=[target])
    tracker, random = problem.make_tracker(), np.random.default_rng(0)
    transition, noise = Motion(problem.model).between(0.0, 0.1)
    mean, covariance, H = problem.prior.means[0], problem.prior.covariances[0], np.eye(6)[[0, 3]]
    for step in range(20):
        if step:
            mean, covariance = transition @ mean, transition @ covariance @ transition.T + noise
        point = random.normal([3 + 0.1 * step, 0], 0.1)
        gain = covariance @ H.T @ np.linalg.inv(H @ covariance @ H.T + 0.01 * np.eye(2))
        mean, covariance = mean + gain @ (point - H @ mean), covariance - gain @ H @ covariance
        tracker.update(scan(0.1 * step, point))
    belief = tracker.belief()
    assert belief.ids == ("a",)
    assert belief.means[0] == pytest.approx(mean, abs=1e-4)
    assert belief.covariances[0] == pytest.approx(covariance, abs=1e-4)
