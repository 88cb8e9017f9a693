"""Networks of sensors that can miss: by their sector, by walls and by chance."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from PIL import Image

from miwf_ros.api import evaluate_problem, plan_path, plan_schedule
from miwf_ros.errors import InputError
from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.models.belief import Belief
from miwf_ros.plots.plans import schedule_figure
from miwf_ros.problem import load_problem
from miwf_ros.scheduling.best_schedule import METHODS
from miwf_ros.scheduling.objective import ScheduleObjective
from miwf_ros.scheduling.weighted_targets import WeightedTargets, network_sightings
from miwf_ros.simulation.loop import Loop

CAMERA = {"sensor": "range_bearing", "sigma": [0.2, 0.03], "period": 0.1, "reach": 12, "field_of_view": 1.5}
TRACKED = np.diag([0.04, 0.01, 0.001] * 2)


def keys(sensors, targets=((0, 0),), covariance=TRACKED, **network):
    return {
        "model": {"type": "singer", "time_constant": 2.0, "acceleration_sigma": 0.05},
        "targets": [{"mean": [x, 0, 0, y, 0, 0], "covariance": covariance} for x, y in targets],
        "network": CAMERA | {"sensors": sensors, "active": 1} | network,
        "verification": {"quantity": "position", "window": [3, 4], "sliding": True},
        "horizon": 3,
        "intervals": 3,
    }


def facing(x, y, away=False, **own):
    """A camera that faces the origin."""
    return {"position": [x, y], "yaw": np.arctan2(y, x) + np.pi * (not away)} | own


@pytest.fixture
def wall(tmp_path):
    """The `area` key of a room from -10 to 10, cut in two at x = 2."""
    pixels = np.full((200, 200), 254, dtype=np.uint8)
    pixels[:, 120:122] = 0
    Image.fromarray(pixels).save(tmp_path / "room.png")
    header = "image: room.png\nresolution: 0.1\norigin: [-10, -10, 0]\nnegate: 0\n"
    (tmp_path / "room.yaml").write_text(header + "occupied_thresh: 0.65\nfree_thresh: 0.196\n")
    return {"area": {"map": str(tmp_path / "room.yaml")}}


def information(problem_keys):
    return evaluate_problem(load_problem(problem_keys)).information


@pytest.mark.parametrize("method", METHODS[:3])
@pytest.mark.parametrize("kind", [{}, {"sensor": "position", "sigma": 0.2}])
def test_only_the_camera_that_can_see_is_chosen(method, kind, wall):
    sensors = [facing(-2, 0, away=True), facing(3, 0), facing(0, 4, reach=2), facing(-8, 0)]
    plan = plan_schedule(load_problem(keys(sensors, **kind) | wall), method=method)
    assert plan.schedule == ((3,),) * 3
    assert plan.information == pytest.approx(information(keys(sensors[3:], **kind) | wall), rel=1e-5)


def test_a_target_does_not_pass_through_a_wall_into_view(wall):
    walker = keys([facing(8, 0)], reach=5.5)
    walker["targets"][0]["mean"][1] = 2.0
    assert information(walker) > 1.0
    assert information(walker | wall) == pytest.approx(0.0, abs=1e-9)


def test_sigma_and_period_are_a_noise_density():
    given = keys([facing(5, 0)], sensor="position", sigma=0.2)
    legs = [{"until": 3, "C": np.eye(6)[[0, 3]], "noise": 0.2**2 * 0.1}]
    assert information(given) == pytest.approx(information(given | {"measurements": legs}), rel=1e-7)


@pytest.mark.parametrize("chance", [0.125, 0.5, 0.875])
def test_one_scan_is_worth_its_chance_times_its_information(chance):
    """Scaling the precision by the chance would give over three quarters of it, even at the least of these."""
    one_scan = {"horizon": 0.1, "intervals": 1}
    vague = np.diag([4.0, 1e-4, 1e-4] * 2)
    sensor = {"sensor": "position", "sigma": 0.01, "reach": 100, "field_of_view": 6.3}
    sure, unsure = (
        information(keys([[5, 0]], covariance=vague, detection_probability=p, **sensor) | one_scan) for p in (1, chance)
    )
    assert unsure == pytest.approx(chance * sure, rel=1e-6)


def test_many_scans_are_thinned_by_their_chance():
    thinned = information(keys([facing(5, 0)], detection_probability=0.5))
    assert thinned == pytest.approx(information(keys([facing(5, 0)], period=0.2)), rel=1e-3)


def test_a_lost_target_is_worth_only_the_chance_that_it_is_in_view():
    """Its mean is in view, but it is as likely to be just behind the camera."""
    lost = np.diag([25.0, 1e-6, 1e-6] * 2)
    sensor = {"sensor": "position", "sigma": 0.1, "reach": 100}
    whole, half = (
        information(keys([facing(-0.01, 0)], covariance=lost, field_of_view=angle, **sensor)) for angle in (6.3, np.pi)
    )
    assert half == pytest.approx(0.5 * whole, rel=0.1)


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_holds_and_evaluate_agrees(seed, wall):
    random = np.random.default_rng(seed)
    sensors = [facing(*random.uniform(-8, 8, 2), field_of_view=random.uniform(0.5, 2)) for _ in range(5)]
    sensors[0] |= {"sensor": "position", "sigma": 0.3, "period": 0.7}
    sensors[1] |= {"sensor": "range", "sigma": 0.1, "battery": 1}
    vague = np.diag([2.0, 0.5, 0.01] * 2)
    given = keys(sensors, random.uniform(-3, 1, (2, 2)), vague, active=2, detection_probability=0.7)
    problem = load_problem(given | (wall if seed % 2 else {}) | {"horizon": 2, "intervals": 2})
    allowed = [rows for rows in product(combinations(range(5), 2), repeat=2) if np.ravel(rows).tolist().count(1) < 2]
    fine = ScheduleObjective(
        problem.task.smoother,
        WeightedTargets.of(problem.task.smoother, WindowedBelief(problem.prior)),
        problem.network,
        2.0,
        2,
        12,
        1e-8,
    )
    assert len(fine.sightings.targets) > 10
    optimum = fine.values(np.eye(5)[np.array(allowed)].sum(axis=2)).max()
    plan = plan_schedule(problem, time_limit=np.inf)
    assert plan.proven
    assert plan.information == pytest.approx(optimum, rel=1e-5)
    exact = evaluate_problem(replace(problem, schedule=plan.schedule))
    assert exact.per_interval == pytest.approx(plan.per_interval, rel=1e-4)
    for other in [plan_schedule(problem, time_limit=0.0), *(plan_schedule(problem, method=m) for m in METHODS[1:3])]:
        assert other.upper_bound >= optimum * (1.0 - 1e-5)


def test_the_gradient_of_the_average_agrees_with_finite_differences():
    problem = load_problem(keys([facing(5, 0), facing(0, 3, field_of_view=0.5)], covariance=np.eye(6)))
    objective = ScheduleObjective(
        problem.task.smoother,
        WeightedTargets.of(problem.task.smoother, WindowedBelief(problem.prior)),
        problem.network,
        3,
        3,
        4,
        1e-6,
    )
    weights = np.random.default_rng(0).uniform(0.2, 0.8, (1, 3, 2))
    steps = 1e-5 * np.eye(6).reshape(-1, 3, 2)
    differences = (objective.values(weights + steps) - objective.values(weights - steps)) / 2e-5
    np.testing.assert_allclose(objective.values_and_gradients(weights)[1].ravel(), differences, rtol=1e-4)


def test_the_figure_paints_only_what_cameras_see(wall):
    problem = load_problem(keys([facing(-6, 0), facing(6, 0)], sensor="position", sigma=0.2) | wall)
    field = problem.make_scheduler(print).field(WindowedBelief(problem.prior))
    assert (field.rate(np.array([[0, 0], [-7, 0], [4, 0]])) > 0.0).tolist() == [True, False, False]
    panel = schedule_figure({"": (problem, plan_schedule(problem))}).axes[0]
    outline = problem.network.sites[0].view.outline()
    assert any(np.array_equal(line.get_xydata(), outline) for line in panel.lines)


def robot(**vehicle):
    """It passes 3 m south of the target, heading east."""
    given = keys([[0, 0]]) | {"network": None, "intervals": None, "headings": [0] * 7}
    return given | {"vehicle": {"start": [-1.5, -3], "speed": 1, "sensor": "range", "noise": 0.01} | vehicle}


def test_evaluate_counts_what_a_vehicle_can_see():
    unlimited = information(robot())
    assert information(robot(field_of_view=1.0)) == pytest.approx(0.0, abs=1e-9)
    assert information(robot(field_of_view=2.0, mount=[0, 0, np.pi / 2])) == pytest.approx(unlimited, rel=1e-6)
    assert 0.1 * unlimited < information(robot(reach=3.1)) < 0.9 * unlimited
    assert information(robot(detection_probability=0.5)) == pytest.approx(information(robot(noise=0.02)), rel=1e-6)


@pytest.mark.parametrize("key", ["reach", "field_of_view", "detection_probability"])
def test_path_refuses_a_sensor_that_can_miss(key):
    with pytest.raises(InputError, match=f"vehicle.{key}: .*miwf simulate"):
        plan_path(load_problem(robot(**{key: 0.9})))


def test_path_counts_nothing_that_a_wall_hides(wall):
    beyond = robot(start=[7, 0])
    assert plan_path(load_problem(beyond), starts=4).information > 0.5
    assert plan_path(load_problem(beyond | wall), starts=4).information == pytest.approx(0.0, abs=1e-9)


def run(problem, seconds, belief_at, speaks=lambda sensor, step: True):
    """Tick at 20 Hz. Returns the scheduler, the sensors that were on in each interval, and the warnings."""
    warnings, rows = [], []
    scheduler = problem.make_scheduler(warnings.append)
    for step in range(20 * seconds):
        now = 100.0 + step / 20.0
        if belief := belief_at(now):
            scheduler.receive_belief(belief._replace(time=now), now)
        for sensor in rows[-1] if rows else ():
            if speaks(sensor, step):
                scheduler.hear([sensor], now)
        if activation := scheduler.tick(now):
            rows.append(activation.active)
    return scheduler, rows, warnings


AWAY = [facing(x, 5, away=True) for x in range(4)]


@pytest.mark.parametrize("belief", [None, Belief.empty(0.0, 6)])
def test_cameras_take_turns_while_no_target_is_known(belief):
    _, rows, warnings = run(load_problem(keys(AWAY)), 8, lambda now: belief)
    assert sorted(rows[:4]) == sorted(rows[4:]) == [(0,), (1,), (2,), (3,)]
    assert not warnings


def test_a_spare_camera_looks_round_while_another_keeps_the_track():
    problem = load_problem(keys([*AWAY, facing(5, 0)], active=2, battery=6))
    _, rows, _ = run(problem, 4, lambda now: problem.prior._replace(ids=(f"track {now // 2}",)))
    assert sorted(rows) == [(0, 4), (1, 4), (2, 4), (3, 4)]


def test_a_slow_camera_is_not_taken_for_silent_but_a_dead_one_is():
    """Each turn is shorter than the timeout, so the dead one is found out over several."""
    problem = load_problem(keys(AWAY[:2], period=0.6))
    scheduler, rows, warnings = run(problem, 12, lambda now: None, lambda sensor, step: sensor == 0 and step % 12 == 0)
    assert list(scheduler.silent) == [1]
    assert warnings == ["sensor 1 is silent, and is planned around"]
    assert rows[-4:] == [(0,)] * 4


def test_the_schedulers_people_walk_round_a_corner_where_other_targets_wait_at_the_wall(tmp_path):
    """A corridor runs east and then turns north, and one camera sees only its far leg."""
    pixels = np.zeros((200, 100), dtype=np.uint8)
    pixels[-20:, :] = pixels[:, 80:] = 254
    Image.fromarray(pixels).save(tmp_path / "corner.png")
    header = "image: corner.png\nresolution: 0.1\norigin: [-6, -1, 0]\nnegate: 0\n"
    (tmp_path / "corner.yaml").write_text(header + "occupied_thresh: 0.65\nfree_thresh: 0.196\n")
    walker = {"mean": [0, 1, 0, 0, 0, 0], "covariance": 1e-4}
    plain = keys([{"position": [3, 3], "yaw": 0.5 * np.pi}], reach=15) | {"targets": [walker], "horizon": 9}
    plain["area"] = {"map": str(tmp_path / "corner.yaml")}
    chances = []
    for problem in map(load_problem, (plain, plain | {"search": {"expected": 1}})):
        sightings = network_sightings(problem.network, problem.task.smoother, problem.prior, np.linspace(0, 9, 4))
        chances.append(sightings.chance_seen()[0, -1, 0])
    assert chances[0] < 0.1 < 0.3 < chances[1]


def test_a_camera_that_is_silent_when_it_sees_nobody_is_not_taken_for_dead():
    problem = load_problem(keys(AWAY[:2], period=0.6, silent_when_empty=True))
    scheduler, _, warnings = run(problem, 12, lambda now: None, lambda sensor, step: sensor == 0 and step % 12 == 0)
    assert (scheduler.silent, warnings) == ({}, [])


def test_named_readings_do_not_make_unconnected_cameras_silent():
    problem = load_problem(keys([facing(5, 0), facing(0, 5, sensor="range", sigma=0.1), AWAY[0]], active=2))
    scheduler, rows, _ = run(problem, 3, lambda now: problem.prior, lambda sensor, step: sensor == 1)
    assert (rows, scheduler.silent) == ([(0, 1)] * 3, {})


def test_a_dead_camera_that_starves_the_tracker_is_replaced():
    problem = load_problem(keys([facing(5, 0), AWAY[0]]))
    _, rows, _ = run(problem, 6, lambda now: now < 101.0 and problem.prior, lambda sensor, step: sensor or step < 20)
    assert (rows[0], rows[-1]) == ((0,), (1,))


def test_in_the_closed_loop_a_walker_is_handed_from_camera_to_camera():
    cameras = [{"position": [x, -3], "yaw": np.pi / 2} for x in (0, 5, 10)]
    given = keys(cameras, detection_probability=0.9) | {"simulation": {"duration": 7, "step": 0.1}}
    given["targets"][0]["mean"][1] = 1.5
    warnings = []
    records = list(Loop(load_problem(given), 0, warn=warnings.append))
    on = [[number for number, _ in record.sensors] for record in records]
    assert (on[5], on[35], on[65]) == ([0], [1], [2])
    assert len({record.belief.ids for record in records[5:]}) == 1
    assert not warnings
