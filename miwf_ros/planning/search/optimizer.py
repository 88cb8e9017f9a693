"""One search for the best motion: draw futures, try many candidates on them, and refine the best."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.vehicle import Velocity
from miwf_ros.planning.mission import Mission
from miwf_ros.planning.search import candidates, futures
from miwf_ros.planning.search.candidates import Errand
from miwf_ros.planning.search.futures import Futures
from miwf_ros.planning.search.manoeuvres import roll_out
from miwf_ros.planning.search.objective import SearchObjective, Sensing
from miwf_ros.planning.search.rollout import Rollouts, Simulator
from miwf_ros.planning.search.scenery import Scenery
from miwf_ros.planning.search.value import TrackValue
from miwf_ros.planning.strategies.strategy import PlanningState

_STEPS = 32  # Of a rollout.
_LOOK_STEPS = np.array([0, 2, 4, 6, 8, 10, 12, 15, 18, 21, 24, 27, 31])  # Those after which sight is tested.
_VARIATIONS = 32  # Of the best manoeuvre, and as many of the last search's motion.
_LOYALTY = (
    0.0  # The share by which a new idea must beat the last one. Each search draws new futures, so it may be luck.
)
_HORIZON = 1.3  # In times to cross the sensor's reach.
_INDOOR_CELL = 0.1  # Metres: fine enough for a door.
_CELLS_PER_STEP = 3.5  # A longer step could not steer through one.
_NEGLIGIBLE = 1e-3  # Of what seeing every draw would be worth.


class Motion(NamedTuple):
    """The best motion found. Its times count from `start`, on the mission's clock."""

    start: float
    step: float  # Seconds.
    commands: Array  # (steps, 3): the fields of `Velocity`.
    places: Array  # (steps + 1, 2)
    yaws: Array  # (steps + 1,)
    far_goal: Array | None  # Where it is bound, if nothing within the horizon is worth a look.

    def commands_from(self, time: float) -> Array:
        """The same commands, counted from a later time. The last is held."""
        steps = np.arange(len(self.commands))
        later = steps + (time - self.start) / self.step
        return np.stack([np.interp(later, steps, part) for part in self.commands.T], axis=-1)


class SearchOptimizer:
    """Maximises the expected windowed information over motions, by sampling. It is seeded.

    Attributes:
        horizon: how many seconds it looks ahead.
    """

    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        vehicle = mission.vehicle
        self._reach = _finite_reach(mission)
        self._value = TrackValue(mission, self._reach)
        lost_after = self._value.lost_after
        horizon = float(np.clip(_HORIZON * self._reach / vehicle.speed, 2.0 * lost_after, 4.0 * lost_after))
        if mission.walls or (mission.population and self._reach < 30.0):
            cell = max(_INDOOR_CELL, 0.4 * vehicle.radius)
            horizon = min(horizon, _STEPS * _CELLS_PER_STEP * cell / vehicle.speed)
        else:
            cell = (horizon * vehicle.speed + self._reach) / 150.0
        self.horizon = mission.horizon or horizon
        self._step = self.horizon / _STEPS
        self._travel = self.horizon * vehicle.speed
        self._scenery = Scenery(mission.coverage, self._reach, cell)
        self._random = np.random.default_rng(0)

    def best(self, state: PlanningState, velocity: Velocity, previous: Motion | None) -> Motion | None:
        """The best motion from the state's pose and the vehicle's true `velocity`, or None with nobody to look for."""
        self._scenery.update(state)
        drawn = self._draw_futures(state)
        if drawn is None:
            return None
        time, here = state.windowed.belief.time, np.array(state.pose[:2])
        objective = self._objective(state, drawn)
        simulator = Simulator(self._mission.vehicle, self._scenery.roadmap, state.pose, velocity, self._step, _STEPS)

        gap = max(2.0 * self._mission.standoff, 0.2 * self._reach)
        errands = candidates.errands(
            drawn,
            here,
            state.pose.yaw + self._mission.coverage.mount.yaw,
            simulator.max_turn_rate * self._step * _LOOK_STEPS,
            self._reach,
            self._travel,
            gap,
            self._random,
        )
        manoeuvres = self._roll_out(errands, here, simulator)
        seeds = [manoeuvres.commands[objective.scores(manoeuvres).argmax()]]
        if previous:
            seeds.append(previous.commands_from(time))
        commands = [candidates.variations(seed, _VARIATIONS, simulator, self._random) for seed in seeds]
        rollouts = simulator.replay(np.concatenate(commands))
        scores = objective.scores(rollouts)
        scores[_VARIATIONS:] += _LOYALTY * np.abs(scores[_VARIATIONS:])
        best, far_goal = int(scores.argmax()), None

        if not (drawn.tracks >= 0).any() and scores[best] < _NEGLIGIBLE * objective.fresh * drawn.weights.sum():
            far_goal = self._far_goal(drawn, here, previous)
            errand = Errand(far_goal, np.tile(far_goal, (len(_LOOK_STEPS), 1)))
            rollouts, best = self._roll_out([errand], here, simulator), 0
            if np.hypot(*(rollouts.places[0, -1] - here)) < 0.25 * self._travel:
                far_goal = None  # It is reached, or cannot be.
        places = np.concatenate([[here], rollouts.places[best]])
        yaws = np.append(state.pose.yaw, rollouts.yaws[best])
        return Motion(time, self._step, rollouts.commands[best], places, yaws, far_goal)

    def _draw_futures(self, state: PlanningState) -> Futures | None:
        mission, belief, here = self._mission, state.windowed.belief, np.array(state.pose[:2])
        ages = self._value.ages(belief.covariances, belief.time)
        # A lost track is worth no more than a target never seen, so its particles join theirs.
        with_particles = state.unseen.ids if state.unseen else ()
        lost = {name for name, age in zip(belief.ids, ages, strict=True) if age >= self._value.lost_after}
        lost.intersection_update(with_particles)
        held = belief.only(lambda name: name not in lost)
        ages = ages[[name not in lost for name in belief.ids]]
        parts = futures.draw_tracks(held, ages, state.unseen, mission.task.model, here, self._random)
        near = 0.8 * (self._reach + self._travel)
        parts += futures.draw_unseen(state.unseen, lost, belief.time, here, near, self._random)
        if not parts:
            return None
        speed = mission.population.speed if mission.population else 0.5 * mission.vehicle.speed
        return futures.walk(parts, (_LOOK_STEPS + 1) * self._step, self._scenery.routes, speed, self._random)

    def _objective(self, state: PlanningState, drawn: Futures) -> SearchObjective:
        sensing = Sensing(self._mission.coverage, self._reach, self._scenery.sight)
        return SearchObjective(self._mission, state, sensing, drawn, self._value, _LOOK_STEPS, self._step, self._random)

    def _roll_out(self, errands: list[Errand], here: Array, simulator: Simulator) -> Rollouts:
        roadmap = self._scenery.roadmap
        manoeuvres = candidates.routed(errands, here, roadmap, simulator, _LOOK_STEPS)
        return roll_out(simulator, manoeuvres, roadmap.spacing, self._mission.coverage.mount.yaw)

    def _far_goal(self, drawn: Futures, here: Array, previous: Motion | None) -> Array:
        """The last one while it holds, so that the robot gets there. Else a draw, by weight and nearness."""
        if previous and previous.far_goal is not None:
            return previous.far_goal
        places = drawn.places[0]
        chances = drawn.weights / (self._travel + np.hypot(*(places - here).T))
        return places[self._random.choice(len(places), p=chances / chances.sum())]


def _finite_reach(mission: Mission) -> float:
    """A sensor with no stated reach is planned for as if it saw as far as the vehicle goes in 10 s."""
    return mission.coverage.reach if np.isfinite(mission.coverage.reach) else 10.0 * mission.vehicle.speed
