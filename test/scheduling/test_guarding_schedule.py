"""Schedules for a region: of known targets, and of those that nobody has seen."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
import yaml

from miwf_ros.api import evaluate_problem, plan_schedule
from miwf_ros.cli.main import main
from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.models.belief import Belief
from miwf_ros.models.population import Unseen
from miwf_ros.models.region import Region
from miwf_ros.problem import load_problem
from miwf_ros.scheduling.objective import ScheduleObjective
from miwf_ros.scheduling.settings import METHODS
from miwf_ros.scheduling.stand_ins import draw_stand_ins
from miwf_ros.scheduling.weighted_targets import WeightedTargets
from miwf_ros.simulation.loop import Loop

TRACKED = np.diag([1, 0.1, 0.01] * 2).tolist()


def square(x, y, half):
    return [[x - half, y - half], [x + half, y - half], [x + half, y + half], [x - half, y + half]]


def keys(means, sensors, region, active=1):
    return {
        "model": {"type": "singer", "kappa": 0.4, "process_noise": 0.0049},
        "targets": [{"mean": mean, "covariance": TRACKED} for mean in means],
        "network": {"alpha": 2000, "beta": 100, "noise": 0.06, "active": active, "sensors": sensors},
        "verification": {"quantity": "position", "window": [4, 6], "sliding": True}
        | ({"region": region} if region else {}),
        "horizon": 3,
        "intervals": 3,
    }


def two_targets(region):
    """One stands between sensors 0 and 1. The other passes sensor 2, bound for (60, 20)."""
    return keys([[0, 0, 0, 0, 0, 0], [60, 0, 0, 0, 4, 0]], [[5, 0], [0, 6], [70, 6]], region)


@pytest.mark.parametrize("seed", range(8))
def test_the_weighted_optimum_and_bound_agree_with_enumeration(seed):
    """The last target is far from the region, and so of no importance."""
    random = np.random.default_rng(seed)
    means = random.standard_normal((4, 6)) * [2, 0.5, 0, 5, 0.5, 0] + [20, 0, 0, 20, 0, 0]
    means[-1, :2] = [0, -3]
    sites = [{"position": random.uniform(0, 35, 2), "battery": 2 if seed % 2 else 3} for _ in range(5)]
    problem = load_problem(keys(means, sites, square(30, 20, 10), active=2))
    smoother = problem.task.smoother
    importance = smoother.importance(problem.prior)
    assert importance[-1] == 0.0 < importance.max()

    schedules = np.eye(5)[np.array(list(product(combinations(range(5), 2), repeat=3)))].sum(axis=2)
    schedules = schedules[schedules.sum(axis=1).max(axis=1) <= sites[0]["battery"]]
    alone = [WeightedTargets(WindowedBelief(problem.prior).pick([target]), np.ones(1)) for target in range(4)]
    values = [ScheduleObjective(smoother, own, problem.network, 3.0, 3, 9, 1e-7).values(schedules) for own in alone]
    optimum = (importance @ values).max()

    bounds = []
    plan = plan_schedule(problem, time_limit=np.inf, progress=lambda value, bound: bounds.append(bound))
    assert plan.proven
    assert plan.information == pytest.approx(optimum, rel=1e-5)
    assert plan.importance == pytest.approx(importance, abs=1e-9)
    assert plan.per_interval == pytest.approx(
        evaluate_problem(replace(problem, schedule=plan.schedule)).per_interval, rel=1e-4
    )
    others = [plan_schedule(problem, time_limit=0.0), *(plan_schedule(problem, method=name) for name in METHODS[1:])]
    assert min(*bounds, *(other.upper_bound for other in others)) >= optimum * (1.0 - 1e-5)
    assert max(other.information for other in others) <= optimum * (1.0 + 1e-5)


@pytest.mark.parametrize("method", METHODS[:3])
def test_the_sensors_follow_the_target_that_will_be_inside(method):
    def sensors_used(region):
        return set(np.ravel(plan_schedule(load_problem(two_targets(region)), method=method).schedule))

    assert sensors_used(square(60, 20, 5)) == {2}
    assert sensors_used(square(0, 0, 5)) <= {0, 1}


def test_a_slight_chance_is_planned_for_as_well_as_a_certainty():
    slight, certain = (plan_schedule(load_problem(two_targets(square(x, 0, 20)))) for x in (-32, 0))
    assert 0.0 < slight.importance[0] < 1e-5
    assert slight.proven
    assert slight.information == pytest.approx(slight.importance[0] * certain.information, rel=1e-5)


def test_if_nobody_will_enter_all_are_watched_alike_and_it_says_so(tmp_path, capsys):
    plan = plan_schedule(load_problem(two_targets(square(500, 500, 5))))
    assert plan.schedule == plan_schedule(load_problem(two_targets(None))).schedule
    assert (plan.information, plan.upper_bound, plan.gap, plan.proven) == (0.0, 0.0, 0.0, True)
    for region, text in [
        (square(500, 500, 5), "no target is likely to enter"),
        (square(0, 0, 5), "share of the window"),
    ]:
        (tmp_path / "problem.yaml").write_text(yaml.safe_dump(two_targets(region)))
        main(["schedule", str(tmp_path / "problem.yaml")])
        assert text in capsys.readouterr().out


def test_the_live_scheduler_takes_a_new_region_and_keeps_it_when_time_jumps_back():
    problem = load_problem(two_targets(square(0, 0, 5)))
    scheduler = problem.make_scheduler(lambda text: None)

    def active_at(now):
        scheduler.receive_belief(problem.prior._replace(time=now), now)
        return scheduler.tick(now).active

    assert active_at(10.0) != (2,)
    scheduler.receive_region(Region(square(60, 20, 5)))
    assert [active_at(11.0), active_at(0.0)] == [(2,), (2,)]


def hall(**changes):
    """The region is round the origin. Camera 0 sees its west approach, 1 its east one, and 2 a far corner."""
    cameras = [{"position": [x, y - 4], "yaw": 1.57} for x, y in [(-5, 0), (5, 0), (16, 16)]]
    camera = {"sensor": "range_bearing", "sigma": [0.2, 0.03], "period": 0.1, "reach": 7, "field_of_view": 1.4}
    return load_problem(
        {
            "model": {"type": "singer", "time_constant": 1.0, "acceleration_sigma": 0.05},
            "network": camera | {"sensors": cameras, "active": 1},
            "area": {"fence": square(0, 0, 20)},
            "search": {"expected": 4, "arrival_rate": 0.2, "speed": 1.0},
            "verification": {"quantity": "position", "window": [4, 6], "sliding": True, "region": square(0, 0, 2.5)},
            "horizon": 2,
            "intervals": 2,
        }
        | changes
    )


def walkers(time, *groups, owners=-1):
    """Each group is x, its speed to the east, and a number of targets. They are strung out across the way."""
    x, speeds, weights = np.repeat(np.array(groups, dtype=float), 20, axis=0).T
    places = np.column_stack([x, np.resize(np.linspace(-0.5, 0.5, 20), len(x))])
    velocities = np.column_stack([speeds, np.zeros(len(x))])
    return Unseen(time, places, velocities, weights / 20, np.full(len(x), owners), ("known",))


def test_stand_ins_weigh_as_much_as_the_unseen_that_enter():
    problem = hall()

    def importance(unseen, known=()):
        belief = Belief(0.0, known, np.zeros((len(known), 6)), np.zeros((len(known), 6, 6)))
        stand_ins = draw_stand_ins(problem.task.smoother, unseen, belief, problem.network, 2.0, 2)
        return stand_ins and stand_ins.importance.sum()

    assert importance(walkers(0.0, (-5, 1, 0.3), (5, 1, 2.0))) == pytest.approx(0.3, rel=0.02)
    assert importance(walkers(-2.0, (-9.5, 1, 0.3))) == pytest.approx(0.15, rel=0.15)  # They enter halfway through.
    assert importance(walkers(0.0, (5, 1, 2.0))) is None
    assert importance(walkers(0.0, (-5, 1, 0.3), owners=0), known=("known",)) is None


@pytest.mark.parametrize("has_track", [False, True])
@pytest.mark.parametrize(("heading", "camera"), [(1, 0), (-1, 1)])
def test_a_camera_watches_the_approach_by_which_the_unseen_would_enter(heading, camera, has_track):
    """More are unseen on the other side, but they walk away. The track is in the far corner."""
    scheduler = hall().make_scheduler(pytest.fail)
    track = Belief(0.0, ("far",), np.array([[16.0, 0, 0, 16, 0, 0]]), 0.01 * np.eye(6)[None])
    for now in (100.0, 101.0, 102.0):
        scheduler.receive_belief(track.only(lambda name: has_track)._replace(time=now), now)
        scheduler.receive_unseen(walkers(now, (-5 * heading, heading, 0.3), (5 * heading, heading, 2.0)), now)
        activation = scheduler.tick(now)
        assert activation.active == (camera,)
        assert not activation.plan.nobody_enters


def test_the_unseen_and_a_track_share_the_cameras_by_their_importance():
    def cameras(unseen_number):
        scheduler = hall().make_scheduler(pytest.fail)
        scheduler.receive_belief(Belief(0.0, ("east",), np.array([[5.0, -1, 0, 0, 0, 0]]), 0.1 * np.eye(6)[None]), 0.0)
        scheduler.receive_unseen(walkers(0.0, (-5, 1, unseen_number), (5, 1, 1.0)), 0.0)
        return set(np.ravel(scheduler.tick(0.0).plan.schedule))

    assert [cameras(0.001), cameras(1.0), cameras(100.0)] == [{1}, {0, 1}, {0}]


@pytest.mark.parametrize(("age", "speed"), [(0.0, -1), (3.0, 1)])
def test_cameras_take_turns_if_the_unseen_walk_away_or_are_stale(age, speed):
    scheduler = hall().make_scheduler(pytest.fail)
    turns = []
    for now in (100.0, 101.0, 102.0):
        scheduler.receive_belief(Belief.empty(now, 6), now)
        scheduler.receive_unseen(walkers(now - age, (-5 - age, speed, 1.0)), now)
        turns += scheduler.tick(now).active
    assert sorted(turns) == [0, 1, 2]


def test_in_closed_loop_the_far_camera_is_never_worth_its_turn():
    records = list(Loop(hall(simulation={"duration": 6, "step": 0.1}), 0))
    assert {scan.sensor for record in records[11:] for scan in record.detections} == {0, 1}
