import pytest

from miwf_ros.nodes.clock_watch import FROZEN_AFTER, ClockWatch


@pytest.mark.parametrize("step", [0.1, 0.25, 1.0, 2.0])
def test_a_coarse_clock_has_a_step_and_is_never_frozen(step):
    watch = ClockWatch()
    for tick in range(200):
        wall = 0.05 * tick + 0.01
        watch.see(step * (wall // step), wall)
        assert watch.still_for < FROZEN_AFTER
    assert watch.step == pytest.approx(step)


@pytest.mark.parametrize("readings", [[0.0, 0.05, 0.1, 1.1], [0.0, 100.0, 110.0, 116.0], [5.0, 6.0, 7.0, 1.0, 1.05]])
def test_a_late_tick_or_a_jump_does_not_make_it_coarse(readings):
    watch = ClockWatch()
    for wall, now in enumerate(readings):
        watch.see(now, wall)
    assert watch.step < 0.06
