"""The live scheduler when plans come late, ticks stall, or the mission has not begun."""

from concurrent.futures import Executor, Future
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from support import example

from miwf_ros.information.propagator import BeliefPropagator
from miwf_ros.information.smoother import WindowedBelief
from miwf_ros.models import LinearModel, Verification
from miwf_ros.workers import AtOnce


class Slow(Executor):
    """Each job is done `delays` seconds after it was given, in turn. Later ones never are."""

    def __init__(self, *delays):
        self.now, self._delays, self.jobs = 0.0, iter(delays), []

    def submit(self, job):
        self.jobs.append((self.now + next(self._delays, np.inf), Future(), job()))
        self.advance(self.now)
        return self.jobs[-1][1]

    def advance(self, now):
        self.now = now
        for done, future, result in self.jobs:
            if done <= now and not future.done():
                future.set_result(result)


def activations(worker, times):
    problem, found = example("network"), []
    scheduler = problem.make_scheduler(lambda text: None, worker)
    for now in times:
        worker.advance(now)
        scheduler.receive_belief(problem.task.smoother.motion.predict(problem.prior, now), now)
        found += filter(None, [scheduler.tick(now)])
    return found


@pytest.mark.parametrize("late", [1, 2, 7])
def test_a_late_plan_is_joined_at_the_row_that_is_due(late):
    worker = Slow(0.0, late - 0.2)
    begun = activations(worker, np.arange(10 * (late + 2) + 1) / 10.0)
    planned_for, plan = worker.jobs[1][2]
    assert (planned_for, len(set(plan.schedule))) == (1.0, 5)
    row = min(late, 4)
    assert begun[late + 1].plan.schedule == plan.schedule[row:]
    assert begun[late + 1].plan.information == pytest.approx(sum(plan.per_interval[row:]))
    assert [activation.active for activation in begun[late + 1 :]] == [
        plan.schedule[row],
        plan.schedule[min(row + 1, 4)],
    ]


def test_a_late_first_plan_is_too():
    worker = Slow(2.1)
    assert activations(worker, np.arange(25) / 10.0)[0].active == worker.jobs[0][2].schedule.schedule[2]


def test_rows_that_passed_while_ticks_stalled_are_skipped():
    first, second = activations(Slow(0.0), [0.0, 3.1])
    assert (second.start, second.active) == (3.1, first.plan.schedule[3])


def test_before_the_mission_starts_a_fixed_window_is_that_much_further_off():
    def plans(window, mission_start):
        problem = example("network", verification={"window": window, "sliding": False})
        problem = replace(
            problem, scheduler=replace(problem.scheduler, mission_start=mission_start, deadline=60, gap=0)
        )
        scheduler, found = problem.make_scheduler(print), []
        for now in np.arange(5) / 2.0:
            scheduler.receive_belief(problem.task.smoother.motion.predict(problem.prior, now), now)
            found += filter(None, [scheduler.tick(now)])
        return [activation.plan.information for activation in found]

    assert plans([1, 3], 4.0) == pytest.approx(plans([5, 7], 0.0), rel=1e-5)


@pytest.mark.parametrize("sliding", [False, True])
@pytest.mark.parametrize("drag", [[[-0.5]], lambda time: [[-0.5 - 0.1 * time]]])
def test_a_belief_moves_on_before_the_mission_starts(drag, sliding):
    """Until then, a model that varies stays as it is at time 0."""
    problem = example("network")
    task = replace(problem.task, model=LinearModel(drag, None, 1.0), typical=None, sliding=sliding)
    task = replace(task, windows=[Verification([[1.0]], (1, 2))])
    propagator = BeliefPropagator(task)
    belief = problem.prior._replace(ids=("a",), means=np.ones((1, 1)), covariances=np.ones((1, 1, 1)))
    windowed = propagator.take(propagator.on_mission_clock(belief, 100.0, 105.0), task.smoother.predict)
    later = task.smoother.predict(windowed, 102.0 - propagator.origin)
    assert later.belief.means.item() == pytest.approx(np.exp(-1.0))
    at_start = task.smoother.explained(WindowedBelief(belief)).item()
    assert task.smoother.explained(later).item() == pytest.approx(
        at_start * (1.0 if sliding else np.exp(-3.0)), rel=1e-5
    )


def test_a_search_that_raises_is_reported_and_tried_again():
    class Broken(AtOnce):
        def submit(self, job):
            return super().submit(job if warnings else partial(int, "one"))

    problem, warnings = example("network"), []
    scheduler = problem.make_scheduler(warnings.append, Broken())
    for now in (0.0, scheduler.interval):
        scheduler.receive_belief(problem.prior._replace(time=now), now)
        activation = scheduler.tick(now)
    assert warnings == ["the search failed: ValueError: invalid literal for int() with base 10: 'one'"]
    assert activation.plan


def test_moving_the_missions_start_keeps_the_beliefs_age():
    problem = example("network")
    propagator = BeliefPropagator(problem.task)
    propagator.take(propagator.on_mission_clock(problem.prior, 100.0, 90.0), problem.task.smoother.predict)
    propagator.on_mission_clock(problem.prior, 101.0, 120.0)
    assert propagator.origin + propagator.windowed.belief.time == 100.0
