"""What the planner does when a job fails, and with its plan when a setting changes."""

from concurrent.futures import Future
from dataclasses import replace

import pytest
from driving import ROVER, Drive, exactly, floor, toward

from miwf_ros.planning.status import Status
from miwf_ros.workers import AtOnce

FOLLOWING = {"horizon": Status.FOLLOWING, "search": Status.WATCHING}


class Moody(AtOnce):
    """While `error` is set every job raises it, and while `busy` is set none ends."""

    error, busy = None, False

    def submit(self, job):
        if self.busy:
            return Future()
        return super().submit(self._fail if self.error else job)

    def _fail(self):
        raise self.error


def chasing(strategy, worker):
    drive = Drive(ROVER, (0.0, 0.0), worker=worker, planner={"strategy": strategy, "replan_period": 0.3})
    drive.targets = lambda time: [(30.0, 0.0, 0.0, 0.0)]
    return drive


def routing(worker):
    return Drive(ROVER, (2.0, 4.0), toward(10.0, 4.0), walls=floor((6.0, 2.0, 6.2, 6.0)), worker=worker)


def mapping(worker):
    drive = Drive(ROVER, (2.0, 4.0), exactly(1.0), worker=worker)
    drive.planner.receive_map(floor(size=(20.0, 20.0)))
    return drive


@pytest.mark.parametrize("error", [ValueError("no root"), KeyError("no root")], ids=repr)
@pytest.mark.parametrize(
    ("start", "job"),
    [
        (lambda worker: chasing("search", worker), "the search"),
        (lambda worker: chasing("horizon", worker), "the search for a path"),
        (routing, "the search for a route"),
        (mapping, "preparing the map"),
    ],
)
def test_a_job_that_raises_stops_the_vehicle_until_one_succeeds(start, job, error):
    worker = Moody()
    worker.error = error
    drive = start(worker).run(1.5)
    assert set(drive.statuses) == {Status.WORKER_FAILED}
    assert not Status.WORKER_FAILED.healthy
    assert not any(decision.velocity.speed for decision in drive.decisions)
    assert f"{job}: {type(error).__name__}: {error}" in drive.planner.reason
    worker.error = None
    assert drive.run(1.5).statuses[-1].healthy
    assert any(decision.velocity.speed for decision in drive.decisions)


def test_a_dead_worker_stops_the_vehicle_though_it_had_no_job():
    drive = Drive(ROVER, (0.0, 0.0), exactly(1.0)).run(1.0)
    drive.planner.worker_fault = "it has died"
    assert drive.run(0.1).decisions[-1].velocity.speed == 0.0
    assert drive.planner.reason.endswith("it has died")
    drive.planner.worker_fault = ""
    assert drive.run(0.1).decisions[-1].velocity.speed > 0.0


def test_a_value_error_within_the_tick_is_a_fault():
    drive = Drive(ROVER, (0.0, 0.0), lambda state: int("one")).run(0.1)
    assert drive.statuses == [Status.FAULT]
    assert "ValueError: invalid literal" in drive.planner.reason


@pytest.mark.parametrize("strategy", FOLLOWING)
@pytest.mark.parametrize(
    ("settings", "limits", "window", "kept"),
    [
        ({"pose_timeout": 3.0, "rate": 12.0, "replan_period": 0.5}, {}, [3, 5], True),
        ({}, {"speed": 2.0, "response_time": 0.2}, [3, 5], True),
        ({}, {"speed": 1.0}, [3, 5], False),
        ({"separation": 1.0}, {}, [3, 5], False),
        ({}, {}, [4, 6], False),
    ],
)
def test_a_change_keeps_the_plan_unless_it_invalidates_it(strategy, settings, limits, window, kept):
    worker = Moody()
    drive = chasing(strategy, worker).run(0.4)
    assert drive.statuses[-1] is FOLLOWING[strategy]
    worker.busy = True
    planner, mission = drive.planner, drive.planner.mission
    mission = replace(mission, vehicle=replace(mission.vehicle, **limits), task=mission.task.with_times(window, True))
    planner.configure(mission, replace(planner.settings, **settings))
    assert (drive.run(0.1).statuses[-1] is FOLLOWING[strategy]) == kept
