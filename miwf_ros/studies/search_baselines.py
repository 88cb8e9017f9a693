"""The simple ways to look for people. Each has the planner's own tracker, map and safety filter."""

from __future__ import annotations

import math

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.belief import Belief
from miwf_ros.models.coverage import View
from miwf_ros.models.occupancy import OccupancyMap
from miwf_ros.models.population import Unseen
from miwf_ros.models.vehicle import Drive, Velocity, wrapped
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.setpoint import Setpoint
from miwf_ros.planning.status import Status
from miwf_ros.planning.strategies.strategy import PlanningState, Proposal
from miwf_ros.simulation.walkways import Walkways

USABLE_SPREAD = 0.4  # Of the sensor's reach. A track that has spread further is no guide to where to go.
HYSTERESIS = 1.5  # How much better another choice must be, to replace the present one.
LEAD = 0.5  # Seconds by which a follower aims ahead of its target.
_WALL_ALLOWANCE = 0.2  # Metres beyond the body's radius.
_MOST_POSTS = 48
_LONGEST_REACH = 10.0  # Metres. Stands in for that of a sensor that states none.
_SECONDS_AHEAD = 0.8  # To the point of its route at which the robot aims.
_CHOICE_PERIOD = 1.0  # Seconds.


class Navigator:
    """Drives by the shortest route, and divides the floor into districts of about one view each.

    Attributes:
        posts: the number of each district's central place, among those of `walkways`.
        districts: for each place, its district.
        least_distance, follow_distance: how near to a person it ever goes, and how near it follows one.
    """

    def __init__(self, mission: Mission, floor: OccupancyMap) -> None:
        self.mission = mission
        self.reach = min(mission.coverage.reach, _LONGEST_REACH)
        self.least_distance = 1.5 * mission.standoff + mission.vehicle.radius
        liked = mission.population and mission.population.follow_distance
        self.follow_distance = max(liked or 0.3 * self.reach, self.least_distance)
        self.walkways = Walkways(floor, mission.vehicle.radius + _WALL_ALLOWANCE)
        self.posts = self._spread_posts()
        self.districts = np.argmin([self.walkways.costs_to(post) for post in self.posts], axis=0)

    def costs_from(self, state: PlanningState) -> Array:
        """About how far it is to each post."""
        here = self.walkways.nearest(np.array(state.pose[:2]))
        return np.array([self.walkways.costs_to(post)[here] for post in self.posts])

    def approach(self, state: PlanningState, goal: Array, distance: float) -> Proposal:
        """Go toward a goal until it is in plain sight at this distance, and then face it."""
        vehicle = self.mission.vehicle
        here = np.array(state.pose[:2])
        gap = math.dist(goal, here)
        if self._in_sight(here, goal):
            to_goal = _direction(goal - here)
            if gap <= distance:
                return self.face(state, to_goal)
            speed = min(vehicle.speed, 1.5 * (gap - distance))
        else:
            to_goal = None
            speed = vehicle.speed
        route = self.walkways.route(*self.walkways.nearest(np.array([here, goal])).tolist())
        steps_ahead = math.ceil(max(_SECONDS_AHEAD * state.velocity.speed, 0.5) / self.walkways.spacing)
        heading = _direction(route[min(steps_ahead, len(route) - 1)] - here)
        return self._proposal(state, heading, speed, heading if to_goal is None else to_goal)

    def face(self, state: PlanningState, look: float) -> Proposal:
        """Stand, and turn the sensor to this angle from +x."""
        return self._proposal(state, wrapped(look - self.mission.coverage.mount.yaw), 0.0, look)

    def _proposal(self, state: PlanningState, heading: float, speed: float, look: float) -> Proposal:
        """A holonomic vehicle can `look` apart from its heading, and a differential drive can while it stands."""
        vehicle = self.mission.vehicle
        can_look = vehicle.drive is Drive.HOLONOMIC or (vehicle.drive is Drive.DIFFERENTIAL and speed == 0.0)
        if not can_look:
            return Proposal(Setpoint(heading, speed, Status.SEEKING))
        error = wrapped(look - self.mission.coverage.mount.yaw - state.pose.yaw)
        turn_rate = float(np.clip(2.0 * error, -vehicle.max_turn_rate, vehicle.max_turn_rate))
        velocity = Velocity(speed * math.cos(heading), speed * math.sin(heading), turn_rate)
        return Proposal(Setpoint(heading, speed, Status.SEEKING, velocity))

    def _in_sight(self, here: Array, goal: Array) -> bool:
        walls = self.mission.walls
        return walls is None or bool(walls.is_free(np.linspace(here, goal, 100)).all())

    def _spread_posts(self) -> list[int]:
        """Each new one is the place furthest from all before it."""
        posts = [int(self.walkways.costs_to(0).argmax())]
        costs = self.walkways.costs_to(posts[0])
        while costs.max() > 0.75 * self.reach and len(posts) < _MOST_POSTS:
            posts.append(int(costs.argmax()))
            costs = np.minimum(costs, self.walkways.costs_to(posts[-1]))
        # Those lie in corners. Move each to the middle of what is nearest to it.
        districts = np.argmin([self.walkways.costs_to(post) for post in posts], axis=0)
        members = [np.flatnonzero(districts == district) for district in range(len(posts))]
        offsets = [self.walkways.places[numbers] - self.walkways.places[numbers].mean(axis=0) for numbers in members]
        return [int(numbers[np.hypot(*each.T).argmin()]) for numbers, each in zip(members, offsets, strict=True)]


class Patrol:
    """Goes round the whole floor, always on to the nearest post that this round has not seen. It heeds no track."""

    def __init__(self, navigator: Navigator) -> None:
        self._navigator = navigator
        self._places = navigator.walkways.places[navigator.posts]
        self._waiting = np.ones(len(self._places), dtype=bool)
        self._next: int | None = None

    def steer(self, state: PlanningState) -> Proposal:
        mission = self._navigator.mission
        view = View(mission.coverage, mission.coverage.sensor_pose(state.pose), mission.walls)
        distances = np.hypot(*(self._places - state.pose[:2]).T)
        seen = view.contains(self._places) & (distances < 0.5 * self._navigator.reach)
        self._waiting &= ~seen & (distances > 1.0)
        if not self._waiting.any():
            self._waiting = distances >= min(self._navigator.reach, distances.max())
        if self._next is None or not self._waiting[self._next]:
            self._next = int(np.where(self._waiting, self._navigator.costs_from(state), np.inf).argmin())
        return self._navigator.approach(state, self._places[self._next], 0.0)


class Seek:
    """Goes to the district with the most unseen targets for its distance, as the tracker reckons them."""

    def __init__(self, navigator: Navigator) -> None:
        self._navigator = navigator
        self._patrol = Patrol(navigator)
        self._district: int | None = None
        self._goal = np.zeros(2)
        self._chosen_at = -math.inf

    def steer(self, state: PlanningState) -> Proposal:
        if state.unseen is None or not state.unseen.weights.any():
            return self._patrol.steer(state)
        now = state.windowed.belief.time
        if now >= self._chosen_at + _CHOICE_PERIOD:
            self._choose(state, state.unseen)
            self._chosen_at = now
        return self._navigator.approach(state, self._goal, 0.3 * self._navigator.reach)

    def _choose(self, state: PlanningState, unseen: Unseen) -> None:
        navigator = self._navigator
        districts = navigator.districts[navigator.walkways.nearest(unseen.places)]
        expected = np.bincount(districts, unseen.weights, len(navigator.posts))
        worth = expected / (navigator.costs_from(state) + 0.5 * navigator.reach)
        if self._district is not None:
            worth[self._district] *= HYSTERESIS
        self._district = int(worth.argmax())
        inside = districts == self._district
        self._goal = np.average(unseen.places[inside], axis=0, weights=unseen.weights[inside])


class Follow:
    """Keeps the nearest track in view, from a little way behind. With no track to follow, it does as `Seek`."""

    def __init__(self, navigator: Navigator) -> None:
        self._navigator = navigator
        self._seek = Seek(navigator)
        self._followed = ""

    def steer(self, state: PlanningState) -> Proposal:
        mission = self._navigator.mission
        belief = state.windowed.belief
        spreads = position_spreads(mission, belief)
        usable = spreads < USABLE_SPREAD * self._navigator.reach
        if not usable.any():
            return self._seek.steer(state)
        places = mission.landmarks(mission.task.smoother.motion.predict(belief, belief.time + LEAD).means)
        distances = np.hypot(*(places - state.pose[:2]).T) + 3.0 * spreads  # One that is in view comes first.
        distances[np.array(belief.ids) == self._followed] /= HYSTERESIS
        nearest = int(np.where(usable, distances, np.inf).argmin())
        self._followed = belief.ids[nearest]
        return self._navigator.approach(state, places[nearest], self._navigator.follow_distance)


def position_spreads(mission: Mission, belief: Belief) -> Array:
    """The RMS error of each track's position, (targets,)."""
    position = list(mission.task.model.position or ())
    return np.sqrt(belief.covariances[:, position, position].sum(axis=1))


def _direction(offset: Array) -> float:
    return math.atan2(offset[1], offset[0])
