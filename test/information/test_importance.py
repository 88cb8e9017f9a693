import numpy as np
import pytest
from matplotlib.path import Path
from support import example

from miwf_ros.arrays import sampling_root
from miwf_ros.errors import InputError
from miwf_ros.information.task import Task
from miwf_ros.models import LinearModel, Verification, singer
from miwf_ros.models.belief import Belief
from miwf_ros.models.region import Region

GATE = [[10, -4], [14, -4], [14, 4], [12, 1], [10, 4]]


def task_of(model, windows, corners=GATE, sliding=True):
    position = np.eye(model.size)[list(model.position)]
    return Task(model, [Verification(position, window) for window in windows], sliding, region=Region(corners))


def walker(model, place, velocity, deviation, time=0.0):
    mean = np.zeros(model.size)
    positions, velocities, *_ = model.planar_states()
    mean[positions], mean[velocities] = place, velocity
    return Belief(time, ("a",), mean[None], deviation**2 * np.eye(model.size)[None])


@pytest.mark.parametrize("windows", [[(6, 14)], [(3, 4), (10, 13)], [(11, 11)]])
def test_the_importance_is_the_share_of_time_that_sampled_paths_spend_inside(windows):
    model, random, step = singer(1.0, 0.005), np.random.default_rng(0), 0.02
    belief = walker(model, (0, 0), (1, 0), 0.1)
    states = belief.means[0] + random.standard_normal((10_000, 6)) @ sampling_root(belief.covariances[0]).T
    inside = []
    for time in step * np.arange(1, 701):
        noise = np.sqrt(step) * random.standard_normal((len(states), 2)) @ model.noise_input.T
        states = states + step * states @ model.A.T + noise
        if any(start - 1e-6 <= time <= end + 1e-6 for start, end in windows):
            inside.append(Path(GATE).contains_points(states[:, list(model.position)]))
    assert np.mean(inside) > 0.1
    assert task_of(model, windows).smoother.importance(belief) == pytest.approx([np.mean(inside)], abs=0.02)


@pytest.mark.parametrize("start", np.linspace(-30, -20, 5))
def test_a_fast_and_well_known_target_does_not_slip_through_a_thin_gate(start):
    model = singer(1.0, 1e-8)
    task = task_of(model, [(0, 10)], [[0, -9], [1, -9], [1, 9], [0, 9]])
    assert task.smoother.importance(walker(model, (start, 0), (5, 0), 1e-3)) == pytest.approx([0.02], rel=0.3)


def test_a_fixed_window_counts_what_is_left_of_it():
    model = singer(1.0, 1e-8)
    smoother = task_of(model, [(0, 10)], sliding=False).smoother
    shares = [smoother.importance(walker(model, (12, -2), (1, 0), 1e-3, time))[0] for time in (2.0, 6.0, 9.0, 11.0)]
    assert shares == pytest.approx([0.25, 0.5, 1.0, 0.0], abs=1e-3)


def test_a_model_that_varies_is_followed_from_the_beliefs_time():
    steady = singer(1.0, 0.005)
    frozen_at_first = LinearModel(lambda time: steady.A * (time > 3.0), steady.B, 0.005, steady.position)
    belief = walker(steady, (0, 0), (1, 0), 0.1, time=4.0)
    expected = task_of(steady, [(8, 14)]).smoother.importance(belief)
    assert task_of(frozen_at_first, [(8, 14)]).smoother.importance(belief) == pytest.approx(expected, rel=1e-6)


def test_moving_the_region_changes_the_copy_alone():
    model = singer(1.0, 1e-8)
    task, belief = task_of(model, [(1, 2)]), walker(model, (11, 0), (0, 0), 1e-3)
    assert task.with_region(Region(GATE)) is task
    assert task.with_region(Region(np.add(GATE, 50))).smoother.importance(belief) == [0.0]
    assert task.smoother.importance(belief) == pytest.approx([1.0])


def test_a_field_has_no_region():
    with pytest.raises(InputError, match=r"verification\.region: needs targets that have a position"):
        example("weather", verification={"region": GATE})
