"""The planner without ROS: its rate, its heading, and its bookkeeping between beliefs."""

from concurrent.futures import Executor, Future
from dataclasses import replace

import numpy as np
import pytest
from driving import FIXED_WING, ROVER, Drive, exactly, heading, square
from soak import soak
from support import case, example, expected

from miwf_ros.information import Snapshot, evaluate
from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.models import Bearing, Leg, LinearModel, PseudoRange, Range
from miwf_ros.models.sensors import UnitSensor
from miwf_ros.models.vehicle import Pose, Velocity
from miwf_ros.planning.planner import Planner
from miwf_ros.planning.settings import PlannerSettings
from miwf_ros.planning.status import Status
from miwf_ros.plots.geometry import Grid

PATIENT = PlannerSettings(belief_timeout=1e9)


def fly(problem, ticks, start=None, settings=PATIENT, belief=None, parked=False, repeat=False):
    """The planner, and its decisions and places. With `repeat`, the first belief comes again at every tick."""
    planner, pose, decisions, places = Planner(problem.mission, settings), start or problem.starts[0], [], []
    for now in np.arange(ticks) / settings.rate:
        if repeat or now == 0.0:
            planner.receive_belief((belief or problem.prior)._replace(time=now), now)
        planner.receive_pose(now, pose, now)
        decisions.append(planner.tick(now))
        places.append(pose[:2])
        pose = pose if parked else problem.mission.vehicle.move(pose, decisions[-1].velocity, 1.0 / settings.rate)
    return planner, decisions, np.array(places)


def parked_legs(problem, until):
    motion, place = problem.task.smoother.motion, np.array(problem.starts[0][:2])
    return [
        Leg(until, lambda t: problem.mission.sensor.rows(place, problem.prior.means @ motion.between(0, t)[0].T), 1)
    ]


def lone_target(problem):
    belief = problem.prior.only(lambda name: name == "0")
    return belief._replace(means=belief.means * [1, 0, 0, 1, 0, 0])


@pytest.mark.parametrize(("name", "known"), expected("steer").items())
def test_known_rates_and_headings(name, known):
    (decision,) = fly(case("steer", name), 1)[1]
    assert decision.rate == pytest.approx(known["rate"], rel=1e-6, abs=1e-12)
    assert known["heading"] is None or decision.heading == pytest.approx(known["heading"], abs=1e-5)


@pytest.mark.parametrize("name", ["singer_position", "singer_velocity", "weather_47_12"])
def test_gradient_agrees_with_finite_differences(name):
    problem = case("steer", name)
    field = problem.task.smoother.field(WindowedBelief(problem.prior), problem.mission.sensor)
    places = problem.starts[0][:2] + np.random.default_rng(0).standard_normal((20, 2))
    differences = [(field.rate(places + step) - field.rate(places - step)) / 2e-5 for step in 1e-5 * np.eye(2)]
    np.testing.assert_allclose(field.rate_and_gradient(places)[1].T, differences, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("name", ["singer_velocity", "weather_47_12"])
def test_a_grid_holds_the_rate_at_each_cells_centre(name):
    problem = case("steer", name)
    field = problem.task.smoother.field(WindowedBelief(problem.prior), problem.mission.sensor)
    grid = Grid(np.subtract(problem.starts[0][:2], [3.0, 1.0]), 0.05, columns=110, rows=70)
    centres = np.array([grid.corner + 0.05 * np.add([x, y], 0.5) for y in range(70) for x in range(110)])
    np.testing.assert_allclose(grid.rates(field), field.rate_and_gradient(centres)[0].reshape(70, 110), rtol=1e-9)


@pytest.mark.parametrize("sensor", [PseudoRange(2000, 100, 1), Range(1), Bearing(1, near=1e-4)])
def test_jacobians_are_the_readings_derivatives(sensor):
    place, states = np.array([1.0, -2.0]), np.random.default_rng(0).uniform(2.0, 20.0, (10, 2))
    changes = [
        (sensor.measure(place, states + step) - sensor.measure(place, states - step)) / 2e-5
        for step in 1e-5 * np.eye(2)
    ]
    np.testing.assert_allclose(sensor.jacobian(place, states), np.stack(changes, axis=-1), rtol=1e-6)


def test_an_uncorrelated_belief_still_leads_to_a_target():
    problem = case("steer", "singer_velocity_uncorrelated")
    _, decisions, places = fly(problem, 60, Pose(70.0, 30.0), repeat=True)
    assert {decision.status for decision in decisions} == {Status.LOOKING_AHEAD}
    assert places[-1, 0] < 56.0


def test_it_steps_off_a_target_that_it_sits_on():
    problem = case("steer", "singer_velocity")
    belief = lone_target(problem)
    _, decisions, _ = fly(problem, 20, Pose(*belief.means[0, [0, 3]]), belief=belief, repeat=True)
    assert decisions[0].rate == 0.0
    assert decisions[0].speed > 0.0
    assert decisions[-1].rate > 1.0


@pytest.mark.parametrize(("name", "start"), [("weather_47_12", (300.0, -200.0)), ("singer_velocity", (3e6, 0.0))])
def test_far_outside_the_field_it_heads_for_it(name, start):
    problem = case("steer", name)
    (decision,) = fly(problem, 1, Pose(*start))[1]
    x, y = np.subtract(problem.starts[0][:2], start)
    assert decision.speed == problem.mission.vehicle.speed
    assert np.cos(decision.heading - np.arctan2(y, x)) > 0.99


def test_it_settles_on_a_peak_without_chatter():
    problem = case("steer", "singer_velocity")
    _, decisions, places = fly(problem, 200, belief=lone_target(problem), repeat=True)
    assert np.hypot(*(places[-1] - [31.37, 24.36])) == pytest.approx(np.sqrt(100.0 / 3.0), rel=1e-2)
    assert max(decision.speed for decision in decisions[-50:]) < 0.01


def test_a_flat_field_holds_the_vehicle():
    problem = case("steer", "singer_velocity", model={"process_noise": 0})
    (decision,) = fly(problem, 1, belief=problem.prior._replace(covariances=np.zeros((3, 6, 6))))[1]
    assert (decision.status, decision.velocity) == (Status.FLAT, Velocity())


@pytest.mark.parametrize("window", [[3, 5], [0.5, 2.5]])
def test_between_beliefs_it_follows_the_exact_equations(window):
    problem = case("steer", "singer_velocity", verification={"window": window, "sliding": False})
    planner, decisions, _ = fly(problem, 201, settings=replace(PATIENT, rate=100.0), parked=True)
    exact = Snapshot(problem.model, problem.prior.covariances, problem.verification, parked_legs(problem, 2.0), 2.0)
    np.testing.assert_allclose(planner.propagator.windowed.belief.covariances, exact.Q_X, atol=1e-4)
    assert decisions[-1].rate == pytest.approx(exact.rate, rel=1e-3)
    assert planner.propagator.gathered == pytest.approx(exact.information, rel=2e-3)
    if window[0] > 2.0:
        np.testing.assert_allclose(planner.propagator.window_precisions(), exact.S_X_given_V, rtol=1e-6, atol=1e-6)
    else:
        assert planner.propagator.window_precisions() is None


def test_inside_a_fixed_window_new_beliefs_keep_what_has_passed():
    """The filter has a second sensor that the planner does not know of."""
    problem = case("steer", "singer_velocity", verification={"window": [0.5, 2.5], "sliding": False})
    own, other = parked_legs(problem, 2.0)[0], np.tile(2.0 * np.eye(6)[[0, 3]], (3, 1, 1))
    legs = [Leg(2.0, lambda time: np.concatenate([own.C(time), other], axis=1), 1)]
    planner, motion = Planner(problem.mission, PATIENT), problem.task.smoother.motion
    for now in np.arange(21) / 10.0:
        exact = Snapshot(problem.model, problem.prior.covariances, problem.verification, legs, now)
        means = problem.prior.means @ motion.between(0.0, now)[0].T
        planner.receive_belief(problem.prior._replace(time=now, means=means, covariances=exact.Q_X), now)
        planner.receive_pose(now, problem.starts[0], now)
        rate = planner.tick(now).rate
    C = own.C(2.0)
    assert rate == pytest.approx(0.5 * ((C @ exact.Pi) * C).sum(), rel=0.01)


def test_a_late_belief_counts_from_its_stamp():
    problem = case("steer", "singer_velocity")
    prompt, late = fly(problem, 11, parked=True)[1][-1], Planner(problem.mission, PATIENT)
    late.receive_belief(problem.prior._replace(time=100.0), 100.5)
    late.receive_pose(100.5, problem.starts[0], 100.5)
    assert late.tick(100.5).rate == pytest.approx(prompt.rate, rel=1e-3)


def test_a_stale_or_an_early_stamp_does_not_spoil_later_beliefs():
    problem = case("steer", "singer_velocity", verification={"sliding": False})
    planner, statuses = Planner(problem.mission, PlannerSettings()), []
    for now, stamp in ((1000.0, 400.0), (1000.1, 1000.09), (1000.2, 1001.1), (1000.3, 1000.29)):
        planner.receive_belief(problem.prior._replace(time=stamp), now)
        planner.receive_pose(now, problem.starts[0], now)
        statuses.append(planner.tick(now).status)
    assert statuses == [Status.STALE_BELIEF] + [Status.CLIMBING] * 3


def test_it_stops_when_the_window_has_passed():
    decisions = fly(case("steer", "singer_velocity", verification={"window": [0.2, 0.5], "sliding": False}), 14)[1]
    assert decisions[9].speed > 0.0
    assert [(decision.status, decision.velocity) for decision in decisions[11:]] == [
        (Status.WINDOW_PASSED, Velocity())
    ] * 3


def test_targets_come_and_go_by_id():
    problem = case("steer", "singer_velocity")
    planner, rates = Planner(problem.mission, PATIENT), {}
    for now, ids in enumerate(["0", "12", "", "012"]):
        planner.receive_belief(problem.prior.only(set(ids).__contains__)._replace(time=float(now)), now)
        planner.receive_pose(now, problem.starts[0], now)
        rates[ids] = planner.tick(now).rate
        assert (planner.decision.status is Status.NO_TARGETS) == (ids == "")
    assert rates["0"] + rates["12"] == pytest.approx(rates["012"])


def test_only_the_targets_that_matter_count():
    every = case("steer", "singer_velocity")
    chosen = fly(case("steer", "singer_velocity", verification={"targets": ["2"]}), 1)[1]
    assert chosen == fly(every, 1, belief=every.prior.only("2".__eq__))[1]


@pytest.mark.parametrize("sliding", [False, True])
def test_a_model_that_varies_with_time(sliding):
    problem = case("steer", "singer_velocity")
    base = problem.model
    model = LinearModel(lambda time: base.A * (1.0 + 0.2 * time), base.B, base.process_noise, base.position)
    task = replace(problem.task, model=model, sliding=sliding)
    problem = replace(problem, task=task, mission=replace(problem.mission, task=task, sensor=UnitSensor(Range(0.1), 6)))
    decision = fly(problem, 6, parked=True)[1][-1]
    window = problem.verification[0].shifted(0.25 * sliding)
    exact = Snapshot(model, problem.prior.covariances, window, parked_legs(problem, 0.25), 0.25)
    assert decision.rate == pytest.approx(exact.rate, rel=2e-3)


def test_gathered_information_is_close_at_the_default_rate():
    problem = case("steer", "singer_position", verification={"sliding": False})
    exact = evaluate(problem.model, problem.prior.covariances, problem.verification, parked_legs(problem, 1.0))
    assert fly(problem, 21, parked=True)[0].propagator.gathered == pytest.approx(exact.information, rel=0.01)


def test_a_paused_clock_builds_up_no_speed():
    planner = fly(example("tracking", vehicle={"max_acceleration": 2}), 1)[0]
    assert [planner.tick(0.0).velocity.speed for _ in range(5)] == pytest.approx([0.1] * 5)


def test_a_short_soak_keeps_covariances_sound():
    _, memory, asymmetry, least = np.transpose(list(soak(10_000)))
    assert memory[-1] - memory[2] < 1.0
    assert asymmetry.max() < 1e-14
    assert least.min() > 0.0


@pytest.mark.parametrize("strategy", ["gradient", "horizon"])
def test_a_mission_start_in_the_future_changes_nothing_for_a_sliding_window(strategy):
    problem, settings = example("tracking"), replace(PATIENT, strategy=strategy)
    _, _, usual = fly(problem, 40, settings=settings)
    planner, _, early = fly(problem, 40, settings=replace(settings, mission_start=100.0))
    np.testing.assert_allclose(early, usual, atol=0.05)
    assert np.trace(planner.propagator.windowed.belief.covariances[0]) != np.trace(problem.prior.covariances[0])


def test_the_horizon_strategy_plans_anew_when_the_missions_start_is_put_off():
    drive = Drive(ROVER, (0.0, 0.0), planner={"strategy": "horizon"})
    drive.targets = lambda time: [(20.0, 0.0, 0.0, 0.0)]
    drive.run(1.0).planner.configure(drive.planner.mission, replace(drive.planner.settings, mission_start=100.0))
    drive.planner.tick(drive.time - 0.01)  # The new start holds from the next belief on.
    assert set(drive.run(5.0).statuses[-30:]) == {Status.FOLLOWING}
    assert drive.body.pose.x > 5.0


def test_a_robot_that_is_driven_by_goals_is_where_it_was_last_measured():
    drive = Drive(ROVER, (-4.0, 2.0, 1.0), heading(0.0), planner={"pose_timeout": 60})
    drive.planner.sends_velocities = False
    drive.run(0.1).sensed = lambda: None
    assert drive.run(11.0).decisions[-1].speed > 0.0
    drive.planner.paused = True
    assert drive.run(0.1).decisions[-1].speed == 0.0
    assert drive.planner.dead_reckoning.pose == (-4.0, 2.0, 1.0)


def test_a_robot_that_is_driven_by_goals_is_not_blamed_for_ignoring_velocities():
    drive = Drive(ROVER, (0.0, 0.0), heading(0.0), late=(1.0, 1.0), area={"fence": square(6.0)})
    drive.planner.sends_velocities = False
    drive.run(4.5).change(max_acceleration=0.01)
    assert drive.warnings == []


def test_a_command_that_is_not_finite_is_a_fault():
    drive = Drive(ROVER, (0.0, 0.0), exactly(1.0, 0.0, np.nan)).run(0.1)
    assert (drive.decisions[0].status, drive.decisions[0].velocity) == (Status.FAULT, Velocity())


def test_searches_for_settings_that_have_changed_are_cancelled():
    class Busy(Executor):
        def submit(self, job):
            jobs.append(Future())
            return jobs[-1]

    jobs = []
    drive = Drive(ROVER, (0.0, 0.0), worker=Busy(), planner={"strategy": "horizon"})
    drive.run(0.3, until=lambda drive: drive.change(speed=1.0 - drive.time)).run(0.1)
    assert [job.cancelled() for job in jobs] == [True, True, True, False]


def test_a_fixed_wing_is_never_told_to_fly_below_its_least_speed():
    assert Drive(FIXED_WING, (0.0, 0.0), exactly(0.0)).run(1.0).decisions[-1].velocity.x == 4.0
