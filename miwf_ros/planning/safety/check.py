"""The one rule of the safety filter: an option is safe if every path on which it may come to rest is clear."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.free_space import step_lengths
from miwf_ros.models.vehicle import Vehicle
from miwf_ros.planning.safety.response import CommandHistory
from miwf_ros.planning.safety.scene import Scene
from miwf_ros.planning.safety.stopping import Option, StoppingModel, StoppingPaths

_AT_REST = 0.1  # Of a tick's travel at top speed. With less than this still to roll, a vehicle may turn on the spot.


class SafetyCheck:
    """Judges the options of a vehicle that gets a command every `period`, and keeps `standoff` from targets."""

    def __init__(self, vehicle: Vehicle, period: float, standoff: float) -> None:
        self.model = StoppingModel(vehicle, period)
        self._vehicle = vehicle
        self._period = period
        self._standoff = standoff

    def is_safe(self, scene: Scene, history: CommandHistory, option: Option) -> bool:
        """Whether the option has no shortfall. The scene's screen can often tell at less cost."""
        paths = self.model.paths(scene.time, scene.pose, history, [option])
        if scene.screen and scene.screen.passes(paths.points[0]):
            return True
        return bool(self._shortfalls(scene, [option], paths)[0] == 0.0)

    def shortfalls(self, scene: Scene, history: CommandHistory, options: Sequence[Option]) -> Array:
        """By how much each option may come too near to something, (options,). A safe one gets 0."""
        return self._shortfalls(scene, options, self.model.paths(scene.time, scene.pose, history, options))

    def least_distances(self, scene: Scene, history: CommandHistory, option: Option) -> Array:
        """How near the option and its escape may come to each boundary."""
        return _least_distances(scene, self.model.paths(scene.time, scene.pose, history, [option]))[0]

    def side_to_circle(self, scene: Scene, history: CommandHistory) -> float:
        """A fixed-wing's present side, unless that circle crosses an edge and the other has more room."""
        command, side = scene.current
        counts = (scene.surroundings.distances >= 0.0) & ~scene.is_target & ~scene.is_mate
        if (self._circle_distances(scene)[counts] >= 0.0).all():
            return side
        escapes = [Option(self._vehicle.escape(command, either, self._period), either) for either in (side, -side)]
        room = [self.least_distances(scene, history, escape)[counts].min() for escape in escapes]
        return side if room[0] >= room[1] else -side

    def _shortfalls(self, scene: Scene, options: Sequence[Option], paths: StoppingPaths) -> Array:
        distances = _least_distances(scene, paths)
        if self._vehicle.min_speed:
            return self._circling_shortfalls(scene, options, distances)
        return self._braking_shortfalls(scene, options, paths, distances)

    def _circle_distances(self, scene: Scene) -> Array:
        """From the circle that a fixed-wing would fly now, to each boundary."""
        radius = self._vehicle.turning_radius(scene.current.command.speed)
        to_left = np.array([-np.sin(scene.pose.yaw), np.cos(scene.pose.yaw)])
        centre = scene.surroundings.here + scene.current.side * radius * to_left
        return scene.surroundings.space.distances(centre) - radius

    def _circling_shortfalls(self, scene: Scene, options: Sequence[Option], distances: Array) -> Array:
        # A team-mate may change its circle's side at the same moment as we do.
        changes_side = np.array([option.side != scene.current.side for option in options])
        diameter = 2.0 * self._vehicle.turning_radius(self._vehicle.speed)
        distances = distances - diameter * np.outer(changes_side, scene.is_mate)
        return scene.surroundings.shortfalls(distances, self._circle_distances(scene))

    def _braking_shortfalls(
        self, scene: Scene, options: Sequence[Option], paths: StoppingPaths, distances: Array
    ) -> Array:
        speeds = np.array([option.command.speed for option in options])
        too_fast = np.zeros(len(options), bool)
        if scene.targets:
            # A target can walk up to a vehicle. One that brakes as hard as it can may still turn to watch it.
            braking = speeds <= self._vehicle.escape(*scene.current, self._period).speed + 1e-12
            distances = np.where(np.outer(braking, scene.is_target), np.inf, distances)
            too_fast = ~braking & scene.targets.forbid(speeds, paths, self._standoff)
        shortfalls = scene.surroundings.shortfalls(distances, scene.surroundings.distances)
        shortfalls[too_fast] = np.inf
        if not speeds.all():
            still_to_roll = step_lengths(paths.points).sum(axis=-1).max(axis=-1)
            shortfalls[(speeds == 0.0) & (still_to_roll < _AT_REST * self._vehicle.speed * self._period)] = 0.0
        return shortfalls


def _least_distances(scene: Scene, paths: StoppingPaths) -> Array:
    return scene.surroundings.least_distances(paths.points) - paths.radii[:, None]
