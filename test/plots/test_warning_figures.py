"""The figures of a run with a region."""

import pytest
from support import example

from miwf_ros.api import simulate
from miwf_ros.plots.run import run_figure

EVERYWHERE = [[-1, -1], [99, -1], [99, 99], [-1, 99]]
NOWHERE = [[-90, -90], [-80, -90], [-80, -80]]


@pytest.mark.parametrize(("name", "region"), [("tracking", EVERYWHERE), ("search", EVERYWHERE), ("tracking", NOWHERE)])
def test_the_map_shows_the_region_and_the_strongest_warnings(name, region):
    problem = example(name, verification={"region": region}, simulation={"duration": 1.0, "step": 0.1})
    run = simulate(problem)
    axes = run_figure(problem, run).axes[0]
    as_it_opens = f"% in {problem.task.windows[0].start:.1f} s"
    assert any(text.get_text().endswith(as_it_opens) for text in axes.texts) == (region is EVERYWHERE)
    assert "region" in [text.get_text() for text in axes.get_legend().texts]
