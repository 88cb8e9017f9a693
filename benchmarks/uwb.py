"""Real UWB ranges through the tracker node, with no known start, beside least squares.

The recording is Hanyang University's (ADIP laboratory, cucudasluv/UWB-dataset, NLOS, trajectory A, case 1).
Every estimate uses only the ranges up to its own time, and is scored after each range.
"""

import tempfile
from pathlib import Path

import numpy as np
import yaml
from measure import DATA, report
from tracker import OneGaussian

from miwf_ros.estimation.named.tracker import NamedTracker
from miwf_ros.models.belief import Belief
from miwf_ros.models.readings import Readings, Scan
from miwf_ros.problem import load_problem

SCORED = (54.4, 223.7)  # Seconds: the part that the authors score.
PERIOD = 0.1
TAG_HEIGHT = 1.0
XY = [0, 3]
VARIANTS = [
    {"sigma": 0.05},
    {"sigma": 0.2},
    {"acceleration_sigma": 0.3},
    {"acceleration_sigma": 3.0},
    {"time_constant": 0.3},
    {"time_constant": 3.0},
    {"target_height": 0.8},
    {"target_height": 1.2},
]


class Recording:
    def __init__(self, folder):
        table = np.loadtxt(folder / "ranges.csv", delimiter=",", skiprows=1)
        truth = np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1)
        self.times = table[:, 0]
        self.numbers = table[:, 1].astype(int)
        self.ranges = table[:, 5]
        self.anchors = table[np.unique(self.numbers, return_index=True)[1], 2:5]
        self.truth = np.stack([np.interp(self.times, truth[:, 0], truth[:, axis]) for axis in (1, 2)], axis=1)

    def rows(self):
        return zip(self.times.tolist(), self.numbers.tolist(), self.ranges.tolist(), strict=True)

    def keys(self, sigma=0.1, acceleration_sigma=1.0, time_constant=1.0, target_height=TAG_HEIGHT):
        """The problem file. It has no `targets`."""
        sensor = {"sensor": "range", "sigma": sigma, "period": PERIOD, "target_height": target_height}
        return {
            "model": {"type": "singer", "time_constant": time_constant, "acceleration_sigma": acceleration_sigma},
            "verification": {"quantity": "position", "window": [1, 2], "sliding": True},
            "network": sensor | {"sensors": self.anchors.tolist()},
        }

    def errors(self, estimates):
        """The planar RMS error and the largest, over the scored part."""
        scored = (SCORED[0] <= self.times) & (self.times <= SCORED[1])
        distances = np.linalg.norm(estimates - self.truth, axis=1)[scored]
        return np.sqrt(np.mean(distances**2)), distances.max()


def in_process(recording, keys, kind=NamedTracker):
    tracker = load_problem(keys).make_named_tracker(kind)
    estimates = []
    for time, number, distance in recording.rows():
        scan = Scan(number, recording.anchors[number, :2], ("tag",), np.array([[distance]]))
        estimates.append(tracker.update(Readings(time, PERIOD, [scan], Belief.empty(time, 6))).means[0, XY])
    return np.array(estimates)


def through_the_node(recording):
    from range_player import play  # It needs ROS, which the rest does not.

    with tempfile.TemporaryDirectory() as folder:
        problem = Path(folder) / "uwb.yaml"
        problem.write_text(yaml.safe_dump(recording.keys()))
        return np.array(play(problem, len(recording.anchors), recording.rows()))[:, XY]


def least_squares(recording, screened):
    """Gauss–Newton on each anchor's latest range, from the last fix, and at first from the true start.

    If `screened`, a range is dropped that is further from its anchor's last than 0.5 m and 3 m/s allow,
    and the last fix is held unless every anchor's range is from the present round.
    """
    place = np.append(recording.truth[0], TAG_HEIGHT)
    latest = np.linalg.norm(place - recording.anchors, axis=1)
    heard = np.zeros(len(latest))
    estimates = []
    for time, number, distance in recording.rows():
        if not screened or abs(distance - latest[number]) < 0.5 + 3.0 * (time - heard[number]):
            latest[number] = distance
            heard[number] = time
        whole_round = time - heard.min() < 0.5 * PERIOD
        for _ in range(3 if whole_round or not screened else 0):
            offsets = place - recording.anchors
            predicted = np.linalg.norm(offsets, axis=1)
            step = np.linalg.lstsq(offsets[:, :2] / predicted[:, None], latest - predicted, rcond=None)[0]
            place[:2] += step / max(1.0, np.linalg.norm(step) / 2.0)  # At most 2 m, so that it cannot diverge.
        estimates.append(place[:2].copy())
    return np.array(estimates)


def main():
    if not (DATA / "uwb").exists():
        print("\nuwb: skipped. It needs uwb/ranges.csv and uwb/truth.csv in the folder that MIWF_DATA names.")
        return
    recording = Recording(DATA / "uwb")

    def scores(estimates):
        return [f"{error:.3f}" for error in recording.errors(estimates)]

    x, y = recording.truth[0].tolist()
    started = recording.keys() | {"targets": [{"id": "tag", "mean": [x, 0, 0, y, 0, 0], "covariance": 0.1}]}
    rows = [
        ("estimator", "start", "RMS, m", "worst, m"),
        ("the tracker node", "unknown", *scores(through_the_node(recording))),
        ("one sigma-point Gaussian", "given", *scores(in_process(recording, started, OneGaussian))),
        ("least squares, screened", "given", *scores(least_squares(recording, screened=True))),
        ("least squares", "given", *scores(least_squares(recording, screened=False))),
    ]
    report(f"{len(recording.times)} real UWB ranges: planar error from {SCORED[0]} to {SCORED[1]} s", rows)

    rows = [("changed", "to", "RMS, m", "worst, m")]
    for variant in VARIANTS:
        ((key, value),) = variant.items()
        rows.append((key, value, *scores(in_process(recording, recording.keys(**variant)))))
    report("The tracker in process, with one setting changed", rows)
