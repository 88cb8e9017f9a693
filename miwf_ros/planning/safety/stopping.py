"""Where a vehicle may go if it flies one more command and then escapes: brakes in a line, or circles."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array, plane
from miwf_ros.models.vehicle import Drive, Pose, Vehicle, Velocity
from miwf_ros.planning.safety.response import LATENCY_TICKS, CommandHistory, Responses

_BRAKING_STEPS = 6  # A ramp is taken as so many equal steps.
_BRAKING_SAMPLES = np.append(np.linspace(0.0, 1.0, 12), 1.0)  # The last is then moved on, until all has settled.
_CIRCLING_SAMPLES = np.linspace(0.0, 1.0, 20) ** 2
_TO_COMPLEX = np.array([1.0, 1.0j])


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
        offsets = points.dot(_TO_COMPLEX)
        offsets -= offsets[0]
        furthest = np.abs(offsets).argmax()
        axis = complex(offsets[furthest])
        # No point is beyond the furthest, so only the segment's start needs a clamp.
        shares = np.maximum((offsets / axis).real, 0.0) if abs(axis) > 1e-100 else 0.0
        width = np.abs(offsets - shares * axis).max()
        return StoppingRegion(points[0], points[furthest], float(width + self.radii[option]))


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
        commands = [vehicle.accelerated(history.last, option.command, self._period) for option in options]
        speeds = [command.speed for command in commands]
        sides = [option.side for option in options]
        times = self._sample_times(max(speeds))

        # Travel is linear in the changes of command. It is (options, responses, samples, 3).
        changes = np.array([self._changes(history.last, *each) for each in zip(commands, sides, strict=True)])
        elapsed = times[:, None] - changes[:, None, :, 0]
        by_changes = self._responses.step_travel(elapsed) @ changes[..., 1:]
        travel = history.travel(self._responses, now, times) + by_changes.swapaxes(0, 1)

        if vehicle.drive is Drive.HOLONOMIC:
            return StoppingPaths(times, travel[..., :2] + pose[:2], np.zeros(len(options)))
        yaws = pose.yaw + travel[..., 2]
        places = complex(pose.x, pose.y) + _along_arcs(travel[..., 0], yaws)
        if vehicle.drive is Drive.DIFFERENTIAL:
            return StoppingPaths(times, plane(places), np.zeros(len(options)))
        radii = np.maximum(speeds, vehicle.min_speed) / vehicle.max_turn_rate
        to_centre = 1j * np.multiply(sides, radii)[:, None, None] * np.exp(1j * yaws)
        return StoppingPaths(times, plane(places + to_centre), radii)

    def _sample_times(self, speed: float) -> Array:
        settled = self._period + self._responses.memory
        if self._vehicle.drive is Drive.FIXED_WING:
            return settled * _CIRCLING_SAMPLES
        braking_time = speed / self._vehicle.max_acceleration
        nearly_at_rest = braking_time + self.reaction_time + 0.5 * self._vehicle.response_time
        times = nearly_at_rest * _BRAKING_SAMPLES
        times[-1] += settled
        return times

    def _changes(self, last: Velocity, command: Velocity, side: float) -> list[tuple[float, float, float, float]]:
        """Each change from the `last` command to this one and on to its escape: when, and of x, y and turn rate."""
        vehicle = self._vehicle
        x, y, turn_rate = command
        to_command = (0.0, x - last.x, y - last.y, turn_rate - last.turn_rate)
        if vehicle.drive is Drive.FIXED_WING:
            to_circle = (self._period, max(vehicle.min_speed - x, 0.0), 0.0, side * vehicle.max_turn_rate - turn_rate)
            return [to_command, to_circle]

        # The turn ends at once, and the speed ramps down.
        to_straight = (self._period, 0.0, 0.0, -turn_rate)
        step_time = command.speed / vehicle.max_acceleration / _BRAKING_STEPS
        ramp = [
            (self._period + (step + 0.5) * step_time, -x / _BRAKING_STEPS, -y / _BRAKING_STEPS, 0.0)
            for step in range(_BRAKING_STEPS)
        ]
        return [to_command, to_straight, *ramp]


def with_rim(points: Array) -> Array:
    """Add a path round the ends of the others, so that no corner can reach in between them unseen.

    (options, responses, samples, ...) to (options, responses + 1, samples, ...).
    """
    rim = _rim_weights(*points.shape[1:3]) @ points[:, :, -1]
    return np.concatenate([points, rim[:, None]], axis=1)


def longest_rim_step(paths: Array) -> float:
    """No step of the rim that `with_rim` adds to these paths (responses, samples, 2) is longer."""
    responses, samples, _ = paths.shape
    ends = paths[:, -1].tolist()
    longest_side = max(map(math.dist, ends, [*ends[1:], ends[0]]))
    return longest_side * responses / (samples - 1)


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
