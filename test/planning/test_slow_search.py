"""A search on a computer that is slow, or that must share its time with a costmap."""

from concurrent.futures import Future

import numpy as np
import pytest
from driving import ROVER, STEP, Drive, floor

from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.models.belief import Belief
from miwf_ros.models.coverage import Coverage
from miwf_ros.models.free_space import ConfigurationSpace
from miwf_ros.models.grid_space import GridSpace
from miwf_ros.models.vehicle import Pose, Velocity
from miwf_ros.planning.search.cache import MapCache
from miwf_ros.planning.status import Status
from miwf_ros.planning.strategies.strategy import PlanningState
from miwf_ros.workers import AtOnce


class Slow(AtOnce):
    """Each job comes back `delay` seconds late, as its `drive` counts them.

    Attributes:
        plans: each search's result.
    """

    def __init__(self, delay):
        self.delay, self.plans, self._pending = delay, [], []
        self.drive = Drive(ROVER, (0.0, 0.0), worker=self, planner={"strategy": "search"})
        self.drive.targets = lambda time: [(30.0 * np.cos(0.3 * time), 30.0 * np.sin(0.3 * time), 0.0, 0.0)]

    def submit(self, job):
        self.plans.append(job())
        self._pending.append((self.drive.time + self.delay, Future()))
        return self._pending[-1][1]

    def run(self, seconds):
        for _ in range(round(seconds / STEP)):
            if self._pending and self.drive.time > self._pending[0][0] - 0.5 * STEP:
                self._pending.pop()[1].set_result(self.plans[-1])
            self.drive.step()
        return self.drive


def test_a_slow_search_is_said_to_be_behind_and_the_vehicle_does_not_stop_to_think():
    """The horizon is 4 s, and a plan is otherwise stale after 1.6."""
    worker = Slow(1.2)
    drive = worker.run(8.0)
    assert set(drive.statuses[30:]) == {Status.WATCHING}
    assert drive.planner.search.is_behind
    assert drive.planner.search.delay == pytest.approx(1.2)
    worker.delay = STEP
    assert not worker.run(2.5).planner.search.is_behind


def test_a_slow_search_plans_on_from_what_the_vehicle_does_meanwhile():
    worker = Slow(1.0)
    worker.run(6.0)
    old, new = worker.plans[-2:]
    meanwhile = round(worker.delay / new.step)
    assert new.commands[:meanwhile] == pytest.approx(old.commands_from(new.start)[:meanwhile])
    assert new.commands[meanwhile:] != pytest.approx(old.commands_from(new.start)[meanwhile:])


def test_a_costmap_changes_rooms_and_routes_without_a_new_roadmap():
    """A wall has two doors, and the costmap shuts each in turn."""
    walls = floor((6.0, 0.0, 6.2, 1.0), (6.0, 2.5, 6.2, 5.5), (6.0, 7.0, 6.2, 8.0))
    of_walls, maps, nodes = GridSpace.of_map(walls), MapCache(Coverage(), 6.0, 0.1), []
    cells = 0.1 * (np.stack(np.meshgrid(np.arange(120), np.arange(80)), axis=-1) + 0.5)
    for time, shut, other in [(0.0, 1.75, 6.25), (5.0, 6.25, 1.75)]:
        costmap = GridSpace.of_costmap(floor((5.9, shut - 0.5, 6.3, shut + 0.5)))
        space = ConfigurationSpace([(of_walls, 0.3), (costmap, 0.3)])
        nobody = WindowedBelief(Belief.empty(time, 6))
        maps.update(PlanningState(nobody, Pose(3.0, 4.0), Velocity(), [], walls=walls, free_space=space))
        assert maps.roadmap.room(cells) == pytest.approx(space.clearance(cells), abs=1e-5)
        route = maps.roadmap.routes(np.array([3.0, 4.0]), np.array([[9.0, shut]]), 100)[0]
        assert route[np.abs(route[:, 0] - 6.1).argmin(), 1] == pytest.approx(other, abs=0.6)
        nodes.append(maps.roadmap.places)
    assert nodes[0] is nodes[1]
