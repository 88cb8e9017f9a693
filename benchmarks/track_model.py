"""Whether the model that `miwf tracks` estimates is right, and makes the tracker consistent on real tracks.

The baseline is what one would do by hand: second differences give the acceleration, and their correlation from one
report to the next gives the time constant.
"""

from itertools import product

import numpy as np
from measure import DATA, report
from singer_tracks import singer_tracks

from miwf_ros.api import simulate
from miwf_ros.fitting.singer import fit_singer
from miwf_ros.information.motion import Motion
from miwf_ros.problem import load_problem
from miwf_ros.simulation.truth import make_truth

SEEDS = 10
KNOWN = {"people": (2.0, 0.5, 0.03, 0.4), "ships": (20.0, 0.05, 3.0, 10.0), "aircraft": (60.0, 2.0, 100.0, 10.0)}
EXAMPLE_MODEL = {"kappa": 0.4, "process_noise": 0.01}
AIRCRAFT = {"file": "OpenSky_Plane_States.csv"}
# Each with its `tracks`, its simulation's step and length, and the noise of a reading.
REAL = {
    "aircraft": (AIRCRAFT, 4.0, 1200.0, 50.0),
    "aircraft, by lastposupdate": (AIRCRAFT | {"time": "lastposupdate"}, 4.0, 1200.0, 50.0),
    "ships": ({"file": "solent_ais.csv", "max_speed": 40, "max_gap": 300}, 4.0, 2400.0, 10.0),
    "people": ({"file": "people/thor1.csv"}, 0.1, 250.0, 0.1),
}


def by_differences(tracks):
    accelerations, steps = [], []
    for track in (track for track in tracks if len(track.times) > 3):
        step = np.diff(track.times)[:, None]
        accelerations.append(2.0 * np.diff(np.diff(track.places, axis=0) / step, axis=0) / (step[1:] + step[:-1]))
        steps.append(step)
    variance = np.mean(np.concatenate(accelerations) ** 2)
    correlation = np.mean(np.concatenate([own[1:] * own[:-1] for own in accelerations])) / variance
    return -np.median(np.concatenate(steps)) / np.log(np.clip(correlation, 0.01, 0.999)), np.sqrt(variance)


def known_values():
    rows = [("tracks", "true τ", "estimate", "by differences", "true σ", "estimate", "by differences")]
    for name, (time_constant, sigma, noise, step) in KNOWN.items():
        randoms = map(np.random.default_rng, range(SEEDS))
        drawn = [singer_tracks(time_constant, sigma, noise, step, random, 20, 200) for random in randoms]
        ours = np.array([fit_singer(tracks)[:2] for tracks in drawn]).T
        theirs = np.array([by_differences(tracks) for tracks in drawn]).T
        cells = [f"{values.mean():.3g} ± {values.std():.2g}" for values in (ours[0], theirs[0], ours[1], theirs[1])]
        rows.append((name, time_constant, *cells[:2], sigma, *cells[2:]))
    report(f"Simulated tracks with position noise: mean ± standard deviation over {SEEDS} seeds", rows)


def problem(model, tracks, step, duration, **keys):
    return load_problem(
        {
            "model": {"type": "singer"} | model,
            "tracks": tracks | {"file": str(DATA / tracks["file"])},
            "verification": {"quantity": "position", "window": [6 * step, 12 * step], "sliding": True},
            "simulation": {"duration": duration, "step": step},
        }
        | keys
    )


def kalman_nees(replayed, noise):
    """Of a plain filter that reads the simulator's true positions at every step, once it has had ten readings."""
    step, random = replayed.simulation.step, np.random.default_rng(0)
    truth = make_truth(replayed, 0)
    transition, process_noise = Motion(replayed.model).between(0.0, step)
    C = np.eye(6)[list(replayed.model.position)]
    beliefs, errors = {}, []
    for time in step * np.arange(replayed.simulation.steps):
        targets, earlier, beliefs = truth.at(time), beliefs, {}
        for name, state in zip(targets.ids, targets.states, strict=True):
            mean, P, count = earlier.get(name, (state * C.sum(axis=0), 1e4 * replayed.tracks.covariance, 0))
            mean, P = transition @ mean, transition @ P @ transition.T + process_noise
            gain = np.linalg.solve(C @ P @ C.T + noise**2 * np.eye(2), C @ P).T
            mean = mean + gain @ (C @ (state - mean) + random.normal(0.0, noise, 2))
            P = P - gain @ C @ P
            beliefs[name] = mean, P, count + 1
            if count >= 10:
                errors.append((mean - state) @ np.linalg.solve(P, mean - state) / 6.0)
    return np.mean(errors)


def replay(keys, step, duration, noise):
    """The model is fitted to every other moving id, and the rest are tracked."""
    recording = problem(EXAMPLE_MODEL, keys, step, duration).tracks.read()
    ids = sorted({track.id for track in recording.tracks if track.length > 30.0 * noise})
    training = [track for track in recording.tracks if track.id in ids[::2]]
    fit = fit_singer(training)
    keys = keys | {"ids": ids[1::2], "covariance": fit.velocity_variance}

    def nees(model, smoothing):
        if not isinstance(model, dict):
            model = dict(zip(("time_constant", "acceleration_sigma"), model[:2], strict=True))
        return f"{kalman_nees(problem(model, keys | {'smoothing': smoothing}, step, duration), noise):.3g}"

    # As users run it: our own tracker finds six of them from four range sensors, and sees nothing else.
    six = [track for track in recording.tracks if track.id in ids[1::2] and track.times[0] < 150 * step][:6]
    places = np.concatenate([track.places for track in six])
    corners = list(product(*np.transpose([places.min(axis=0), places.max(axis=0)])))
    closed_loop = problem(
        {"time_constant": fit.time_constant, "acceleration_sigma": fit.acceleration_sigma},
        keys | {"ids": sorted({track.id for track in six}), "smoothing": fit.smoothing, "origin": recording.origin},
        step,
        200 * step,
        network={"sensor": "range", "noise": noise**2 * step, "sensors": corners},
    )

    figures = [f"{value:.3g}" for value in (fit.time_constant, fit.acceleration_sigma, fit.smoothing)]
    by_hand = by_differences(training)
    unsmoothed = [nees(model, 0.0) for model in (EXAMPLE_MODEL, by_hand, fit)]
    return (
        *figures,
        *unsmoothed,
        nees(by_hand, fit.smoothing),
        nees(fit, fit.smoothing),
        f"{simulate(closed_loop).nees:.3g}",
    )


def main():
    known_values()
    models = (
        "example's model",
        "by differences",
        "estimate",
        "smoothed: by differences",
        "estimate",
        "in miwf simulate",
    )
    rows = [("tracks", "τ", "σ", "smoothing", *models)]
    for name, case in REAL.items():
        if (DATA / case[0]["file"]).exists():
            rows.append((name, *replay(*case)))
        else:
            print(f"{name}: skipped, since {case[0]['file']} is not in MIWF_DATA")
    report("Real tracks: a Kalman filter's NEES on ids that the fit has not seen (1 is consistent)", rows)
