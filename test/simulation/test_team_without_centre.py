import numpy as np
from support import example

from miwf_ros.simulation.loop import Loop


def test_robots_know_what_their_mates_see_until_the_link_is_cut_and_then_go_on(tmp_path):
    """Two people stand at the east end, where only the second robot is. One of them comes after the cut."""
    (tmp_path / "t.csv").write_text("time,id,x,y\n0,early,28,9\n9,early,28,9\n2.5,late,26,10\n9,late,26,10\n")
    problem = example(
        "search",
        vehicle={"start": [[5, 8, 0], [22.6, 9.5, 0]], "clutter": 0, "field_of_view": 6.28},
        tracks={"file": str(tmp_path / "t.csv")},
        planner={"team_timeout": 0.5},
        simulation={"duration": 4.5, "link_cut": 2, "detector": None},
    )
    loop = Loop(problem, 0)
    first, second = loop.planners

    def believes_in(planner, place):
        places = planner.propagator.windowed.belief.means[:, [0, 3]]
        return bool((np.hypot(*(places - place).T) < 0.7).any())

    poses = []
    for step, record in enumerate(loop):
        poses.append(record.poses)
        if step == 19:
            assert believes_in(first, (28, 9))
            assert (first.team.names, second.team.names) == (["1"], ["0"])
    assert (believes_in(first, (26, 10)), believes_in(second, (26, 10))) == (False, True)
    assert first.team.names == second.team.names == []
    assert first.decision.status.healthy
    assert second.decision.status.healthy
    assert np.hypot(*np.subtract(poses[-1][0], poses[25][0])[:2]) > 0.5
