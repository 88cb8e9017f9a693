"""One search for the best motion: draw futures, try many candidates on them, and refine the best."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.region import Region
from miwf_ros.models.vehicle import Pose, Velocity
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.search.candidates import Proposer, variations
from miwf_ros.planning.search.costs import Costs
from miwf_ros.planning.search.futures import Futures, draw_present, walk_on
from miwf_ros.planning.search.guarding import DRAWS_TO_SIFT, guarded_futures
from miwf_ros.planning.search.horizon import LOOK_STEPS, STEPS, choose_horizon, finite_reach
from miwf_ros.planning.search.manoeuvres import Manoeuvre, roll_out
from miwf_ros.planning.search.objective import SearchObjective
from miwf_ros.planning.search.rollout import MotionModel, Rollouts
from miwf_ros.planning.search.scenery import Scenery
from miwf_ros.planning.search.value import TrackValue
from miwf_ros.planning.strategies.strategy import PlanningState

_VARIATIONS = 32  # Of the best manoeuvre, and as many of the last search's motion.
_LOYALTY = 0.02  # The share by which a new idea must beat the last. Each search draws new futures, so it may be luck.
_NEGLIGIBLE = 1e-3  # Of what seeing every draw would be worth.


class Motion(NamedTuple):
    """The best motion found. Its times count from `start`, on the mission's clock."""

    start: float
    step: float  # Seconds.
    commands: Array  # (steps, 3): the fields of `Velocity`.
    places: Array  # (steps + 1, 2)
    yaws: Array  # (steps + 1,)
    far_goal: Array | None = None  # Where it is bound, if nothing within the horizon is worth a look.

    def commands_from(self, time: float) -> Array:
        """The same commands, counted from a later time. The last is held."""
        steps = np.arange(STEPS)
        later = steps + (time - self.start) / self.step
        return np.stack([np.interp(later, steps, part) for part in self.commands.T], axis=-1)


class SearchOptimizer:
    """Maximises the expected windowed information over motions, by sampling. It is seeded.

    Args:
        separation: the distance to keep from team-mates.
        indoors: whether there are walls, whose doors need a fine roadmap.
    """

    def __init__(self, mission: Mission, separation: float, indoors: bool) -> None:
        self._mission = mission
        self._separation = separation
        self.indoors = indoors
        self._value = TrackValue(mission, finite_reach(mission))
        self.horizon = choose_horizon(mission, self._value.lost_after, indoors)
        self._scenery = Scenery(mission.coverage, self.horizon.reach, self.horizon.cell)
        self._random = np.random.default_rng(0)
        self._region: Region | None = None  # Of the last search.

    def best(
        self, state: PlanningState, velocity: Velocity, previous: Motion | None, region: Region | None = None
    ) -> Motion | None:
        """The best motion from the state's pose and the vehicle's true `velocity`, or None with nobody to look for."""
        mission, horizon, random = self._mission, self.horizon, self._random
        if previous and region != self._region:
            previous = previous._replace(far_goal=None)
        self._region = region
        self._scenery.update(state)
        futures = self._draw_futures(state, region)
        if futures is None:
            return None
        time = state.windowed.belief.time
        model = MotionModel(mission.vehicle, self._scenery.roadmap, state.pose, velocity, horizon.step)
        objective = SearchObjective(state, futures, mission.coverage, self._scenery.sight, self._value, horizon, random)
        seeking = region is None and not futures.tracks_that_matter()
        costs = Costs(state, futures, horizon, mission.standoff, self._separation, seeking)

        def score(rollouts: Rollouts) -> Array:
            sightings = objective.sightings(rollouts.places[:, LOOK_STEPS], rollouts.yaws[:, LOOK_STEPS])
            return costs.net(rollouts, sightings, objective.information(sightings), objective.fresh)

        facing = state.pose._replace(yaw=state.pose.yaw + mission.coverage.mount.yaw)
        proposer = Proposer(futures, facing, horizon, random)
        manoeuvres = proposer.manoeuvres(mission.standoff, model.max_turn_rate, mission.coverage.field_of_view)
        rollouts = roll_out(manoeuvres, model, mission.coverage.mount.yaw)
        ideas = [rollouts.commands[score(rollouts).argmax()]]
        if previous:
            ideas.append(previous.commands_from(time))
        rollouts = model.replay(np.concatenate([variations(idea, _VARIATIONS, model, random) for idea in ideas]))
        scores = score(rollouts)
        scores[_VARIATIONS:] += _LOYALTY * np.abs(scores[_VARIATIONS:])

        nothing_near = scores.max() < _NEGLIGIBLE * objective.fresh * futures.stakes.mean(axis=0).sum()
        if nothing_near and not futures.tracks_that_matter():
            return self._set_out(time, model, futures, previous)
        return self._motion(time, state.pose, rollouts, int(scores.argmax()))

    def _draw_futures(self, state: PlanningState, region: Region | None) -> Futures | None:
        mission, horizon, random = self._mission, self.horizon, self._random
        speed = mission.population.speed if mission.population else 0.5 * mission.vehicle.speed
        walk = partial(walk_on, routes=self._scenery.routes, speed=speed, horizon=horizon, random=random)
        if region is None:
            draws = draw_present(state, mission.task.model, self._value, horizon, random)
            return draws and walk(draws, horizon.look_times)
        draws = draw_present(state, mission.task.model, self._value, horizon, random, DRAWS_TO_SIFT)
        now = state.windowed.belief.time
        windows = [mission.task.smoother.windows_left(now + time) for time in horizon.look_times.tolist()]
        return guarded_futures(draws, walk, horizon.look_times, windows, region, random)

    def _set_out(self, time: float, model: MotionModel, futures: Futures, previous: Motion | None) -> Motion:
        """Make for a draw beyond the horizon, picked by its stake and nearness, and hold to it until it is near."""
        here = np.array(model.pose[:2])
        goal = previous.far_goal if previous else None
        if goal is None:
            places = futures.places[0]
            chances = futures.stakes.mean(axis=0) / (self.horizon.travel + np.hypot(*(places - here).T))
            goal = places[self._random.choice(len(places), p=chances / chances.sum())]
        manoeuvre = Manoeuvre(goal, np.tile(goal, (len(LOOK_STEPS), 1)))
        motion = self._motion(time, model.pose, roll_out([manoeuvre], model, self._mission.coverage.mount.yaw), 0)
        under_way = np.hypot(*(motion.places[-1] - here)) > 0.25 * self.horizon.travel
        return motion._replace(far_goal=goal if under_way else None)

    def _motion(self, time: float, pose: Pose, rollouts: Rollouts, candidate: int) -> Motion:
        places = np.concatenate([[pose[:2]], rollouts.places[candidate]])
        yaws = np.append(pose.yaw, rollouts.yaws[candidate])
        return Motion(time, self.horizon.step, rollouts.commands[candidate], places, yaws)
