"""Where the simulator's targets truly are."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from visualization_msgs.msg import MarkerArray

import miwf_ros.msg as msg
from miwf_ros.models.belief import Belief
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import BaseNode
from miwf_ros.nodes.outputs import markers
from miwf_ros.plots import colours, geometry
from miwf_ros.problem import Problem
from miwf_ros.simulation.truth import Targets


class TruthOutput:
    """Publishes `truth` and `truth_markers`."""

    def __init__(self, node: BaseNode, problem: Problem) -> None:
        self._frame = node.frame
        self._problem = problem
        self._latest: tuple[float, Targets, Sequence[int]] | None = None
        self._truth = node.create_publisher(msg.Belief, "truth", 10)
        self._markers = node.create_publisher(MarkerArray, "truth_markers", 1)
        node.paint(self._prepare_pictures, self._markers)

    def publish(self, time: float, targets: Targets, working_sites: Sequence[int] = ()) -> None:
        self._latest = time, targets, working_sites
        if self._truth.get_subscription_count():
            ids, states = targets
            truth = Belief(time, ids, states, np.zeros((*states.shape, states.shape[1])))
            self._truth.publish(convert.belief_message(truth, self._frame))

    def _prepare_pictures(self) -> Callable[[], None] | None:
        if self._latest is None:
            return None
        problem = self._problem
        time, targets, working_sites = self._latest
        places = geometry.positions(problem.task, targets.states)
        sites = problem.network.positions if problem.network else np.zeros((0, 2))
        on = np.isin(np.arange(len(sites)), working_sites)

        def draw() -> None:
            view = geometry.Grid.around(np.concatenate([geometry.scenery(problem), places]), markers.FIELD_CELLS)
            sketch = markers.Sketch(convert.header(time, self._frame), view)
            sketch.dots("targets", places, colours.TRUTH_IN_RVIZ)
            sketch.boxes("sensors_on", sites[on], colours.VIEW)
            sketch.boxes("sensors_off", sites[~on], colours.SENSOR_OFF)
            self._markers.publish(sketch.message)

        return draw
