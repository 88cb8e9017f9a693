"""Where a vehicle may go if it flies one more command and then escapes: brakes in a line, or circles."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array, plane
from miwf_ros.models.free_space import distances_to_segments
from miwf_ros.models.vehicle import Drive, Pose, Vehicle, Velocity
from miwf_ros.planning.safety.response import LATENCY_TICKS, CommandHistory, Responses

_BRAKING_STEPS = (np.arange(6) + 0.5) / 6  # A ramp is taken as equal steps, at these shares of its duration.
_BRAKING_WEIGHTS = np.full(6, 1.0 / 6)
_BRAKING_SAMPLES = np.linspace(0.0, 1.0, 12)
_CIRCLING_SAMPLES = np.linspace(0.0, 1.0, 20) ** 2


class Option(NamedTuple):
    """A command, and the side on which a fixed-wing would circle after it: +1 for left, −1 for right."""

    command: Velocity
    side: float


class StoppingRegion(NamedTuple):
    """The space that an escape needs: all within `radius` of a segment."""

    start: Array  # (2,)
    end: Array
    radius: float


class StoppingPaths(NamedTuple):
    """For each option, one path for each way in which the vehicle may respond.

    For a fixed-wing they are paths of the centre of its circle, which comes to rest as the turn sets in.
    The vehicle is always `radii` from that centre.
    """

    times: Array  # (samples,), from now.
    points: Array  # (options, responses, samples, 2)
    radii: Array  # (options,)

    def region(self, option: int) -> StoppingRegion:
        """One region that holds all the paths of an option."""
        points = self.points[option].reshape(-1, 2)
        start = points[0]
        end = points[np.hypot(*(points - start).T).argmax()]
        width = distances_to_segments(points, start[None], end[None]).max()
        return StoppingRegion(start, end, float(width + self.radii[option]))


class StoppingModel:
    """Predicts the stopping paths of a vehicle that gets a command every `period`.

    Attributes:
        reaction_time: the longest that it may carry on after a tick, before an escape takes hold.
    """

    def __init__(self, vehicle: Vehicle, period: float) -> None:
        self.reaction_time = vehicle.response_time + (1.0 + LATENCY_TICKS) * period
        self._vehicle = vehicle
        self._period = period
        self._responses = Responses.extreme(vehicle.response_time, period)
        self._latest: tuple[float, Pose, Sequence[Option], StoppingPaths] | None = None

    def stopping_distance(self, speed: float) -> float:
        """How far ahead the escape reaches from straight flight at `speed`."""
        vehicle = self._vehicle
        return speed * self.reaction_time + vehicle.braking_distance(speed) + vehicle.turning_radius(speed)

    def reach(self, speed: float) -> float:
        """No stopping path at up to `speed` gets further than this from the vehicle, drift included."""
        if self._vehicle.drive is not Drive.FIXED_WING:
            return 1.1 * (self.stopping_distance(speed) + speed * self._period)
        # While it still turns one way, the centre of the circle on its other side moves at twice its speed.
        return 2.2 * self.stopping_distance(speed)

    def paths(self, now: float, pose: Pose, history: CommandHistory, options: Sequence[Option]) -> StoppingPaths:
        """From `pose`, with the commands of the `history` still acting."""
        paths = self._predict(now, pose, history, options)
        self._latest = now, pose, options, paths
        return paths

    def region(self, now: float, pose: Pose, history: CommandHistory, option: Option) -> StoppingRegion:
        """What team-mates must keep clear of. The option's paths have usually just been predicted."""
        if self._latest:
            time, start, options, paths = self._latest
            if (time, start) == (now, pose) and option in options:
                return paths.region(options.index(option))
        return self._predict(now, pose, history, [option]).region(0)

    def _predict(self, now: float, pose: Pose, history: CommandHistory, options: Sequence[Option]) -> StoppingPaths:
        vehicle = self._vehicle
        commands = np.array([vehicle.accelerated(history.last, option.command, self._period) for option in options])
        speeds = np.hypot(commands[:, 0], commands[:, 1])
        sides = np.array([option.side for option in options])
        times = self._sample_times(float(speeds.max()))

        # Travel is linear in the commands. Each term is (options, responses, samples, 3).
        by_history = history.travel(self._responses, now, times)
        by_option = self._after_change(times, commands - history.last)
        by_escape = self._circling(times, commands, sides) if vehicle.min_speed else self._braking(times, commands)
        travel = by_history + by_option + by_escape

        if vehicle.drive is Drive.HOLONOMIC:
            return StoppingPaths(times, travel[..., :2] + pose[:2], np.zeros(len(options)))
        yaws = pose.yaw + travel[..., 2]
        places = complex(pose.x, pose.y) + _along_arcs(travel[..., 0], yaws)
        if vehicle.drive is Drive.DIFFERENTIAL:
            return StoppingPaths(times, plane(places), np.zeros(len(options)))
        radii = np.maximum(speeds, vehicle.min_speed) / vehicle.max_turn_rate
        to_centre = 1j * (sides * radii)[:, None, None] * np.exp(1j * yaws)
        return StoppingPaths(times, plane(places + to_centre), radii)

    def _sample_times(self, speed: float) -> Array:
        settled = self._period + self._responses.memory
        if self._vehicle.drive is Drive.FIXED_WING:
            return settled * _CIRCLING_SAMPLES
        braking_time = speed / self._vehicle.max_acceleration
        nearly_at_rest = braking_time + self.reaction_time + 0.5 * self._vehicle.response_time
        return np.append(nearly_at_rest * _BRAKING_SAMPLES, nearly_at_rest + settled)

    def _after_change(self, elapsed: Array, changes: Array) -> Array:
        """The travel due to each of the `changes` (options, 3) of command, `elapsed` seconds after it."""
        return self._responses.step_travel(elapsed)[..., None] * changes[:, None, None, :]

    def _circling(self, times: Array, commands: Array, sides: Array) -> Array:
        changes = np.zeros_like(commands)
        changes[:, 0] = np.maximum(self._vehicle.min_speed - commands[:, 0], 0.0)
        changes[:, 2] = sides * self._vehicle.max_turn_rate - commands[:, 2]
        return self._after_change(times - self._period, changes)

    def _braking(self, times: Array, commands: Array) -> Array:
        """The turn ends at once, and the speed ramps down."""
        elapsed = times - self._period
        braking_times = np.hypot(commands[:, 0], commands[:, 1]) / self._vehicle.max_acceleration
        step_times = braking_times[:, None, None] * _BRAKING_STEPS
        ramp_travel = self._responses.step_travel(elapsed[:, None] - step_times).swapaxes(0, 1) @ _BRAKING_WEIGHTS
        travel = self._after_change(elapsed, -commands)
        travel[..., :2] = ramp_travel[..., None] * -commands[:, None, None, :2]
        return travel


def with_rim(points: Array) -> Array:
    """Add a path round the ends of the others, so that no corner can reach in between them unseen.

    (options, responses, samples, ...) to (options, responses + 1, samples, ...).
    """
    rim = _rim_weights(*points.shape[1:3]) @ points[:, :, -1]
    return np.concatenate([points, rim[:, None]], axis=1)


@cache
def _rim_weights(paths: int, samples: int) -> Array:
    """(samples, paths): each point of the rim as a blend of two ends."""
    stations = np.linspace(0.0, paths, samples)
    ends = np.arange(paths)
    return np.transpose([np.interp(stations, ends, weights, period=paths) for weights in np.eye(paths)])


def _along_arcs(forward: Array, yaws: Array) -> Array:
    """Offsets x + iy from the first sample, given the distance driven and the yaw at each."""
    lengths = forward[..., 1:] - forward[..., :-1]
    half_turns = 0.5 * (yaws[..., 1:] - yaws[..., :-1]) + 1e-30  # Never 0.
    chords = lengths * np.sin(half_turns) / half_turns * np.exp(1j * (yaws[..., :-1] + half_turns))
    offsets = np.zeros(forward.shape, complex)
    offsets[..., 1:] = chords.cumsum(axis=-1)
    return offsets
