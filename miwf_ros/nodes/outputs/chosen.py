"""Publishes the chosen target: its pose for other followers, an action's feedback, and markers for rviz."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from geometry_msgs.msg import PoseStamped
from visualization_msgs.msg import MarkerArray

from miwf_ros.action import FollowTarget
from miwf_ros.arrays import Array
from miwf_ros.errors import InputError
from miwf_ros.estimation.nameless.tracker import MultiTargetTracker
from miwf_ros.models.chosen import Chosen, Sighting
from miwf_ros.models.vehicle import Pose
from miwf_ros.nodes import convert
from miwf_ros.nodes.base import BaseNode
from miwf_ros.nodes.inputs.detections import scan_patience
from miwf_ros.nodes.outputs import markers
from miwf_ros.nodes.unseen import SIGHTINGS
from miwf_ros.plots import colours, geometry
from miwf_ros.problem import Problem

_WALKING = 0.3  # Metres per second. Below it, the velocity's direction is mostly noise.
_VAGUEST_POSE = 1.0  # Metres of standard deviation. A follower that drove to a vaguer place would hardly find anyone.
_MOST_DELAY = 1.0  # Seconds by which a scan may be late.
_PICTURE_PERIOD = 0.2
_RING = 0.5 * np.array([[math.cos(angle), math.sin(angle)] for angle in np.linspace(0.0, 2.0 * math.pi, 25)])
_MOST_CANDIDATES = 5
_DOTS = 300


class ChosenOutput:
    """Publishes `target_pose` and `chosen_markers`.

    Args:
        trouble: why the tracker cannot see, or nothing if it can.
    """

    def __init__(
        self, node: BaseNode, problem: Problem, tracker: MultiTargetTracker, trouble: Callable[[], str]
    ) -> None:
        self._node = node
        self._task = problem.task
        self._tracker = tracker
        self._trouble = trouble
        self._oldest_scan = _MOST_DELAY + max(scan_patience(coverage) for _, coverage in problem.detectors().values())
        self._least_probability = node.options.fixed("target_pose_probability", 0.8)
        if not 0.5 <= self._least_probability < 1.0:
            raise InputError(f"target_pose_probability: must be from 0.5 to below 1, not {self._least_probability:g}")
        reach = min(coverage.reach for _, coverage in problem.detectors().values())
        half_width = reach if reach < math.inf else 10.0
        self._view = geometry.Grid.around(half_width * np.array([[-1.0, -1.0], [1.0, 1.0]]), markers.FIELD_CELLS)
        self._chosen = tracker.chosen()
        self._yaw = 0.0
        self._pose = node.create_publisher(PoseStamped, "target_pose", 1)  # Nav2's following server needs it reliable.
        self._markers = node.create_publisher(MarkerArray, "chosen_markers", 1)
        node.every(_PICTURE_PERIOD, self._draw)

    def refresh(self) -> None:
        """Call it when the choice has changed."""
        self._chosen = chosen = self._tracker.chosen()
        if chosen and np.linalg.norm(chosen.velocity) > _WALKING:
            self._yaw = math.atan2(chosen.velocity[1], chosen.velocity[0])

    def publish_pose(self) -> None:
        """Call it after each scan. A pose cannot say how sure it is, so a doubtful one is not sent."""
        self.refresh()
        chosen = self._chosen and self._trusted(self._chosen)
        if chosen is None or chosen.sighting is Sighting.SEARCHING:
            return
        is_sharp = np.linalg.eigvalsh(chosen.covariance)[-1] <= _VAGUEST_POSE**2
        if is_sharp and chosen.probability >= self._least_probability:
            self._pose.publish(self._pose_message(chosen))

    def feedback(self) -> FollowTarget.Feedback:
        """Someone must be chosen."""
        assert self._chosen
        chosen = self._trusted(self._chosen)
        return FollowTarget.Feedback(
            id=chosen.id,
            sighting=SIGHTINGS.index(chosen.sighting),
            status=": ".join(filter(None, [chosen.sighting.value, self._blindness()])),
            probability=float(chosen.probability),
            pose=self._pose_message(chosen),
            unseen_for=float(chosen.unseen_for) if chosen.unseen_for < math.inf else -1.0,
        )

    def summary(self) -> str:
        """For diagnostics."""
        if self._chosen is None:
            return "nobody"
        chosen = self._trusted(self._chosen)
        if chosen.sighting is Sighting.SEARCHING:
            return f"{chosen.id}: searching"
        x, y = chosen.position
        return f"{chosen.id}: {chosen.sighting.value}, {geometry.percent(chosen.probability)} at ({x:.1f}, {y:.1f})"

    def _blindness(self) -> str:
        """Why the tracker does not know the present, or nothing if it does."""
        age = self._node.now() - self._tracker.time
        return self._trouble() or (f"the newest scan is {age:.0f} s old" if age > self._oldest_scan else "")

    def _trusted(self, chosen: Chosen) -> Chosen:
        """The tracker's time stands still when its detector dies, and it would call the target seen for ever."""
        if not self._blindness():
            return chosen
        return chosen._replace(
            sighting=Sighting.LOST if chosen.sighting is Sighting.SEEN else chosen.sighting,
            probability=0.0,
            tracks=(),
            unseen_for=chosen.unseen_for + max(self._node.now() - self._tracker.time, 0.0),
        )

    def _pose_message(self, chosen: Chosen) -> PoseStamped:
        """With the newest scan's stamp, by which Nav2's followers judge its age and look up its transform."""
        x, y = chosen.position
        return convert.pose_message(Pose(x, y, self._yaw), max(self._tracker.time, 0.0), self._node.frame)

    def _draw(self) -> None:
        if not self._markers.get_subscription_count():
            return
        chosen = self._chosen and self._trusted(self._chosen)
        labels = self._labels(chosen) if chosen else []
        is_placed = chosen is not None and chosen.sighting is not Sighting.SEARCHING
        nowhere = np.zeros((0, 2))
        sketch = markers.Sketch(convert.header(self._node.now(), self._node.frame), self._view)
        sketch.strip("chosen", chosen.position + _RING if chosen and is_placed else nowhere, colours.CHOSEN)
        sketch.labels("candidates", labels, colours.CHOSEN, _MOST_CANDIDATES + 1)
        whereabouts = _whereabouts(chosen) if chosen else nowhere
        sketch.dots("whereabouts", whereabouts, colours.CHOSEN, 2.0)
        self._markers.publish(sketch.message)

    def _labels(self, chosen: Chosen) -> list[tuple[Array, str]]:
        """For the best guess, and for the other tracks that may be the target."""
        # A word to a line, since rviz2 draws a space many letters wide.
        sureness = [] if chosen.sighting is Sighting.SEARCHING else [geometry.percent(chosen.probability)]
        labels = [(chosen.position, "\n".join([chosen.id, chosen.sighting.value, *sureness]))]
        belief = self._tracker.belief()
        places = dict(zip(belief.ids, geometry.positions(self._task, belief.means), strict=True))
        for name, probability in sorted(chosen.tracks, key=lambda track: -track[1])[:_MOST_CANDIDATES]:
            if probability >= geometry.CANDIDATE_FROM and name in places and name != chosen.id:
                labels.append((places[name], geometry.percent(probability)))
        return labels


def _whereabouts(chosen: Chosen) -> Array:
    """Places that each stand for an equal share of the probability, so that there are none if a track has it all."""
    total = np.cumsum(chosen.weights)
    rows = np.unique(np.searchsorted(total, (np.arange(_DOTS) + 0.5) / _DOTS))
    return chosen.places[rows[rows < len(total)]]
