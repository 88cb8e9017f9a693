"""The simple ways to follow one chosen person. Each has the planner's own tracker, map and safety filter."""

from __future__ import annotations

import math

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.chosen import Chosen, Sighting
from miwf_ros.models.population import Unseen
from miwf_ros.models.vehicle import wrapped
from miwf_ros.planning.strategies.strategy import PlanningState, Proposal
from miwf_ros.studies.search_baselines import HYSTERESIS, LEAD, Navigator, Seek

_SURE = 0.9  # Below this probability, a name is worth going nearer for.
_RULED_OUT = 0.05  # Below this one, a stranger is not.
_WITHIN_NAMING_RANGE = 0.7  # The share of that range to which it goes.
_DETECTION_TIMEOUT = 2.0  # Seconds, as in Nav2's following server.


class Chase:
    """Drives after the tracker's best guess. With none, it goes up to strangers to check them, or does as `Seek`."""

    def __init__(self, navigator: Navigator) -> None:
        self._navigator = navigator
        self._seek = Seek(navigator)
        self._checked = ""

    def steer(self, state: PlanningState) -> Proposal:
        if state.unseen is None or (chosen := state.unseen.chosen) is None:
            return self._seek.steer(state)
        distance = self._navigator.follow_distance
        nearer = min(distance, max(_WITHIN_NAMING_RANGE * chosen.naming_range, self._navigator.least_distance))
        if chosen.sighting is not Sighting.SEARCHING:
            is_settled = chosen.sighting is Sighting.SEEN and (chosen.probability > _SURE or not chosen.naming_rate)
            return self._navigator.approach(state, _ahead(chosen), distance if is_settled else nearer)
        if chosen.naming_rate and (stranger := self._stranger(state, chosen)) is not None:
            return self._navigator.approach(state, stranger, nearer)
        nobodys = np.full(len(chosen.weights), -1)
        whereabouts = Unseen(state.unseen.time, chosen.places, chosen.velocities, chosen.weights, nobodys, ())
        return self._seek.steer(state._replace(unseen=whereabouts))

    def _stranger(self, state: PlanningState, chosen: Chosen) -> Array | None:
        """The place of the track that is likeliest for its distance, of those that may be the target."""
        mission, belief = self._navigator.mission, state.windowed.belief
        later = mission.task.smoother.motion.predict(belief, belief.time + LEAD)
        places = dict(zip(belief.ids, mission.landmarks(later.means), strict=True))
        worth = {
            name: probability / (math.dist(places[name], state.pose[:2]) + 0.5 * self._navigator.reach)
            for name, probability in chosen.tracks
            if name in places and probability > _RULED_OUT
        }
        if self._checked in worth:
            worth[self._checked] *= HYSTERESIS
        self._checked = max(worth, key=worth.__getitem__, default="")
        return places.get(self._checked)


class Spin:
    """Drives after the target while it is seen. Two seconds after that it turns on the spot, as Nav2's follower can.

    Unlike Nav2's, it finds its way round walls, turns right round, and never gives up.
    """

    def __init__(self, navigator: Navigator) -> None:
        self._navigator = navigator
        self._last_seen: Array | None = None
        self._side = 1.0  # To which it turns: that toward which the target was walking.

    def steer(self, state: PlanningState) -> Proposal:
        chosen = state.unseen and state.unseen.chosen
        if chosen and chosen.sighting is Sighting.SEEN:
            self._last_seen = _ahead(chosen)
            x, y = chosen.position - state.pose[:2]
            self._side = math.copysign(1.0, x * chosen.velocity[1] - y * chosen.velocity[0])
        if chosen and self._last_seen is not None and chosen.unseen_for < _DETECTION_TIMEOUT:
            return self._navigator.approach(state, self._last_seen, self._navigator.follow_distance)
        facing = state.pose.yaw + self._navigator.mission.coverage.mount.yaw
        return self._navigator.face(state, wrapped(facing + 0.5 * self._side))


def _ahead(chosen: Chosen) -> Array:
    return np.asarray(chosen.position + LEAD * chosen.velocity)
