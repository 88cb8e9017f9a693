"""Flights through real temperatures: ERA5 over England and Wales, March 2019.

The model is fitted on March 1 to 20. From then on a six-hour flight starts every six hours, knowing
only the daily cycle. It reads the true temperature along its path, and a Kalman filter forecasts one
place for three hours: straight after landing, or three hours later. Four places take turns, and every
flight starts at the centre.
"""

import numpy as np
from measure import DATA, report
from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator

from miwf_ros.api import plan_path
from miwf_ros.fitting.dynamics import cycle_basis
from miwf_ros.fitting.field import fit_field
from miwf_ros.problem import load_problem
from miwf_ros.problem.legs import places_along
from miwf_ros.recordings.grids.series import read_series
from miwf_ros.studies.comparison import Interval

HOUR, READING = 3600.0, 600.0
REGION, TRAINING_HOURS = np.array([-4.0, 1.0, 51.0, 54.0]), 480
PLACES = np.array([[0.0, 51.5], [-3.25, 51.5], [-2.25, 53.5], [0.25, 52.5]])  # Longitude and latitude.
TIMES = READING * np.arange(1, 37)


def filter_step(problem, means, covariance, place, readings=None):
    transition, noise = problem.task.smoother.motion.between(0.0, READING)
    means, covariance = means @ transition.T, transition @ covariance @ transition.T + noise
    row = problem.field.rows(place)
    gain = covariance @ row / (row @ covariance @ row + problem.mission.sensor.noise[0, 0] / READING)
    if readings is not None:
        means = means + np.outer(readings - means @ row, gain)
    return means, covariance - np.outer(gain, row @ covariance)


def largest_variance(problem):
    """Fly to the point of largest variance, and on arrival choose again."""
    place, covariance, path, aim = np.array(problem.starts[0][:2]), problem.prior_covariance, [], None
    stride = problem.mission.vehicle.speed * READING
    for _ in TIMES:
        if aim is None or np.allclose(aim, place):
            aim = problem.field.points[covariance.diagonal().argmax()]
        place = place + (aim - place) / max(np.linalg.norm(aim - place) / stride, 1.0)
        covariance = filter_step(problem, np.zeros(len(covariance)), covariance, place)[1]
        path.append(place)
    return np.array(path)


def fly_there_and_hover(problem, verified):
    """Straight to the verified place, and stay there."""
    start = np.array(problem.starts[0][:2])
    flown = np.minimum(problem.mission.vehicle.speed * TIMES / np.linalg.norm(verified - start), 1.0)
    return start + flown[:, None] * (verified - start)


def lawnmower(problem):
    """Out to a corner of the largest centred three-row pattern that the flight's length covers."""
    pattern = np.array([[0, 0], [-1, -1], [1, -1], [1, 0], [-1, 0], [-1, 1], [1, 1]])
    corners = pattern * np.ptp(problem.field.points, axis=0)
    along = np.r_[0.0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum()]
    flown = problem.mission.vehicle.speed * TIMES
    scale = flown[-1] / along[-1]
    return problem.starts[0][:2] + np.stack(
        [np.interp(flown, scale * along, scale * axis) for axis in corners.T], axis=1
    )


def squared_errors(problem, path, anomaly_at, verified, starts):
    """For the flights that start at these hours."""
    means, covariance = np.zeros((len(starts), problem.model.size)), problem.prior_covariance
    for time, place in zip(TIMES, path, strict=False):
        series = anomaly_at(place)[0]
        readings = np.interp(starts + time / HOUR, np.arange(len(series)), series)
        means, covariance = filter_step(problem, means, covariance, place, readings)
    window = problem.verification[0]
    hours = np.arange(round(window.start / HOUR), round(window.end / HOUR) + 1)
    row, truth = problem.field.rows(verified), anomaly_at(verified)[0]
    forecasts = [means @ problem.task.smoother.motion.between(TIMES[-1], hour * HOUR)[0].T @ row for hour in hours]
    return ((np.array(forecasts) - truth[starts + hours[:, None]]) ** 2).mean(axis=0)


def compare_flights(fitted, anomaly_at, opens):
    starts, squares = TRAINING_HOURS + 6 * np.arange(40), {}
    for place in PLACES:
        problem = load_problem(
            fitted.problem_keys((opens * HOUR, (opens + 3) * HOUR), 6 * HOUR, place[None], 20.0, None)
        )
        paths = {
            "windowed planning": places_along(problem, np.array(plan_path(problem).headings), TIMES),
            "fly there and hover": fly_there_and_hover(problem, fitted.to_plane(place)),
            "largest variance": largest_variance(problem),
            "lawnmower": lawnmower(problem),
            "no flight": [],
        }
        for name, path in paths.items():
            squares.setdefault(name, []).append(
                squared_errors(problem, path, anomaly_at, fitted.to_plane(place), starts)
            )
    by_day = {name: np.reshape(values, (len(PLACES), -1, 4)).mean(axis=(0, 2)) for name, values in squares.items()}
    rows = [
        (
            name,
            Interval.of_mean(days).root().text(".2f"),
            Interval.of_ratio(days, by_day["no flight"]).root().text(".2f"),
            Interval.of_ratio(days, by_day["fly there and hover"]).root().text(".2f"),
        )
        for name, days in by_day.items()
    ]
    report(
        f"ERA5: error {opens - 6} to {opens - 3} h after landing, with 95% intervals over ten days",
        [("flight", "RMS, K", "to no flight", "to hovering"), *rows],
    )


def main():
    if not (DATA / "era5_t2m_uk.npz").exists():
        print("\nera5 is skipped: name the folder of era5_t2m_uk.npz in MIWF_DATA")
        return
    series = read_series(DATA / "era5_t2m_uk.npz")
    fitted = fit_field(series, REGION, 30, series.start + TRAINING_HOURS * HOUR, (HOUR, 3 * HOUR, 6 * HOUR))
    skills = [(skill.lead / HOUR, *np.round(skill[1:], 2)) for skill in fitted.skills]
    report(
        "ERA5: RMS error on held-out days, K", [("lead, h", "model", "persistence", "of anomalies", "cycle"), *skills]
    )

    # Linear between cells. The fence lies just beyond the outermost, and there the nearest stands in.
    anomalies = fitted.series.values - cycle_basis(series.times) @ fitted.cycle
    linear, nearest = (kind(fitted.places, anomalies.T) for kind in (LinearNDInterpolator, NearestNDInterpolator))

    def anomaly_at(place):
        return np.where(np.isnan(linear(place[None])), nearest(place[None]), linear(place[None]))

    for opens in (6, 9):
        compare_flights(fitted, anomaly_at, opens)
