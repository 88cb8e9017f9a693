import threading

import numpy as np

from miwf_ros.planning.paths.bfgs import ascend
from miwf_ros.workers import RIGHT_OF_WAY


def test_a_search_stands_still_while_another_thread_has_the_right_of_way():
    calls, started = [], threading.Event()

    def hill(points):
        calls.append(points)
        started.set()
        return 9.0 - (points**2).sum(axis=1), -2.0 * points

    search = threading.Thread(target=ascend, args=(hill, np.ones((1, 2)), 1e-9))
    with RIGHT_OF_WAY:
        search.start()
        started.wait()
        search.join(0.2)
        assert len(calls) == 1
    search.join()
    assert len(calls) > 1


def test_a_search_within_the_tick_is_not_held_up_by_it():
    with RIGHT_OF_WAY:
        best = ascend(lambda points: (9.0 - (points**2).sum(axis=1), -2.0 * points), np.ones((1, 2)), 1e-9)
    assert np.abs(best.points).max() < 1e-3
