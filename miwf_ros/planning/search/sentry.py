"""A guard's default: go to the best lookout and keep still there, unless the search finds a clear and lasting gain.

A search sees one horizon ahead, and the drive to a good lookout takes most of that. Left alone, it would not set out.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from miwf_ros.arrays import Array, plane
from miwf_ros.estimation.walking import target_motion
from miwf_ros.models.coverage import View
from miwf_ros.models.population import behaviour_of
from miwf_ros.models.region import Region
from miwf_ros.models.vehicle import Drive, Pose, Velocity, wrapped
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.search.approaches import approaches_of
from miwf_ros.planning.search.cache import MapCache
from miwf_ros.planning.search.constants import FURTHEST_WINDOW, LOOK_STEPS, NODES_PER_SIDE, STEPS
from miwf_ros.planning.search.horizon import Horizon
from miwf_ros.planning.search.lookouts import Lookouts
from miwf_ros.planning.search.manoeuvres import Manoeuvre, roll_out
from miwf_ros.planning.search.roadmap import Roadmap
from miwf_ros.planning.search.rollout import Rollouts, VehicleModel
from miwf_ros.planning.strategies.strategy import PlanningState

_STAY = 30.0  # Horizons for which it expects to guard. A drive costs its share of them.
_HYSTERESIS = 1.1  # The factor by which a new lookout must beat the last.
_NEW_YAW = 0.25  # Radians. A review that finds a best yaw nearer than this to the last changes nothing.
_AT_REST = 0.25  # Horizons for which a region must have kept still. One that moves is left to the search.
_MOVED = 0.25  # Of the region's width. A smaller change is no move.
_STALLED = 0.1  # Of a horizon's travel. A vehicle that gets less far from one review to the next is held up.
_GIVEN_UP = 3  # So many lookouts that it was held up on the way to are left alone,
_APART = 0.15  # with all that is within this share of the reach of them.
_ARRIVED = 2.0  # Roadmap spacings from its lookout at which it stops, as a manoeuvre does,
_DISPLACED = 4.0  # and from which it sets off again.
_FACING = 0.05  # Radians. It does not turn to mend a smaller error.
_LEAVE = 2.0  # The factor by which the search must beat the lookout,
_RETURN = 1.3  # and go on beating it,
_MEMORY = 0.5  # on average over about so many horizons.


class Sentry:
    """Holds one lookout from search to search, and reviews it once a horizon.

    Args:
        separation: the distance to keep from team-mates.
    """

    def __init__(self, mission: Mission, horizon: Horizon, maps: MapCache, separation: float) -> None:
        self._mission = mission
        self._horizon = horizon
        self._maps = maps
        self._apart = max(1.5 * separation, _APART * horizon.reach)
        self._region: Region | None = None
        self._moved_at = -math.inf
        self._forget()

    def _forget(self) -> None:
        self._lookout: Pose | None = None  # The vehicle's place, and the sensor's yaw.
        self._arrived = False
        self._away = False  # Whether the search has the vehicle.
        self._reviewed_at = -math.inf
        self._places: deque[Array] = deque(maxlen=2)  # The vehicle's, at the last reviews on its way.
        self._given_up: deque[Array] = deque(maxlen=_GIVEN_UP)
        self._judged_at = -math.inf
        self._mean_scores = np.zeros(2)  # Of the search, and of the lookout.

    def overrule(
        self,
        state: PlanningState,
        region: Region | None,
        vehicle: VehicleModel,
        score: Callable[[Rollouts], Array],
        best_score: float,
        negligible: float,
    ) -> Rollouts | None:
        """The one motion that leads to the lookout or stays there, or None if the search's best is to be driven.

        `score` is the search's, by which that has `best_score`. A score below `negligible` is not worth a move.
        """
        time = state.windowed.belief.time
        self._follow(region, time)
        if not (region and self._suits_mission()) or 0.0 <= time - self._moved_at < _AT_REST * self._horizon.duration:
            return None
        if not 0.0 <= time - self._reviewed_at < self._horizon.duration:
            self._review(state, region)
        if self._lookout is None:
            return None
        gap = math.dist(self._lookout[:2], state.pose[:2])
        self._arrived = gap < (_DISPLACED if self._arrived else _ARRIVED) * vehicle.roadmap.spacing
        self._judge(time, best_score, max(float(score(self._as_if_there(self._lookout, vehicle))[0]), negligible))
        return None if self._away else self._motion_to(self._lookout, vehicle)

    def _suits_mission(self) -> bool:
        """The vehicle must be able both to drive and to stand, and strangers must matter at any time."""
        task, vehicle = self._mission.task, self._mission.vehicle
        expects_strangers = self._mission.population is not None and task.targets is None and task.sliding
        return expects_strangers and vehicle.drive is not Drive.FIXED_WING and vehicle.speed > 0.0

    def _follow(self, region: Region | None, time: float) -> None:
        last = self._region
        if region and last:
            shift = max(np.abs(last.distances(region.corners)).max(), np.abs(region.distances(last.corners)).max())
            if shift < _MOVED * last.width:
                return
            self._moved_at = time
        self._region = region
        self._forget()

    def _judge(self, time: float, of_search: float, of_lookout: float) -> None:
        """Each search draws anew, so one good score may be luck. The two start level."""
        if self._judged_at == -math.inf:
            self._judged_at, self._mean_scores = time, np.full(2, of_lookout)
        kept = math.exp(-abs(time - self._judged_at) / (_MEMORY * self._horizon.duration))
        self._judged_at = time
        self._mean_scores = kept * self._mean_scores + (1.0 - kept) * np.array([of_search, of_lookout])
        searching, standing = self._mean_scores.tolist()
        self._away = searching > (_RETURN if self._away else _LEAVE) * standing

    def _review(self, state: PlanningState, region: Region) -> None:
        """Choose the lookout that sees the most over the stay."""
        self._reviewed_at = state.windowed.belief.time
        here, last = np.array(state.pose[:2]), self._lookout
        self._give_up_if_held_up(here)
        mates = self._standing_mates(state)
        lookouts = self._lookouts(state, region, mates)
        places = np.vstack([last[:2] if last and not self._arrived else here, lookouts.candidates()])
        worth, yaws = lookouts.weigh(places)
        worth *= np.maximum(1.0 - _ways(self._maps.roadmap, here, places) / (_STAY * self._horizon.travel), 0.0)
        worth[0] *= _HYSTERESIS if last else 1.0
        for taken in [*self._given_up, *(mate[:2] for mate in mates)]:
            worth *= np.hypot(*(places - taken).T) > self._apart

        best = int(worth.argmax())
        if best == 0 and worth[0] > 0.0 and last and abs(wrapped(yaws[0] - last.yaw)) < _NEW_YAW:
            return
        x, y = places[best].tolist()
        self._lookout = Pose(x, y, float(yaws[best])) if worth[best] > 0.0 else None
        self._arrived = False

    def _give_up_if_held_up(self, here: Array) -> None:
        """It must have been under way before, or a paused vehicle would give up one lookout after another."""
        if self._arrived or self._away:
            self._places.clear()
        elif self._lookout and len(self._places) == 2:
            before, since = np.linalg.norm(np.diff([*self._places, here], axis=0), axis=1) / self._horizon.travel
            if since < _STALLED <= before:
                self._given_up.append(np.array(self._lookout[:2]))
        self._places.append(here)

    def _standing_mates(self, state: PlanningState) -> list[Pose]:
        """Only these count. Two that are under way would each leave a lookout to the other."""
        return [
            Pose(*np.append(mate.places[-1], mate.yaws[-1]).tolist())
            for mate in state.mates
            if mate.yaws is not None and np.ptp(mate.places, axis=0).max() < self._maps.roadmap.spacing
        ]

    def _lookouts(self, state: PlanningState, region: Region, mates: list[Pose]) -> Lookouts:
        mission, task, maps, horizon = self._mission, self._mission.task, self._maps, self._horizon
        behaviour = behaviour_of(mission.population, state.unseen)
        assert behaviour
        windows = np.array(task.smoother.windows_left(state.windowed.belief.time))
        windows *= min(FURTHEST_WINDOW * horizon.duration / max(windows.max(), 1e-9), 1.0)
        motion = target_motion(task.model, task.smoother.motion, maps.walls, behaviour, maps.inside)
        approaches = approaches_of(region, windows.tolist(), motion, task.model, behaviour.speed, maps.walls)
        views = [View(mission.coverage, mission.coverage.sensor_pose(mate), maps.walls) for mate in mates]
        sensor = mission.detection_model(state.detector)
        return Lookouts(region, approaches.left_by(views), sensor, maps, horizon.reach, mission.vehicle.radius)

    def _as_if_there(self, lookout: Pose, vehicle: VehicleModel) -> Rollouts:
        """The search is held against this, and not against the drive back, which sees little and so would never win."""
        pose = lookout._replace(yaw=lookout.yaw - self._mission.coverage.mount.yaw)
        there = VehicleModel(vehicle.vehicle, vehicle.roadmap, pose, Velocity(), vehicle.step)
        return there.replay(np.zeros((1, STEPS, 3)))

    def _motion_to(self, lookout: Pose, vehicle: VehicleModel) -> Rollouts:
        coverage = self._mission.coverage
        is_facing = abs(wrapped(lookout.yaw - coverage.sensor_pose(vehicle.pose).yaw)) < _FACING
        if self._arrived and (is_facing or coverage.field_of_view >= math.tau):
            return vehicle.replay(np.zeros((1, STEPS, 3)), np.full((1, STEPS), lookout.yaw))
        goal = np.array(vehicle.pose[:2] if self._arrived else lookout[:2])
        subject = goal + 0.5 * self._horizon.reach * plane(np.full(len(LOOK_STEPS), np.exp(1j * lookout.yaw)))
        return roll_out([Manoeuvre(goal, subject)], vehicle, coverage.mount.yaw)


def _ways(roadmap: Roadmap, start: Array, places: Array) -> Array:
    """The length of the route to each place (n, 2). It is infinite if there is none."""
    routes = roadmap.routes(start, places, 2 * NODES_PER_SIDE)
    arrives = np.hypot(*(routes[:, -1] - places).T) < _ARRIVED * roadmap.spacing
    return np.where(arrives, np.linalg.norm(np.diff(routes, axis=1), axis=-1).sum(axis=1), np.inf)
