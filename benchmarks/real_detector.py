"""A real detector's output: our tracker with the manual's settings, beside two that are tuned against labels.

The recording is Faster R-CNN's on PETS 2009. Rivals are tuned on its first 300 frames. All are scored on the rest.
"""

import time
from contextlib import ExitStack
from unittest.mock import patch

import numpy as np
import yaml
from association_scenes import recorded_people
from association_tuning import climbed
from measure import DATA, milliseconds, report
from real_detector_rivals import RIVALS
from scipy.spatial.distance import cdist

from miwf_ros.api import Robot
from miwf_ros.estimation.nameless import constants
from miwf_ros.models.coverage import View, to_local
from miwf_ros.models.vehicle import Pose
from miwf_ros.problem import load_problem
from miwf_ros.simulation.gospa import gospa

FOLDER = DATA / "detections" / "pets"
TUNING_FRAMES = 300
CUTOFF = 1.0  # Metres.
WITHOUT = {
    "learning the noise": {"FIRST_NOISE_STEP": 0.0, "LAST_NOISE_STEP": 0.0},
    "runs of misses": {"FIRST_DROPOUTS": 0.0, "DROPOUT_SHARES": (1e-9, 1e-9)},
    "people hiding each other": {"MOST_BODIES": 0},
    "doubled detections": {"DOUBLES": 0.0, "SAME_BODY": 0.0},
    "scores": {"MOST_SCORE_ODDS": 1.0, "FIRST_EVIDENCE": 1e9, "LEAST_EVIDENCE": 1.0},
}


class Recording:
    """Each frame's time, its detections (x, y, score) and its labels (id, x, y). An id of -1 does not count."""

    def __init__(self):
        poses, detections, labels = (
            np.loadtxt(FOLDER / f"{name}.csv", delimiter=",", skiprows=1) for name in ("poses", "detections", "truth")
        )
        self.keys = yaml.safe_load((FOLDER / "problem.yaml").read_text())
        self.pose = Pose(*poses[0, 1:])
        self.view = View(load_problem(self.keys).mission.coverage, self.pose)
        self.times = poses[:, 0]
        self.detections = [detections[detections[:, 0] == when, 1:] for when in self.times]
        self.labels = [labels[labels[:, 0] == when, 1:] for when in self.times]

    def score(self, reports, first):
        """The mean GOSPA from frame `first` on, and the changes of a person's track. It stays theirs while near."""
        errors, switches, track_of = [], 0, {}
        for (ids, places), labels in list(zip(reports, self.labels, strict=False))[first:]:
            counts = (labels[:, 0] >= 0) & self.view.contains(labels[:, 1:])
            people = labels[counts]
            result = gospa(places, people[:, 1:], CUTOFF)
            excused = ~self.view.contains(places) | (cdist(places, labels[~counts, 1:]) < CUTOFF).any(axis=1)
            excused[result.pairs[:, 0]] = False
            errors.append(result.total - 0.5 * CUTOFF * excused.sum())

            place_of = dict(zip(ids, places, strict=True))
            held = {
                track_of[person]: person
                for person, *place in people
                if np.linalg.norm(place_of.get(track_of.get(person), np.inf) - np.array(place)) < CUTOFF
            }
            for row, column in result.pairs:
                person = people[column, 0]
                if person not in held.values() and ids[row] not in held:
                    switches += person in track_of
                    track_of[person] = ids[row]
        return np.mean(errors), switches


def ours(recording, frames, lead=0.0):
    robot = Robot(load_problem(recording.keys))
    for when, found in zip(recording.times[:frames], recording.detections, strict=False):
        robot.observe(when, recording.pose, to_local(recording.pose, found[:, :2]), scores=found[:, 2])
        forecast = robot.forecast(when + lead)
        yield forecast if lead else (forecast.ids, forecast.positions)


def row(name, recording, tracker, **settings):
    started = time.process_time()
    reports = list(tracker(recording, len(recording.times), **settings))
    seconds = (time.process_time() - started) / len(reports)
    error, switches = recording.score(reports, TUNING_FRAMES)
    return name, f"{error:.2f}", switches, milliseconds(seconds)


def tuned_row(name, recording, rival, ladders):
    def cost(settings):
        error, switches = recording.score(list(rival(recording, TUNING_FRAMES, **settings)), 0)
        return error + CUTOFF * switches / TUNING_FRAMES  # A switch counts as much as one false and one missed person.

    settings = {key: ladder[len(ladder) // 2] for key, ladder in ladders.items()}
    for _ in range(2):
        settings, _ = climbed(cost, ladders, settings)
    print(name, settings, flush=True)
    return row(name, recording, rival, **settings)


def share_inside(cases):
    """Of the people whose tracks were on them, how many were later in the 95% ellipse.

    A case is a tracker's ids and places, the people's by name, its forecast, and the people's places then.
    """
    inside = []
    for (ids, places), people, forecast, later in cases:
        names = list(people)
        for track, person in gospa(places, np.reshape(list(people.values()), (-1, 2)), CUTOFF).pairs:
            if ids[track] in forecast.ids and names[person] in later:
                entry = forecast.ids.index(ids[track])
                error = later[names[person]] - forecast.positions[entry]
                inside.append(error @ np.linalg.solve(forecast.covariances[entry], error) < -2.0 * np.log(0.05))
    return f"{100 * np.mean(inside):.1f}%"


def ellipse_row(name, keys, scans, people, first):
    """`scans` are the arguments of `observe`, and `people` has each one's places by name at each of them."""
    robot, period, cases = Robot(load_problem(keys)), keys["vehicle"]["period"], {1.0: [], 1.5: [], 2.0: []}
    for frame, arguments in enumerate(scans):
        robot.observe(*arguments)
        for lead, own in cases.items() if frame >= first and frame % 3 == 0 else ():
            if (later := frame + round(lead / period)) < len(people):
                now = robot.forecast(arguments[0])
                own.append(((now.ids, now.positions), people[frame], robot.forecast(scans[later][0]), people[later]))
    return name, *map(share_inside, cases.values())


def ellipses(recording):
    pose = recording.pose
    scans = [
        (when, pose, to_local(pose, found[:, :2]), None, found[:, 2])
        for when, found in zip(recording.times, recording.detections, strict=True)
    ]
    people = [{label[0]: label[1:] for label in labels if label[0] >= 0} for labels in recording.labels]
    hall = recorded_people(DATA / "people" / "thor1.csv", 30, seed=0, seconds=200)
    hall_scans = [(scan.time, scan.pose, scan.points) for scan in hall.scans]
    hall_people = [dict(zip(*truth, strict=True)) for truth in hall.truth]
    return [
        ("", "1 s", "1.5 s", "2 s"),
        ellipse_row("PETS", recording.keys, scans, people, TUNING_FRAMES),
        ellipse_row("THÖR", hall.keys, hall_scans, hall_people, TUNING_FRAMES),
    ]


def main():
    recording = Recording()
    rows = [("tracker", "GOSPA, m", "switches", "a scan"), row("ours", recording, ours)]
    rows += [tuned_row(name, recording, rival, ladders) for name, (rival, ladders) in RIVALS.items()]
    for part, changes in WITHOUT.items():
        with ExitStack() as stack:
            for name, value in changes.items():
                stack.enter_context(patch.object(constants, name, value))
            rows.append(row(f"ours, without {part}", recording, ours))
    report("A real camera's detections", rows)
    report("Recorded people inside the 95% ellipse of their forecast", ellipses(recording))
