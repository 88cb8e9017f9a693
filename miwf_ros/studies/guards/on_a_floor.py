"""Guards for a search: they know only of the people whom their camera has seen."""

from __future__ import annotations

import math

import numpy as np

from miwf_ros.models.coverage import View
from miwf_ros.models.region import Region
from miwf_ros.models.vehicle import Pose
from miwf_ros.planning.strategies.strategy import PlanningState, Proposal, Strategy
from miwf_ros.studies.guards.approaches import NearestTarget, centre
from miwf_ros.studies.guards.lookouts import Lookouts, ways_to_region
from miwf_ros.studies.search_baselines import USABLE_SPREAD, Navigator, position_spreads

_ARRIVED = 0.3  # Metres from its lookout at which a guard stops. It sets off again from twice as far.
_TURN_LEAD = 1.0  # Radians ahead of its yaw at which a turning guard aims.
_POSTS = 4
_PATIENCE = 3.0  # A post is given up after this many times the drive to it, since someone may stand in the way.


class Wait:
    """Goes to the best lookout for a run of this `duration`. There it faces one way, or keeps `turning`."""

    def __init__(self, navigator: Navigator, lookouts: Lookouts, duration: float, turning: bool = False) -> None:
        self._navigator = navigator
        self._lookouts = lookouts
        self._duration = duration
        self._lookout: Pose | None = None
        self._turning = turning
        self._arrived = False

    def steer(self, state: PlanningState) -> Proposal:
        coverage = self._navigator.mission.coverage
        if self._lookout is None:
            field_of_view = math.tau if self._turning else coverage.field_of_view
            self._lookout = self._lookouts.take(field_of_view, state.pose, self._duration)
        gap = math.dist(self._lookout[:2], state.pose[:2])
        self._arrived = gap < (2.0 * _ARRIVED if self._arrived else _ARRIVED)
        if not self._arrived:
            return self._navigator.approach(state, np.array(self._lookout[:2]), 0.0)
        looks = coverage.sensor_pose(state.pose).yaw
        return self._navigator.face(state, looks + _TURN_LEAD if self._turning else self._lookout.yaw)


class Patrol:
    """Goes round a few posts that are spread over the approaches, and looks at each from within `distance`."""

    def __init__(self, navigator: Navigator, region: Region, extent: float, distance: float) -> None:
        self._navigator = navigator
        self._distance = distance
        walkways = navigator.walkways
        ways = ways_to_region(navigator, region)
        approaches = np.flatnonzero(ways <= extent)
        posts = [int(approaches[ways[approaches].argmax()])]
        while len(posts) < _POSTS:
            from_posts = np.min([walkways.costs_to(post)[approaches] for post in posts], axis=0)
            posts.append(int(approaches[from_posts.argmax()]))
        offsets = walkways.places[posts] - centre(region)
        self._posts = walkways.places[posts][np.arctan2(offsets[:, 1], offsets[:, 0]).argsort()]
        self._next = -1
        self._deadline = -math.inf

    def steer(self, state: PlanningState) -> Proposal:
        now = state.windowed.belief.time
        if now > self._deadline or self._sees_post(state):
            self._next = (self._next + 1) % _POSTS
            way = math.dist(self._posts[self._next], state.pose[:2]) + self._navigator.reach
            self._deadline = now + _PATIENCE * way / self._navigator.mission.vehicle.speed
        return self._navigator.approach(state, self._posts[self._next], self._distance)

    def _sees_post(self, state: PlanningState) -> bool:
        mission = self._navigator.mission
        post = self._posts[self._next]
        view = View(mission.coverage, mission.coverage.sensor_pose(state.pose), mission.walls)
        return math.dist(post, state.pose[:2]) < self._distance + _ARRIVED and bool(view.contains(post))


class Chase:
    """Keeps in view, from within `distance`, whoever is nearest to the region. With nobody near, it does as `idle`."""

    def __init__(self, navigator: Navigator, nearest: NearestTarget, distance: float, idle: Strategy) -> None:
        self._navigator = navigator
        self._nearest = nearest
        self._distance = distance
        self._idle = idle

    def steer(self, state: PlanningState) -> Proposal:
        belief = state.windowed.belief
        spreads = dict(zip(belief.ids, position_spreads(self._navigator.mission, belief), strict=True))
        place = self._nearest.place(belief.only(lambda name: spreads[name] < USABLE_SPREAD * self._navigator.reach))
        return self._idle.steer(state) if place is None else self._navigator.approach(state, place, self._distance)
