"""One search for the best plan: draw futures, propose motions, score them, and refine the best."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.estimation.walking import routes_of, target_motion
from miwf_ros.models.chosen import Chosen, Sighting
from miwf_ros.models.population import behaviour_of
from miwf_ros.models.region import Region
from miwf_ros.models.vehicle import Pose, Velocity
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.safety.standoff import TargetSpace
from miwf_ros.planning.search import constants
from miwf_ros.planning.search.cache import MapCache
from miwf_ros.planning.search.candidates import Proposer, variations
from miwf_ros.planning.search.constants import STEPS
from miwf_ros.planning.search.costs import Costs, Distances
from miwf_ros.planning.search.drawing import Drawer
from miwf_ros.planning.search.exploration import Exploration, FarGoal, Prizes
from miwf_ros.planning.search.futures import Futures
from miwf_ros.planning.search.gaze import refined_gaze
from miwf_ros.planning.search.guarding import guarded_futures
from miwf_ros.planning.search.head_rollout import HeadModel, HeadPaths
from miwf_ros.planning.search.horizon import choose_horizon, finite_reach, follow_distance
from miwf_ros.planning.search.manoeuvres import Manoeuvre, roll_out
from miwf_ros.planning.search.objective import SearchObjective
from miwf_ros.planning.search.obstacles import Obstacles
from miwf_ros.planning.search.rollout import Committed, Rollouts, VehicleModel
from miwf_ros.planning.search.sentry import Sentry
from miwf_ros.planning.search.value import TrackValue
from miwf_ros.planning.strategies.strategy import PlanningState

Score = Callable[[Rollouts], Array]  # In nats, for each candidate.


class Plan(NamedTuple):
    """The best motion found. Its times count from `start`, on the mission's clock."""

    start: float
    step: float  # Seconds.
    commands: Array  # (steps, 3): the fields of `Velocity`.
    places: Array  # (steps + 1, 2)
    yaws: Array  # (steps + 1,)
    head: HeadPaths | None = None

    def mean_command(self, time: float, period: float) -> Array:
        """Over the `period` from `time`. A command that holds for several steps must do the work of them all."""
        starts = self.start + self.step * np.arange(STEPS)
        ends = np.append(starts[1:], np.inf)
        overlaps = np.maximum(np.minimum(ends, time + period) - np.maximum(starts, time), 0.0)
        return np.asarray(overlaps @ self.commands / overlaps.sum())

    def commands_from(self, time: float) -> Array:
        """The same commands, counted from a later time. The last is held."""
        return np.stack([self._from(time, part) for part in self.commands.T], axis=-1)

    def aims_from(self, time: float) -> Array | None:
        """Likewise its head's aims."""
        return self._from(time, np.unwrap(self.head.aims)) if self.head else None

    def committed(self, time: float, duration: float) -> Committed:
        """The whole steps of it that come nearest to this stretch of time."""
        steps = min(round(duration / self.step), STEPS // 2)
        aims = self.aims_from(time)
        return Committed(self.commands_from(time)[:steps], None if aims is None else aims[:steps])

    def _from(self, time: float, values: Array) -> Array:
        steps = np.arange(STEPS)
        return np.interp(steps + (time - self.start) / self.step, steps, values)


class SearchOptimizer:
    """Maximises the expected windowed information over motions, by sampling. It is seeded.

    Args:
        separation: the distance to keep from team-mates.
        indoors: whether there are walls, whose doors need a fine roadmap.
    """

    def __init__(self, mission: Mission, separation: float, indoors: bool) -> None:
        self._mission = mission
        paced = _paced(mission)
        self._value = TrackValue(paced, finite_reach(paced))
        self.horizon = choose_horizon(paced, self._value.lost_after, indoors)
        self._distances = Distances(mission.standoff, follow_distance(paced), separation)
        self._maps = MapCache(mission.coverage, self.horizon.reach, self.horizon.cell)
        self._exploration = Exploration(self.horizon)
        self._obstacles = Obstacles(mission.standoff)
        self._sentry = Sentry(mission, self.horizon, self._maps, separation)
        self._random = np.random.default_rng(0)

    def best(
        self,
        state: PlanningState,
        velocity: Velocity,
        previous: Plan | None,
        region: Region | None = None,
        delay: float = 0.0,
    ) -> Plan | None:
        """The best plan from the state's pose and the vehicle's true `velocity`, or None with nobody to look for.

        The vehicle keeps to the `previous` plan for `delay` seconds more, and so the new one starts as that does.
        """
        time = state.windowed.belief.time
        chosen = state.unseen.chosen if state.unseen and not region else None
        self._maps.update(state)
        targets = TargetSpace.of(state.windowed.belief, self._mission.task.model, 0.0)
        vehicle = self._vehicle_model(state, velocity, targets, previous.committed(time, delay) if previous else None)
        urgency = self._exploration.urgency(state, targets.velocities, self._floor_each())

        futures = self._draw(state, region, chosen, urgency)
        if futures is None:
            return None
        far = None
        if not (region or vehicle.vehicle.stays or (chosen and chosen.sighting is Sighting.SEEN)):
            prizes = Prizes.of_chosen(futures) if chosen else self._exploration.prizes(state, urgency)
            far = self._exploration.goal(state, prizes, vehicle.roadmap, self._random)
        candidates = self._propose(futures, far, vehicle)
        score, negligible = self._scoring(state, futures, far, region, vehicle)
        best = self._plan(time, state.pose, candidates, int(score(candidates).argmax()))
        refined, scores = self._refine([best, previous] if previous else [best], time, vehicle, score)
        if vehicle.head:
            refined, scores = refined_gaze(refined, scores, futures, vehicle, score, self._random)

        if post := self._sentry.overrule(state, region, vehicle, score, float(scores.max()), negligible):
            return self._plan(time, state.pose, post, 0)
        if scores.max() < negligible and not futures.tracks_that_matter() and not vehicle.vehicle.stays:
            return self._set_out(state, vehicle, futures, far)
        return self._plan(time, state.pose, refined, int(scores.argmax()))

    def _vehicle_model(
        self, state: PlanningState, velocity: Velocity, targets: TargetSpace, committed: Committed | None
    ) -> VehicleModel:
        vehicle, step = self._mission.vehicle, self.horizon.step
        obstacles = self._obstacles.update(state.windowed.belief.time, targets, state.detector.close_detections)
        roadmap = self._maps.roadmap.round(obstacles, self._mission.standoff)
        head = None
        if vehicle.pan and state.head:
            head = HeadModel(vehicle.pan, self._mission.coverage, state.head, vehicle.response_time, step)
        return VehicleModel(vehicle, roadmap, state.pose, velocity, step, head, committed)

    def _floor_each(self) -> float:
        """In m² for each target that is expected, or 0 if that is not known."""
        population, walls = self._mission.population, self._maps.walls
        routes = routes_of(walls, self._maps.inside) if population and walls else None
        return routes.area / population.expected if routes and population else 0.0

    def _draw(
        self, state: PlanningState, region: Region | None, chosen: Chosen | None, urgency: float
    ) -> Futures | None:
        """Where the targets may go."""
        task, horizon, random = self._mission.task, self.horizon, self._random
        now = state.windowed.belief.time
        behaviour = behaviour_of(self._mission.population, state.unseen)
        motion = target_motion(task.model, task.smoother.motion, self._maps.walls, behaviour, self._maps.inside)
        drawer = Drawer(state, task.model, self._value, horizon, random)
        if region is None:
            draws = drawer.following(chosen) if chosen else drawer.everyone(urgency)
            return draws and draws.futures(motion, now, horizon.look_times, random)
        draws = drawer.everyone(urgency, constants.DRAWS_TO_SIFT)
        windows = [task.smoother.windows_left(now + time) for time in horizon.look_times.tolist()]
        return guarded_futures(draws, motion, now, horizon.look_times, windows, region, random)

    def _propose(self, futures: Futures, far: FarGoal | None, vehicle: VehicleModel) -> Rollouts:
        """Motions with a purpose, each driven through the model of the vehicle."""
        coverage = self._mission.coverage
        pan, pan_rate = (vehicle.head.state.pan, vehicle.head.head.rate) if vehicle.head else (0.0, 0.0)
        facing = vehicle.pose._replace(yaw=vehicle.pose.yaw + coverage.mount.yaw + pan)
        proposer = Proposer(futures, facing, self.horizon, self._random)
        turn_rate = max(vehicle.max_turn_rate, pan_rate)
        manoeuvres = proposer.manoeuvres(self._distances.follow, turn_rate, coverage.field_of_view)
        manoeuvres += [Manoeuvre.toward(far.place)] if far else []
        return roll_out(manoeuvres, vehicle, coverage.mount.yaw)

    def _scoring(
        self, state: PlanningState, futures: Futures, far: FarGoal | None, region: Region | None, vehicle: VehicleModel
    ) -> tuple[Score, float]:
        """A motion's information less its costs, and the score below which a motion is not worth making."""
        mission, horizon = self._mission, self.horizon
        sensor = mission.detection_model(state.detector)
        objective = SearchObjective(state, futures, sensor, self._maps.sight, self._value, horizon, self._random)
        seeking = region is None and (futures.chosen is not None or not futures.tracks_that_matter())
        costs = Costs(state, futures, horizon, self._distances, seeking)

        # A walker in hand would be lost on the way to the far goal.
        far_worth = objective.fresh * max(1.0 - futures.walkers_held(), 0.0)

        def score(rollouts: Rollouts) -> Array:
            sightings = objective.sightings(*vehicle.looks(rollouts))
            beyond = far_worth * far.earnings(rollouts.places[:, -1]) if far else 0.0
            information = objective.information(sightings, len(rollouts.places))
            return costs.net(rollouts, sightings, information + beyond, objective.fresh)

        return score, constants.NEGLIGIBLE * objective.fresh * futures.worth.mean(axis=0).sum()

    def _refine(self, ideas: list[Plan], time: float, vehicle: VehicleModel, score: Score) -> tuple[Rollouts, Array]:
        """Variations of the best candidate's commands and then of the previous plan's, with their scores."""
        count = 1 if vehicle.vehicle.stays else constants.VARIATIONS
        commands = [variations(idea.commands_from(time), count, vehicle, self._random) for idea in ideas]
        aims = np.repeat(np.array([idea.aims_from(time) for idea in ideas]), count, axis=0) if vehicle.head else None
        rollouts = vehicle.replay(np.concatenate(commands), aims)
        scores = score(rollouts)
        scores[count:] += constants.HYSTERESIS * np.abs(scores[count:])
        scores[::count] += constants.HYSTERESIS * np.abs(scores[::count])  # The best of many variations is partly luck.
        return rollouts, scores

    def _set_out(
        self, state: PlanningState, vehicle: VehicleModel, futures: Futures, far: FarGoal | None
    ) -> Plan | None:
        """Nothing within the horizon is worth a look. So make for the far goal, or for any draws that matter."""
        anyone = Prizes(futures.places[0], futures.worth.mean(axis=0))
        far = far or self._exploration.goal(state, anyone, vehicle.roadmap, self._random)
        if far is None:
            return None
        rollouts = roll_out([Manoeuvre.toward(far.place)], vehicle, self._mission.coverage.mount.yaw)
        return self._plan(state.windowed.belief.time, vehicle.pose, rollouts, 0)

    def _plan(self, time: float, pose: Pose, rollouts: Rollouts, candidate: int) -> Plan:
        places = np.concatenate([[pose[:2]], rollouts.places[candidate]])
        yaws = np.append(pose.yaw, rollouts.yaws[candidate])
        head = rollouts.head and rollouts.head.of(candidate)
        return Plan(time, self.horizon.step, rollouts.commands[candidate], places, yaws, head=head)


def _paced(mission: Mission) -> Mission:
    """A search takes its scales from the vehicle's speed. One that stays has none, so the targets' stands in."""
    if not mission.vehicle.stays:
        return mission
    speed = (mission.population and mission.population.speed) or 1.0
    return replace(mission, vehicle=replace(mission.vehicle, speed=speed))
