"""Fences, zones, limits and teams. `./run bench safety team` runs the same over many more seeds."""

from itertools import product

import numpy as np
import pytest
from safety import DRIVES, STRATEGIES, allowed, breaches, fenced_problem, flown
from scipy.spatial.distance import pdist
from support import example

from miwf_ros.models.area import Area
from miwf_ros.planning.safety.filter import StoppingRegion
from miwf_ros.planning.team import Team, TeamPlan
from miwf_ros.simulation.loop import Loop
from miwf_ros.simulation.score import score


@pytest.mark.parametrize(("drive", "strategy", "seed"), list(product(DRIVES, STRATEGIES, range(2))))
def test_no_rule_is_broken(drive, strategy, seed):
    problem = fenced_problem(drive, strategy, seed)
    poses, commands = (part[:, 0] for part in flown(problem, seed))
    assert breaches(problem, poses, commands) == []
    assert np.hypot(*poses[:, :2].T).max() > 10.0


def test_the_check_notices_a_vehicle_that_ignores_the_area():
    problem = fenced_problem("holonomic", "gradient", 0)
    poses = np.linspace([0.0, 0.0, 0.0], [60.0, 0.0, 0.0], 3)
    assert breaches(problem, poses, np.array([[0.0, 0, 0], [9.0, 0, 0], [0, 9.0, 0]])) == [
        "area",
        "speed",
        "acceleration",
        "turn rate",
    ]


@pytest.mark.parametrize(("drive", "seed"), list(product(DRIVES, range(3))))
def test_a_vehicle_that_starts_outside_is_led_back(drive, seed):
    problem = fenced_problem(drive, "gradient", seed, starts=[55.0, 10.0, 0.0], duration=40.0)
    inside = allowed(problem, next(flown(problem, seed))[:, 0, :2])
    assert not inside[0]
    assert inside[-100:].all()


@pytest.mark.parametrize("drive", DRIVES)
def test_team_mates_keep_their_distance(drive):
    starts = [[-9.0, 0.0, 0.0], [9.0, 0.0, np.pi]]
    problem = fenced_problem(drive, "gradient", 0, starts)
    poses, commands = flown(problem, 0)
    assert min(pdist(step[:, :2])[0] for step in poses) >= problem.planner.separation
    assert breaches(problem, poses[:, 0], commands[:, 0]) == []


def test_robots_that_share_plans_gather_more():
    problem = example("team", simulation={"duration": 15})
    sharing, alone = (
        sum(score(problem, seed, list(Loop(problem, seed, coordinate=coordinate))).information for seed in range(3))
        for coordinate in (True, False)
    )
    assert sharing > alone


def test_a_silent_team_mates_plan_expires():
    team = Team()
    team.hear("other", TeamPlan(np.array([0.0, 4.0]), np.array([0j, 4 + 0j]), StoppingRegion(0j, 0j, 0.0)), now=10.0)
    assert team.plans(11.0, timeout=2.0)[0].places_at(np.zeros(1)).tolist() == [[1.0, 0.0]]
    assert team.plans(12.5, timeout=2.0) == []


def test_clearance_in_a_concave_fence_at_utm_coordinates():
    origin = np.array([612_000.0, 5_630_000.0])
    area = Area(np.add(origin, [[0, 0], [10, 0], [10, 10], [6, 10], [6, 4], [4, 4], [4, 10], [0, 10]]))
    left, notch, right = complex(*origin) + np.array([2 + 8j, 5 + 8j, 8 + 8j])
    assert area.clearance(np.array([left, notch]))[:, 0] == pytest.approx([2.0, -1.0])
    assert area.segment_clearance(np.array(left), np.array(right)) < 0.0
