"""Each simple rival does its own job well, or beating it would show nothing."""

import numpy as np
import pytest
from support import example

from miwf_ros.models.coverage import View
from miwf_ros.simulation.loop import Loop
from miwf_ros.studies.baselines import make_strategy


def driven(name, tmp_path, table, duration, **vehicle):
    """The records, and what the camera had in view at each."""
    (tmp_path / "t.csv").write_text("time,id,x,y\n" + table)
    problem = example(
        "search",
        vehicle={"period": 0.2} | vehicle,
        tracks={"file": str(tmp_path / "t.csv")},
        simulation={"duration": duration, "step": 0.2, "detector": None},
    )
    records = list(Loop(problem, 0, make_planner=make_strategy(problem, name, 0)))
    coverage = problem.mission.coverage
    assert problem.walls.is_free(np.array([record.poses[0][:2] for record in records])).all()
    return records, [View(coverage, coverage.sensor_pose(record.poses[0]), problem.walls) for record in records]


@pytest.mark.parametrize("drive", ["differential", "holonomic"])
def test_follow_keeps_a_walker_in_view_down_a_corridor_and_through_a_door(tmp_path, drive):
    times, x, y = np.array([[0, 8, 7], [3, 10, 6.4], [10, 15.5, 6.2], [12, 16.1, 5], [15, 16.2, 2.5], [22, 19, 2]]).T
    table = "".join(f"{row[0]},a,{row[1]},{row[2]}\n" for row in zip(times, x, y, strict=True))
    records, views = driven("follow", tmp_path, table, 21, drive=drive)
    places = [[np.interp(record.belief.time, times, axis) for axis in (x, y)] for record in records]
    in_view = [view.contains(np.array(place)) for view, place in zip(views, places, strict=True)]
    assert np.mean(in_view) > 0.8
    assert in_view[-1]


@pytest.mark.parametrize("name", ["seek", "patrol"])
def test_the_searchers_keep_finding_new_ground(tmp_path, name):
    _, views = driven(name, tmp_path, "0,a,29,19\n99,a,29,19\n", 30)
    floor = np.stack(np.meshgrid(np.arange(0.5, 30), np.arange(0.5, 20)), axis=-1)
    seen = np.logical_or.accumulate([view.contains(floor) for view in views]).mean(axis=(1, 2))
    assert seen[-1] > seen[len(seen) // 2] + 0.05 > 0.25
