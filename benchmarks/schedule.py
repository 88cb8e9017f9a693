"""The scheduler beside Stone Soup's sensor manager, on random 5-of-20 problems.

Stone Soup is given one sensor whose action is the subset. Its exact step is brute force over all
15,504 subsets for one interval; its cheap step adds the best sensor five times. Its objective is the
reduction of the covariances' norms after one update.
"""

import itertools
from datetime import datetime, timedelta

import numpy as np
from measure import milliseconds, report, timed
from stonesoup.base import Property
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel, Singer
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.sensor.sensor import Sensor
from stonesoup.sensormanager import BruteForceSensorManager
from stonesoup.sensormanager.action import Action, ActionableProperty, ActionGenerator
from stonesoup.sensormanager.reward import UncertaintyRewardFunction
from stonesoup.types.detection import TrueDetection
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.state import GaussianState
from stonesoup.types.track import Track
from stonesoup.updater.kalman import KalmanUpdater

from miwf_ros.api import plan_schedule
from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.problem import load_problem
from miwf_ros.scheduling.objective import ScheduleObjective
from miwf_ros.scheduling.weighted_targets import WeightedTargets

PROBLEMS, EXACT_PROBLEMS = 20, 2
START, SECOND = datetime(2020, 1, 1), timedelta(seconds=1)
NOISE = 0.0625
PREDICTOR = KalmanPredictor(CombinedLinearGaussianTransitionModel([Singer(0.0049, 0.4)] * 2))
UPDATER = KalmanUpdater(None)
REWARD = UncertaintyRewardFunction(PREDICTOR, UPDATER)


class Rows(LinearGaussian):
    rows: np.ndarray = Property()

    @property
    def ndim_meas(self):
        return len(self.rows)

    def matrix(self, **_):
        return self.rows


class Switch(Action):
    def act(self, current_time, timestamp, init_value, **_):
        return self.target_value


class Subsets(ActionGenerator):
    offered = ()  # Kept out of the sensor, which Stone Soup copies for every candidate.

    @property
    def default_action(self):
        return Switch(generator=self, end_time=self.end_time, target_value=self.current_value)

    def __contains__(self, item):
        return True

    def __iter__(self):
        return (Switch(generator=self, end_time=self.end_time, target_value=subset) for subset in self.offered)


class SubsetSensor(Sensor):
    places: np.ndarray = Property()
    subset: tuple = ActionableProperty(generator_cls=Subsets)
    measurement_model = None

    def measure(self, ground_truths, noise=False, **_):
        detections = set()
        for truth in ground_truths:
            offsets = self.places[list(self.subset)] - np.ravel(truth.state_vector)[[0, 3]]
            rows = 4000.0 * offsets / ((offsets**2).sum(axis=1, keepdims=True) + 100.0) ** 2 @ np.eye(6)[[0, 3]]
            model = Rows(ndim_state=6, mapping=(0, 3), noise_covar=NOISE * np.eye(len(rows)), rows=rows)
            vector = rows @ truth.state_vector
            detections.add(
                TrueDetection(vector, timestamp=truth.timestamp, measurement_model=model, groundtruth_path=truth)
            )
        return detections


def make_sensor(places, time, subset=(0,)):
    sensor = SubsetSensor(places=places, subset=subset)
    sensor.timestamp = time
    return sensor


def best_subset(places, tracks, time, offered):
    Subsets.offered = offered
    sensor = make_sensor(places, time)
    (choice,) = BruteForceSensorManager(sensors={sensor}, reward_function=REWARD).choose_actions(tracks, time + SECOND)
    return choice[sensor][0].target_value


def exact_step(places, tracks, time):
    return best_subset(places, tracks, time, list(itertools.combinations(range(20), 5)))


def cheap_step(places, tracks, time):
    subset = ()
    for _ in range(5):
        subset = best_subset(places, tracks, time, [(*subset, new) for new in range(20) if new not in subset])
    return subset


def rolled_out(problem, choose):
    """Five steps: the schedule, Stone Soup's summed reward, and the median time of a choice."""
    places, prior, schedule, reward, times = problem.network.positions, problem.prior, [], 0.0, []
    tracks = {Track([GaussianState(mean, P, START)]) for mean, P in zip(prior.means, prior.covariances, strict=True)}
    for time in (START + step * SECOND for step in range(5)):
        seconds, subset = timed(choose, places, tracks, time)
        sensor = make_sensor(places, time, tuple(subset))
        (generator,) = sensor.actions(time + SECOND)
        reward += REWARD({sensor: [generator.default_action]}, tracks, time + SECOND)
        schedule.append(subset)
        times.append(seconds)
        for track in tracks:
            prediction = PREDICTOR.predict(track, timestamp=time + SECOND)
            (detection,) = sensor.measure([prediction])
            track.append(UPDATER.update(SingleHypothesis(prediction, detection)))
    return schedule, reward, float(np.median(times))


def random_keys(seed):
    random = np.random.default_rng(seed)
    means = np.zeros((3, 2, 3))
    means[..., 0], means[..., 1] = random.uniform(15, 45, (3, 2)), 2.0 * random.standard_normal((3, 2))
    return {
        "model": {"type": "singer", "kappa": 0.4, "process_noise": 0.0049},
        "targets": [
            {"mean": m.ravel(), "covariance": np.diag([1, 0.1, 0.01] * 2 * random.uniform(0.5, 1.5, 6))} for m in means
        ],
        "network": {"alpha": 2000, "beta": 100, "noise": NOISE, "active": 5, "sensors": random.uniform(0, 60, (20, 2))},
        "verification": {"quantity": "velocity", "window": [8, 10]},
        "horizon": 5,
        "intervals": 5,
    }


def one_problem(seed):
    """Times, and each side's score as a fraction of the other's under each objective."""
    certified = timed(plan_schedule, load_problem(random_keys(seed)), gap=0.01)[0]
    proof, plan = timed(plan_schedule, problem := load_problem(random_keys(seed)), time_limit=np.inf)
    objective = ScheduleObjective(
        problem.task.smoother,
        WeightedTargets.of(problem.task.smoother, WindowedBelief(problem.prior)),
        problem.network,
        5.0,
        5,
        6,
        1e-6,
    )
    rows = iter(plan.schedule)
    our_reward, results = rolled_out(problem, lambda *_: next(rows))[1], [certified, proof]
    for choose in (cheap_step, exact_step)[: 1 + (seed < EXACT_PROBLEMS)]:
        schedule, reward, seconds = rolled_out(problem, choose)
        information = objective.values(np.eye(20)[np.array(schedule)].sum(axis=1)[None])[0]
        results += [seconds, information / plan.information, our_reward / reward]
    return results + [np.nan] * (8 - len(results))


def main():
    results = np.array([one_problem(seed) for seed in range(PROBLEMS)]).T
    certified, proof, cheap, cheap_nats, cheap_reward, exact, exact_nats, exact_reward = results
    times = {
        "ours, five intervals, certified within 1%": certified,
        "ours, five intervals, proven": proof,
        "Stone Soup, one cheap step": cheap,
        f"Stone Soup, one exact step ({EXACT_PROBLEMS} problems)": exact,
    }
    rows = [
        (name, milliseconds(np.nanmedian(seconds)), milliseconds(np.nanmax(seconds))) for name, seconds in times.items()
    ]
    rows.append(("cheap step / certified", f"{np.median(cheap) / np.median(certified):.1f}", ""))
    rows.append(("exact step / proof", f"{np.nanmedian(exact) / np.median(proof):.0f}", ""))
    report(f"Scheduling, {PROBLEMS} problems", [("time", "median", "worst"), *rows])
    scores = {
        "their cheap / ours, windowed information": cheap_nats,
        "their exact / ours, windowed information": exact_nats,
        "ours / their cheap, their reward": cheap_reward,
        "ours / their exact, their reward": exact_reward,
    }
    rows = [(name, f"{np.nanmedian(ratio):.3f}", f"{np.nanmin(ratio):.3f}") for name, ratio in scores.items()]
    report("Each side under the other's objective", [("score", "median", "worst"), *rows])
