"""What is left to measure after the team-mates have, against a Kalman update of the whole belief."""

import numpy as np
import pytest
from support import example

from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.models.sensors import Bearing, PseudoRange, UnitSensor
from miwf_ros.planning.safety.stopping import StoppingRegion
from miwf_ros.planning.team import TeamPlan


class Mixer:
    """Two readings of three states, with correlated noise."""

    states = (0, 1, 3)
    noise = ((0.2, 0.1), (0.1, 0.3))

    def measure(self, place, state):
        return (self.jacobian(place, state) @ state[..., None])[..., 0]

    def jacobian(self, place, state):
        return np.cos(place[..., :, None] + 0.0 * state[..., None, :] + np.arange(3))


@pytest.mark.parametrize("source", [PseudoRange(2000.0, 100.0, 0.06), Bearing(0.01), Mixer()])
@pytest.mark.parametrize("time", [0.0, 4.0])
def test_the_field_after_measurements_is_that_of_the_updated_belief(source, time):
    """At 4 s, part of the fixed window has passed."""
    problem = example("team", verification={"window": [3, 5], "sliding": False})
    smoother, sensor = problem.task.smoother, UnitSensor(source, 6)
    windowed = smoother.predict(WindowedBelief(problem.prior), time)
    random = np.random.default_rng(0)
    places, durations = random.normal(0.0, 20.0, (4, 2)), np.array([0.0, 0.3, 1.0, 2.0])
    updated = windowed
    for place, duration in zip(places, durations, strict=True):
        updated = smoother.read(updated, sensor.rows(place, windowed.belief.means), duration)[0]

    left = smoother.field(windowed, sensor).after(windowed.belief.covariances, places, durations)
    probes = random.normal(0.0, 20.0, (9, 2))
    assert left.rate(probes) == pytest.approx(smoother.field(updated, sensor).rate(probes), rel=1e-7)


def test_a_vague_belief_and_a_fine_sensor_leave_a_finite_field():
    problem = example("team")
    sensor = UnitSensor(Bearing(1e-10), 6)
    means = np.array([[1.0, 0.0, 0.0, 1.0, 0.0, 0.0]])
    belief = problem.prior._replace(ids=("a",), means=means, covariances=1e10 * np.eye(6)[None])
    field = problem.task.smoother.field(WindowedBelief(belief), sensor)
    left = field.after(belief.covariances, np.zeros((1, 2)), np.ones(1))
    assert left.rate(np.zeros((1, 2))) < 1e-6 * field.rate(np.zeros((1, 2)))


def test_a_plans_place_at_one_time_is_as_at_many():
    places = np.random.default_rng(0).normal(size=(4, 2))
    plan = TeamPlan(np.array([-1.0, 0.5, 0.5, 2.0]), places, StoppingRegion(places[0], places[0], 0.0))
    times = np.linspace(-2.0, 3.0, 21)
    assert np.array([plan.place_at(time) for time in times]) == pytest.approx(plan.places_at(times))
