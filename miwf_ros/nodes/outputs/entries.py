"""Publishes who will enter the region, as a message and for rviz."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

import numpy as np
from visualization_msgs.msg import MarkerArray

import miwf_ros.msg as msg
from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.estimation.entering.forecast import Entries
from miwf_ros.information.task import Task
from miwf_ros.models.belief import Belief
from miwf_ros.models.region import Region
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import BaseNode
from miwf_ros.nodes.outputs import markers
from miwf_ros.plots import colours, geometry
from miwf_ros.problem import Problem

EntryForecaster = Callable[[Task, Belief, float], Entries]  # As `forecast_entries`.

_REST = 3.0  # After each forecast, so many times its cost is left to the scans.
_PICTURE_PERIOD = 0.2


class EntryOutput:
    """Publishes `entries` and `entry_markers`, each only while someone subscribes."""

    def __init__(self, node: BaseNode, problem: Problem, forecaster: EntryForecaster) -> None:
        self._node = node
        self._forecaster = forecaster
        self._problem = problem
        self._publisher = node.create_publisher(msg.Entries, "entries", 10)
        self._markers = node.create_publisher(MarkerArray, "entry_markers", 1)
        self._task = problem.task
        self._belief: Belief | None = None  # These two are what the entries are of.
        self._entries: Entries | None = None
        self._rests_until = -math.inf
        node.every(_PICTURE_PERIOD, self._draw)

    def update(self, task: Task, belief: Belief | None, origin: float) -> None:
        """Forecast anew if the task or the belief has changed. A fixed window counts from `origin`."""
        is_wanted = self._publisher.get_subscription_count() or self._markers.get_subscription_count()
        is_news = task is not self._task or belief is not self._belief
        if not (is_wanted and is_news and time.monotonic() >= self._rests_until):
            return
        self._task = task
        self._belief = belief
        self._entries = None
        if belief is None:
            return
        started = time.thread_time()
        self._entries = self._forecaster(task, belief, origin) if task.region else None
        self._rests_until = time.monotonic() + _REST * (time.thread_time() - started)
        message = msg.Entries(header=convert.header(belief.time, self._node.frame))
        if self._entries and task.region:
            message = entries_message(self._entries, task.region, self._node.frame)
        self._publisher.publish(message)

    def _draw(self) -> None:
        if not self._markers.get_subscription_count():
            return
        outline = geometry.region_outline(self._task)
        sketch = markers.Sketch(convert.header(self._node.now(), self._node.frame), self._view(outline))
        entrants = geometry.likely_entrants(self._entries)
        places = np.reshape([entrant.position for entrant in entrants], (-1, 2))
        # A word to a line, since rviz2 draws a space many letters wide.
        texts = [f"{entrant.probability:.0%}\n{entrant.seconds_text}s" for entrant in entrants]
        sketch.strip("region", outline, colours.REGION)
        sketch.boxes("entrants", places, colours.REGION)
        sketch.labels("warnings", list(zip(places, texts, strict=True)), colours.REGION, geometry.MOST_ENTRANTS)
        self._markers.publish(sketch.message)

    def _view(self, outline: Array) -> geometry.Grid:
        """What a viewer is likely to have on the screen. Only its size matters."""
        problem = self._problem
        if problem.mission and problem.mission.coverage.reach < math.inf:
            places = problem.mission.coverage.reach * np.array([[-1.0, -1.0], [1.0, 1.0]])
        else:
            starts = geometry.positions(problem.task, problem.prior.means) if problem.prior else outline
            places = np.concatenate([geometry.scenery(problem), starts, outline])
        return geometry.Grid.around(places if len(places) else np.zeros((1, 2)), markers.FIELD_CELLS)


def entries_message(entries: Entries, region: Region, frame: str) -> msg.Entries:
    """With the likeliest to enter first."""
    targets = []
    for row in np.argsort(-entries.probabilities, kind="stable"):
        times = np.nan_to_num(entries.times[row]).tolist()
        if max(times) >= 2.0**31:
            raise InputError("it lies beyond the end of ROS time")
        early, median, late = (convert.header(each, "").stamp for each in times)
        target = msg.Entry(id=entries.ids[row], early=early, median=median, late=late)
        target.position = convert.point(*entries.positions[row])
        target.probability = float(entries.probabilities[row])
        target.share = float(entries.shares[row])
        targets.append(target)
    corners = [convert.point(x, y) for x, y in region.corners]
    header = convert.header(entries.time, frame)
    return msg.Entries(header=header, region=corners, targets=targets, unseen=float(entries.unseen))


def entries_from(message: msg.Entries) -> Entries:
    """The inverse of `entries_message`."""
    targets = message.targets
    probabilities = np.array([target.probability for target in targets])
    stamps = [stamp for target in targets for stamp in (target.early, target.median, target.late)]
    times = np.reshape([convert.seconds(stamp) for stamp in stamps], (-1, 3))
    return Entries(
        time=convert.seconds(message.header.stamp),
        ids=tuple(target.id for target in targets),
        positions=np.reshape([convert.xyz(target.position)[:2] for target in targets], (-1, 2)),
        probabilities=probabilities,
        times=np.where(probabilities[:, None] > 0.0, times, np.nan),
        shares=np.array([target.share for target in targets]),
        unseen=message.unseen,
    )
