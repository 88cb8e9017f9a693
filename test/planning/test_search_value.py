"""What a look is worth to the search, against the paper's information and a plain Kalman filter."""

import numpy as np
import pytest
from support import example

from miwf_ros.information import evaluate
from miwf_ros.information.motion import moved
from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.models import Leg
from miwf_ros.models.belief import Belief
from miwf_ros.models.detection_model import Calibration, DetectionModel
from miwf_ros.models.vehicle import Pose, Velocity
from miwf_ros.planning.search.futures import Futures
from miwf_ros.planning.search.horizon import choose_horizon
from miwf_ros.planning.search.knowledge import Knowledge
from miwf_ros.planning.search.looks import Look
from miwf_ros.planning.search.objective import SearchObjective
from miwf_ros.planning.search.value import TrackValue
from miwf_ros.planning.strategies.strategy import PlanningState

REACH = 8.0
POSITION = [0, 3]


class Bench:
    """One target that has no track, at the origin."""

    def __init__(self, calibration=None, **sensor):
        keys = {"reach": REACH, "mount": [0, 0, 0], "detection_probability": 1} | sensor
        self.problem = example("search", area=None, vehicle=keys)
        self.mission = self.problem.mission
        self.value = TrackValue(self.mission, REACH)
        self.horizon = choose_horizon(self.mission, self.value.lost_after, indoors=True)
        self.times = self.horizon.look_times
        self.sensor = DetectionModel(self.mission.coverage, self.mission.sensor.source, calibration)
        places = np.zeros((len(self.times), 1, 2))
        self.futures = Futures(places, np.ones(1), np.full(1, np.inf), np.full(1, -1), np.zeros(1, dtype=bool))

    def by_table(self, views):
        """Nats at each look. A view is a range and a bearing, or None for no detection."""
        knowledge = Knowledge(self.futures, self.sensor, self.value, self.horizon, 0.0)
        columns = [np.array([view] if view else [], dtype=np.float32).reshape(-1, 2).T for view in views]
        looks = [Look(np.arange(len(ranges)), ranges, bearings) for ranges, bearings in columns]
        return np.ravel(list(knowledge.along(looks, 1)))

    def by_filter(self, views):
        covariance, nats = self.value._covariances[-1], []
        for view, duration in zip(views, np.diff(self.times, prepend=0.0), strict=True):
            for _ in range(8):
                covariance = moved(covariance, *self.mission.task.smoother.motion.between(0.0, duration / 8))
                if view:
                    offset = view[0] * np.array([np.cos(view[1]), np.sin(view[1])])
                    noise = self.sensor.noise(offset) * self.mission.coverage.period / (duration / 8)
                    cross = covariance[POSITION]
                    covariance = covariance - cross.T @ np.linalg.solve(cross[:, POSITION] + noise, cross)
                    covariance = 0.5 * (covariance + covariance.T)
            nats.append(self.left_to_know(self.value._covariances[-1]) - self.left_to_know(covariance))
        return np.array(nats)

    def left_to_know(self, covariance):
        """Reading the whole state exactly gains all that is left to know of the window."""
        exact = [Leg(1e-7, np.eye(6), 1e-14)]
        return evaluate(self.problem.model, covariance, self.problem.verification, exact).information


@pytest.mark.parametrize("sigma", [[0.1, 0.02], [0.8, 0.1], [1.5, 0.01]])
def test_the_tables_give_the_windowed_information_of_a_kalman_filter(sigma):
    bench, random = Bench(sigma=sigma), np.random.default_rng(0)
    bearings = random.normal(0.0, 0.3, len(bench.times)).cumsum()
    views = [(random.uniform(2.0, 7.0), bearing) for bearing in bearings]
    views[4] = views[9] = views[10] = None
    exact = bench.by_filter(views)
    np.testing.assert_allclose(bench.by_table(views), exact, atol=0.1 * exact.max())


def test_a_good_sensor_needs_a_glance_and_a_poor_one_a_long_look_from_nearby():
    def shares(sigma):
        bench = Bench(sigma=sigma)
        near, far = (bench.by_table([(distance, 0.0)] * len(bench.times)) for distance in (2.0, 7.0))
        return far[0] / far[-1], far[-1] / near[-1]

    good_glance, good_from_afar = shares([0.05, 0.005])
    poor_glance, poor_from_afar = shares([1.0, 0.3])
    assert poor_glance < 0.85 * good_glance
    assert poor_from_afar < 0.85 < 0.95 < good_from_afar


def test_a_sensor_that_is_poor_in_range_learns_more_from_two_sides():
    bench = Bench(sigma=[3.0, 0.01])
    one_side = [(4.0, 0.0)] * len(bench.times)
    two_sides = [*one_side[:-1], (4.0, 0.5 * np.pi)]
    assert bench.by_table(two_sides)[-1] > 1.1 * bench.by_table(one_side)[-1]
    assert bench.by_table(two_sides)[-1] == pytest.approx(bench.by_filter(two_sides)[-1], rel=0.1)


def test_a_look_is_worth_less_from_where_the_tracker_has_found_the_detector_to_be_noisy():
    ones, scales = np.ones(2), np.array([1.0, 8.0])
    noisy_afar = Bench(Calibration(np.array([2.0, 6.0]), ones, scales, scales, 0.0, 1.0, 0.0))
    near, far = ([(distance, 0.0)] * len(noisy_afar.times) for distance in (2.0, 6.0))
    assert noisy_afar.by_table(near) == pytest.approx(Bench().by_table(near), rel=0.02)
    assert noisy_afar.by_table(far)[-1] < 0.8 * Bench().by_table(far)[-1]


def test_a_small_chance_of_a_detection_is_worth_that_small_share():
    bench = Bench()
    state = PlanningState(WindowedBelief(Belief.empty(0.0, 6)), Pose(-4.0, 0.0), Velocity(), [])
    futures = bench.futures._replace(weights=np.array([0.01]))
    objective = SearchObjective(
        state, futures, bench.sensor, None, bench.value, bench.horizon, np.random.default_rng(0)
    )
    sightings = objective.sightings(np.tile([-4.0, 0.0], (1, len(bench.times), 1)), np.zeros((1, len(bench.times))))
    assert objective.information(sightings, 1) / objective.fresh == pytest.approx([0.01], rel=0.1)
