"""The path search beside SciPy's L-BFGS-B over `solve_ivp` with finite differences."""

import numpy as np
from measure import CASES, fastest, milliseconds, report, timed
from paper_route import smoother_form
from scipy.integrate import solve_ivp
from scipy.optimize import minimize

from miwf_ros.api import plan_path
from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.models import Leg
from miwf_ros.models.vehicle import Pose, Velocity
from miwf_ros.planning.paths.optimizer import PathOptimizer
from miwf_ros.planning.strategies.horizon import replan
from miwf_ros.problem import load_problem

BASELINE_STARTS = 6  # Of the 36. Its time is scaled up.


def baseline(problem):
    """The paper's smoother form. Only Q_X and the place depend on the path, so only they are integrated for each."""
    model, mission, horizon = problem.model, problem.mission, problem.horizon
    A, W, size, sensor = model.A, model.B @ model.process_noise @ model.B.T, model.size, mission.sensor.source
    S_X, S_XV = (
        smoother_form(
            model, problem.prior_covariance, problem.verification[0], [Leg(horizon, np.zeros((1, size)), 1.0)]
        )[1][name]
        for name in ("S_X", "S_X_given_V")
    )
    knots, unmeasured = np.linspace(0.0, horizon, 7), np.linalg.slogdet(S_XV)[1] - np.linalg.slogdet(S_X)[1]

    def loss(headings):
        def derivative(time, values):
            Q, heading = values[2:].reshape(size, size), np.interp(time, knots, headings)
            gain = Q @ sensor.rows(values[:2])
            change = A @ Q + Q @ A.T + W - np.outer(gain, gain) / sensor.noise[0, 0]
            return np.r_[mission.vehicle.speed * np.array([np.cos(heading), np.sin(heading)]), change.ravel()]

        first = np.r_[problem.starts[0][:2], problem.prior_covariance.ravel()]
        Q = solve_ivp(derivative, (0.0, horizon), first, rtol=1e-8, atol=1e-10).y[2:, -1].reshape(size, size)
        return 0.5 * (np.linalg.slogdet(np.eye(size) + Q @ (S_XV - S_X))[1] - unmeasured)

    starts = np.arange(BASELINE_STARTS) * 2.0 * np.pi / BASELINE_STARTS
    return max(-minimize(loss, np.full(7, start), method="L-BFGS-B", options={"eps": 1e-5}).fun for start in starts)


def replanning(problem):
    """Seconds for a warm replan a tenth of the way along, and its value over that of a search from 36 starts."""
    mission, velocity, smoother = problem.mission, Velocity(problem.mission.vehicle.speed), problem.task.smoother
    solution = replan(mission, WindowedBelief(problem.prior), problem.starts[0], velocity, None)

    def place_at(time):
        place = np.interp(time, solution.times, solution.places)
        return np.array([place.real, place.imag])

    later = 0.1 * problem.horizon
    windowed = smoother.sense(WindowedBelief(problem.prior), later, mission.sensor, place_at, later / 10.0)[0]
    arguments = mission, windowed, Pose(*place_at(later)), velocity, solution
    search = PathOptimizer(*arguments[:4], problem.horizon)
    best = search.best(search.straight(36), 1e-7).information
    return fastest(replan, *arguments), search.information(replan(*arguments).headings) / best


def main():
    rows = [("case", "36 starts", "nats", "SciPy, scaled", "nats", "ratio", "warm replan", "of cold", "its quality")]
    for path in sorted((CASES / "path").glob("*.yaml")):
        problem = load_problem(path)
        ours = min(timed(plan_path, load_problem(path))[0] for _ in range(5))
        seconds, value = timed(baseline, problem)
        theirs, (warm, quality) = seconds * 36 / BASELINE_STARTS, replanning(problem)
        cold = milliseconds(ours), f"{plan_path(problem).information:.5f}", milliseconds(theirs), f"{value:.5f}"
        rows.append(
            (path.stem, *cold, f"{theirs / ours:.0f}", milliseconds(warm), f"{warm / ours:.3f}", f"{quality:.3f}")
        )
    report("Paths", rows)
