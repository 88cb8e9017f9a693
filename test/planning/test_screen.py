"""The screen's quick verdicts are those of the full check, even where that passes or fails by a hair."""

from collections import Counter

import numpy as np
import pytest
from driving import FIXED_WING, MULTIROTOR, ROVER, Drive, box, exactly, floor, heading, square

from miwf_ros.arrays import plane
from miwf_ros.models.area import Area
from miwf_ros.models.free_space import ConfigurationSpace
from miwf_ros.models.grid_space import GridSpace
from miwf_ros.models.vehicle import Pose
from miwf_ros.planning.safety.mates import MateSpace
from miwf_ros.planning.safety.screen import Screener
from miwf_ros.planning.safety.standoff import TargetSpace
from miwf_ros.planning.safety.stopping import StoppingRegion
from miwf_ros.planning.safety.surroundings import Surroundings

HAIR = 1e-5
HERE = Pose(612_000.0, 5_630_000.0)
PLACE = np.array(HERE[:2])
AREA = {"fence": square(8.0), "keep_out": [box(2.0, 1.0, 4.0, 3.0), [[-6.0, 1.0], [-1.0, 3.0], [-6.0, 1.5]]]}


def something_near(random):
    """A long wall, a round fence, a triangle, or a team-mate that moves or stands."""
    toward = np.exp(1j * random.uniform(-1.8, 1.8))
    gap = random.uniform(0.3, 3.0)
    kind = random.integers(5)
    if kind == 4:
        return Area(PLACE + plane(gap * toward * np.exp(2j * np.pi * np.arange(12) / 12)))
    if kind == 0:
        return Area(PLACE + plane(toward * (gap + np.array([50j, -50j, -99.0 - 50j, -99.0 + 50j]))))
    corners = PLACE + plane(toward * (gap + np.append(0.0, random.uniform(0.0, 3.0, 2) + 1j * random.normal(size=2))))
    if kind == 1:
        return Area(None, [corners])
    return MateSpace([StoppingRegion(corners[0], corners[kind - 2], random.uniform(0.0, 0.25))])


def least_distance(part, paths):
    """What the full check finds. It passes the paths if no more than this is needed."""
    return Surroundings(ConfigurationSpace([(part, 0.0)]), PLACE).least_distances(paths[None])[0, 0]


def screen_of(part, needed, random):
    """A short reach puts the part beyond the screen's horizon."""
    return Screener().screen(HERE, [(part, needed)], random.choice([0.3, 1.0, 9.0]))


def test_it_never_passes_paths_that_the_full_check_fails():
    random = np.random.default_rng(0)
    counts = Counter()
    for _ in range(1500):
        part = something_near(random)
        shape = random.choice([3, 5]), random.choice([2, 4, 12])
        bends = random.normal(0.0, random.choice([0.0, 0.5]), shape).cumsum(axis=1)
        spread = random.normal(0.0, random.choice([0.0, 0.7]), (shape[0], 1))
        lengths = random.uniform(0.3, 3.0) / shape[1] * random.uniform(random.choice([0.0, 1.0]), 1.0, shape)
        steps = lengths * np.exp(1j * (random.normal(0.0, 0.6) + spread + bends))
        paths = PLACE + plane(np.pad(steps.cumsum(axis=1), [(0, 0), (1, 0)]))
        least = least_distance(part, paths)
        if least > 0.0 and (screen := screen_of(part, least + HAIR, random)):
            assert not screen.passes(paths)
            counts["failed"] += 1
            counts["passed with room"] += screen_of(part, 0.8 * least, random).passes(paths)
    assert counts["failed"] > 600
    assert counts["passed with room"] > 200


def test_its_verdict_on_a_straight_run_is_the_full_checks_or_none():
    random = np.random.default_rng(0)
    verdicts = Counter()
    for _ in range(1000):
        part = something_near(random)
        angle, run, steps = random.normal(0.0, 0.8), random.uniform(0.1, 3.0), random.choice([1, 2, 7])
        ray = PLACE + plane(np.linspace(0.0, run, steps + 1) * np.exp(1j * angle))
        least = least_distance(part, ray[None])
        for needed in (0.9 * least, least - HAIR, least + HAIR):
            if needed > 0.0 and (screen := screen_of(part, needed, random)):
                verdict = screen.is_run_clear(angle, run, run / steps)
                assert verdict in (None, needed < least)
                verdicts[verdict] += 1
    assert min(verdicts[True], verdicts[False]) > 200


def test_the_edges_that_it_remembers_serve_wherever_the_vehicle_turns_up():
    random = np.random.default_rng(0)
    areas = [Area(AREA["fence"], AREA["keep_out"]), Area(square(5.0))]
    screener = Screener()
    area, reach, needed = areas[0], 0.5, 0.1
    place = np.zeros(2)
    screened = 0
    for _ in range(3000):
        place = np.clip(place + random.normal(0.0, random.choice([0.1, 0.1, 1.0]), 2), -9.0, 9.0)
        if random.random() < 0.1:
            area, reach, needed = areas[random.integers(2)], random.choice([0.2, 2.0]), random.choice([0.1, 1.0])
        screen = screener.screen(Pose(*place), [(area, needed)], reach)
        spare = area.distances(place).min() - needed
        assert (screen is not None) == (spare > 0.0)
        if screen:
            screened += 1
            spares = [obstacle.distance - obstacle.needed for obstacle in screen.obstacles]
            assert min([*spares, screen.horizon]) == pytest.approx(min(spare, screen.horizon))
            assert bool(screen.parts) == (spare < reach)
    assert 500 < screened < 2500


@pytest.mark.parametrize("part", [GridSpace.of_map(floor()), TargetSpace(np.zeros((1, 2)), np.zeros((1, 2)))])
def test_there_is_no_screen_among_things_that_it_does_not_know(part):
    assert Screener().screen(Pose(4.0, 4.0), [(Area(square(9.0)), 0.1), (part, 0.1)], 1.0) is None


def team_commands(vehicle, seed):
    """Three late robots are driven at random among zones and each other. One starts outside the fence."""
    random = np.random.default_rng(seed)
    starts = [(-3.0, -3.0), (3.0, -3.0), (0.0, 8.2)]
    team = [Drive(vehicle, start, heading(0.0), area=AREA, planner={"separation": 0.5}) for start in starts]
    for step in range(100):
        for index, drive in enumerate(team):
            if step % 34 == 0:
                by_command = exactly(vehicle["speed"], *random.normal(0.0, 0.4, 2))
                drive.strategy.script = heading(random.uniform(-np.pi, np.pi)) if index else by_command
            drive.step()
            for mate in set(team) - {drive}:
                mate.planner.team.hear(str(index), drive.planner.plan(), drive.time)
    return [decision.velocity for drive in team for decision in drive.decisions]


@pytest.mark.parametrize("vehicle", [ROVER, MULTIROTOR | {"speed": 2.0}, {"speed": 2.0}, FIXED_WING])
def test_it_changes_no_command_and_spares_many_full_checks(vehicle, monkeypatch):
    checks = []
    full_check = Surroundings.least_distances
    monkeypatch.setattr(Surroundings, "least_distances", lambda *given: checks.append(1) or full_check(*given))
    screened = team_commands(vehicle, seed=0)
    checks_with_screen = len(checks)

    checks.clear()
    monkeypatch.setattr(Screener, "screen", lambda *given: None)
    assert team_commands(vehicle, seed=0) == screened
    assert checks_with_screen < 0.8 * len(checks) or vehicle is FIXED_WING
