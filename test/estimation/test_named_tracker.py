"""Targets are found, kept and found again from their readings alone."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import chi2
from support import CASES, case, data_file, example
from tracker import OneGaussian
from uwb import Recording, in_process

from miwf_ros.estimation.named.tracker import NamedTracker
from miwf_ros.models.belief import Belief
from miwf_ros.models.dynamics import singer
from miwf_ros.models.readings import VEHICLE, Readings, Scan
from miwf_ros.models.sensors import Bearing, PseudoRange, Range, UnitSensor
from miwf_ros.problem import load_problem
from miwf_ros.simulation.loop import Loop
from miwf_ros.simulation.score import normalised_errors
from miwf_ros.simulation.world import World

STEP = 0.1
XY = [0, 3]
NO_CUES = Belief.empty(0.0, 6)
SQUARE = np.array([[0.0, 0.0], [20.0, 0.0], [20.0, 20.0], [0.0, 20.0]])


class SignalStrength:
    """A user's own sensor: decibels that fall with the logarithm of distance, and are undefined within 1 m."""

    states, noise = XY, 0.1**2 * STEP

    def measure(self, place, state):
        return -10.0 * np.log10(((state - place) ** 2).sum(axis=-1, keepdims=True) - 1.0)

    def jacobian(self, place, state):
        offset = state - place
        return (-20.0 / np.log(10.0) * offset / ((offset**2).sum(axis=-1, keepdims=True) - 1.0))[..., None, :]


SENSORS = {
    "range": Range(0.1**2 * STEP),
    "pseudo_range": PseudoRange(2000.0, 100.0, 0.05**2 * STEP),
    "bearing": Bearing(0.01**2 * STEP),
    "own": SignalStrength(),
}


def make_tracker(sensor=SENSORS["range"], start=None, variance=0.25, kind=NamedTracker, **options):
    prior = None
    if start is not None:
        mean = np.array([start[0], 0, 0, start[1], 0, 0], dtype=float)
        prior = Belief(0.0, ("tag",), mean[None], np.diag([variance, 1.0, 1.0] * 2)[None])
    return kind(singer(1.0, 0.5), dict.fromkeys(range(4), UnitSensor(sensor, 6)), prior, 1.0, **options)


def walk(time):
    return np.array([6.0 + 0.5 * time, 9.0 + 3.0 * np.sin(0.3 * time)])


def errors_of(tracker, sensor=SENSORS["range"], path=walk, anchors=SQUARE, bias=(0, 0, 0, 0), packed=False, rounds=60):
    """The distance from the truth after each round of readings."""
    random = np.random.default_rng(0)
    errors = []
    for time in STEP * np.arange(rounds):
        values = sensor.measure(anchors, path(time)) + np.array(bias)[: len(anchors), None]
        values += np.sqrt(sensor.noise / STEP) * random.standard_normal(values.shape)
        scans = [Scan(number, anchors[number], ("tag",), values[number][None]) for number in range(len(anchors))]
        for message in [scans] if packed else [[scan] for scan in scans]:
            belief = tracker.update(Readings(time, STEP, message, NO_CUES))
        errors.append(np.linalg.norm(belief.means[0, XY] - path(time)))
    return np.array(errors)


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


def replay(tracker, name):
    """A case's rows, one in each message. Yields the tag's error and variance after each."""
    with (CASES / "ranges" / f"{name}.csv").open() as file:
        for row in csv.DictReader(file):
            place = np.array([row["ax"], row["ay"]], dtype=float)
            scan = Scan(int(row["anchor"]), place, (row["tag"],), np.array([[float(row["range"])]]))
            belief = tracker.update(Readings(float(row["time"]), STEP, [scan], NO_CUES)).only(row["tag"].__eq__)
            error = np.linalg.norm(belief.means[0, XY] - [float(row["true_x"]), float(row["true_y"])])
            yield error, belief.covariances[0, XY, XY].sum()


@pytest.mark.parametrize("start_known", [True, False])
@pytest.mark.parametrize("name", ["wide_prior", "blocked_anchor", "silent_tag"])
def test_the_recorded_faults(name, start_known):
    problem = case("ranges", name)
    tracker = (problem if start_known else replace(problem, prior=None)).make_named_tracker()
    errors, variances = np.transpose(list(replay(tracker, name)))
    half = len(errors) // 2
    assert rms(errors[half:]) < 0.14  # One range's deviation is 0.1.
    assert np.sqrt(variances[half:].mean()) < 0.25
    assert (errors < 4.0 * np.sqrt(variances)).all()
    assert (tracker.restarted, tracker.unconverged) == (0, ())


def test_a_real_uwb_tag_is_found_and_followed():
    recording = Recording(data_file("uwb"))
    error, _ = recording.errors(in_process(recording, recording.keys()))
    assert error < 0.85


def test_a_lone_moving_sensor_keeps_the_range_that_it_measures():
    loop = Loop(load_problem(CASES / "ranges" / "runaway.yaml"), 0)
    gaps = []
    for _, frame in zip(range(150), loop, strict=False):
        for scan in loop.world.readings.scans:
            assert scan.sensor == VEHICLE
            gaps.append(np.linalg.norm(frame.belief.means[0, XY] - scan.place) - scan.values[0, 0])
    assert np.abs(gaps).max() < 20.0  # Of ranges up to 1,300.
    assert np.median(np.abs(gaps)) < 2.0


@pytest.mark.parametrize("variance", [None, 1e4, 1e12])
@pytest.mark.parametrize("kind", SENSORS)
def test_any_sensor_finds_a_target_with_no_known_start(kind, variance):
    tracker = make_tracker(SENSORS[kind], (-40.0, 70.0) if variance else None, variance)
    assert errors_of(tracker, SENSORS[kind], rounds=30)[15:].max() < 0.4
    assert tracker.unconverged == ()


@pytest.mark.parametrize("kind", SENSORS)
def test_a_tag_that_is_carried_off_is_found_again(kind):
    def path(time):
        return walk(time) + (time > 1.0) * np.array([7.0, 6.0])

    tracker = make_tracker(SENSORS[kind], walk(0.0))
    assert errors_of(tracker, SENSORS[kind], path, rounds=40)[25:].max() < 0.4
    assert tracker.restarted >= 1


def test_a_target_far_faster_than_its_model_is_found():
    def flight(time):
        return np.array([300.0 + 250.0 * time, 900.0])

    assert errors_of(make_tracker(), path=flight, anchors=100.0 * SQUARE, rounds=40)[30:].max() < 0.5


def test_a_track_on_the_mirror_image_is_replaced():
    """Three anchors in a line agree with it. The fourth alone does not, just as if it were blocked."""
    anchors = np.array([[0.0, 0.0], [10.0, 0.0], [20.0, 0.0], [10.0, 2.0]])
    tracker = make_tracker(start=walk(0.0) * [1, -1], variance=0.01)
    errors = errors_of(tracker, anchors=anchors, rounds=40)
    assert errors[0] > 15.0
    assert errors[25:].max() < 0.4


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("blocked", range(4))
def test_a_tag_is_found_though_one_anchor_is_blocked_from_the_start(blocked, packed):
    tracker = make_tracker()
    assert errors_of(tracker, bias=3.0 * np.eye(4)[blocked], packed=packed, rounds=40)[25:].max() < 0.4


@pytest.mark.parametrize("start", [None, walk(0.0)])
@pytest.mark.parametrize("bias", [(0, 0, 0, 0), (0, 2, 0, 0)])
def test_packing_does_not_matter(start, bias):
    singly, together = make_tracker(start=start), make_tracker(start=start)
    np.testing.assert_allclose(errors_of(singly, bias=bias), errors_of(together, bias=bias, packed=True), atol=0.01)
    np.testing.assert_allclose(singly.belief.covariances, together.belief.covariances, atol=1e-3)
    assert singly.restarted == together.restarted
    assert singly.gated == pytest.approx(together.gated, abs=2)  # A reading may lie on the gate's edge.


@pytest.mark.parametrize("count", [1, 2])
def test_too_few_anchors_leave_a_track_unconverged_and_as_wide_as_its_error(count):
    tracker = make_tracker()
    errors_of(tracker, path=lambda time: np.array([6.0, 9.0]), anchors=SQUARE[:count], rounds=100)
    assert tracker.unconverged == ("tag",)
    assert np.linalg.norm(tracker.belief.means[0, XY]) == pytest.approx(np.hypot(6.0, 9.0), abs=0.4)
    assert tracker.belief.covariances[0, XY, XY].sum() > 9.0**2
    assert tracker.likeliest.covariances[0, XY, XY].sum() < 3.0**2


@pytest.mark.parametrize("silence", [1.3, 20.0, 500.0])
def test_a_silent_tag_leaves_the_belief_and_comes_back_where_it_is(silence):
    tracker = make_tracker(start=walk(0.0))
    errors_of(tracker, rounds=100)
    assert tracker.update(Readings(9.9 + silence, STEP, [], NO_CUES)).ids == ()
    place = walk(11.2)
    for number, anchor in [*enumerate(SQUARE)] * 2:
        scan = Scan(number, anchor, ("tag",), SENSORS["range"].measure(anchor, place)[None])
        belief = tracker.update(Readings(9.9 + silence, STEP, [scan], NO_CUES))
        error = np.linalg.norm(belief.means[0, XY] - place)
        assert error**2 < 9.0 * belief.covariances[0, XY, XY].sum()
    assert error < 0.2


def test_a_forgotten_tag_is_found_afresh_and_not_at_the_files_start():
    """The model lets nothing move, so the file's start would be as certain as ever."""
    prior = Belief(0.0, ("tag",), np.zeros((1, 6)), np.diag([0.1, 0.0, 0.0] * 2)[None])
    tracker = NamedTracker(singer(1.0, 0.0), {0: UnitSensor(SENSORS["range"], 6)}, prior, 1.0)
    for time, distance in [(0.0, 20.0), (500.0, 5.0)]:
        belief = tracker.update(Readings(time, STEP, [Scan(0, SQUARE[1], ("tag",), np.array([[distance]]))], NO_CUES))
    assert np.linalg.norm(belief.means[0, XY] - SQUARE[1]) == pytest.approx(5.0, abs=0.3)


@pytest.mark.parametrize("wild", [-5.0, np.nan, np.inf, 1e25, 1e308])
def test_a_first_reading_that_cannot_be_starts_no_track(wild):
    warnings = []
    tracker = make_tracker(warn=warnings.append)
    assert tracker.update(Readings(0.0, STEP, [Scan(0, SQUARE[0], ("tag",), np.array([[wild]]))], NO_CUES)).ids == ()
    assert warnings
    assert errors_of(tracker, rounds=10)[-1] < 0.4


def test_a_crowd_of_new_tags_is_found_in_turns():
    class Small(NamedTracker):
        most_sum_filters = 2

    places = np.random.default_rng(0).uniform(2.0, 18.0, (5, 2))
    warnings = []
    tracker = make_tracker(kind=Small, warn=warnings.append)
    scans = [Scan(n, at, tuple("abcde"), SENSORS["range"].measure(at, places)) for n, at in enumerate(SQUARE)]
    for time in STEP * np.arange(30):
        belief = tracker.update(Readings(time, STEP, scans, NO_CUES))
    np.testing.assert_allclose(belief.means[:, XY], places, atol=0.05)
    assert "must wait" in warnings[0]


def test_without_cues_the_files_targets_stand_from_first_to_last():
    problem = example("tracking")
    cues = problem.prior._replace(means=problem.prior.means + 50.0)
    tracker = problem.make_named_tracker(use_cues=False)
    np.testing.assert_array_equal(tracker.update(Readings(7.0, STEP, [], cues)).means, problem.prior.means)
    assert tracker.update(Readings(500.0, STEP, [], cues)).ids == problem.prior.ids


def test_a_target_left_to_one_beacon_keeps_an_honest_covariance():
    """Its uncertainty grows into an arc. Among 48 such targets, one Gaussian settles on the wrong end of some."""
    prior = example("escort").prior
    targets = [{"mean": mean, "covariance": prior.covariances[0]} for mean in prior.means[2:4]] * 24
    problem = example("escort", targets=targets, vehicle=None, verification={"targets": None}, simulation={"step": 0.2})
    world, trackers = World(problem, 0), [problem.make_named_tracker(kind) for kind in (NamedTracker, OneGaussian)]
    for tracker in trackers:
        tracker.update(world.readings)
    nees = [
        [normalised_errors(tracker.update(readings), world.targets) for tracker in trackers]
        for readings in (world.step() for _ in range(150))
    ]
    ours, one_gaussian = np.swapaxes(nees, 0, 1)
    assert np.median(ours) == pytest.approx(chi2.median(6) / 6, rel=0.3)  # Four standard errors.
    assert ours.mean() < one_gaussian.mean()
