"""Are the warnings calibrated, and what do they cost? Simulated people, who do not walk by the tracker's model.

A fixed sensor sees all round. Every half second a square is put near one of its tracks, and each track's warning is
set against what its person then does. The baseline is the largest chance of being inside at five times of the window,
from the tracker's own forecast.
"""

import time
from dataclasses import replace
from itertools import pairwise

import numpy as np
from measure import milliseconds, report

from miwf_ros.models.coverage import View
from miwf_ros.models.readings import VEHICLE, Detections
from miwf_ros.models.region import Region
from miwf_ros.problem import load_problem
from miwf_ros.simulation.people import walking_people

SEEDS = range(6)
WINDOWS = [(1.0, 2.0), (2.0, 6.0)]
SQUARE = 1.2 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
BINS = (0.0, 0.02, 0.2, 0.4, 0.6, 0.8, 1.0)
PAIRED_WITHIN = 1.0  # Metres. A track with nobody so near is false, and never enters.


def places_of(person, times):
    return np.stack([np.interp(times, person.times, axis) for axis in person.places.T], axis=-1)


def enters(person, region, times):
    return region.contains(places_of(person, times[times <= person.times[-1]])).any()


def largest_chances(tracker, region, times):
    chances = {}
    for forecast in map(tracker.forecast, times):
        inside = forecast.existence * region.chance_inside(forecast.positions, forecast.covariances)
        for name, chance in zip(forecast.ids, inside, strict=True):
            chances[name] = max(chances.get(name, 0.0), chance)
    return chances


def judged(tracker, task, people):
    """A row for each track: its warning, its baseline's, whether it entered, and the seconds that each took in all."""
    now = tracker.time
    opens, closes = task.smoother.window(now)
    started = time.process_time()
    entries = tracker.entries(task, now)
    between = time.process_time()
    baseline = largest_chances(tracker, task.region, np.linspace(opens, closes, 5))
    costs = between - started, time.process_time() - between
    for name, position, probability in zip(entries.ids, entries.positions, entries.probabilities, strict=True):
        gaps = [np.linalg.norm(places_of(person, now) - position) for person in people]
        is_real = min(gaps, default=np.inf) < PAIRED_WITHIN
        entered = is_real and enters(people[np.argmin(gaps)], task.region, np.linspace(opens, closes, 80))
        yield probability, baseline.get(name, 0.0), entered, *costs


def run(problem, seed, rows):
    random = np.random.default_rng(seed)
    everyone = walking_people(problem, seed)
    coverage = problem.mission.coverage
    view = View(coverage, problem.starts[0], problem.walls)
    tracker = problem.make_tracker()
    for step in range(problem.simulation.steps - 40):
        now = step * coverage.period
        people = [person for person in everyone if person.times[0] <= now <= person.times[-1]]
        places = np.reshape([places_of(person, now) for person in people], (-1, 2))
        seen = places[view.contains(places) & (random.random(len(places)) < coverage.detection_probability)]
        tracker.update(Detections(now, VEHICLE, view.pose, random.normal(seen, 0.1)))
        tracks = tracker.forecast(now).positions
        if step % 5 == 0 and len(tracks):
            window = WINDOWS[step % 2]
            region = Region(random.normal(random.choice(tracks), 1.5) + SQUARE)
            rows[window] += judged(tracker, problem.task.with_times(window, True).with_region(region), people)


def main():
    problem = load_problem("search")
    all_round = replace(problem.mission.coverage, field_of_view=2.0 * np.pi)
    problem = replace(problem, mission=replace(problem.mission, coverage=all_round))
    rows = {window: [] for window in WINDOWS}
    for seed in SEEDS:
        run(problem, seed, rows)

    scores = [["window, s", "warnings", "Brier", "baseline", "never warning", "a call", "baseline"]]
    reliability = [["window, s", "warning", "count", "mean warning", "entered"]]
    for (opens, closes), own in rows.items():
        name = f"{opens:g} to {closes:g}"
        warnings, baselines, entered, *costs = np.transpose(own)
        briers = [f"{np.mean((chances - entered) ** 2):.4f}" for chances in (warnings, baselines, 0.0)]
        scores.append([name, len(own), *briers, *(milliseconds(np.median(cost)) for cost in costs)])
        bins = np.digitize(warnings, BINS[1:-1])
        for number, (low, high) in enumerate(pairwise(BINS)):
            if (chosen := bins == number).any():
                means = [f"{column[chosen].mean():.2f}" for column in (warnings, entered)]
                reliability.append([name, f"{low:g} to {high:g}", chosen.sum(), *means])
    report("Warnings of entering, beside the largest pointwise chance", scores)
    report("How often those who were warned of did enter", reliability)


if __name__ == "__main__":
    main()
