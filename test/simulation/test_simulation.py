"""The world, the tracker and the score."""

import numpy as np
import pytest
from promise import check
from scipy.linalg import expm
from scipy.stats import chi2
from support import case, example, random_system

from miwf_ros.api import simulate
from miwf_ros.information.motion import Motion
from miwf_ros.models.belief import Belief
from miwf_ros.simulation.score import normalised_errors
from miwf_ros.simulation.world import World

LOST = chi2.isf(1e-4, 6) / 6  # A NEES per state that one sound track in 10,000 exceeds.


@pytest.mark.parametrize("duration", [1e-3, 0.4, 7.0])
def test_the_discretisation_is_van_loans(duration):
    model = random_system(0)[0]
    W, size = model.B @ model.process_noise @ model.B.T, model.size
    flow = expm(duration * np.block([[-model.A, W], [0.0 * W, model.A.T]]))
    transition, noise = Motion(model).between(1.0, 1.0 + duration)
    np.testing.assert_allclose(transition, flow[size:, size:].T, atol=1e-10)
    np.testing.assert_allclose(noise, transition @ flow[:size, size:], atol=1e-8)


def test_a_seed_repeats_a_run():
    problem = example("tracking", simulation={"duration": 2})
    first, again, other = (simulate(problem, seed=seed).forecast_error for seed in (1, 1, 2))
    assert first == again != other


def test_the_tracker_is_consistent_close_to_a_sensor():
    """A hundred copies of three targets pass a few metres from the sensors.

    A rare track takes a mirror image and would decide a mean, so the bulk and the tail are judged apart.
    """
    problem = example("tracking")
    targets = [{"mean": mean, "covariance": problem.prior.covariances[0]} for mean in problem.prior.means] * 100
    sensors = [[12, 17], [16, 12], [68, 14], [64, 10], [17, 53], [20, 59]]
    problem = example(
        "tracking", targets=targets, network={"sensors": sensors}, simulation={"duration": 8, "step": 0.1}
    )
    world, tracker = World(problem, 0), problem.make_named_tracker()
    tracker.update(world.readings)
    nees = np.array([normalised_errors(tracker.update(world.step()), world.targets) for _ in range(80)])
    assert np.median(nees) == pytest.approx(chi2.median(6) / 6, rel=0.12)  # Four standard errors.
    assert np.mean(nees.mean(axis=0) > LOST) < 0.03
    assert np.linalg.eigvalsh(tracker.belief.covariances).min() > 0.0


def tracked(problem, tamper, steps=200):
    world, tracker = World(problem, 0), problem.make_named_tracker()
    tracker.update(world.readings)
    for step in range(steps):
        tracker.update(tamper(step, world.step()))
    return tracker, normalised_errors(tracker.belief, world.targets)


@pytest.mark.parametrize("wild", [1e3, np.nan, np.inf, 1e308])
def test_a_sensor_that_is_always_wild_is_gated(wild):
    def tamper(step, readings):
        readings.scans[1].values[:] = wild
        return readings

    tracker, nees = tracked(example("tracking"), tamper)
    assert nees.max() < LOST
    assert tracker.restarted == 0


def test_a_lost_track_is_restarted():
    problem = example("tracking", network={"sensors": [[8, 10], [20, 12], [14, 24]], "noise": 0.01})
    world, tracker = World(problem, 0), problem.make_named_tracker()
    wrong = problem.prior._replace(means=problem.prior.means + 5.0, covariances=1e-4 * problem.prior.covariances)
    tracker.update(world.readings._replace(cues=wrong))
    for _ in range(40):
        tracker.update(world.step())
    assert tracker.restarted > 0
    assert normalised_errors(tracker.belief.only("A".__eq__), world.targets) < LOST


@pytest.mark.parametrize("trust_cues", [False, True])
def test_only_cues_reveal_a_track_on_its_targets_mirror_image(trust_cues):
    """Both sensors lie on y = 0, so no reading can tell y from −y."""
    covariance = np.diag([1.0, 0.01, 0.001] * 2)
    problem = example(
        "tracking",
        targets=[{"mean": [0, 0, 0, 9, 0, 0], "covariance": covariance}],
        vehicle=None,
        network={"sensors": [[-6, 0], [6, 0]]},
    )
    world, tracker = World(problem, 0), problem.make_named_tracker(trust_cues=trust_cues)
    mirrored = problem.prior._replace(means=problem.prior.means * [1, 1, 1, -1, -1, -1])
    tracker.update(world.readings._replace(cues=mirrored))
    for _ in range(40):
        tracker.update(world.step())
    assert tracker.restarted == trust_cues
    assert (normalised_errors(tracker.belief, world.targets) < LOST) == trust_cues


def test_cues_never_move_a_sound_track():
    problem = example("tracking")
    world, trackers = World(problem, 0), [problem.make_named_tracker(trust_cues=trust) for trust in (False, True)]
    for readings in [world.readings, *(world.step() for _ in range(200))]:
        without, with_cues = (tracker.update(readings).means for tracker in trackers)
    np.testing.assert_array_equal(without, with_cues)


def test_without_cues_tracks_start_from_the_file_and_end_in_silence():
    def uncued(step, readings):
        return readings._replace(cues=Belief.empty(0.0, 6), scans=readings.scans if step < 10 else [])

    problem = example("tracking")
    world, tracker = World(problem, 0), problem.make_named_tracker()
    counts = [len(tracker.update(uncued(step, world.step())).ids) for step in range(40)]
    assert (counts[0], counts[-1]) == (3, 0)


@pytest.mark.parametrize("sensor", [{"sensor": "range", "noise": 0.05}, {"sensor": "bearing", "noise": 1e-4}])
def test_other_sensors_track_too(sensor):
    """The sensor at (40, 15) sees target A across the bearing's cut at ±π."""
    problem = example("tracking", network=sensor | {"sensors": [[40, 15], [40, 60], [0, 0]]})
    tracker, nees = tracked(problem, lambda step, readings: readings)
    assert nees.max() < LOST
    assert tracker.belief.covariances[:, [0, 3], [0, 3]].max() < 1.0


def test_only_active_sensors_within_reach_read():
    targets = [{"mean": [x, 0, 0, y, 0, 0], "covariance": 0} for x, y in [(18, 27), (23, 18)]]
    world = World(case("schedule", "small", network={"reach": 8}, targets=targets), 0)
    assert world.step().scans == []
    world.active = [0, 6]
    assert [(scan.sensor, scan.ids) for scan in world.step().scans] == [(0, ()), (6, ("0",))]


def test_predicted_information_is_the_shrinkage_of_realised_errors():
    predicted, realised = check("weather_20_8", copies=1000, batches=3)
    assert realised.value == pytest.approx(predicted, abs=0.07)  # Four standard errors of 3,000 flights.
