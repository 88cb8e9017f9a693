"""The worker process, without a node. The jobs are functions of this module, which the worker imports."""

import os
import signal
import sys
import threading
import time
import weakref
from functools import partial

import numpy as np
import pytest

from miwf_ros.models.grid_space import GridSpace
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.models.vehicle import Pose
from miwf_ros.nodes.worker.process import WorkerProcess
from miwf_ros.workers import Kept, WorkerError

SEEN = weakref.WeakSet()  # In the worker.


@pytest.fixture(scope="module")
def worker():
    worker = WorkerProcess(patience=3)
    yield worker
    worker.shutdown()


def run(worker, *job):
    return worker.submit(*job).result(60.0)


def until(condition):
    end = time.monotonic() + 60.0
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.02)


def count_maps(*maps):
    SEEN.update(maps)
    return len(SEEN)


def append(kept, item):
    kept.value.append(item)
    return kept.value


def spin():
    while True:
        pass


def test_a_map_crosses_once_in_either_direction_and_is_let_go(worker):
    cells = np.random.default_rng(0).choice([0, 100], (400, 500))
    walls = OccupancyMap(cells, 0.1, Pose(1.0, 2.0))
    assert [run(worker, count_maps, walls) for _ in range(2)] == [1, 1]
    space = run(worker, GridSpace.of_map, walls)
    assert space.source is walls
    places = np.random.default_rng(1).uniform(0.0, 50.0, (100, 2))
    assert np.array_equal(space.distances(places), GridSpace.of_map(walls).distances(places))

    made_there = run(worker, OccupancyMap, cells, 0.1, Pose(0.0, 0.0))
    assert np.array_equal(made_there.cells, cells)
    assert run(worker, max, [made_there]) is made_there
    assert run(worker, count_maps, made_there, walls) == 2
    del walls, space, made_there
    until(lambda: run(worker, count_maps) == 0)


def test_what_jobs_change_is_kept_in_the_worker(worker):
    kept = Kept(list, "a")
    run(worker, append, kept, "b")
    assert run(worker, append, kept, "c") == ["a", "b", "c"]
    assert kept.value == ["a"]


def test_an_endless_job_holds_up_no_other_and_can_be_cancelled(worker):
    count = partial(run, worker, threading.active_count)
    until(lambda: count() == 3)  # The reader, the writer and the job that counts.
    endless = worker.submit(spin)
    until(lambda: count() == 4)
    assert endless.cancel()
    until(lambda: count() == 3)


@pytest.mark.parametrize(
    ("job", "reason"),
    [
        ((int, "one"), "ValueError: invalid literal"),
        ((sys.exit, 3), "SystemExit: 3"),
        ((threading.Lock,), "cannot pickle"),
        ((id, threading.Lock()), "cannot be sent to the worker process"),
    ],
)
def test_a_job_that_fails_says_why_and_the_worker_goes_on(worker, job, reason):
    before = run(worker, os.getpid)
    with pytest.raises(WorkerError, match=reason):
        run(worker, *job)
    assert run(worker, os.getpid) == before


@pytest.mark.parametrize(("number", "reason"), [(signal.SIGKILL, "signal 9"), (signal.SIGSTOP, "silent for 3 s")])
def test_a_worker_that_dies_or_hangs_is_replaced_and_gets_its_residents_again(worker, number, reason):
    kept = Kept(list)
    run(worker, append, kept, "old")
    endless, old = worker.submit(spin), run(worker, os.getpid)
    assert not worker.fault()
    os.kill(old, number)
    assert reason in str(endless.exception(60.0))
    assert reason in worker.fault()
    until(lambda: not worker.fault())
    assert run(worker, append, kept, "new") == ["new"]
    with pytest.raises(ProcessLookupError):
        os.kill(old, 0)
