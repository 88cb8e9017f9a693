"""The path search beside two plain ones: SciPy's L-BFGS-B with finite differences, over the paper's smoother form.

Only Q_X at the flight's end depends on the path, so only that is computed for each. One baseline integrates
it with `solve_ivp`. The other, which is quicker, steps a Kalman filter.
"""

import numpy as np
from measure import CASES, fastest, milliseconds, report, timed
from paper_route import smoother_form
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import minimize

from miwf_ros.api import plan_path
from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.models import Leg
from miwf_ros.models.vehicle import Pose, Velocity
from miwf_ros.planning.paths.optimizer import PathOptimizer
from miwf_ros.planning.strategies.horizon import replan
from miwf_ros.problem import load_problem
from miwf_ros.problem.legs import evaluate_path

STARTS = 36
ODE_STARTS = 2  # Of the 36. That baseline's time is scaled up.
FILTER_STEPS = 12  # The fewest, in whole steps per segment, with which it comes within 0.01% of every optimum.


def information_of(problem):
    """Equation 11, as a function of Q_X at the horizon."""
    size = problem.model.size
    pause = [Leg(problem.horizon, np.zeros((1, size)), 1.0)]
    _, matrices = smoother_form(problem.model, problem.prior_covariance, problem.verification[0], pause, "DOP853", 1e-8)
    Delta = matrices["S_X_given_V"] - matrices["S_X"]
    J_0 = 0.5 * (np.linalg.slogdet(matrices["S_X_given_V"])[1] - np.linalg.slogdet(matrices["S_X"])[1])
    return lambda Q: J_0 - 0.5 * np.linalg.slogdet(np.eye(size) + Q @ Delta)[1]


def by_solve_ivp(problem):
    """Q_X at the horizon as a function of the headings, from equation 14."""
    model, sensor, speed = problem.model, problem.mission.sensor.source, problem.mission.vehicle.speed
    W = model.B @ model.process_noise @ model.B.T
    knots = np.linspace(0.0, problem.horizon, problem.mission.segments + 1)
    initial = np.r_[problem.starts[0][:2], problem.prior_covariance.ravel()]

    def derivative(time, values, headings):
        Q = values[2:].reshape(W.shape)
        heading = np.interp(time, knots, headings)
        gain = Q @ sensor.rows(values[:2])
        drift = model.A @ Q
        change = drift + drift.T + W - gain[:, None] * (gain / sensor.noise[0, 0])
        return np.concatenate([[speed * np.cos(heading), speed * np.sin(heading)], change.ravel()])

    def final_covariance(headings):
        solution = solve_ivp(derivative, (0.0, problem.horizon), initial, args=(headings,), rtol=1e-6, atol=1e-9)
        return solution.y[2:, -1].reshape(W.shape)

    return final_covariance


def by_kalman_filter(problem):
    """The same, from one reading at the middle of each of a few equal steps."""
    model, sensor, prior = problem.model, problem.mission.sensor.source, problem.prior_covariance
    step = problem.horizon / FILTER_STEPS
    knots = np.linspace(0.0, problem.horizon, problem.mission.segments + 1)
    quarters = 0.5 * step * (np.arange(2 * FILTER_STEPS) + 0.5)  # The middle of each half step.
    half_stride = 0.5 * step * problem.mission.vehicle.speed
    variance = sensor.noise[0, 0] / step
    whole, half = discretised(model, step), discretised(model, 0.5 * step)
    after_each_reading = [whole] * (FILTER_STEPS - 1) + [half]
    first = half[0] @ prior @ half[0].T + half[1]

    def final_covariance(headings):
        angles = np.interp(quarters, knots, headings)
        places = problem.starts[0][:2] + half_stride * np.cumsum([np.cos(angles), np.sin(angles)], axis=1).T
        Q = first
        for row, (transition, noise) in zip(sensor.rows(places[::2]), after_each_reading, strict=True):
            cross = Q @ row
            Q = transition @ (Q - cross[:, None] * (cross / (row @ cross + variance))) @ transition.T + noise
        return Q

    return final_covariance


def discretised(model, step):
    """Van Loan's method: the transition matrix and the process noise."""
    size = model.size
    W = model.B @ model.process_noise @ model.B.T
    flow = expm(step * np.block([[-model.A, W], [np.zeros_like(W), model.A.T]]))
    transition = flow[size:, size:].T
    return transition, transition @ flow[:size, size:]


def climb(problem, propagation, starts, **options):
    """The best headings reached from straight paths evenly round the compass."""
    information, final_covariance = information_of(problem), propagation(problem)
    straight = np.arange(starts)[:, None] * 2.0 * np.pi / starts * np.ones(problem.mission.segments + 1)
    results = [
        minimize(lambda headings: -information(final_covariance(headings)), start, method="L-BFGS-B", options=options)
        for start in straight
    ]
    return min(results, key=lambda result: result.fun).x


def replanning(problem):
    """Seconds for a warm replan a tenth of the way along, and its value over that of a search from 36 starts."""
    mission, velocity, smoother = problem.mission, Velocity(problem.mission.vehicle.speed), problem.task.smoother
    solution = replan(mission, WindowedBelief(problem.prior), problem.starts[0], velocity, None)

    def place_at(time):
        return np.array([np.interp(time, solution.times, axis) for axis in solution.places.T])

    later = 0.1 * problem.horizon
    windowed = smoother.sense(WindowedBelief(problem.prior), later, mission.sensor, place_at, later / 10.0)[0]
    arguments = mission, windowed, Pose(*place_at(later)), velocity, solution
    search = PathOptimizer(*arguments[:4], problem.horizon)
    best = search.best(search.straight(36), 1e-7).information
    return fastest(replan, *arguments), search.information(replan(*arguments).headings) / best


def main():
    searches = [("case", "ours", "nats", "Kalman filter", "nats", "ratio", "solve_ivp, scaled", "ratio")]
    replans = [("case", "warm replan", "of the time of 36 starts", "of their information")]
    for path in sorted((CASES / "path").glob("*.yaml")):
        problem = load_problem(path)
        ours = min(timed(plan_path, load_problem(path))[0] for _ in range(5))
        filter_seconds, headings = timed(climb, problem, by_kalman_filter, STARTS, ftol=1e-6)
        ode_seconds = timed(climb, problem, by_solve_ivp, ODE_STARTS, ftol=1e-6, eps=1e-4)[0] * STARTS / ODE_STARTS
        searches.append(
            (
                *(path.stem, milliseconds(ours), f"{plan_path(problem).information:.5f}"),
                *(milliseconds(filter_seconds), f"{evaluate_path(problem, headings).information:.5f}"),
                *(f"{filter_seconds / ours:.0f}", milliseconds(ode_seconds), f"{ode_seconds / ours:.0f}"),
            )
        )
        warm, quality = replanning(problem)
        replans.append((path.stem, milliseconds(warm), f"{warm / ours:.3f}", f"{quality:.3f}"))
    report(f"Paths, from {STARTS} starts", searches)
    report("Replanning", replans)
